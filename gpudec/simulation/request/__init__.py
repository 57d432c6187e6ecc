"""What a sweep was asked to do, read and checked before anything runs."""
