"""Tables for people: one description, written for a terminal, a notebook or LaTeX."""
