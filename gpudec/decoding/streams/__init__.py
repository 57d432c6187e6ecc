"""Endless convolutional streams, decoded in overlapping blocks by the ordinary back ends."""
