"""What the kernels take beside pixels. native/python/arguments.hpp reads the fields by name."""

from typing import NamedTuple

import numpy as np

from ..aliases import Array, Range
from ..pixels.output import Output
from ..pixels.scale import Scale
from .grid import Grid

WINDOW_BINS = 256
DETAIL_LEVELS = 32  # of a local curve
TILE = 16  # pixels, along each side of a local curve's tile
DETAIL_REACH = 3 * TILE + 6  # pixels: to the far end of the tiles that count, and four blurs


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


def _bell(width: float, size: int) -> Array:
    distances = np.arange(1, size + 1) / (DETAIL_LEVELS - 1)
    return np.exp(-((distances / width) ** 2) / 2).round(4).astype(np.float32)


class Detail(NamedTuple):
    """What `enhance` does to a plane. twin/detail.py has the formulas.

    `tables` is float32, with four rows of `DETAIL_LEVELS` along the toned brightness: the energy of
    noise, the most that the fine and the coarse band lose, and the local gain that is added.
    """

    tone: Lookup  # the global curve, to float32 from 0 to 1
    tables: Array
    color_floor: float  # is added to the brightness that colors are divided by
    near: Array = _bell(0.04, 4)  # the weights of the levels 1, 2 and so on away, in each push
    far: Array = _bell(0.18, 12)


class ColorMap(NamedTuple):
    """From a color's three shares of one range to those of another: a matrix, and shifts on top.

    The matrices have the shape (3, 4), with offsets in the last column. The shifts are given at the
    nodes of a cube, and hold beyond it. Each has a fourth entry, as padding.
    """

    matrix: Array
    to_nodes: Array | None = None  # from a color to its position in the cube
    shifts: Array | None = None  # float32, (side, side, side, 4)
    own: float = 0.0  # the weight of a color's old shares, which are mixed in last
