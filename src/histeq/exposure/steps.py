"""Painting with one output per distinct value."""

import functools
from dataclasses import dataclass

import numpy as np

from ..core.distinct import Distinct
from ..core.kernels.numpy_side import Array
from ..core.levels import MOST_LEVELS, Levels, by_code, codes, is_small
from ..core.paint import Shade, paint
from ..core.plane import Plane, Region, is_direct
from ..core.ranges import Output, native, type_range
from ..core.transfer import look_up


@dataclass(frozen=True, eq=False)
class Steps:
    """Paints each pixel with the output of the nearest counted value at or below it."""

    counted: Distinct
    outputs: Array

    def paint(self, plane: Plane, out: Array) -> None:
        dtype, values = native(plane.values.dtype), self.counted.values
        span = (
            type_range(dtype)
            if is_small(dtype) or not values.size
            else (values[0].item(), values[-1].item())
        )
        whole = (
            0 < plane.size == self.counted.counts.sum() and plane.mask is None and not plane.origin
        )
        shade: Shade = functools.partial(self._by_rank, whole)
        blocks = [plane.region] if whole else plane.blocks()
        if values.size and dtype.kind != "f" and span[1] - span[0] < MOST_LEVELS:
            shade = self._by_table(Levels.over(dtype, span))
            blocks = plane.blocks(large=is_small(dtype) and is_direct(out, self.outputs.dtype))
        paint(plane, blocks, shade, (0, 1), Output(self.outputs.dtype, 0, 1), out)

    def _by_table(self, levels: Levels) -> Shade:
        small, starts = is_small(levels.dtype), levels.index(self.counted.values).astype(np.intp)
        starts[0] = 0
        table = self.outputs.repeat(
            np.diff(starts, append=256 if levels.size <= 256 else MOST_LEVELS)
        )
        table = by_code(table, levels.dtype) if small else table
        return lambda _, gray, into: look_up(
            codes(gray) if small else levels.index(gray), table, into
        )

    def _by_rank(self, whole: bool, _: Region, gray: Array, into: Array) -> None:
        values, counts, gray = self.counted.values, self.counted.counts, gray.reshape(-1)
        if not values.size:
            return  # all are NaN, which the caller puts back
        order = _argsort(gray)
        if whole:
            into.reshape(-1)[order] = self.outputs.repeat(counts)
        else:  # a search is many times faster for keys that come in order
            found = values.searchsorted(gray[order], "right") - 1
            into.reshape(-1)[order] = self.outputs.take(found, mode="clip")


def _argsort(values: Array) -> Array:
    """Sort float32 with each index packed beside its bits, which NumPy does three times as fast."""
    if values.dtype != np.float32 or values.size >> 32:
        return values.argsort()
    bits = values.view(np.int32)
    packed = (bits ^ (bits >> 31 & 0x7FFFFFFF)).astype(np.int64)
    packed <<= 32
    packed |= np.arange(values.size, dtype=np.uint32)
    packed.sort()
    packed &= 0xFFFFFFFF
    return packed
