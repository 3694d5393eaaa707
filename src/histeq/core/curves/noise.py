"""A slice's noise at each level.

Noise is in every patch and detail only in some, so the smoother patches of a brightness tell it.
"""

from typing import NamedTuple

import numpy as np

from ..aliases import Array, Shape
from ..methods.registry import Noise
from ..pixels.slices import Slices
from .histogram import Histogram
from .patches import REACH, Figures, Patches

GROUPS = 16  # of patches, by their brightness
FEWEST = 24  # patches in a group
SMOOTHER = 1 / 3  # of a group's patches
SHORTFALL = 0.94  # of white noise's deviation, which those smoother patches show
PLAIN = 2.5  # deviations: background if the means span no more, and none at twice as many


def measure_noise(slices: Slices, histogram: Histogram) -> list[Noise]:
    """Return the noise of each slice that the histogram has counted."""
    patches = slices.sum(_patches, histogram, slices.shape, margin=REACH)
    return slices.then(_noise, patches, histogram)


def _patches(slices: Slices, histogram: Histogram, shape: Shape) -> list[Patches]:
    pairs = zip(slices.singles(), histogram._rows(), strict=True)
    return [Patches.of(one, shape, own, int(counts.sum())) for one, (own, counts) in pairs]


def _noise(patches: list[Patches], histogram: Histogram) -> list[Noise]:
    pairs = zip(patches, histogram._rows(), strict=True)
    return [Noise(_deviations(found, own.shares()), counts) for found, (own, counts) in pairs]


def _deviations(patches: Patches, places: Array) -> Array:
    """Return the noise at each level, given where those lie in the range."""
    figures = patches.figures(places)
    if not figures.means.size:
        return np.zeros(places.size)
    groups = [_Group.of(figures, chosen) for chosen in _groups(figures.means)]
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
    """Patches of about one brightness."""

    center: float
    deviation: float
    roughness: float

    @classmethod
    def of(cls, patches: Figures, chosen: Array) -> "_Group":
        smoother = int(SMOOTHER * chosen.size)
        return cls(
            center=float(patches.means[chosen].sum()) / chosen.size,
            deviation=float(np.sort(patches.deviations[chosen])[smoother]) / SHORTFALL,
            roughness=float(np.sort(patches.roughness[chosen])[smoother]),
        )


def _groups(means: Array) -> list[Array]:
    """Return the indices of about equally many patches at a time, from dark to bright."""
    order = np.argsort(means)
    # Equal means stay together, whichever end one starts from and however they were rounded.
    starts = np.flatnonzero(np.diff(means[order], prepend=-1) > 1e-12)
    ranks = (starts + np.append(starts[1:], means.size)) / 2
    numbers = (ranks * min(max(means.size // FEWEST, 1), GROUPS) / means.size).astype(int)
    return np.split(order, starts[np.flatnonzero(np.diff(numbers)) + 1])
