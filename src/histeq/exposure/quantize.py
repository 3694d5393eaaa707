"""How scikit-image's CLAHE turns values into bins: to 16 bits, stretched to 14, then divided."""

import functools
from dataclasses import dataclass

import numpy as np

from ..core.kernels.numpy_side import Array
from ..core.levels import Levels, all_values, by_code, codes, is_small
from ..core.plane import working_type
from ..core.ranges import DType, Range
from ..core.transfer import look_up

GRAYS = 2**14
FEWEST_GRAYS = 256  # of the 16-bit values: a conversion that leaves fewer has destroyed the data
OVERSHOOT = 0.05  # of the maximum: values this far below zero are a filter's ringing, not signal


def to_16_bits(values: Array, dtype: DType, high: float) -> Array:
    """Convert as ``img_as_uint`` does for an image of this type and maximum, up to a factor."""
    if dtype.kind == "f":
        inside = values.size and values.min() >= 0 and values.max() <= 1
        scaled = (values if inside else values.clip(0, 1)) * 65535
        scaled += (
            2.0 ** np.finfo(values.dtype).nmant
        )  # rounds, and leaves the integer in the low bits
        return codes(scaled).astype(np.uint16)
    positive, bits = np.maximum(values, 0), 8 * dtype.itemsize - (dtype.kind == "i")
    if bits > 16:
        return np.asarray(
            np.minimum(positive >> (bits - 16) * (high > 65535), 65535).astype(np.uint16)
        )
    # Narrower integers repeat their bits.
    copies = -(-16 // bits)
    repeated = positive.astype(np.int64) * ((2 ** (bits * copies) - 1) // (2**bits - 1))
    return np.asarray((repeated >> (bits * copies - 16)).astype(np.uint16))


@dataclass(frozen=True, eq=False)
class Quantizer:
    dtype: DType
    extent: Range
    nbins: int

    @property
    def size(self) -> int:
        """The number of bins that can be occupied."""
        return min(self.nbins, GRAYS)

    @functools.cached_property
    def _stretched(self) -> Levels | None:
        """The levels to use where the conversion would refuse, clip or flatten the values."""
        low, high = self.extent
        ends = self._converted(np.array(self.extent, working_type(self.dtype)))
        clipped = low < -OVERSHOOT * high or (self.dtype.kind == "f" and high > 1)
        scaled_down = self.dtype.kind == "f" or high > 65535
        flattened = scaled_down and ends[1] - ends[0] < FEWEST_GRAYS
        return Levels.over(self.dtype, self.extent) if clipped or flattened else None

    def _converted(self, values: Array) -> Array:
        return to_16_bits(values, self.dtype, self.extent[1])

    def _words(self, values: Array) -> Array:
        return self._stretched.index(values) if self._stretched else self._converted(values)

    def _bins(self, words: Array) -> Array:
        low, high = map(float, self._words(np.array(self.extent, working_type(self.dtype))))
        grays = np.rint((words.clip(low, high) - low) / (high - low) * (GRAYS - 1))
        bins = grays.astype(np.int32) // (1 + GRAYS // self.nbins)
        return np.asarray(bins.astype(np.uint8 if self.size <= 256 else np.uint16))

    @functools.cached_property
    def _table(self) -> Array:
        if not is_small(self.dtype):
            return self._bins(np.arange(65536.0))
        return by_code(
            self._bins(self._words(all_values(self.dtype)).astype(np.float64)), self.dtype
        )

    def __call__(self, values: Array) -> Array:
        """Return each value's bin."""
        index = codes(values) if is_small(self.dtype) else self._words(values)
        bins = np.empty(values.shape, self._table.dtype)
        look_up(index, self._table[: 256**index.itemsize], bins)
        return bins
