"""Importance sampling: frames drawn where a decoder fails, and the likelihood ratios that make their mean unbiased.

docs/methods/importance-sampling.md has the method. The driver sees only `sampler.py`.
"""
