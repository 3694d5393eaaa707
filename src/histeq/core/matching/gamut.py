"""The range from black to white, which a color result needs beyond the range of its brightness."""

import math

from ..aliases import Array
from ..curves.curve import Row
from ..curves.rows import Ranges
from ..pixels.output import Output
from ..pixels.ranges import capacity


def color_gamut(output: Output) -> Output:
    """Return the range from black to white, for data of which only the extent is known.

    Channels need room beyond a dull reference's own extent, as they have in 8 bits. White is the
    greatest value of the fewest bits that hold the data, such as 4095. Floats below 128 are not
    taken for such counts, and keep their own greatest value.
    """
    white = output.high
    if white > 0 and (output.dtype.kind != "f" or white >= 128):
        white = 2 ** math.ceil(white).bit_length() - 1
    return Output(output.dtype, min(output.low, 0), min(white, capacity(output.dtype)[1]))


def with_room_for_color(ranges: Ranges, shares: Array | None) -> Row:
    """Return a row that gives the same brightness, within its `color_gamut`."""
    if shares is None:
        return ranges, None
    own, wide = ranges.output, color_gamut(ranges.output)
    width = wide.high / 2 - wide.low / 2
    start, part = (own.low / 2 - wide.low / 2) / width, (own.high / 2 - own.low / 2) / width
    return ranges._replace(output=wide), (start + shares * part).clip(0, 1)
