"""Equalizing frame after frame."""
