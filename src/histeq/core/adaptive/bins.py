"""The levels of tiles. They are few, so a long tail must not be left to take them all."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ..aliases import DType, Range, RangeSpec, Shape
from ..curves.counting import fixed_levels, measure_range, surveys_from
from ..curves.distinct import Distinct, sort_and_count
from ..curves.survey import OUTLIER_GAP, Survey
from ..pixels.levels import Levels
from ..pixels.ranges import share_of, type_range
from ..pixels.slices import Slices, sparse

TILE_LEVELS = 4096  # up to this many are exact
TILE_BINS = 1024  # and deeper data gets this many bins, between which its curves interpolate
SAMPLE = 1024  # pixels
FEWEST_SAMPLED = 64  # of those: where a small mask leaves fewer, the survey has to do
FEWEST_FILLED = 16  # pixels: fewer are outliers, not a fill value

# A crowd is such a share of the pixels, within such a part of the data's extent. Under a clip
# limit the bins decide how the picture looks, so they stay even unless it would be nearly blank.
CROWDS_UNDER_A_LIMIT = (0.9, 1 / 128), (0.7, 1 / 1024)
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
    span, kept = survey.range_for(dtype, word)
    data, filled = kept, False
    if span != type_range(dtype) or dtype.kind != "f":  # from 0 to 1, black is no fill value
        data = kept.without_fills(OUTLIER_GAP)
        data = data if kept.counts.sum() - data.counts.sum() >= FEWEST_FILLED else kept
        filled = span != data.extent
    if filled and limited and word == "auto":  # or the gap would take its share of the slope
        span, filled = _beside(data.extent, span), False
    even = Levels.over(dtype, span, TILE_LEVELS, extent=survey.extent)
    if even.size == 1 or (even.exact and not limited):
        return even

    inside = (data.lows[0] <= sample.values) & (sample.values <= data.highs[-1])
    seen = Survey.of_values(sample.values[inside], sample.counts[inside])
    seen = (seen if seen.counts.sum() >= FEWEST_SAMPLED else data).in_shares(span)
    if seen.counts.size < 3 or not (filled or _is_crowded(seen, data, span, limited)):
        return _coarse(even)
    # Under a limit the finest bins follow the bulk of the pixels, and else their densest part.
    low, high = seen.narrowest(0.75 if limited else 1 / 16)
    return replace(even, size=TILE_LEVELS, focus=((low + high) / 2, max((high - low) / 4, 1e-30)))


def _beside(extent: Range, span: Range) -> Range:
    """Return the span, with its far ends moved in to just beside the data."""
    low, high = extent
    margin = (high - low) // 32 + 1 if isinstance(low, int) else (high - low) / 32
    return max(span[0], low - margin), min(span[1], high + margin)


def _is_crowded(seen: Survey, data: Survey, span: Range, limited: bool) -> bool:
    """Whether even bins would merge the bulk of the data, which is `seen` in shares of the span."""
    extent = np.ptp(share_of(*span, np.array(data.extent)))
    for share, part in CROWDS_UNDER_A_LIMIT if limited else CROWDS:
        low, high = seen.narrowest(share)
        full = share * data.counts.sum() > FULL_BIN * (high - low) * TILE_BINS
        if high - low < part * extent and (limited or full):
            return True
    return False
