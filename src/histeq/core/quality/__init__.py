"""Measuring results, and comparing the methods."""
