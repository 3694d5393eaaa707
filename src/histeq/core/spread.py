"""Where an image's values lie, coarsely: enough to choose its range and its bins."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from .kernels import passes
from .kernels.numpy_side import SURVEY_CELLS, Array, survey_cells
from .levels import MOST_LEVELS, Levels
from .ranges import DType, Range, share_of, type_range
from .sums import total

OUTLIER_SHARE = 1000  # at each end, at most one pixel in this many is an outlier
OUTLIER_GAP = 4  # and it lies this many times the width of the rest away
CROWDED = 0.001  # of the pixels, in one bin
FEWEST_WITH_OUTLIERS = 64  # pixels


@dataclass(frozen=True)
class Spread:
    """The count, least and greatest value of each occupied cell, in rising order.

    Cells follow the bits of a float, so one pass can survey data of any magnitude, and the spreads
    of the parts of an image add up to the spread of the whole.
    """

    counts: Array
    lows: Array
    highs: Array

    @classmethod
    def of(cls, blocks: Iterable[Array], dtype: DType, pixels: int) -> "Spread":
        """Survey blocks of finite values, of about so many pixels in all."""
        if dtype.kind != "f" or pixels < SURVEY_CELLS // 4:
            ordered = (np.sort(values, axis=None) for values in chain([np.empty(0, dtype)], blocks))
            return total(cls._merged(np.ones(v.size, np.int64), v, v) for v in ordered)
        counts = np.zeros(SURVEY_CELLS, np.int64)
        lows, highs = (np.full(SURVEY_CELLS, end, dtype) for end in (np.inf, -np.inf))
        for values in blocks:
            passes().survey(values, counts, lows, highs)
        occupied = np.flatnonzero(counts != 0)
        return cls._sorted(counts[occupied], lows[occupied], highs[occupied])

    @classmethod
    def _sorted(cls, counts: Array, lows: Array, highs: Array) -> "Spread":
        order = np.argsort(lows, kind="stable")
        return cls._merged(counts[order], lows[order], highs[order])

    @classmethod
    def _merged(cls, counts: Array, lows: Array, highs: Array) -> "Spread":
        if not counts.size:
            return cls(counts, lows, highs)
        cells = survey_cells(lows)
        cells[cells == 0x8000] = 0  # the two zeros are equal, and so sort together
        starts = np.flatnonzero(np.concatenate(([True], cells[1:] != cells[:-1])))
        return cls(
            np.add.reduceat(counts, starts), lows[starts], np.maximum.reduceat(highs, starts)
        )

    def __add__(self, other: "Spread") -> "Spread":
        parts = (self.counts, other.counts), (self.lows, other.lows), (self.highs, other.highs)
        return self._sorted(*map(np.concatenate, parts))

    @property
    def extent(self) -> Range:
        """The least and the greatest value."""
        return (self.lows[0].item(), self.highs[-1].item()) if self.counts.size else (0, 0)

    def levels(self, dtype: DType, word: str, most: int, even: bool) -> Levels:
        """Choose the levels for ``in_range=word``: "image", "auto", or "all" (auto, uncut)."""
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

    def _without_outliers(self) -> "Spread":
        cumulative = np.cumsum(self.counts)
        if not cumulative.size or cumulative[-1] < FEWEST_WITH_OUTLIERS:
            return self
        few = max(1, cumulative[-1] // OUTLIER_SHARE)
        first = int(np.searchsorted(cumulative, few, side="right"))
        last = int(np.searchsorted(cumulative, cumulative[-1] - few))
        lows, highs = self.lows.astype(np.float64) / 16, self.highs.astype(np.float64) / 16
        width = highs[last] - lows[first]
        if not width > 0:  # on a flat field, the few that stand out are the picture
            return self
        gaps = np.flatnonzero(lows[1:] - highs[:-1] > OUTLIER_GAP * width) + 1
        kept = slice(gaps[gaps <= first].max(initial=0), gaps[gaps > last].min(initial=lows.size))
        return Spread(self.counts[kept], self.lows[kept], self.highs[kept])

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
