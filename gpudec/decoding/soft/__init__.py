"""Soft output: the a-posteriori LLR of each message bit or code bit, given the channel, a prior and the CRC."""
