"""Records as curves: what belongs together, and how far that is from a bound."""
