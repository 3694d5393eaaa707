"""Adaptive equalization: a curve per tile."""
