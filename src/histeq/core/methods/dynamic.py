"""Methods that cut the histogram at its own features, and share out the whole range anew."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from .registry import About, Counts, Table, method
from .segments import equalize, mean, occupied_range, segments, straight


@method("dhe", "Dynamic", cite="Abdullah-Al-Wadud et al. 2007", levels=256)
def dhe(
    counts: Counts,
    *,
    power: Annotated[float, About("How much a segment's pixels add to its room.", 0, 10)] = 0,
) -> Table:
    """Cut at the valleys, so that no peak can crowd out the others."""
    first, last = occupied_range(counts)
    inner = counts[first : last + 1]
    valleys = _valleys(np.convolve(counts, np.ones(3))[first + 1 : last + 2])
    levels = straight(inner)
    moments = [[0.0, *(inner * levels**n).cumsum().tolist()] for n in range(3)]
    parts = segments(valleys, inner.size)
    cuts = [cut for s in parts for cut in _cuts_until_normal(moments, s.start, s.stop)]
    return _share_out(counts, first, last, cuts, power)


def _valleys(heights: Counts) -> list[int]:
    """Return the levels of the local minima. A flat one gives its middle."""
    slopes = np.diff(heights)
    moving = np.flatnonzero(np.abs(slopes) > 1e-12 * heights.max())
    turns = (slopes[moving[:-1]] < 0) & (slopes[moving[1:]] > 0)
    return list((moving[:-1][turns] + 1 + moving[1:][turns]) // 2)


def _cuts_until_normal(moments: list[list[float]], start: int, stop: int) -> list[int]:
    """Cut until each part has 68.3% of its pixels within one deviation. Return their last levels.

    `moments` are the running sums of h, h k and h k², for the counts h at the levels k.
    """
    total, first, second = (sums[stop] - sums[start] for sums in moments)
    if stop - start < 2 or total <= 0:
        return [stop - 1] if start < stop else []
    center = first / total
    reach = max(second / total - center**2, 0) ** 0.5 + 1e-6
    low, high = max(math.ceil(center - reach), start), min(math.floor(center + reach) + 1, stop)
    if low >= high or moments[0][high] - moments[0][low] >= 0.683 * total:
        return [stop - 1]
    return [
        *_cuts_until_normal(moments, start, low),
        high - 1,
        *_cuts_until_normal(moments, high, stop),
    ]


@method("bpdhe", "Brightness-preserving dynamic", cite="Ibrahim and Kong 2007", levels=256)
def bpdhe(
    counts: Counts,
    *,
    rise: Annotated[int, About("The rising levels before a peak, in 256ths.", 1, 128)] = 4,
    fall: Annotated[int, About("The falling levels after a peak, in 256ths.", 1, 128)] = 8,
) -> Table:
    """Cut at the peaks, then scale the result back to the input's mean brightness."""
    first, last = occupied_range(counts)
    occupied = np.flatnonzero(counts > 0)
    filled = np.interp(np.arange(first - 4, last + 5), occupied, counts[occupied])
    smooth = np.convolve(filled, np.exp(-0.5 * (np.arange(-4, 5) / 1.0762) ** 2), "valid")
    rise, fall = (max(1, round(run * counts.size / 256)) for run in (rise, fall))
    table = _share_out(counts, first, last, _peaks(smooth, rise, fall), power=1)
    return table * (mean(counts) / (np.average(table, weights=counts) or 1))


def _peaks(heights: Counts, rise: int, fall: int) -> list[int]:
    """Return the levels after `rise` rises and before `fall` falls. Lone turns are smoothed out."""
    rising = np.diff(heights) >= -1e-12 * heights.max()
    rising[1:-1] = np.where(rising[:-2] == rising[2:], rising[2:], rising[1:-1])
    rises = np.concatenate(([0], rising.cumsum()))
    at = np.arange(rise, heights.size - fall)
    return list(at[(rises[at] - rises[at - rise] == rise) & (rises[at + fall] == rises[at])])


def _share_out(counts: Counts, first: int, last: int, cuts: Sequence[int], power: float) -> Table:
    """Give each segment room by its span and its pixels, and equalize it onto that.

    The cuts count from the level `first`.
    """
    inner, top = counts[first : last + 1], counts.size - 1
    lows = np.array([s.start for s in segments(cuts, inner.size)])
    spans, pixels = np.diff(lows, append=inner.size), np.add.reduceat(inner, lows)
    factors = (pixels > 0) * spans * np.log10(np.maximum(pixels, 1)) ** power
    ends = equalize(factors if factors.any() else (pixels > 0) * spans, 0, top)
    starts = np.minimum(np.append(0, ends[:-1] + 1), ends)
    cumulative = inner.cumsum()
    within_segment = cumulative - (cumulative - inner)[lows].repeat(spans)
    shares = within_segment / np.where(pixels > 0, pixels, 1).repeat(spans)
    rising = starts.repeat(spans) + (ends - starts).repeat(spans) * shares.clip(0, 1)
    return np.maximum.accumulate(
        np.concatenate((np.zeros(first), rising, np.full(top - last, top)))
    )
