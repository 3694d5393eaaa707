"""How the values of a range map to the levels of a histogram."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from .kernels import passes
from .kernels.numpy_side import Array, Scale, unwarp, warp
from .ranges import DType, Output, Range, between, capacity, share_of, type_range

MOST_LEVELS = 65536


def is_small(dtype: DType) -> bool:
    """Whether a table can list every value of the type."""
    return dtype.kind != "f" and dtype.itemsize <= 2


def codes(values: Array) -> Array:
    """View values as the unsigned integers with the same bits."""
    return values if values.dtype.kind == "u" else values.view(f"u{values.itemsize}")


def by_code(table: Array, dtype: DType) -> Array:
    """Reorder a table over a small type's values to follow their codes, or back."""
    return np.roll(table, table.shape[-1] // 2, axis=-1) if dtype.kind == "i" else table


@functools.cache
def all_values(dtype: DType) -> Array:
    """Return every value of a small type in rising order. Bool has a byte's."""
    low = int(type_range(dtype)[0])
    values = np.arange(
        low, low + 256**dtype.itemsize, dtype=np.uint8 if dtype.kind == "b" else dtype
    )
    values.flags.writeable = False
    return values


@dataclass(frozen=True)
class Levels:
    """Levels 0 to ``size - 1``, spread from `low` to `high`.

    Where each integer has a level of its own, the levels are *exact*. Otherwise a level is a bin
    that reaches from its value to the next level's. Bins are even, unless they have a `focus`:
    a center and a width, as shares of the range, outside of which they grow geometrically.
    """

    dtype: DType
    low: float
    high: float
    size: int
    focus: tuple[float, float] | None = None
    extent: Range | None = field(default=None, compare=False)  # of the data, where known

    @classmethod
    def over(
        cls,
        dtype: DType,
        span: Range,
        most: int = MOST_LEVELS,
        focus: tuple[float, float] | None = None,
        extent: Range | None = None,
    ) -> "Levels":
        """Return exact levels over the span if `most` are enough, and else that many bins."""
        if dtype.kind == "f":
            low, high = float(span[0]), float(span[1])
            size = most if low < high else 1
            return cls(dtype, low, high, size, focus if low < high else None, extent)
        low, high = math.floor(span[0]), math.ceil(span[1])
        if high - low < most:
            return cls(dtype, low, high, high - low + 1, None, extent)
        return cls(dtype, low, high, most, focus, extent)

    @property
    def span(self) -> Range:
        return self.low, self.high

    @property
    def exact(self) -> bool:
        return self.dtype.kind != "f" and self.high - self.low == self.size - 1

    @property
    def whole_type(self) -> bool:
        """Whether the levels are the codes of an unsigned type."""
        return (
            self.low == 0
            and self.size == self.high + 1 == 256**self.dtype.itemsize
            and (self.dtype.kind == "u")
        )

    def union(self, other: "Levels", most: int = MOST_LEVELS) -> "Levels":
        """Return levels that cover both ranges."""
        if self == other:
            return self
        low, high = min(self.low, other.low), max(self.high, other.high)
        # Keep the finer side's resolution, where even bins over both ranges would lose it.
        fine = min(self, other, key=lambda levels: levels._finest() or math.inf)
        focus = None
        if 0 < fine._finest() < (high - low) / 64:
            center = between(fine.low, fine.high, np.array(fine.focus[0] if fine.focus else 0.0))
            focus = float(share_of(low, high, center)), max(fine._finest() / (high - low), 1e-300)
        dtype = np.promote_types(self.dtype, other.dtype)
        return Levels.over(dtype, (low, high), most, focus if most == MOST_LEVELS else None)

    def _finest(self) -> float:
        return (self.high - self.low) * (self.focus[1] if self.focus else 1)

    def shares(self, positions: Array | None = None) -> Array:
        """Return where in the range the levels, or positions between them, lie: 0 to 1."""
        x = np.arange(self.size) if positions is None else positions
        if self.focus is None:
            return x / max(self.size - 1, 1)
        center, width = self.focus
        along = center + width * unwarp((x + self.scale.warp_shift) / self.scale.warp_gain)
        return np.where(x <= 0, 0.0, np.where(x >= self.size - 1, 1.0, np.clip(along, 0, 1)))

    def typical_shares(self, levels: Array) -> Array:
        """Return the share that best stands for each level.

        That is the middle of a bin that we counted in, and else the level's own value.
        """
        inside = not self.exact and self.size == MOST_LEVELS
        return self.shares(levels + 0.5 * (levels > 0) if inside else levels).clip(0, 1)

    def values(self, shares: Array) -> Array:
        """Return the values at these shares, in a type that `index` takes."""
        small = self.dtype.kind != "f" and self.dtype.itemsize < 8
        dtype = np.float64 if self.dtype.kind == "f" else np.int64 if small else self.dtype
        return Output(np.dtype(dtype), self.low, self.high).cast(shares)

    def index(self, values: Array) -> Array:
        """Return the level of each value, as uint8 if that is enough. Values outside saturate."""
        if self.whole_type and values.dtype == self.dtype:
            return values
        if self.exact:
            return self._offsets(values).astype(np.uint8 if self.size <= 256 else np.uint16)
        found = self._locate(values, np.uint16)
        return found.astype(np.uint8) if self.size <= 256 else found

    def positions(self, values: Array) -> Array:
        """Return the exact levels, or else float32 positions between the bins."""
        return self.index(values) if self.exact else self._locate(values, np.float32)

    def _locate(self, values: Array, dtype: type) -> Array:
        found: Array = np.empty(values.shape, dtype)
        passes().locate(self.binnable(values), self.scale, found)
        return found

    def binnable(self, values: Array) -> Array:
        """Return the values in the form that `scale` describes."""
        if self._counts_from_low:
            return self._offsets(values).astype(np.float64)
        if values.dtype in (np.uint16, np.float32, np.float64):
            return values
        return values.astype(np.float32 if values.itemsize <= 2 else np.float64)

    @property
    def _counts_from_low(self) -> bool:
        """Whether float64 could not tell these integers apart."""
        return self.dtype.kind != "f" and max(-self.low, self.high) > 2**53

    def _offsets(self, values: Array) -> Array:
        """Return the distance of integers from `low`, within the range."""
        least, most = capacity(values.dtype)
        if least <= self.low and self.high <= most and values.dtype.kind != "f":
            low, high = values.dtype.type(self.low), values.dtype.type(self.high)
            offsets = values.clip(low, high)
            offsets -= low  # a signed type may wrap, to the right unsigned bits
            return codes(offsets)
        return np.clip(values - float(self.low), 0, float(self.high - self.low))

    @functools.cached_property
    def scale(self) -> Scale:
        """The arithmetic with which the passes find a value's position."""
        low, high = (0, self.high - self.low) if self._counts_from_low else self.span
        top = float(self.size - 1)
        # A power of two scales exactly, and keeps huge and tiny ranges from overflowing.
        unit = math.ldexp(1, -max(math.frexp(max(abs(low), abs(high)))[1], -1000))
        start, width = low * unit, high * unit - low * unit
        generous = 1 + 2**-50  # so that `high` reaches the top level
        if self.focus is None:
            return Scale(unit, start, top / width * generous if width else 0.0, 0.0, 0.0, top)
        anchor, gain = start + self.focus[0] * width, 1 / (self.focus[1] * width)
        first, last = warp((np.array([start, high * unit]) - anchor) * gain).tolist()
        stretch = top / (last - first) * generous
        return Scale(unit, anchor, gain, stretch, first * stretch, top)
