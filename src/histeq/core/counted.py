"""A histogram, standing in for the image that it was counted from."""

from dataclasses import replace
from typing import Any

import numpy as np

from . import ranges
from .histogram import Histogram
from .job import Job, per_plane, stack
from .layout import MOST_AXES, Layout, Shape
from .levels import Levels
from .recipe import IN_WORDS
from .source import Source, computed
from .tally import Tally


class Counted(Source):
    """Gives a job's `finish` the counts that its stages would have found."""

    def __init__(self, histogram: Histogram, mask: Any, in_range: Any, options: tuple[Any, ...]):
        if mask is not None:
            raise ValueError("mask needs an image. Pass it to histeq.histogram instead.")
        self.tallies, self.in_range = (
            histogram._tallies,
            ranges.parse("in_range", in_range, IN_WORDS),
        )
        # Axes that count from the start need the image's dimension, which a first reading gives.
        own, held = histogram._layout, self.tallies.shape
        ndim = _dimension(held, own.updated(Layout.parse(MOST_AXES, *options)))
        layout, shape = _image_for(held, own.updated(Layout.parse(ndim, *options)))
        super().__init__(np.broadcast_to(np.zeros((), histogram.dtype), shape), layout=layout)

    def measure(self, work: Job, given: Any = None, *, wait: bool = True) -> Any:
        shape = self.tallies.shape
        pairs = zip(self.tallies.flat, per_plane(computed(given), shape), strict=True)
        return stack([work.finish(self._ranged(tally), item) for tally, item in pairs], shape)

    def _ranged(self, tally: Tally) -> Tally:
        if self.in_range == "auto":
            return tally
        spans = {"dtype": ranges.type_range(self.dtype), "image": tally.extent}
        span = spans[self.in_range] if isinstance(self.in_range, str) else self.in_range
        return tally.on(Levels.over(self.dtype, span))


def _slices(held: Shape, layout: Layout) -> Shape:
    """Return the leading axes of a histogram that are not channels."""
    return held[:-1] if layout.channel_axis is not None and layout.color == "each" else held


def _dimension(held: Shape, layout: Layout) -> int:
    """Return the image's number of axes. Unless `axes` says otherwise, a curve covers two."""
    covered = len(layout.axes or (-2, -1))
    return len(_slices(held, layout)) + covered + (layout.channel_axis is not None)


def _image_for(held: Shape, layout: Layout) -> tuple[Layout, Shape]:
    """Return the layout and shape of a smallest image whose histograms have the shape `held`."""
    channel, slices = layout.channel_axis, _slices(held, layout)
    if slices and layout.axes is None:  # counts that the caller wrote: one row per 2-D slice
        layout = replace(layout, axes=tuple(a for a in (-3, -2, -1) if a != channel)[-2:])
    ndim = max(_dimension(held, layout), -min((*(layout.axes or ()), channel or 0)))
    shape = [1] * ndim
    for axis, length in zip(layout.leading(ndim)[::-1], slices[::-1], strict=False):
        shape[axis] = length
    if channel is not None:
        shape[channel] = (held[-1] if slices != held else 3) + bool(layout.has_alpha)
    return layout, tuple(shape)
