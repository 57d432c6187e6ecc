"""From a code to compiled kernels and the structs that they take."""
