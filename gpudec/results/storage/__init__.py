"""The results file: its layout, adding to it, and merging several."""
