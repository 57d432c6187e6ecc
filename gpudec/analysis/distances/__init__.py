"""Codewords by weight: spectra, the union bound and the design of CRCs."""
