"""Giving an image the colors of another, with the three channels taken together."""
