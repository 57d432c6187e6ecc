"""The commands that say what is there: the named codes, and this machine."""
