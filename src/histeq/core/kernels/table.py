"""What `apply` passes pixels through. native/python/arguments.hpp reads the fields in order."""

from typing import NamedTuple

from ..aliases import Array, Range
from ..pixels.output import Output
from ..pixels.scale import Scale
from .grid import Grid


class Table(NamedTuple):
    """The entries for `depth` consecutive slices. With none, pixels keep their values.

    `entries` has the shape (1 or depth, levels), or with a grid (1 or depth, tiles, levels). They
    are shares of the output's range: float64, or with a grid float32. Where the scale's rule is
    linear, a value that lies between two levels gets a share between theirs.
    """

    depth: int
    scale: Scale | None
    entries: Array | None
    output: Output
    in_range: Range  # from black to white, for color
    ties_down: bool = False
    grid: Grid | None = None
    final: bool = False  # whether the entries are results; with a grid, uint16 or float32
    stretch: Range | None = None  # the rounded blends of final entries that go to the output's ends
