"""Finding the flicker in a whole clip.

A `summary.py` is taken of each frame, each `series.py` of those is parted into trend and flicker,
and `corrections.py` gives the curves that take that out.
"""
