"""The reader: from a region of any array to its brightness, and which pixels count."""

import functools

import numpy as np

from ...aliases import Array, Box
from ...pixels.ranges import working_type
from ...pixels.slices import Slices
from .color import brightness


class Block:
    """A region of a single slice. Flags are None where they would all be alike."""

    def __init__(self, one: Slices, region: Box) -> None:
        self.slice, self.region = one, region
        self.stored = one.values[region][..., :3] if one.weights else one.values[region]
        with np.errstate(over="ignore"):
            self.pixels = self.stored.astype(working_type(one.dtype), copy=False)
        self.finite = one.dtype.kind != "f" or bool(np.isfinite(self.pixels).all())

    def gray(self) -> Array:
        """Return the brightness of each pixel."""
        weights = self.slice.weights
        return self.pixels if weights is None else brightness(self.pixels, weights)

    def to_count(self) -> Array:
        """Return the brightness, or the channels, of the counted pixels."""
        values, counted = self.pixels if self.slice.by_channel else self.gray(), self.counted()
        return (values if counted is None else values[counted]).ravel()

    def missing(self) -> Array | None:
        """Return where pixels are NaN, `nodata` or masked entries."""
        one, found = self.slice, []
        if not self.finite:
            found.append(self._any(np.isnan(self.pixels)))
        if one.nodata is not None:
            found.append(~self._any(self.stored != one.nodata[0]))
        if one.hidden is not None:
            found.append(one.hidden[self.region] != 0)
        missing = functools.reduce(np.logical_or, found) if found else None
        return missing if missing is not None and missing.any() else None

    def counted(self, infinities: bool = False) -> Array | None:
        """Return where pixels are counted. Infinite ones are not, unless asked for."""
        one, found = self.slice, []
        if (missing := self.missing()) is not None:
            found.append(~missing)
        if not self.finite and not infinities:
            found.append(~self._any(np.isinf(self.pixels)))
        if one.mask is not None:
            found.append(one.mask[self.region] != 0)
        if one.alpha is not None:
            found.append(one.alpha[self.region] > 0)
        counted = functools.reduce(np.logical_and, found) if found else None
        return None if counted is None or counted.all() else counted

    def _any(self, flags: Array) -> Array:
        """Return whether the flag is set in any color channel of each pixel."""
        return flags[..., 0] | flags[..., 1] | flags[..., 2] if self.slice.weights else flags
