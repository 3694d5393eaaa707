"""Sliding-window equalization: each pixel by the histogram of its own surroundings."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import kernels
from ..aliases import Array
from ..curves.counting import count_on
from ..curves.curve import straight_table
from ..curves.flattening import warning_if_flat
from ..curves.histogram import Histogram
from ..curves.rows import Ranges
from ..equalize import Equalization
from ..kernels.arguments import WINDOW_BINS, Window
from ..pixels.levels import Levels
from ..pixels.slices import Slices
from .bins import tile_levels


class SlidingWindow(NamedTuple):
    """An equalization of one plane. All that its windows share is their bins and ranges."""

    equalization: Equalization
    sides: tuple[int, int]
    clip_limit: float

    def fit(self, one: Slices) -> Ranges:
        levels = tile_levels(one, self.equalization.in_range, limited=self.clip_limit < math.inf)
        return one.then(self._ranges, count_on(one, levels))

    def _ranges(self, histogram: Histogram) -> Ranges:
        return self.equalization.ranges(histogram)[0][0]

    def apply(self, ranges: Ranges, one: Slices, out: Array) -> None:
        line = straight_table(ranges)
        window = self._window(ranges.levels, backward=ranges.ties_down)
        with warning_if_flat(one, out, line._replace(scale=window.scale)):
            if ranges.constant:
                kernels.apply(one, [line], out)
            else:
                kernels.slide(one, window, line, out)

    def _window(self, levels: Levels, *, backward: bool) -> Window:
        """Merge the levels into equally wide bins.

        A value with a level of its own counts as lying at that level's far end, as in `equalize`.
        """
        if levels.exact:
            width = math.ceil(levels.size / WINDOW_BINS)
            lacking = 0 if backward else -levels.size % width  # in the bin that comes first
            count, offset = math.ceil(levels.size / width), lacking + (not backward)
        else:  # the last level is only the last bin's upper edge
            levels = replace(levels, size=WINDOW_BINS + 1)
            width, lacking, count, offset = 1, 0, WINDOW_BINS, 0
        scale = levels.scale
        if count < levels.size:
            bins = np.minimum((np.arange(levels.size) + lacking) // width, count - 1)
            scale = scale._replace(bins=bins.astype(np.uint8), bin_count=count)
        return Window(
            *self.sides,
            limit=min(self.clip_limit / count, 1),
            strength=self.equalization.strength,
            scale=scale,
            offset=offset,
            gain=1 / width,
        )
