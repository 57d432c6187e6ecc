"""The level of every interval that gpudec reports: 95%."""

TAIL = 0.025
Z = 1.959963984540054
"""The normal quantile that leaves `TAIL` above it."""
