"""How scikit-image's CLAHE turns values into bins: to 16 bits, stretched to 14, then divided."""

import numpy as np

from ..core import Array, DType, Levels, Range, Rule, Scale, is_small, type_range

GRAYS = 2**14
FEWEST_GRAYS = 256  # of the 16-bit values: a conversion that leaves fewer has destroyed the data
OVERSHOOT = 0.05  # of the maximum: values this far below zero are a filter's ringing, not signal


def scale_for(dtype: DType, extent: Range, nbins: int) -> Scale:
    """Return the scale that gives each value's bin, in an image of this type and extent."""
    scale, words = _to_16_bits(dtype, extent[1])
    ends = np.array(extent, np.float32 if dtype == np.float16 else dtype)  # as the kernels see it
    low, high = words[scale.levels(ends)]
    clipped = extent[0] < -OVERSHOOT * extent[1] or (dtype.kind == "f" and extent[1] > 1)
    flattened = (dtype.kind == "f" or extent[1] > 65535) and high - low < FEWEST_GRAYS
    if clipped or flattened:  # the conversion would refuse or destroy the values, so stretch them
        scale = Levels.over(dtype, extent).scale
        words = np.arange(max(scale.size, 256), dtype=np.float64)
        low, high = words[scale.levels(ends)]
    grays = np.rint((words.clip(low, high) - low) / (high - low) * (GRAYS - 1))
    bins, count = grays.astype(np.int32) // (1 + GRAYS // nbins), min(nbins, GRAYS)
    return scale._replace(
        bins=bins.astype(np.uint8 if count <= 256 else np.uint16), bin_count=count
    )


def _to_16_bits(dtype: DType, high: float) -> tuple[Scale, Array]:
    """Return a scale, and each level's value under ``img_as_uint``, up to a factor."""
    bits = 8 * dtype.itemsize - (dtype.kind == "i")
    if not is_small(dtype):
        unit = 0.5 ** (bits - 16) if high > 65535 else 1.0
        scale = (
            Scale(65536, Rule.NEAREST)
            if dtype.kind == "f"
            else Scale(65536, Rule.LINEAR, unit=unit)
        )
        return scale, np.arange(65536.0)
    # Narrower integers repeat their bits.
    copies = -(-16 // bits)
    values = np.arange(256**dtype.itemsize) + int(type_range(dtype)[0])
    repeated = np.maximum(values, 0) * ((2 ** (bits * copies) - 1) // (2**bits - 1))
    return Levels.of_type(dtype).scale, (repeated >> (bits * copies - 16)).astype(np.float64)
