"""A sparse grid of a frame's pixels, by which frames are compared to find the cuts."""

from typing import NamedTuple

import numpy as np

from .. import kernels
from ..aliases import Array
from ..pixels.levels import Levels
from ..pixels.slices import Slices

GRID = 32  # samples along each axis
LEAST_CHANGE = 0.04  # of a sample, as a share of the range: more than noise or a step of a fade
LEAST_SHIFT = 0.1  # of the cumulative histogram, as a share of the pixels: more than in a pan
LONG_TAIL = 32  # a range has a long tail if it is this many times the spread of most pixels
DIMMEST = 7  # a dim frame counts as 1/7 of its range, or a single 8-bit level would be a change
BLURRED = 7  # behind a cover, the edges are at least this many times weaker
FAINT = 80  # and the part of them that is not noise is this many times weaker


def visible_width(width: float, levels: Levels, samples: Array) -> float:
    """Return a range's width without a frame's long tail, beside which no change would show."""
    if levels.extent is None:  # the range is the type's or the caller's, whatever the pixels
        return width
    values = np.sort(samples[samples == samples]).tolist() or [0]
    bulk = LONG_TAIL * (values[-1 - len(values) // 8] - values[len(values) // 8])
    return float(bulk) if 0 < bulk < min(width, levels.extent[1] - levels.extent[0]) else width


def _lit_width(levels: Levels, samples: Array) -> float:
    """Return the `visible_width`, or of a fixed range only the part that a dim frame uses."""
    width, lit = levels.high - levels.low, samples[samples == samples]
    if levels.extent is None and lit.size:
        return min(max(1.25 * (float(lit.max()) - float(lit.min())), width / DIMMEST), width)
    return visible_width(width, levels, samples)


class SampleGrid(NamedTuple):
    """The brightness at a sparse grid of a frame's pixels, NaN where they are not counted."""

    samples: Array
    width: float  # of the range that changes are measured against
    columns: int = 1  # of the grid

    @classmethod
    def of(cls, slices: Slices, levels: list[Levels | None], width: float) -> "SampleGrid":
        """Sample a frame. A blank slice's `levels` are None, and `width` is used if all are."""
        steps = (max(length // GRID, 1) for length in slices.shape)
        sparse, found, columns = tuple(slice(step // 2, None, step) for step in steps), [], 1
        for one in slices.singles():
            gray, counted = kernels.read(one.crop(sparse))
            gray, columns = gray.astype(np.float64).ravel(), gray.shape[-1] or 1
            if counted is not None:  # a small region has too few samples to go by
                enough = counted.sum() >= 2 * GRID
                gray[~counted.ravel() if enough else np.isinf(gray)] = np.nan
            found.append(gray)
        pairs = zip(levels, found, strict=True)
        widths = [_lit_width(own, gray) for own, gray in pairs if own]
        return cls(np.concatenate(found or [np.empty(0)]), max(widths, default=width), columns)

    def changed(self, other: "SampleGrid") -> Array:
        """Return where the samples have changed."""
        with np.errstate(over="ignore"):
            change = np.abs(self.samples - other.samples)
        return np.asarray(change > LEAST_CHANGE * min(self.width, other.width))

    def changed_share(self, other: "SampleGrid") -> float:
        """Return the share of the samples that have changed, of those that both frames count."""
        shared = ~(np.isnan(self.samples) | np.isnan(other.samples))
        return int(np.count_nonzero(self.changed(other))) / (int(np.count_nonzero(shared)) or 1)

    def differs(self, other: "SampleGrid") -> bool:
        """Whether most samples changed, and the histogram with them. Neither is enough alone."""
        if self.changed_share(other) <= 0.5:
            return False
        shared = ~(np.isnan(self.samples) | np.isnan(other.samples))
        a, b = np.sort(self.samples[shared]), np.sort(other.samples[shared])
        both = np.concatenate((a, b))
        moved = np.abs(a.searchsorted(both, "right") - b.searchsorted(both, "right")).max()
        return bool(moved > LEAST_SHIFT * a.size)

    def covers(self, other: "SampleGrid") -> bool:
        """Whether the other's edges gave way to blur and noise, as behind a hand on the lens."""
        changed = self.changed(other)
        typical, sharpest = self._second_differences(self.samples, changed)
        _, lost = self._second_differences(other.samples, changed)
        # Noise has no differences far above its median. The edges of a dim scene do.
        return sharpest < lost / BLURRED and sharpest <= 4 * typical + lost / FAINT

    def _second_differences(self, samples: Array, chosen: Array) -> tuple[float, float]:
        """Return their median and 98th percentile along the rows, among the chosen samples."""
        rows = np.where(chosen, samples / 4, np.nan).reshape(-1, self.columns)  # so none overflows
        bends = np.abs(np.diff(rows, 2))
        rising = np.sort(bends[bends == bends]).tolist() or [0.0]
        return rising[len(rising) // 2], rising[len(rising) * 49 // 50]
