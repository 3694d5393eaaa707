"""The levels of tiles. They are few, so a long tail must not be left to take them all."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ..aliases import DType, Range, RangeSpec, Shape
from ..curves.binning import range_for
from ..curves.counting import fixed_levels, measure_range, surveys_from
from ..curves.distinct import Distinct, sort_and_count
from ..curves.survey import FEWEST_FILLED, OUTLIER_GAP, Survey
from ..pixels.levels import Focus, Levels
from ..pixels.ranges import share_of, type_range
from ..pixels.slices import Slices, sparse

TILE_LEVELS = 4096  # up to this many are exact
TILE_BINS = 1024  # and deeper data gets this many bins, between which its curves interpolate
SAMPLE = 1024  # pixels
FEWEST_SAMPLED = 64  # of those: where a small mask leaves fewer, the survey has to do

# A crowd is such a share of the pixels, within such a part of the data's extent. Under a clip
# limit the bins decide how the picture looks, so they stay even unless it would be nearly blank.
CROWDS_UNDER_A_LIMIT = (0.9, 1 / 128), (0.7, 1 / 512)
ONSET = 4  # the power by which the focus narrows, as a crowd gets tighter than that
CROWDS = (0.9, 1 / 16), (0.5, 1 / 256)
FULL_BIN = 512  # pixels: with no limit, a crowd needs finer bins once they hold this many


def tile_levels(slices: Slices, in_range: RangeSpec, *, limited: bool) -> list[Levels]:
    """Return each slice's levels. `limited` says whether there is a clip limit."""
    if fixed := fixed_levels(slices.dtype, in_range, TILE_LEVELS):
        return [_coarse(fixed)] * slices.depth
    assert isinstance(in_range, str)
    choose = functools.partial(_choose, dtype=slices.dtype, word=in_range, limited=limited)
    return slices.then(choose, slices.sum(_measure, slices.shape))


def _coarse(levels: Levels) -> Levels:
    return levels if levels.exact else replace(levels, size=min(levels.size, TILE_BINS))


def _measure(slices: Slices, shape: Shape) -> list[Any]:
    """A survey finds the range. Only a sample can see into a crowd, far from zero or in color."""
    region = sparse(shape, SAMPLE, slices.origin)
    samples = [sort_and_count(one.crop(region)).finite() for one in slices.singles()]
    return [measure_range(slices), samples]


def _choose(measured: list[Any], *, dtype: DType, word: str, limited: bool) -> list[Levels]:
    pairs = zip(surveys_from(dtype, measured[0]), measured[1], strict=True)
    return [_levels(survey, sample, dtype, word, limited) for survey, sample in pairs]


def _levels(survey: Survey, sample: Distinct, dtype: DType, word: str, limited: bool) -> Levels:
    span, kept = range_for(survey, dtype, word)
    data, filled = kept, False
    if span != type_range(dtype) or dtype.kind != "f":  # from 0 to 1, black is no fill value
        data = kept.without_fills(OUTLIER_GAP, fewest=FEWEST_FILLED)
        filled = span != data.extent
    if filled and limited and word == "auto":  # or the gap would take its share of the slope
        span, filled = _closed_up(span, data.extent), False
    even = Levels.over(dtype, span, TILE_LEVELS, extent=survey.extent)
    if even.size == 1 or (even.exact and not limited):
        return even
    if even.scale.origin:  # integers that the floats below could not tell apart
        return _coarse(even)

    inside = (data.lows[0] <= sample.values) & (sample.values <= data.highs[-1])
    seen = Survey.of_values(sample.values[inside], sample.counts[inside])
    seen = (seen if seen.counts.sum() >= FEWEST_SAMPLED else data).in_shares(span)
    if seen.counts.size < 3:
        return _coarse(even)
    extent = float(np.ptp(share_of(*span, np.array(data.extent))))
    if limited:
        focus = _focus_for_the_look(seen, extent)
    else:
        needed = filled or _fills_bins(seen, extent, data.counts.sum())
        focus = _focus_on(seen.narrowest(1 / 16)) if needed else None
    return replace(even, size=TILE_LEVELS, focus=focus) if focus else _coarse(even)


def _closed_up(span: Range, extent: Range) -> Range:
    """Move a span's ends in, the more the further out: from twice `OUTLIER_GAP`, to the data."""
    low, high = extent
    width = high - low
    least = width // 32 + 1 if isinstance(width, int) else width / 32
    below, above = (
        max(2 * OUTLIER_GAP * width - gap, least) for gap in (low - span[0], span[1] - high)
    )
    return max(span[0], low - below), min(span[1], high + above)


# These take the pixels, and the width of their extent, as shares of the range.


def _focus_for_the_look(seen: Survey, extent: float) -> Focus | None:
    """Return a focus that narrows by degrees, so that images which are alike come out alike."""
    widths = ((np.ptp(seen.narrowest(share)), part) for share, part in CROWDS_UNDER_A_LIMIT)
    slack = min(float(width) / (part * extent) for width, part in widths)
    if slack >= 1:
        return None
    center, width = _focus_on(seen.narrowest(0.75))
    return center, max(width, extent * slack**ONSET)


def _fills_bins(seen: Survey, extent: float, pixels: int) -> bool:
    """Whether a crowd would overfill even bins."""
    for share, part in CROWDS:
        width = np.ptp(seen.narrowest(share))
        if width < part * extent and share * pixels > FULL_BIN * width * TILE_BINS:
            return True
    return False


def _focus_on(crowd: Range) -> Focus:
    return (crowd[0] + crowd[1]) / 2, max((crowd[1] - crowd[0]) / 4, 1e-30)
