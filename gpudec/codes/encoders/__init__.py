"""The families of convolutional encoders, and the linear state machine that each reduces to."""
