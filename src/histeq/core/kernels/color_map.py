"""What `map_colors` takes. native/python/arguments.hpp reads the fields in order."""

from typing import NamedTuple

from ..aliases import Array


class ColorMap(NamedTuple):
    """From a color's three shares of one range to those of another: a matrix, and shifts on top.

    The matrices have the shape (3, 4), with offsets in the last column. The shifts are given at the
    nodes of a cube, and hold beyond it. Each has a fourth entry, as padding.
    """

    matrix: Array
    to_nodes: Array | None = None  # from a color to its position in the cube
    shifts: Array | None = None  # float32, (side, side, side, 4)
    own: float = 0.0  # the weight of a color's old shares, which are mixed in last
