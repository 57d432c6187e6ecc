"""Whether decoded frames are right: other conventions that fit the values better."""
