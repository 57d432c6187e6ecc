"""The commands on users' own bits and soft values."""
