"""How a sweep is carried out."""
