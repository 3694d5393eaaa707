"""Telling a cut between scenes from motion, a fade, or an object that comes into view."""

from typing import NamedTuple

import numpy as np

from .. import kernels
from ..aliases import Array
from ..pixels.levels import Levels
from ..pixels.slices import Slices

GRID = 32  # samples along each axis
CHANGE = 0.04  # of the range: more than noise, or a step of a fade
MOVED = 0.1  # of the pixels, in the cumulative histogram: more than a frame of a pan
SPREADS = 32  # a range of more times the spread of most pixels has a long tail


def visible_width(width: float, levels: Levels, samples: Array) -> float:
    """Return a range's width, less any long tail of a frame, beside which no change would show."""
    if levels.extent is None:  # the range is the type's or the caller's, whatever the pixels
        return width
    values = np.sort(samples[samples == samples]).tolist() or [0]
    bulk = SPREADS * (values[-1 - len(values) // 8] - values[len(values) // 8])
    return float(bulk) if 0 < bulk < min(width, levels.extent[1] - levels.extent[0]) else width


class Glimpse(NamedTuple):
    """The brightness at a sparse grid of a frame's pixels, NaN where they are not counted."""

    samples: Array
    width: float  # that changes are measured against

    @classmethod
    def of(cls, slices: Slices, levels: list[Levels | None], width: float) -> "Glimpse":
        """A blank slice has no `levels`. If all are blank, `width` stands."""
        steps = (max(length // GRID, 1) for length in slices.shape)
        sparse, found = tuple(slice(step // 2, None, step) for step in steps), []
        for one in slices.singles():
            gray, counted = kernels.read(one.crop(sparse))
            gray = gray.astype(np.float64).ravel()
            if counted is not None:  # a small region has too few samples to go by
                enough = counted.sum() >= 2 * GRID
                gray[~counted.ravel() if enough else np.isinf(gray)] = np.nan
            found.append(gray)
        pairs = zip(levels, found, strict=True)
        widths = [visible_width(own.high - own.low, own, gray) for own, gray in pairs if own]
        return cls(np.concatenate(found or [np.empty(0)]), max(widths, default=width))

    def differs(self, other: "Glimpse") -> bool:
        """Whether most samples changed, and the histogram with them. Neither is enough alone."""
        with np.errstate(over="ignore"):
            change = np.abs(self.samples - other.samples)
        shared = change == change
        if 2 * np.count_nonzero(change > CHANGE * min(self.width, other.width)) <= shared.sum():
            return False
        a, b = np.sort(self.samples[shared]), np.sort(other.samples[shared])
        both = np.concatenate((a, b))
        moved = np.abs(a.searchsorted(both, "right") - b.searchsorted(both, "right")).max()
        return bool(moved > MOVED * a.size)
