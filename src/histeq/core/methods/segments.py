"""The steps that methods share: equalizing a segment, and finding where to cut."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import kernels
from .registry import Counts, Table


def equalize(weights: Counts, low: float = 0, high: float | None = None) -> Table:
    """Spread the levels from `low` to `high` by their cumulative weight, or evenly if none."""
    return kernels.cumulate(weights, low, weights.shape[-1] - 1 if high is None else high)


def straight(counts: Counts) -> Table:
    """The table that changes nothing."""
    return np.arange(counts.size, dtype=np.float64)


def segments(cuts: Sequence[int], size: int) -> list[slice]:
    """Return the runs of levels that each end at a cut, and the one after the last cut."""
    edges = [0, *(cut + 1 for cut in cuts), size]
    return [slice(start, stop) for start, stop in itertools.pairwise(edges) if start < stop]


def equalize_segments(counts: Counts, cuts: Sequence[int]) -> Table:
    """Equalize each segment onto itself."""
    parts = [equalize(counts[s], s.start, s.stop - 1) for s in segments(cuts, counts.size)]
    return np.concatenate(parts)


class Split(NamedTuple):
    """A split method's answer. The operators need the cuts, to treat each segment apart."""

    cuts: Sequence[int]
    equalize: Callable[[Counts, Sequence[int]], Table] = equalize_segments


def occupied_range(counts: Counts) -> tuple[int, int]:
    """Return the lowest and the highest occupied level."""
    occupied = counts > 0
    return int(occupied.argmax()), counts.size - 1 - int(occupied[::-1].argmax())


def mean(counts: Counts) -> float:
    return float(np.add.reduce(counts * straight(counts)) / np.add.reduce(counts))


def mean_level(counts: Counts) -> int:
    return int(mean(counts))


def median_level(counts: Counts) -> int:
    cumulative = counts.cumsum()
    return int(cumulative.searchsorted(cumulative[-1] / 2))


def recursive_cuts(counts: Counts, where: Callable[[Counts], int], depth: int) -> list[int]:
    """Cut at `where`, and each part again, `depth` times. Every part keeps an occupied level."""
    if not depth or (occupied := counts.nonzero()[0]).size < 2:
        return []
    cut = max(where(counts), int(occupied[0]))
    if cut >= occupied[-1]:
        cut = int(occupied[-2])
    below = recursive_cuts(counts[: cut + 1], where, depth - 1)
    above = recursive_cuts(counts[cut + 1 :], where, depth - 1)
    return [*below, cut, *(cut + 1 + level for level in above)]


def normalized(counts: Counts) -> Counts:
    """Scale the counts to run from 0 at the least to 1 at the greatest."""
    low, high = counts.min(), counts.max()
    return np.asarray((counts - low) / (high - low)) if high > low else np.ones_like(counts)
