"""The commands that compute without simulating."""
