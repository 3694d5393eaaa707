"""How scikit-image's CLAHE turns values into bins: to 16 bits, stretched to 14, then divided."""

from collections.abc import Callable

import numpy as np

from ..core.aliases import Array, DType, Range
from ..core.pixels.levels import Levels, is_small
from ..core.pixels.ranges import type_range
from ..core.pixels.scale import Rule, Scale

GRAYS = 2**14
FEWEST_GRAYS = 256  # of the 16-bit values: a conversion that leaves fewer has destroyed the data
OVERSHOOT = 0.05  # of the maximum: values this far below zero are a filter's ringing, not signal


def scale_for(dtype: DType, extent: Range, nbins: int) -> Scale:
    """Return the scale that gives each value's bin, in an image of this type and extent."""
    ends = np.array(extent, np.float32 if dtype == np.float16 else dtype)  # as the kernels see it
    scale, words_at = _to_16_bits(dtype, extent[1])
    low, high = words_at(end_levels := scale.levels(ends))
    clipped = extent[0] < -OVERSHOOT * extent[1] or (dtype.kind == "f" and extent[1] > 1)
    flattened = (dtype.kind == "f" or extent[1] > 65535) and high - low < FEWEST_GRAYS
    if clipped or flattened:  # the conversion would refuse or destroy the values, so stretch them
        scale, words_at = Levels.over(dtype, extent).scale, _as_they_are
        low, high = words_at(end_levels := scale.levels(ends))
    width, count = 1 + GRAYS // nbins, min(nbins, GRAYS)

    def bins_at(levels: Array) -> Array:
        grays = np.rint((words_at(levels).clip(low, high) - low) / (high - low) * (GRAYS - 1))
        return np.asarray(grays.astype(np.int32) // width, np.uint8 if count <= 256 else np.uint16)

    # The bins lie on a straight line, but for ties and the bits that narrow integers repeat.
    # Working a line out is faster than looking up a long table.
    first, last = end_levels.tolist()
    if scale.size > 256 and first < last:
        step = (last - first) / (GRAYS - 1)  # of one gray
        size = (GRAYS - 1) // width + 1
        line = Scale(size, Rule.LINEAR, anchor=first - step / 2, gain=1 / (step * width))
        if _agree(line, bins_at, scale.size):
            return scale._replace(bins=line, bin_count=count)
    return scale._replace(bins=bins_at(np.arange(max(scale.size, 256))), bin_count=count)


def _agree(line: Scale, bins_at: Callable[[Array], Array], size: int) -> bool:
    """Whether a line gives each level's bin. Both rise, so the levels around its steps tell."""
    steps = (line.anchor + np.arange(1, line.size) / line.gain).astype(np.intp)
    levels = np.append(steps[:, None] + np.arange(-1, 3), [0, size - 1]).clip(0, size - 1)
    return np.array_equal(line.levels(levels), bins_at(levels))


def _to_16_bits(dtype: DType, high: float) -> tuple[Scale, Callable[[Array], Array]]:
    """Return a scale, and what gives its levels' values under ``img_as_uint``, up to a factor."""
    bits = 8 * dtype.itemsize - (dtype.kind == "i")
    if dtype.kind == "f":
        return Scale(65536, Rule.NEAREST), _as_they_are
    if not is_small(dtype):
        unit = 0.5 ** (bits - 16) if high > 65535 else 1.0
        return Scale(65536, Rule.LINEAR, unit=unit), _as_they_are

    def with_bits_repeated(levels: Array) -> Array:
        copies, values = -(-16 // bits), levels.astype(np.int64) + int(type_range(dtype)[0])
        repeated = np.maximum(values, 0) * ((2 ** (bits * copies) - 1) // (2**bits - 1))
        return _as_they_are(repeated >> (bits * copies - 16))

    return Levels.of_type(dtype).scale, with_bits_repeated


def _as_they_are(levels: Array) -> Array:
    return levels.astype(np.float64)
