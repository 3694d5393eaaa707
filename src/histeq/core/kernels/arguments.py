"""What the kernels take beside pixels. native/python/arguments.hpp reads the fields by name."""

from typing import NamedTuple

from ..aliases import Array, Range
from ..pixels.output import Output
from ..pixels.scale import Scale
from .grid import Grid

WINDOW_BINS = 256


class Lookup(NamedTuple):
    """What `apply` passes `depth` consecutive slices through. With no entries, they stay.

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


class Window(NamedTuple):
    """The box around each pixel, and how its pixels are counted."""

    rows: int  # both are odd
    columns: int
    limit: float  # the most that a bin keeps, as a share of the counted pixels
    strength: float
    scale: Scale  # to at most `WINDOW_BINS` bins
    offset: float  # a pixel lies (its position among the levels + offset) * gain along the bins
    gain: float


class ColorMap(NamedTuple):
    """From a color's three shares of one range to those of another: a matrix, and shifts on top.

    The matrices have the shape (3, 4), with offsets in the last column. The shifts are given at the
    nodes of a cube, and hold beyond it. Each has a fourth entry, as padding.
    """

    matrix: Array
    to_nodes: Array | None = None  # from a color to its position in the cube
    shifts: Array | None = None  # float32, (side, side, side, 4)
    own: float = 0.0  # the weight of a color's old shares, which are mixed in last
