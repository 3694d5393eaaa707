"""What an operation did to a slice: the histograms and curves to plot, and three metrics."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import metrics
from ...core import Array, Pixels, Range, share_of
from ...core.quality.comparison import brightness_of

BARS = 128


@dataclass(frozen=True, eq=False)
class Report:
    """Brightness is a share of `in_range` before, and of `out_range` after."""

    before: Array  # counts, in `BARS` bars
    after: Array
    curves: Array  # a row of evenly spaced outputs for each; there may be none
    in_range: Range
    out_range: Range
    brightness_error: float
    contrast_gain: float
    entropies: tuple[float, float]  # before and after, in bits


def report(
    images: tuple[Array, Array],
    spans: tuple[Range, Range],
    curves: Array,
    mask: Array | None,
    layout: dict[str, Any],
) -> Report | None:
    """Measure the counted pixels of an image and of its result, if any, each in its own range."""
    grays = [brightness_of(Pixels(image, mask, hint=False, **layout)) for image in images]
    counted = ~np.ma.getmaskarray(grays[0])
    if not counted.any():
        return None
    old, new = (np.asarray(gray)[counted] for gray in grays)
    before, after = (share_of(*s, v).clip(0, 1) for s, v in zip(spans, (old, new), strict=True))
    return Report(
        np.histogram(before, BARS, (0, 1))[0],
        np.histogram(after, BARS, (0, 1))[0],
        curves,
        *spans,
        metrics.ambe(before, after),
        metrics.contrast_gain(before, after),
        (metrics.entropy(old), metrics.entropy(new)),
    )
