"""One slice through all frames: where its scenes are cut, and its quantiles without flicker."""

import itertools
from typing import NamedTuple

import numpy as np

from ..aliases import Array
from ..curves.quantiles import offsets, origin_for
from ..pixels.levels import Levels
from .glimpse import likeness
from .tones import WEIGHTS, Tones, contrast
from .trends import shifts_for, trend

BANDS = np.array([0, 0.004, 0.016, 0.06, 0.2, 0.4, 0.6, 0.8, 0.94, 0.984, 0.996, 1])  # of blocks
FEWEST = 64  # blocks: fewer tell nothing about motion
NEARBY = 8  # frames on each side, which show how much change is usual
SHORTEST = 3  # frames on each side of a step, without which it may be a flash


class Change(NamedTuple):
    """From one thumbnail to the next."""

    likeness: float
    in_place: Array  # in each band of brightness, the median change of a block
    in_rank: Array  # and the mean change of the sorted blocks, which motion adds to

    @classmethod
    def between(cls, before: Array, after: Array) -> "Change":
        shared = (before == before) & (after == after)
        a, b = before[shared], after[shared]
        if a.size < FEWEST:
            return cls(np.nan, *np.zeros((2, BANDS.size - 1)))
        starts = (BANDS[:-1] * a.size).astype(np.intp)
        stops = np.maximum(np.append(starts[1:], a.size), starts + 1)
        bands = list(map(slice, starts, stops))
        paired, ranked = (b - a)[np.argsort(a / 2 + b / 2, kind="stable")], np.sort(b) - np.sort(a)
        in_place = [_median(paired[band]) for band in bands]
        return cls(likeness(a, b), np.array(in_place), np.array([ranked[n].mean() for n in bands]))


class Series:
    """Takes the frames in order. Blank ones are left out, so that they leave no trace."""

    def __init__(self) -> None:
        self.levels: list[Levels] = []  # of every frame
        self.origin: float = 0  # of the quantiles
        self.times: list[int] = []  # of the frames that are not blank, to which the rest belongs
        self.quantiles: list[Array] = []
        self.changes: list[Change] = []  # from the frame before
        self._thumbnail = np.empty(0)

    def add(self, tones: Tones) -> None:
        self.levels.append(tones.levels)
        if tones.quantiles is None:
            return
        if not self.times:
            self.origin, self._thumbnail = origin_for(tones.levels), tones.thumbnail
        self.times.append(len(self.levels) - 1)
        self.quantiles.append(offsets(tones.levels, tones.quantiles, self.origin, whole=False))
        self.changes.append(Change.between(self._thumbnail, tones.thumbnail))
        self._thumbnail = tones.thumbnail

    def cuts(self) -> list[int]:
        """Return the frames at which another picture begins, or the tones jump and stay."""
        if not self.times:
            return []
        alike, quantiles = np.array([c.likeness for c in self.changes]), np.array(self.quantiles)
        steps = np.abs(np.diff(quantiles, axis=0, prepend=quantiles[:1])) @ WEIGHTS
        found = []
        for i in range(1, len(self.times)):
            nearby = slice(max(i - NEARBY, 1), i + NEARBY + 1)
            usual = _median(alike[nearby])
            is_cut = alike[i] < min(usual / 2, usual - 0.25)
            if not is_cut and steps[i] > 4 * _median(steps[nearby]):
                is_cut = _lasts(quantiles, i, steps[i])
            found += [self.times[i]] * bool(is_cut)
        return found

    def steadied(self, cuts: list[int], sigma: float) -> dict[int, tuple[Array, Array]]:
        """Return each frame's quantiles, and those that it should have."""
        times, own = np.array(self.times), np.array(self.quantiles)
        changes = np.array([change[1:] for change in self.changes])
        found: dict[int, tuple[Array, Array]] = {}
        for start, stop in itertools.pairwise([0, *times.searchsorted(cuts), times.size]):
            if start < stop:
                scene = slice(start, stop)
                shifts = shifts_for(times[scene], own[scene], sigma)
                shifts *= _flickering(times[scene], changes[scene], sigma)[:, None]
                wanted = np.maximum.accumulate(own[scene] + shifts, axis=1)
                for time, before, after in zip(self.times[scene], own[scene], wanted, strict=True):
                    found[time] = before, after
        return found


def _median(values: Array) -> float:
    rising = np.sort(values)
    return float(rising[(rising.size - 1) // 2] / 2 + rising[rising.size // 2] / 2)


def _lasts(quantiles: Array, i: int, step: float) -> bool:
    """Whether a step is large beside the picture's own contrast, and no frame near it undoes it."""
    if not SHORTEST <= i <= len(quantiles) - SHORTEST:
        return False
    before, after = quantiles[max(i - NEARBY, 0) : i], quantiles[i : i + NEARBY]
    least = (np.abs(before[:, None] - after) @ WEIGHTS).min()
    return bool(step > contrast(quantiles[i - 1 : i + 1]).max() / 4 and least > step / 2)


def _flickering(times: Array, changes: Array, sigma: float) -> Array:
    """Return for each frame how much of its histogram's unrest is flicker, from 0 to 1.

    Things that move shake a histogram too, but they leave most places as bright as they were.
    """
    courses = changes.cumsum(axis=0).reshape(len(times), -1)
    unrest = (courses - trend(times, courses, sigma)).reshape(changes.shape)
    unrest /= np.abs(unrest).max() or 1
    in_place, in_rank = trend(times, unrest**2 @ np.diff(BANDS), sigma, sloped=False).T
    moving = 2 * in_place < in_rank  # with a margin, so that true flicker is removed whole
    return np.asarray(np.divide(2 * in_place, in_rank, out=np.ones(len(times)), where=moving))
