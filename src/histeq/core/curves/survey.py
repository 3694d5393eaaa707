"""Where an image's values lie, coarsely: enough to choose its range and its bins."""

from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..aliases import Array, DType, Range
from ..kernels.twin.passes import merge_cells
from ..pixels.levels import MOST_LEVELS, REACH_ABOVE, REACH_BELOW, Focus, Levels
from ..pixels.ranges import share_of, type_range
from ..pixels.slices import Slices

OUTLIER_SHARE = 1000  # at each end, at most one pixel in this many is an outlier
OUTLIER_GAP = 4  # and it lies this many times the width of the rest away
FEWEST_WITH_OUTLIERS = 64  # pixels
FEWEST_FILLED = 16  # pixels: fewer are outliers, not a fill value
CROWDED = 0.001  # of the pixels, in one bin
SQUEEZED = 1 / 4096  # of the range, with a quarter of the pixels in it
ABSURD = 1e18  # nothing is measured beyond this, unless all of the data is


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
        """Survey each slice's counted pixels."""
        return [cls._sorted(*cells) for cells in kernels.survey(slices)]

    @classmethod
    def of_values(cls, values: Array, counts: Array) -> "Survey":
        """Return the survey with a cell for each of these rising values."""
        return cls(counts, values, values)

    @classmethod
    def _sorted(cls, counts: Array, lows: Array, highs: Array) -> "Survey":
        order = np.argsort(lows, kind="stable")
        return cls(*merge_cells(counts[order], lows[order], highs[order]))

    def __add__(self, other: "Survey") -> "Survey":
        parts = (self.counts, other.counts), (self.lows, other.lows), (self.highs, other.highs)
        return self._sorted(*map(np.concatenate, parts))

    def __getitem__(self, cells: slice) -> "Survey":
        return Survey(self.counts[cells], self.lows[cells], self.highs[cells])

    @property
    def extent(self) -> Range:
        """The least and the greatest value."""
        return (self.lows[0].item(), self.highs[-1].item()) if self.counts.size else (0, 0)

    def in_shares(self, span: Range) -> "Survey":
        """Return the survey with its values as shares of a range. Those outside saturate."""
        with np.errstate(over="ignore"):
            ends = [share_of(*span, values).clip(0, 1) for values in (self.lows, self.highs)]
        return Survey(self.counts, *ends)

    def narrowest(self, share: float) -> Range:
        """Return the narrowest range that holds a share of the pixels, in two cells or more.

        The fullest cell counts as the next one does, so that a plain background is no crowd.
        """
        cumulative = np.minimum(self.counts, np.partition(self.counts, -2)[-2]).cumsum()
        lasts = cumulative.searchsorted(np.append(0, cumulative[:-1]) + share * cumulative[-1])
        lasts = np.maximum(lasts, np.arange(1, lasts.size + 1))
        lasts = lasts[lasts < lasts.size]
        first = int(np.argmin(self.highs[lasts] / 2 - self.lows[: lasts.size] / 2))
        return self.lows[first].item(), self.highs[lasts[first]].item()

    def levels(self, dtype: DType, word: str, *, even: bool, colored: bool) -> Levels:
        """Choose the levels. `even` keeps the bins even unless many pixels would be squeezed."""
        unfilled = self._from_black() if colored and word != "image" else self
        span, kept = unfilled.range_for(dtype, word)
        levels = Levels.over(dtype, span, extent=self.extent)
        if levels.exact or levels.size == 1:
            return levels
        if even and (
            kept.counts.size < 3 or np.ptp(kept.in_shares(span).narrowest(0.25)) > SQUEEZED
        ):
            return levels
        return Levels.over(dtype, span, focus=kept._focus(span), extent=self.extent)

    def range_for(self, dtype: DType, word: str) -> tuple[Range, "Survey"]:
        """Return the range for ``in_range=word``, and the survey of what does not saturate.

        The word is "image" or "auto". Matching passes "all", which is "auto" with the outliers.
        """
        low, high = self.extent
        if word != "image" and dtype.kind == "f" and low >= 0 and 1 >= high >= low + 1 / 256:
            return type_range(dtype), self
        kept = self._without_outliers()
        # Only "auto" cuts outliers, unless they lie so far out that float64 loses the rest.
        if word != "auto" and (kept.extent[1] - kept.extent[0]) * REACH_BELOW >= high / 2 - low / 2:
            kept = self
        return kept._within_reach(word)

    def _within_reach(self, word: str) -> tuple[Range, "Survey"]:
        """Let fill values that far out saturate. They are too many to merge with the data."""
        data = self.without_fills(2 * OUTLIER_GAP)
        if data is self:
            return self.extent, self
        (low, high), (least, most) = self.extent, data.extent
        start, stop = data.narrowest(0.5) if data.counts.size > 1 else data.extent
        if max(least - low, high - most) <= REACH_BELOW * (stop - start):
            return self.extent, self
        # A match needs the fill's own value, so there it comes no nearer than it must.
        reaches = (0, 0) if word == "auto" else (REACH_BELOW, REACH_ABOVE)
        below, above = (max(2 * OUTLIER_GAP * (most - least), r * (stop - start)) for r in reaches)
        return (max(low, least - below), min(high, most + above)), data

    def _from_black(self) -> "Survey":
        """Move a negative fill value to zero, if the other colors lie above. It is not black."""
        if self.extent[0] >= 0:
            return self
        data = self.without_fills(1 / 16, fewest=FEWEST_FILLED)
        (least, most), first = data.extent, int(self.lows.searchsorted(data.lows[0]))
        if not first or least < -most / 8:
            return self
        black = np.minimum(data.lows[:1], 0)
        rest, count = self[first:], self.counts[:first].sum(keepdims=True)
        return Survey(
            np.append(count, rest.counts), np.append(black, rest.lows), np.append(black, rest.highs)
        )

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
        return self[cuts[cuts <= first].max(initial=0) : cuts[cuts > last].min(initial=lows.size)]

    def without_fills(self, gap: float, fewest: int = 1) -> "Survey":
        """Drop the ends that look like fill values, if at least `fewest` pixels have them.

        That is a single value, or absurd ones, beyond a gap so many times as wide as the rest.
        """
        lows, highs, size = self.lows, self.highs, self.counts.size
        if size < 2:
            return self
        first, stop = int(lows[0] == highs[0]), size - int(lows[-1] == highs[-1])
        if max(-float(lows[0]), float(highs[-1])) > ABSURD:
            first = max(first, int(np.count_nonzero(highs < -ABSURD)))
            stop = min(stop, size - int(np.count_nonzero(lows > ABSURD)))
        for a, b in (first, stop), (first, size), (0, stop):
            width = float(highs[b - 1]) - float(lows[a]) if a < b else 0
            gaps = (float(lows[cut]) - float(highs[cut - 1]) for cut in (a, b) if 0 < cut < size)
            if width > 0 and min(gaps, default=0) > gap * width:
                dropped = self.counts[:a].sum() + self.counts[b:].sum()
                return self[a:b] if dropped >= fewest else self
        return self

    def _focus(self, span: Range) -> Focus | None:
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
