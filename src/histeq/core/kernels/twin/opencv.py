"""OpenCV's own rules, in its precision and with its rounding."""

import math

import numpy as np

from ...aliases import Array
from ...pixels.levels import Levels
from ...pixels.output import Output
from ...pixels.slices import Slices
from ..arguments import Lookup
from .passes import apply, count


def opencv_curve(counts: Array, in_bytes: bool) -> Array:
    """Return the cumulative count above the darkest level or, `in_bytes`, its 8-bit table."""
    darkest = counts.nonzero()[0][0]
    above = counts.cumsum()
    above[darkest:] -= counts[darkest]
    if not in_bytes:
        return above
    sums = above.astype(np.float32)
    return np.asarray(np.rint(sums * (255 / sums[-1])), np.uint8)


def equalize(image: Array, out: Array, threads: int) -> None:
    slices, scale = Slices.of(image), Levels.of_type(image.dtype).scale
    counts = np.zeros((1, 256), np.int64)
    count(slices, [scale], None, counts, threads)
    entries = opencv_curve(counts[0], True)[None] if np.count_nonzero(counts) > 1 else None
    table = Lookup(1, scale, entries, Output(out.dtype, 0, 255), (0, 255), final=True)
    apply(slices, [table], None, out, threads)


def clahe(one: Slices, table: Lookup, entries: Array, cap: int, out: Array, threads: int) -> None:
    assert table.scale
    assert table.grid
    counts, size = np.zeros(entries.shape, np.uint32), table.scale.size
    count(one, [table.scale], table.grid, counts, threads)
    area = math.prod(axis.counted // axis.tiles for axis in table.grid)
    for row, results in zip(counts[0], entries[0], strict=True):
        if cap:  # the rest of the area is dealt out evenly, with the remainder in strides
            np.minimum(row, cap, out=row)
            each, remainder = divmod(area - int(row.sum()), size)
            row += each
            if remainder:
                row[: size // remainder * remainder : size // remainder] += 1
        scaled = row.cumsum().astype(np.float32) * (np.float32(size - 1) / np.float32(area))
        results[:] = np.rint(scaled).clip(0, 65535)
    apply(one, [table._replace(entries=entries)], None, out, threads)
