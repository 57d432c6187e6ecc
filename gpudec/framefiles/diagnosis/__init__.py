"""Whether decoded frames are right: other conventions that fit better, and frames that pass by chance."""
