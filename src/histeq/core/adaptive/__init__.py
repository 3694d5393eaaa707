"""Adaptive equalization: a curve per tile, or a window per pixel."""
