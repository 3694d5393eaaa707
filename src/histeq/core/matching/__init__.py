"""Giving an image another histogram: that of a reference, or the one that it had before."""
