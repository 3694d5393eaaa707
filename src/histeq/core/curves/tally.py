"""All that a global method needs to know of some images. Tallies add up, as histograms do."""

from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from ..pixels.levels import Levels
from ..pixels.ranges import share_of
from .histogram import Histogram
from .patches import Statistics
from .rows import ImageInfo, padded, rebin

MOST_PATCHES = 1 << 14  # for each slice, however many images are added


@dataclass(frozen=True, eq=False)
class Tally:
    """A histogram, with any `weights` that replace its counts, and any `patches` for its noise."""

    histogram: Histogram
    weights: Array | None = None  # with a row for each of the histogram's
    patches: list[Statistics] | None = None
    weighs_levels: bool = False  # whether weights are differences of levels, and not counts

    @classmethod
    def joined(cls, groups: "list[Tally]", image: ImageInfo) -> "Tally":
        """Return an image's tally, from those of each group of its slices."""
        rows = [row for group in groups for row in group.histogram._rows()]
        weights = [row for group in groups if group.weights is not None for row in group.weights]
        patches = [own for group in groups for own in group.patches or ()]
        return cls(
            Histogram._of_rows(rows, image),
            padded(weights) if weights else None,
            patches or None,
            any(group.weighs_levels for group in groups),
        )

    def __add__(self, other: "Tally") -> "Tally":
        total = self.histogram + other.histogram
        rows, weights, patches = list(enumerate(total._levels)), None, None
        if self.weights is not None:
            weights = padded([self._weights(*row) + other._weights(*row) for row in rows])
        if self.patches is not None:
            both = (np.hstack([self._patches(*row), other._patches(*row)]) for row in rows)
            patches = [Statistics(*_thinned(columns)) for columns in both]
        return Tally(total, weights, patches, self.weighs_levels)

    def _weights(self, row: int, onto: Levels) -> Array:
        """Return a row of weights on other levels."""
        assert self.weights is not None
        own = self.histogram._levels[row]
        moved = rebin(own, self.weights[row, : own.size], onto)
        return moved * (_step(own) / (_step(onto) or 1) if self.weighs_levels else 1.0)

    def _patches(self, row: int, onto: Levels) -> Array:
        """Return a slice's statistics as shares of another range, with a column for each patch."""
        assert self.patches is not None
        low, high = share_of(*onto.span, np.array(self.histogram._levels[row].span, float))
        moved = np.array(self.patches[row]) * (high - low)
        moved[0] += low
        return np.asarray(moved)


def _step(levels: Levels) -> float:
    return 1 if levels.exact else (levels.high - levels.low) / max(levels.size - 1, 1)


def _thinned(patches: Array) -> Array:
    """Keep `MOST_PATCHES`, drawn by digits of their own, so that no image's place matters."""
    if patches.shape[1] <= MOST_PATCHES:
        return patches
    _, deviations, roughness, _ = patches
    lots = (1e4 * roughness / np.where(deviations > 0, deviations, 1) + 0.5) % 1
    return patches[:, np.argsort(lots, kind="stable")[:MOST_PATCHES]]
