"""One plane's curve: a table with its input levels and its output range."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from .kernels import passes
from .kernels.numpy_side import Array
from .kernels.threads import each
from .levels import MOST_LEVELS, Levels, all_values, by_code, codes, is_small
from .paint import paint
from .plane import Plane, Region, is_direct, split
from .ranges import DType, Output, RangeSpec, capacity, saturate, type_range

_FLOATS = np.dtype(np.float32), np.dtype(np.float64)
_INTERPOLATED = np.dtype(np.uint8), np.dtype(np.uint16), *_FLOATS


@dataclass(frozen=True, eq=False)
class Transfer:
    """`shares` gives each level's output, from 0 to 1. With none, pixels keep their values."""

    levels: Levels
    shares: Array | None
    output: Output
    ties_down: bool = False
    is_idle: bool = False

    @classmethod
    def idle(cls, levels: Levels, dtype: DType, out_range: RangeSpec) -> "Transfer":
        """Return the curve for an image with nothing to equalize."""
        span = levels.span if levels.low < levels.high else type_range(levels.dtype)
        output = Output.choose(dtype, out_range, span, span)
        line = Levels.over(levels.dtype, span, most=2)
        kept = out_range in ("input", "image") or (out_range == "dtype" and dtype == levels.dtype)
        same = kept and (output.low, output.high) == span
        return cls(line, None if same else np.array([0.0, 1.0]), output, is_idle=True)

    def for_type(self, dtype: DType) -> "Transfer":
        """Return the same curve for another type of input."""
        return replace(self, levels=replace(self.levels, dtype=dtype))

    def paint(self, plane: Plane, out: Array) -> None:
        """Write the plane, passed through the curve, into `out`."""
        shade = None if self.shares is None else self._shade
        direct = bool(shade) and is_direct(out, self.output.dtype)
        if direct and self._is_one_pass(plane):
            blocks = split(plane.region, plane.share_size)
            each(
                blocks, lambda block: self._interpolate(plane.values[block], out[block]), plane.size
            )
        else:
            blocks = plane.blocks(large=direct and is_small(self.levels.dtype))
            paint(plane, blocks, shade, self.levels.span, self.output, out)

    def _is_one_pass(self, plane: Plane) -> bool:
        """Whether floats go to floats with nothing to put back but NaN, which the pass keeps."""
        floats = self.levels.dtype in _FLOATS and self.output.dtype in _FLOATS
        return (
            floats
            and plane.is_bare
            and is_direct(plane.values, self.levels.dtype)
            and self._knots[1]
        )

    def _shade(self, _: Region, values: Array, out: Array) -> None:
        if is_small(self.levels.dtype):
            look_up(codes(values), self._by_code, out)
        elif self.levels.exact:
            index = self.levels.index(values)
            look_up(index, self._by_level[: 256**index.itemsize], out)
        else:
            self._interpolate(values, out)

    def __call__(self, values: Array) -> Array:
        """Return the output for each value."""
        if self.shares is None:
            return saturate(values, self.output.dtype)
        if self.levels.exact:
            return np.asarray(self._rounded.take(self.levels.index(values)))
        out = np.empty(values.shape, self.output.dtype)
        self._interpolate(values, out)
        return out

    @functools.cached_property
    def _rounded(self) -> Array:
        assert self.shares is not None
        return self.output.cast(self.shares, self.ties_down)

    @functools.cached_property
    def _by_code(self) -> Array:
        dtype = self.levels.dtype
        if self.levels.whole_type and self.shares is not None:
            return self.output.cast(self.shares, self.ties_down)
        return by_code(self(all_values(dtype)), dtype)

    @functools.cached_property
    def _by_level(self) -> Array:
        return np.pad(self._rounded, (0, MOST_LEVELS - self.levels.size))

    @functools.cached_property
    def _knots(self) -> tuple[Array, bool]:
        """The table to interpolate, and whether it is in the output's units or still in shares."""
        assert self.shares is not None
        output, shares = self.output, np.append(self.shares, self.shares[-1])
        least, most = capacity(output.dtype)
        fits = (
            least <= output.low and output.high <= most and math.isfinite(output.high - output.low)
        )
        if output.dtype not in _INTERPOLATED or not fits:
            return shares, False
        if output.dtype.kind == "u":
            return output.unrounded(shares, self.ties_down), True
        return Output(np.dtype(np.float64), output.low, output.high).cast(shares), True

    def _interpolate(self, values: Array, out: Array) -> None:
        knots, final = self._knots
        found = out if final else np.empty(values.shape)
        passes().interpolate(self.levels.binnable(values), self.levels.scale, knots, found)
        if not final:
            self.output.write(found, out, self.ties_down)


def look_up(levels: Array, table: Array, out: Array) -> None:
    """Write the entries of a table of any type that spans the levels' type."""
    if table.itemsize > 8:
        out[...] = table[levels]
    else:
        passes().lookup(levels, codes(table), codes(out))


def steady_in_bins(shares: Array, counts: Array) -> None:
    """Hold a table level across each bin that has no occupied neighbor above.

    Such a bin is most often one repeated value, as in 8-bit data stored as floats. Its output
    must not depend on where in the bin that value happens to fall.
    """
    occupied = counts > 0
    np.copyto(
        shares[..., 1:], shares[..., :-1].copy(), where=occupied[..., :-1] > occupied[..., 1:]
    )
