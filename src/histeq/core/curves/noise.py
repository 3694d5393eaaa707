"""Estimating a slice's noise at each level, from small patches that are grouped by brightness.

Noise is in every patch and detail only in some, so a group's smoother patches show the noise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..aliases import Array, Shape
from ..methods.registry import Noise
from ..pixels.slices import Slices
from .histogram import Histogram
from .patches import REACH, Patches, Statistics

GROUPS = 16  # at most
FEWEST = 24  # patches in a group
SMOOTHER = 1 / 3  # the quantile of a group's patches that stands for its noise
SHORTFALL = 0.94  # at that quantile, white noise shows this share of its true deviation
PLAIN = 2.5  # a background is plain if its means span this many deviations, and not at twice that

Measure = Callable[[Patches, Array], Statistics]  # given where each level lies in the range


def measure_patches(
    slices: Slices, histogram: Histogram, measure: Measure = Patches.statistics
) -> list[Statistics]:
    """Return what the noise is estimated from, for each slice that the histogram has counted."""
    patches = slices.sum(_patches, histogram, slices.shape, margin=REACH)
    return slices.then(_statistics, measure, patches, histogram)


def _patches(slices: Slices, histogram: Histogram, shape: Shape) -> list[Patches]:
    pairs = zip(slices.singles(), histogram._rows(), strict=True)
    return [Patches.of(one, shape, own, int(counts.sum())) for one, (own, counts) in pairs]


def _statistics(measure: Measure, patches: list[Patches], histogram: Histogram) -> list[Statistics]:
    pairs = zip(patches, histogram._levels, strict=True)
    return [measure(found, levels.shares()) for found, levels in pairs]


def noise_of(patches: Statistics, histogram: Histogram, row: int) -> Noise:
    """Return the noise of one of a histogram's slices, from its patches."""
    levels = histogram._levels[row]
    return Noise(_deviations(patches, levels.shares()), histogram._counts[row, : levels.size])


def _deviations(statistics: Statistics, places: Array) -> Array:
    """Return the noise at each level, given where those lie in the range."""
    if not statistics.means.size:
        return np.zeros(places.size)
    groups = [_Group.of(statistics, chosen) for chosen in groups_of(statistics.means)]
    centers = [group.center for group in groups]
    found = np.interp(places, centers, [group.roughness for group in groups])
    # Noise that is blurred, as in CT or JPEG, is hardly rough. But on a plain background, where
    # the patches' means differ little, all that varies is noise.
    spans = np.gradient(centers) * len(groups) if len(groups) > 1 else [np.inf]
    for (center, own, _), span in zip(groups, spans, strict=True):
        # Edges vary too, but near their brightness there are calmer patches.
        deviation = min(g.deviation for g in groups if abs(g.center - center) <= 2 * own)
        if (plainness := min(2 - span / (PLAIN * deviation), 1)) > 0:
            near = slice(*places.searchsorted([center - 3 * deviation, center + 3 * deviation]))
            np.maximum(found[near], plainness * deviation, out=found[near])
    return np.asarray(found)


class _Group(NamedTuple):
    """The `Statistics` that stand for the patches of about one brightness."""

    center: float  # their mean
    deviation: float
    roughness: float

    @classmethod
    def of(cls, patches: Statistics, chosen: Array) -> "_Group":
        smoother = int(SMOOTHER * chosen.size)
        return cls(
            center=float(patches.means[chosen].sum()) / chosen.size,
            deviation=float(np.sort(patches.deviations[chosen])[smoother]) / SHORTFALL,
            roughness=float(np.sort(patches.roughness[chosen])[smoother]),
        )


def groups_of(means: Array) -> list[Array]:
    """Return the indices of about equally many patches at a time, from dark to bright."""
    order = np.argsort(means)
    # Equal means stay together, whichever end one starts from and however they were rounded.
    starts = np.flatnonzero(np.diff(means[order], prepend=-1) > 1e-12)
    ranks = (starts + np.append(starts[1:], means.size)) / 2
    numbers = (ranks * min(max(means.size // FEWEST, 1), GROUPS) / means.size).astype(int)
    return np.split(order, starts[np.flatnonzero(np.diff(numbers)) + 1])
