"""Where an image's values lie, coarsely: enough to choose its range and its bins."""

from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..aliases import Array, DType, Range
from ..kernels.twin.passes import merge_cells
from ..pixels.levels import MOST_LEVELS, Levels
from ..pixels.ranges import share_of, type_range
from ..pixels.slices import Slices

OUTLIER_SHARE = 1000  # at each end, at most one pixel in this many is an outlier
OUTLIER_GAP = 4  # and it lies this many times the width of the rest away
CROWDED = 0.001  # of the pixels, in one bin
FEWEST_WITH_OUTLIERS = 64  # pixels


@dataclass(frozen=True)
class Survey:
    """The count, least and greatest value of each occupied cell, in rising order.

    Cells follow the bits of a float, so one pass can survey data of any magnitude, and the surveys
    of the parts of an image add up to the survey of the whole.
    """

    counts: Array
    lows: Array
    highs: Array

    @classmethod
    def of(cls, slices: Slices) -> "list[Survey]":
        """Survey each slice's counted pixels. With color, it is the channels that set a range."""
        return [cls._sorted(*cells) for cells in kernels.survey(slices._replace(by_channel=True))]

    @classmethod
    def _sorted(cls, counts: Array, lows: Array, highs: Array) -> "Survey":
        order = np.argsort(lows, kind="stable")
        return cls(*merge_cells(counts[order], lows[order], highs[order]))

    def __add__(self, other: "Survey") -> "Survey":
        parts = (self.counts, other.counts), (self.lows, other.lows), (self.highs, other.highs)
        return self._sorted(*map(np.concatenate, parts))

    @property
    def extent(self) -> Range:
        """The least and the greatest value."""
        return (self.lows[0].item(), self.highs[-1].item()) if self.counts.size else (0, 0)

    def levels(self, dtype: DType, word: str, *, most: int, even: bool) -> Levels:
        """Choose the levels for ``in_range=word``: "image" or "auto".

        Matching passes "all", which is like "auto" but keeps the outliers.
        """
        low, high = self.extent
        kept = self
        if word != "image" and dtype.kind == "f" and low >= 0 and 1 >= high >= low + 1 / 256:
            span = type_range(dtype)
        else:
            kept = self._without_outliers()
            # Only "auto" cuts outliers, unless they lie so far out that float64 loses the rest.
            if word != "auto" and (kept.extent[1] - kept.extent[0]) * 2.0**36 >= high / 2 - low / 2:
                kept = self
            span = kept.extent
        levels = Levels.over(dtype, span, most, extent=self.extent)
        if even or levels.exact or levels.size == 1:
            return levels
        return Levels.over(dtype, span, most, kept._focus(span), self.extent)

    def _without_outliers(self) -> "Survey":
        cumulative = self.counts.cumsum()
        if not cumulative.size or cumulative[-1] < FEWEST_WITH_OUTLIERS:
            return self
        few = max(1, cumulative[-1] // OUTLIER_SHARE)
        first = int(cumulative.searchsorted(few, "right"))
        last = int(cumulative.searchsorted(cumulative[-1] - few))
        # In sixteenths, so that no difference overflows.
        width = float(self.highs[last]) / 16 - float(self.lows[first]) / 16
        whole = float(self.highs[-1]) / 16 - float(self.lows[0]) / 16
        if not 0 < OUTLIER_GAP * width < whole:  # on a flat field, what stands out is the picture
            return self
        lows, highs = self.lows.astype(np.float64) / 16, self.highs.astype(np.float64) / 16
        cuts = np.flatnonzero(lows[1:] - highs[:-1] > OUTLIER_GAP * width) + 1
        kept = slice(cuts[cuts <= first].max(initial=0), cuts[cuts > last].min(initial=lows.size))
        return Survey(self.counts[kept], self.lows[kept], self.highs[kept])

    def _focus(self, span: Range) -> tuple[float, float] | None:
        """Return where to make the bins finer, if even ones would crowd many pixels together."""
        # Copies of one value cannot be told apart by any bins, so they count once.
        cumulative = np.cumsum(np.where(self.lows == self.highs, 1, self.counts))
        marks = np.searchsorted(cumulative, cumulative[-1] * np.linspace(0, 1, 65))
        lows = share_of(*span, self.lows[marks[:-1]])
        widths = share_of(*span, self.highs[marks[1:]]) - lows
        widths[widths <= 0] = np.inf
        pixels = cumulative[marks[1:]] - np.append(0, cumulative)[marks[:-1]]
        densest = np.argmin(widths / pixels)
        if pixels[densest] <= widths[densest] * MOST_LEVELS * CROWDED * cumulative[-1]:
            return None
        center, width = float(lows[densest]), max(float(widths[densest]), 1e-30)
        # A crowd at one end of the data is densest at that very end, so go finer still there.
        if marks[densest] == 0:
            return center, width / 1024
        if marks[densest + 1] == cumulative.size - 1:
            return min(center + width, 1.0), width / 1024
        return center, width
