"""Choosing a slice's range and bins from its survey."""

import numpy as np

from ..aliases import DType, Range
from ..pixels.levels import MOST_LEVELS, REACH_ABOVE, REACH_BELOW, Focus, Levels
from ..pixels.ranges import share_of, type_range
from .survey import FEWEST_FILLED, OUTLIER_GAP, Survey

CROWDED = 0.001  # of the pixels, in one bin
SQUEEZED = 1 / 4096  # of the range, with a quarter of the pixels in it


def levels_for(survey: Survey, dtype: DType, word: str, *, even: bool, colored: bool) -> Levels:
    """Choose the levels for ``in_range=word``. They are finer where pixels crowd.

    `even` keeps them even for all but the tightest crowds. `colored` says that they are of color
    pixels, whose black the range decides.
    """
    unfilled = _from_black(survey) if colored and word != "image" else survey
    span, kept = range_for(unfilled, dtype, word)
    levels = Levels.over(dtype, span, extent=survey.extent)
    if levels.exact or levels.size == 1:
        return levels
    if even and not _is_squeezed(kept, span):
        return levels
    return Levels.over(dtype, span, focus=_focus(kept, span), extent=survey.extent)


def range_for(survey: Survey, dtype: DType, word: str) -> tuple[Range, Survey]:
    """Return the range for ``in_range=word``, and the survey of what does not saturate.

    The word is "image" or "auto". Matching passes "all", which is "auto" with the outliers.
    """
    low, high = survey.extent
    if word != "image" and dtype.kind == "f" and low >= 0 and 1 >= high >= low + 1 / 256:
        return type_range(dtype), survey
    kept = survey.without_outliers()
    # Only "auto" cuts outliers, unless they lie so far out that float64 loses the rest.
    if word != "auto" and (kept.extent[1] - kept.extent[0]) * REACH_BELOW >= high / 2 - low / 2:
        kept = survey
    return _within_reach(kept, word)


def _within_reach(survey: Survey, word: str) -> tuple[Range, Survey]:
    """End the range short of a fill value that is too far out for float64, so that it saturates."""
    data = survey.without_fills(2 * OUTLIER_GAP)
    if data is survey:
        return survey.extent, survey
    (low, high), (least, most) = survey.extent, data.extent
    start, stop = data.narrowest(0.5) if data.counts.size > 1 else data.extent
    if max(least - low, high - most) <= REACH_BELOW * (stop - start):
        return survey.extent, survey
    # A match needs the fill's own value, so there it comes no nearer than it must.
    reaches = (0, 0) if word == "auto" else (REACH_BELOW, REACH_ABOVE)
    below, above = (max(2 * OUTLIER_GAP * (most - least), r * (stop - start)) for r in reaches)
    return (max(low, least - below), min(high, most + above)), data


def _from_black(survey: Survey) -> Survey:
    """Move a negative fill value to zero, if the other colors lie above. It is not black."""
    if survey.extent[0] >= 0:
        return survey
    data = survey.without_fills(1 / 16, fewest=FEWEST_FILLED)
    (least, most), first = data.extent, int(survey.lows.searchsorted(data.lows[0]))
    if not first or least < -most / 8:
        return survey
    black = np.minimum(data.lows[:1], 0)
    rest, count = survey[first:], survey.counts[:first].sum(keepdims=True)
    return Survey(
        np.append(count, rest.counts), np.append(black, rest.lows), np.append(black, rest.highs)
    )


def _is_squeezed(survey: Survey, span: Range) -> bool:
    return survey.counts.size > 2 and np.ptp(survey.in_shares(span).narrowest(0.25)) <= SQUEEZED


def _focus(survey: Survey, span: Range) -> Focus | None:
    """Return where to make the bins finer, if even ones would crowd many pixels together."""
    # Copies of one value cannot be told apart by any bins, so they count once.
    cumulative = np.cumsum(np.where(survey.lows == survey.highs, 1, survey.counts))
    marks = np.searchsorted(cumulative, cumulative[-1] * np.linspace(0, 1, 65))
    lows = share_of(*span, survey.lows[marks[:-1]])
    widths = share_of(*span, survey.highs[marks[1:]]) - lows
    widths[widths <= 0] = np.inf
    pixels = cumulative[marks[1:]] - np.append(0, cumulative)[marks[:-1]]
    densest = np.argmin(widths / pixels)
    if pixels[densest] <= widths[densest] * MOST_LEVELS * CROWDED * cumulative[-1]:
        return None
    center, width = float(lows[densest]), max(float(widths[densest]), 1e-30)
    # A crowd at one end of the data is densest at that very end, so go finer still there.
    if marks[densest] == 0:
        return center, width / 1024
    if marks[densest + 1] == cumulative.size - 1:
        return min(center + width, 1.0), width / 1024
    return center, width
