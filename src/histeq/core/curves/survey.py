"""Where an image's values lie, coarsely: enough to choose its range and its bins."""

from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..aliases import Array, Range
from ..kernels.twin.passes import merge_cells
from ..pixels.ranges import share_of
from ..pixels.slices import Slices

OUTLIER_SHARE = 1000  # at each end, at most one pixel in this many is an outlier
OUTLIER_GAP = 4  # and it lies this many times the width of the rest away
FEWEST_WITH_OUTLIERS = 64  # pixels
FEWEST_FILLED = 16  # pixels: fewer are outliers, not a fill value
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

    def without_outliers(self) -> "Survey":
        """Drop the few pixels at either end that lie beyond a wide gap."""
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
