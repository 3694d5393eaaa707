"""The passes of color transfer, which look at a pixel's three channels together."""

import numpy as np

from ...aliases import Array, Box
from ...pixels.ranges import bounded, clamp, share_of
from ...pixels.scale import Scale
from ...pixels.slices import Slices
from ...threads import each
from ..arguments import ColorMap, Lookup
from .reader import Block
from .writer import write_block


def products(one: Slices, scale: Scale, sums: Array, threads: int) -> None:
    for region in one.blocks():
        block = Block(one._replace(by_channel=True), region)
        levels = scale.levels(block.to_count()).reshape(-1, 3)
        factors = np.column_stack([levels, np.ones(len(levels))])
        found = (factors.T @ factors).astype(np.uint64)  # a block's sums are exact in float64
        sums += np.stack(np.divmod(found, np.uint64(2**32)), axis=-1)


def map_colors(
    one: Slices, colors: ColorMap, ranges: Lookup, reserved: Array | None, out: Array, threads: int
) -> None:
    def map_block(region: Box) -> None:
        block = Block(one, region)
        pixels = block.pixels if block.finite else bounded(block.pixels, ranges.in_range)
        with np.errstate(all="ignore"):
            x = share_of(*ranges.in_range, np.moveaxis(pixels, -1, 0))
            y = multiply(colors.matrix, x)
            if colors.shifts is not None:
                y += shifts_at(colors, x)
            if colors.own:
                y = clamp(y, 0, 1) * (1 - colors.own) + x * colors.own
        result = np.moveaxis(ranges.output.cast(clamp(y, 0, 1)), 0, -1)
        write_block(block, result, ranges.output, reserved, out)

    each(map_block, one.blocks(), threads)


def multiply(matrix: Array, x: Array) -> Array:
    """Return the affine map of colors whose channels lie along the first axis."""
    return np.array([x[0] * a + x[1] * b + x[2] * c + offset for a, b, c, offset in matrix])


def shifts_at(colors: ColorMap, x: Array) -> Array:
    """Return the shifts at such colors, interpolated between the eight nodes around each."""
    assert colors.to_nodes is not None
    assert colors.shifts is not None
    side, shifts = len(colors.shifts), colors.shifts.reshape(-1, 4)
    at = clamp(multiply(colors.to_nodes, x), 0, side - 1).astype(np.float32)
    below = np.minimum(at.astype(np.intp), side - 2)
    along = (at - below.astype(np.float32))[..., None]
    first = (below[0] * side + below[1]) * side + below[2]
    corners = [shifts.take(first + (i * side + j) * side + k, 0) for i, j, k in np.ndindex(2, 2, 2)]
    for share in along:
        half = len(corners) // 2
        corners = [a + (b - a) * share for a, b in zip(corners[:half], corners[half:], strict=True)]
    return np.asarray(np.moveaxis(corners[0][..., :3], -1, 0))
