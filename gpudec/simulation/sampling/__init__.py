"""The mathematics of estimates: frames drawn where a decoder fails, and the weights that make them unbiased."""
