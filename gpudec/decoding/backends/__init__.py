"""Where decoding runs: one interface, its cpu and cuda forms, and the choice between them."""
