"""Ranges of values, and turning a share of the output's range into a value of its type."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import checks
from .kernels.numpy_side import Array

DType = np.dtype[Any]
Range = tuple[float, float]  # of Python ints for integer types, so that 64 bits stay exact
RangeSpec = str | Range

_NAMED: dict[str, Range] = {
    "bool": (0, 1),
    **{f"uint{bits}": (0, 2**bits - 1) for bits in (8, 10, 12, 14, 16, 32, 64)},
    **{f"int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)},
    **dict.fromkeys(("float", "float16", "float32", "float64"), (0.0, 1.0)),
}
_TIE = 1e-9  # a result this close to a half is a half that floating point missed


@functools.cache
def native(dtype: DType) -> DType:
    """Return the type in this machine's byte order."""
    return np.dtype(f"{dtype.kind}{dtype.itemsize}")


@functools.cache
def type_range(dtype: DType) -> Range:
    """Return the range of a type: (0, 1) for floats."""
    return _NAMED["float" if dtype.kind == "f" else native(dtype).name]


@functools.cache
def capacity(dtype: DType) -> Range:
    """Return the least and the greatest value that a type can hold, as far as float64 goes."""
    if dtype.kind != "f":
        return type_range(dtype)
    most = float(np.finfo(dtype if dtype.itemsize < 8 else np.float64).max)
    return -most, most


def parse(name: str, spec: Any, words: tuple[str, ...]) -> RangeSpec:
    """Return one of `words`, or the pair that `spec` is or names."""
    if isinstance(spec, type | np.dtype):
        return type_range(checks.pixel_type(name, spec))
    if isinstance(spec, str):
        return spec if spec in words else _NAMED[checks.choice(name, spec, (*words, *_NAMED))]
    if not isinstance(spec, tuple | list | np.ndarray) or np.shape(spec) != (2,):
        raise TypeError(
            f"{name} must be a pair (low, high) or a name such as {words[0]!r} or 'uint12', "
            f"not {spec!r:.80}."
        )
    low, high = (plain_number(name, end) for end in spec)
    if not low < high:
        raise ValueError(f"{name}={(low, high)} has no width. Give (low, high) with low < high.")
    return low, high


def plain_number(name: str, value: Any) -> float:
    """Return a finite number as a Python int where it is one of 64 bits, else as a float."""
    checked = checks.number(name, value)
    return int(value) if isinstance(value, int | np.integer) and abs(checked) <= 2**64 else checked


def pieces(size: int, step: int = 1 << 13) -> Iterator[slice]:
    return (slice(at, at + step) for at in range(0, size, step))


def between(low: float, high: float, shares: Array) -> Array:
    """Return the floats that lie `shares` of the way from `low` to `high`."""
    if not math.isfinite(high - low):
        return 2 * between(low / 2, high / 2, shares)
    values = float(low) + shares * float(high - low)
    return np.where(shares >= 1, float(high), np.minimum(values, float(high)))


def share_of(low: float, high: float, values: Array) -> Array:
    """Return how far along the way from `low` to `high` the values lie."""
    if not math.isfinite(high - low):
        return share_of(low / 2, high / 2, values / 2)
    return np.asarray((values.astype(np.float64) - float(low)) / (float(high - low) or 1.0))


def as_stored(value: float | None, dtype: DType) -> float | None:
    """Return a number as an image of this type stores it, or None if it cannot."""
    if value is None:
        return None
    if dtype.kind != "f":
        low, high = type_range(dtype)
        return int(value) if low <= value <= high and value == int(value) else None
    with np.errstate(over="ignore", under="ignore"):
        stored = float(dtype.type(value))
    return stored if math.isinf(stored) == math.isinf(value) else None


def saturate(values: Array, dtype: DType) -> Array:
    """Return the values in another type, rounded, and clipped to what it holds."""
    if np.can_cast(values.dtype, dtype):
        return values.astype(dtype, copy=False)
    low, high = capacity(dtype)
    if values.dtype.kind != "f" and dtype.kind != "f":
        least, most = capacity(values.dtype)
        return np.clip(values, max(low, least), min(high, most)).astype(dtype)
    wide = values.astype(np.float64)
    if dtype.kind == "f":
        return np.clip(wide, low, high).astype(dtype)
    top = float(high) if float(high) <= high else math.nextafter(high, 0)
    held: Array = np.fmin(np.fmax(np.floor(wide + 0.5), float(low)), top).astype(dtype)
    held[wide >= float(high)] = high
    return held


@dataclass(frozen=True)
class Output:
    """The type of a result, and the range that a curve's 0 to 1 is scaled onto."""

    dtype: DType
    low: float
    high: float

    @classmethod
    def choose(cls, dtype: DType, spec: RangeSpec, source: Range, extent: Range) -> "Output":
        """Resolve `out_range`, given the input's range and the extent of its values."""
        if not isinstance(spec, str):
            return cls(dtype, *spec)
        return cls(dtype, *{"input": source, "image": extent}.get(spec, type_range(dtype)))

    @functools.cached_property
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

    def write(self, shares: Array, out: Array, ties_down: bool = False) -> None:
        """Cast into an array, in pieces that keep the temporaries small."""
        shares, out = shares.reshape(-1), out.reshape(-1)
        for piece in pieces(shares.size):
            out[piece] = self.cast(shares[piece].astype(np.float64).clip(0, 1), ties_down)

    def unrounded(self, shares: Array, ties_down: bool, base: int = 0) -> Array:
        """Return floats whose truncation gives the rounded results, less `base`."""
        half = 0.5 - _TIE if ties_down else 0.5 + _TIE
        return shares * float(self.high - self.low) + (self.low - base + half)


def check_fit(dtype: DType, span: Range) -> None:
    """Refuse an output range that the result's type cannot hold."""
    least, most = capacity(dtype)
    if span[0] < least or span[1] > most:
        raise ValueError(
            f"out_range is {span}, which does not fit the result's type, {dtype}. "
            "Narrow the range, or pass a wider dtype."
        )


def check_output(dtype: DType, spec: Any, words: tuple[str, ...]) -> RangeSpec:
    """Parse `out_range`, and check a pair against the result's type."""
    parsed = parse("out_range", spec, words)
    if not isinstance(parsed, str):
        check_fit(dtype, parsed)
    return parsed
