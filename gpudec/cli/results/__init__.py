"""The commands on results files."""
