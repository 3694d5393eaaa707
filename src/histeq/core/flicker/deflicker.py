"""Deflickering: each frame is matched to the midway of its neighbors in time (Delon 2006)."""

import functools
from collections.abc import Sequence
from typing import Any

from ..aliases import Array
from ..curves.rows import ImageInfo
from ..matching.midway import common_image
from ..pixels.chunked import computed, map_all_items
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from ..wording import OptionValueError
from .corrections import apply_corrections, corrections_for
from .series import Series
from .summary import FrameSummary


def deflicker_plan(pixels: Pixels, *, sigma: float, cuts: Sequence[int] | None) -> Plan:
    """Measure an image that is divided into frames, and return the plan that steadies them."""
    _check_cuts_within(cuts, pixels.shape[0])
    colored = pixels.stack.weights is not None
    corrections = map_all_items(
        functools.partial(_corrections, sigma=sigma, cuts=cuts, colored=colored),
        pixels.measure_each(FrameSummary.of),
    )
    return Plan(None, apply_corrections, per_slice=corrections)


def _check_cuts_within(cuts: Sequence[int] | None, length: int) -> None:
    if cuts and cuts[-1] >= length:
        cause = f"must be below {length}, the number of frames, not {cuts[-1]}."
        raise OptionValueError("cuts", cause)


def _corrections(summaries: Array, **options: Any) -> Array:
    """Return the `Correction` of each frame and slice, from the `FrameSummary` of each."""
    if not summaries.size:
        return summaries
    slices = [Series() for _ in range(summaries[:1].size)]
    for frame in summaries.reshape(len(summaries), -1):
        for series, summary in zip(slices, frame, strict=True):
            series.add(summary)
    return corrections_for(slices, **options).reshape(summaries.shape)


class Deflickering:
    """Deflickers frames that come one by one: `add` them all, then take each one's `plan`."""

    def __init__(self, *, sigma: float, cuts: Sequence[int] | None) -> None:
        self._cuts, self._sigma = cuts, sigma
        self._image: ImageInfo | None = None
        self._slices: list[Series] = []
        self._colored = False

    def add(self, pixels: Pixels) -> None:
        """Measure the next frame, which may be of another size."""
        image = ImageInfo(pixels.dtype, pixels.stack.shape)
        if self._image is None:
            self._image, self._colored = image, bool(pixels.stack.weights)
            self._slices = [Series() for _ in range(pixels.stack.depth)]
        common_image(self._image, image)  # refuses another type, or other channels
        summaries = computed(pixels.measure_each(FrameSummary.of))
        for series, summary in zip(self._slices, summaries.flat, strict=True):
            series.add(summary)

    @functools.cached_property
    def _corrections(self) -> Array:
        cuts = self._cuts
        _check_cuts_within(cuts, len(self._slices[0].levels))
        return corrections_for(self._slices, sigma=self._sigma, cuts=cuts, colored=self._colored)

    def plan(self, index: int, pixels: Pixels) -> Plan:
        """Return the plan for the frame that was added as number `index`."""
        corrections = self._corrections[index].reshape(pixels.stack.shape)
        return Plan(None, apply_corrections, per_slice=corrections)
