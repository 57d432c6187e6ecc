"""The words of a description: how they are split, and how encoders and CRCs are written in them."""
