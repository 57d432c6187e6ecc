"""The named codes: those of the paper, of standards and of the literature."""
