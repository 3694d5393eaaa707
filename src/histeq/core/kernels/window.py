"""What `slide` equalizes by. native/python/arguments.hpp reads the fields in order."""

from typing import NamedTuple

from ..pixels.scale import Scale

WINDOW_BINS = 256


class Window(NamedTuple):
    """The box around each pixel, and how its pixels are counted."""

    rows: int  # both are odd
    columns: int
    limit: float  # the most that a bin keeps, as a share of the counted pixels
    strength: float
    scale: Scale  # to at most `WINDOW_BINS` bins
    offset: float  # a pixel lies (its position among the levels + offset) * gain along the bins
    gain: float
