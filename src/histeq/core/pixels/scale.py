"""The arithmetic that finds a value's level. native/strips/levels.hpp has the same steps."""

import enum
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Array
from .ranges import capacity, clamp


class Rule(enum.IntEnum):
    EXACT = 0  # each integer from `anchor` on is a level
    LINEAR = 1  # see `positions`
    NEAREST = 2  # floats from 0 to 1 round to a level, in their own precision
    EDGES = 3  # floats fall between nearly even `edges`, and the last bin is closed


class Scale(NamedTuple):
    """How values become `size` levels. Values outside saturate, and NaN is at level 0."""

    size: int
    rule: Rule
    anchor: float = 0.0
    unit: float = 1.0
    gain: float = 1.0
    warp_gain: float = 0.0
    warp_shift: float = 0.0
    origin: int = 0  # what 64-bit integers are measured from
    edges: Array | None = None
    # Merges the levels: the bin of each, in 256 entries or more, or a scale of their numbers.
    bins: "Array | Scale | None" = None
    bin_count: int = 0

    @property
    def level_count(self) -> int:
        return self.bin_count or self.size

    def positions(self, values: Array) -> Array:
        """Return each value's position among the levels, as a float."""
        with np.errstate(all="ignore"):
            x = (self._from_origin(values) * self.unit - self.anchor) * self.gain
            if self.warp_gain:
                x = warp(x) * self.warp_gain - self.warp_shift
        return clamp(x, 0, self.size - 1)

    def levels(self, values: Array) -> Array:
        """Return each value's level."""
        every_value = values.dtype.kind == "u" and self.size == 256**values.itemsize
        if every_value and self.rule == Rule.EXACT and not self.anchor:
            found = values
        elif self.rule == Rule.NEAREST:
            found = np.rint(clamp(values, 0, 1) * (self.size - 1))
        elif self.edges is not None:
            found = self.edges[1:-1].searchsorted(np.fmax(values, self.edges[0]), "right")
        else:
            found = self.positions(values)
        found = found.astype(level_type(self.size), copy=False)
        if isinstance(self.bins, Scale):
            return self.bins.levels(found).astype(level_type(self.bin_count), copy=False)
        return found if self.bins is None else self.bins[found]

    def _from_origin(self, values: Array) -> Array:
        least, most = capacity(values.dtype)
        if self.origin and values.dtype.kind != "f" and least <= self.origin <= most:
            # A difference may wrap, to the right unsigned bits.
            ahead, behind = values - self.origin, self.origin - values
            far = [steps.view(np.uint64).astype(np.float64) for steps in (ahead, behind)]
            return np.where(values < self.origin, -far[1], far[0])
        wide = values.astype(np.float64, copy=False)
        return wide - float(self.origin) if self.origin else wide


def level_type(count: int) -> type[np.unsignedinteger[Any]]:
    """Return the smallest type that holds so many levels."""
    return np.uint8 if count <= 256 else np.uint16


def warp(x: Array) -> Array:
    """An odd, piecewise linear likeness of log2(1 + x), on which every CPU agrees."""
    mantissa, exponent = np.frexp(np.abs(x) + 1)
    return np.asarray(np.copysign((exponent - 2) + 2 * mantissa, x))


def unwarp(y: Array) -> Array:
    """The inverse of `warp`."""
    part, octaves = np.modf(np.abs(y))
    return np.asarray(np.copysign(np.ldexp(1 + part, octaves.astype(np.int32)) - 1, y))
