"""A code as the tables that the kernels of either back end read."""
