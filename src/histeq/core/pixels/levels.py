"""How the values of a range map to the levels of a histogram."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..aliases import Array, DType, Range
from .output import Output
from .ranges import between, capacity, share_of, type_range, working_type
from .scale import Rule, Scale, unwarp, warp

Focus = tuple[float, float]

MOST_LEVELS = 65536
# How far a range may reach, in widths of the bulk of the data, before shares of it are too coarse
# for that bulk. A float64 is far finer near 0 than near 1.
REACH_BELOW, REACH_ABOVE = 2.0**36, 2.0**90


def is_small(dtype: DType) -> bool:
    """Whether a table can list every value of the type."""
    return dtype.kind != "f" and dtype.itemsize <= 2


@functools.cache
def all_values(dtype: DType) -> Array:
    """Return every value of a small type in rising order. Bool has a byte's."""
    low = int(type_range(dtype)[0])
    values = np.arange(low, low + 256**dtype.itemsize, dtype=working_type(dtype))
    values.flags.writeable = False
    return values


@dataclass(slots=True)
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
    focus: Focus | None = None
    extent: Range | None = field(default=None, compare=False)  # of the data, where known
    span: Range = field(init=False, compare=False)
    exact: bool = field(init=False, compare=False)
    scale: Scale = field(init=False, compare=False)  # the levels, as the kernels' arithmetic

    def __post_init__(self) -> None:
        self.span = self.low, self.high
        one_each = self.dtype.kind != "f" and self.high - self.low == self.size - 1
        self.exact = one_each and not self.focus
        self.scale = self._scale()

    @classmethod
    def over(
        cls,
        dtype: DType,
        span: Range,
        most: int = MOST_LEVELS,
        focus: Focus | None = None,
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

    @staticmethod
    @functools.cache
    def of_type(dtype: DType, most: int = MOST_LEVELS) -> "Levels":
        """Return the levels over a type's whole range."""
        return Levels.over(dtype, type_range(dtype), most)

    def plain(self) -> tuple[Any, ...]:
        """Return the fields, for a pickle."""
        return self.dtype, self.low, self.high, self.size, self.focus, self.extent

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
            if self.size == 1 or other.size == 1:  # a tile of nothing but a fill value
                low = max(low, min(fine.low, float(center) - REACH_BELOW * fine._finest()))
                high = min(high, max(fine.high, float(center) + REACH_ABOVE * fine._finest()))
            focus = float(share_of(low, high, center)), max(fine._finest() / (high - low), 1e-300)
        dtype = np.promote_types(self.dtype, other.dtype)
        return Levels.over(dtype, (low, high), most, focus)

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
        """Return the values at these shares, in a type that holds them all."""
        small = self.dtype.kind != "f" and self.dtype.itemsize < 8
        dtype = np.float64 if self.dtype.kind == "f" else np.int64 if small else self.dtype
        return Output(np.dtype(dtype), self.low, self.high).cast(shares)

    def _scale(self) -> Scale:
        least, most = capacity(self.dtype)
        # Where float64 could not tell the integers apart, they are measured from the lowest.
        far = self.dtype.kind != "f" and max(-self.low, self.high) > 2**53
        origin = int(self.low) if far and least <= self.low and self.high <= most else 0
        low, high = self.low - origin, self.high - origin
        if self.exact:
            return Scale(self.size, Rule.EXACT, anchor=low, origin=origin)
        # A power of two scales exactly, and keeps huge and tiny ranges from overflowing.
        unit = math.ldexp(1, -max(math.frexp(max(abs(low), abs(high)))[1], -1000))
        start, width, top = low * unit, high * unit - low * unit, self.size - 1
        generous = 1 + 2**-50  # so that `high` reaches the top level
        even = Scale(self.size, Rule.LINEAR, anchor=start, unit=unit, origin=origin)
        if self.focus is None:
            return even._replace(gain=top / width * generous if width else 0.0)
        anchor, gain = start + self.focus[0] * width, 1 / (self.focus[1] * width)
        first, last = warp((np.array([start, high * unit]) - anchor) * gain).tolist()
        stretch = top / (last - first) * generous
        return even._replace(
            anchor=anchor, gain=gain, warp_gain=stretch, warp_shift=first * stretch
        )
