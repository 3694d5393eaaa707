"""The type and range of a result, and turning shares of that range into its values."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..aliases import Array, DType, Range, RangeSpec
from ..wording import OptionValueError
from .ranges import between, capacity, clamp, saturate, share_of, type_range

_TIE = 1e-9  # a result this close to a half is a half that floating point missed


class Output(NamedTuple):
    """The type of a result, and the range that a curve's 0 to 1 is scaled onto."""

    dtype: DType
    low: float
    high: float

    @staticmethod
    @functools.cache
    def of_type(dtype: DType) -> "Output":
        """Return the output that spans a type's range."""
        return Output(dtype, *type_range(dtype))

    @property
    def gamut(self) -> Range:
        """The ends of the range, as the type holds them."""
        low, high = self.cast(np.array([0.0, 1.0])).tolist()
        return low + 0, high + 0

    def cast(self, shares: Array, ties_down: bool = False) -> Array:
        """Return the values that lie `shares` along the range. Halves round up, or down."""
        if self.dtype.kind == "f":
            return saturate(between(self.low, self.high, shares), self.dtype)
        least, most = capacity(self.dtype)
        if not least <= self.low <= self.high <= most:
            return saturate(between(self.low, self.high, shares), self.dtype)
        base = math.floor(self.low)
        steps = self.unrounded(shares, ties_down, base)
        if self.dtype.kind == "u" and self.dtype.itemsize < 8 and not base:
            return steps.astype(self.dtype)
        if self.dtype.itemsize < 8:
            return (steps.astype(np.int64) + base).astype(self.dtype)
        # Floats cannot hold these values, so count from the bottom in integers.
        top = np.uint64(round(self.high - base))
        offsets = np.minimum(saturate(np.floor(steps), np.dtype(np.uint64)), top)
        offsets = np.where(shares >= 1, top, offsets) + np.uint64(base % 2**64)
        return offsets.view(self.dtype)

    def unrounded(self, shares: Array, ties_down: bool, base: int = 0) -> Array:
        """Return floats whose truncation gives the rounded results, less `base`."""
        half = 0.5 - _TIE if ties_down else 0.5 + _TIE
        return shares * float(self.high - self.low) + (self.low - base + half)


def check_fit(dtype: DType, span: RangeSpec) -> None:
    """Refuse an output range that the result's type cannot hold. A word passes."""
    if isinstance(span, str):
        return
    least, most = capacity(dtype)
    if span[0] < least or span[1] > most:
        cause = f"is {span}, which does not fit the result's type, {dtype}."
        raise OptionValueError("out_range", cause, "Narrow the range, or pass a wider dtype.")


def convert_alpha(alpha: Array, dtype: DType) -> Array:
    """Return alpha in another type, with opaque still opaque."""
    if alpha.dtype == dtype or alpha.dtype.kind == dtype.kind == "f":
        return saturate(alpha, dtype)
    shares = clamp(share_of(0, type_range(alpha.dtype)[1], alpha), 0, 1)
    return Output(dtype, 0, type_range(dtype)[1]).cast(shares)
