"""Curves that others have published, and the tables that hold them."""
