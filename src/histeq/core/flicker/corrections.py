"""The curves that take the flicker out of each frame, from the quantiles that it should have."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..aliases import Array, DType
from ..curves.curve import Curve, Row, apply_curve
from ..curves.quantiles import offsets
from ..curves.rows import ImageInfo, Ranges
from ..matching.gamut import color_gamut
from ..pixels.chunked import object_array
from ..pixels.levels import Levels
from ..pixels.output import Output
from ..pixels.ranges import native
from ..pixels.slices import Slices
from .series import Series
from .summary import WEIGHTS


class Correction(NamedTuple):
    """One slice of one frame: the quantiles that it has, and those that it should have."""

    levels: Levels
    output: Output
    origin: float  # the value that the quantiles are measured from
    pairs: tuple[Array, Array] | None  # None for a blank slice

    def row(self, dtype: DType) -> Row:
        """Return the curve that joins the pairs, and runs on with their overall gain."""
        levels, (_, low, high) = self.levels, self.output
        if self.pairs is None or np.array_equal(*self.pairs):
            return Ranges.of_constant(levels, dtype, "input"), None
        at = offsets(levels, levels.shares(), self.origin)
        # Quantiles that lie within one level must move together, so they are averaged.
        level = (at[:-1] / 2 + at[1:] / 2).searchsorted(self.pairs[0])
        starts = np.unique(level, return_index=True)[1]
        weights = np.add.reduceat(WEIGHTS, starts)
        x, y = (np.add.reduceat(q * WEIGHTS, starts) / weights for q in self.pairs)
        line = np.interp(at, x, y) + self._gain(*self.pairs) * (at - at.clip(x[0], x[-1]))
        shares = (line - float(low - self.origin)) / float(high - low)
        return Ranges(levels, Output(dtype, low, high)), shares.clip(0, 1)

    def _gain(self, own: Array, wanted: Array) -> float:
        """Return the slope of the best line through zero. A local slope would be too noisy."""
        x, y = np.array([own, wanted]) + float(self.origin)
        weights = WEIGHTS * (x / (np.abs(x).max() or 1))
        return max(float(weights @ y / (weights @ x or 1)), 0)


def corrections_for(
    slices: Sequence[Series], *, sigma: float, cuts: Sequence[int] | None, colored: bool
) -> Array:
    """Return an array of `Correction`, of shape (frames, slices).

    All slices share their cuts. If those are not given, a third of the slices must find each.
    """
    if cuts is None:
        found, votes = np.unique([t for s in slices for t in s.cuts()], return_counts=True)
        cuts = found[3 * votes >= len(slices)].tolist()
    columns = []
    for series in slices:
        output, pairs = _output_for(series, colored), series.steadied(cuts, sigma)
        each = enumerate(series.levels)
        columns += [Correction(own, output, series.origin, pairs.get(t)) for t, own in each]
    return object_array(columns, (len(slices), -1)).T


def _output_for(series: Series, colored: bool) -> Output:
    """Return the range of all frames, which no result leaves."""
    every = [series.levels[t] for t in series.times] or series.levels
    dtype = every[0].dtype
    output = Output(dtype, min(own.low for own in every), max(own.high for own in every))
    return color_gamut(output) if colored and every[0].extent else output


def apply_corrections(corrections: list[Correction], slices: Slices, out: Array) -> None:
    """Pass each slice through the curve of its correction."""
    dtype = native(out.dtype)
    rows = [correction.row(dtype) for correction in corrections]
    apply_curve(
        Curve._of_rows(rows, ImageInfo.of_slices(slices.dtype, len(rows)), dtype), slices, out
    )
