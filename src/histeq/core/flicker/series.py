"""One slice through all frames: where its scenes are cut, and its quantiles without flicker."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..aliases import Array
from ..curves.quantiles import offsets, origin_for, rank_correlation
from ..pixels.levels import Levels
from .summary import WEIGHTS, FrameSummary, contrast
from .trends import flicker_shifts, trend

# A thumbnail's blocks, sorted by brightness, are cut into bands at these shares.
BANDS = np.array([0, 0.004, 0.016, 0.06, 0.2, 0.4, 0.6, 0.8, 0.94, 0.984, 0.996, 1])
FEWEST_BLOCKS = 64  # fewer tell nothing about motion
NEARBY = 8  # frames on each side, which show how much change is usual
SHORTEST = 3  # frames on each side of a step, without which it may be a flash


class Change(NamedTuple):
    """How a thumbnail differs from the one before, in each of the `BANDS`.

    Flicker shows both `in_place` and `in_rank`, and motion mostly in the latter.
    """

    correlation: float
    in_place: Array  # the median change of a block
    in_rank: Array  # the mean change of the sorted blocks, and so of the histogram

    @classmethod
    def between(cls, before: Array, after: Array) -> "Change":
        shared = (before == before) & (after == after)
        a, b = before[shared], after[shared]
        if a.size < FEWEST_BLOCKS:
            return cls(np.nan, *np.zeros((2, BANDS.size - 1)))
        starts = (BANDS[:-1] * a.size).astype(np.intp)
        stops = np.maximum(np.append(starts[1:], a.size), starts + 1)
        bands = list(map(slice, starts, stops))
        paired, ranked = (b - a)[np.argsort(a / 2 + b / 2, kind="stable")], np.sort(b) - np.sort(a)
        in_place = [_median(paired[band]) for band in bands]
        in_rank = [ranked[band].mean() for band in bands]
        return cls(rank_correlation(a, b), np.array(in_place), np.array(in_rank))


class Series:
    """The summaries of one slice, added in order. Blank frames have no effect on the others."""

    def __init__(self) -> None:
        self.levels: list[Levels] = []  # of every frame
        self.origin: float = 0  # the value that the quantiles are measured from
        # These three have an entry for each frame that is not blank.
        self.times: list[int] = []  # its index
        self.quantiles: list[Array] = []
        self.changes: list[Change] = []  # from the frame before
        self._thumbnail = np.empty(0)

    def add(self, summary: FrameSummary) -> None:
        self.levels.append(summary.levels)
        if summary.quantiles is None:
            return
        if not self.times:
            self.origin, self._thumbnail = origin_for(summary.levels), summary.thumbnail
        self.times.append(len(self.levels) - 1)
        self.quantiles.append(offsets(summary.levels, summary.quantiles, self.origin, whole=False))
        self.changes.append(Change.between(self._thumbnail, summary.thumbnail))
        self._thumbnail = summary.thumbnail

    def cuts(self) -> list[int]:
        """Return the frames at which another picture begins, or the brightness jumps and stays."""
        if not self.times:
            return []
        alike, quantiles = np.array([c.correlation for c in self.changes]), np.array(self.quantiles)
        steps = np.abs(np.diff(quantiles, axis=0, prepend=quantiles[:1])) @ WEIGHTS
        found = []
        for i in range(1, len(self.times)):
            nearby = slice(max(i - NEARBY, 1), i + NEARBY + 1)
            usual = _median(alike[nearby])
            is_cut = alike[i] < min(usual / 2, usual - 0.25)
            if not is_cut and steps[i] > 4 * _median(steps[nearby]):
                is_cut = _is_lasting_step(quantiles, i, steps[i])
            if is_cut:
                found.append(self.times[i])
        return found

    def steadied(self, cuts: Sequence[int], sigma: float) -> dict[int, tuple[Array, Array]]:
        """Return each frame's quantiles with and without flicker, by the frame's index."""
        times, own = np.array(self.times), np.array(self.quantiles)
        changes = np.array([(change.in_place, change.in_rank) for change in self.changes])
        found: dict[int, tuple[Array, Array]] = {}
        for start, stop in itertools.pairwise([0, *times.searchsorted(cuts), times.size]):
            if start < stop:
                scene = slice(start, stop)
                shifts = flicker_shifts(times[scene], own[scene], sigma)
                shifts *= _flicker_share(times[scene], changes[scene], sigma)[:, None]
                wanted = np.maximum.accumulate(own[scene] + shifts, axis=1)
                for time, before, after in zip(self.times[scene], own[scene], wanted, strict=True):
                    found[time] = before, after
        return found


def _median(values: Array) -> float:
    rising = np.sort(values)
    return float(rising[(rising.size - 1) // 2] / 2 + rising[rising.size // 2] / 2)


def _is_lasting_step(quantiles: Array, i: int, step: float) -> bool:
    """Whether a step is large beside the picture's own contrast, and no frame near it undoes it."""
    if not SHORTEST <= i <= len(quantiles) - SHORTEST:
        return False
    before, after = quantiles[max(i - NEARBY, 0) : i], quantiles[i : i + NEARBY]
    least = (np.abs(before[:, None] - after) @ WEIGHTS).min()
    return bool(step > contrast(quantiles[i - 1 : i + 1]).max() / 4 and least > step / 2)


def _flicker_share(times: Array, changes: Array, sigma: float) -> Array:
    """Return for each frame how much of its histogram's fluctuation is flicker, from 0 to 1.

    Things that move shake a histogram too, but they leave most places as bright as they were.
    """
    summed = changes.cumsum(axis=0).reshape(len(times), -1)
    residuals = (summed - trend(times, summed, sigma)).reshape(changes.shape)
    residuals /= np.abs(residuals).max() or 1
    in_place, in_rank = trend(times, residuals**2 @ np.diff(BANDS), sigma, sloped=False).T
    moving = 2 * in_place < in_rank  # with a margin, so that true flicker is removed whole
    return np.asarray(np.divide(2 * in_place, in_rank, out=np.ones(len(times)), where=moving))
