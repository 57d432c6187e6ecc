"""The search for a better (128, 64) code, and its comparison with others: docs/best-code.md."""
