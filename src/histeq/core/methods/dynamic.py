"""Methods that cut the histogram at its own features, and share out the whole range anew."""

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
    values = inner.tolist()
    cuts = [
        cut for s in segments(valleys, inner.size) for cut in _undominated(values, s.start, s.stop)
    ]
    return _share_out(counts, first, last, cuts, power)


def _valleys(heights: Counts) -> list[int]:
    """The local minima: the middle, where one is flat."""
    slopes = np.diff(heights)
    moving = np.flatnonzero(np.abs(slopes) > 1e-12 * heights.max())
    turns = (slopes[moving[:-1]] < 0) & (slopes[moving[1:]] > 0)
    return list((moving[:-1][turns] + 1 + moving[1:][turns]) // 2)


def _undominated(counts: list[float], start: int, stop: int) -> list[int]:
    """Cut until each part has 68.3% of its pixels within one deviation. Returns the parts' ends."""
    part = list(enumerate(counts[start:stop], start))
    total = sum(n for _, n in part)
    if not total:
        return [stop - 1] if part else []
    center = sum(k * n for k, n in part) / total
    deviation = (sum((k - center) ** 2 * n for k, n in part) / total) ** 0.5
    middle = [k for k, _ in part if abs(k - center) <= deviation + 1e-9]
    low, high = middle[0], middle[-1] + 1
    if sum(counts[low:high]) >= 0.683 * total:
        return [stop - 1]
    return [*_undominated(counts, start, low), high - 1, *_undominated(counts, high, stop)]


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
    """The levels after `rise` rises and before `fall` falls, once lone signs are flipped."""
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
    parts = [s for s in segments(cuts, inner.size) if inner[s].any()]
    spans = np.array([s.stop - s.start for s in parts])
    pixels = np.array([inner[s].sum() for s in parts])
    factors = spans * np.log10(np.maximum(pixels, 1)) ** power
    ends = equalize(factors if factors.any() else spans, 0, top)
    starts = np.minimum(np.append(0, ends[:-1] + 1), ends)
    table = np.zeros_like(straight(counts))
    for s, start, end in zip(parts, starts, ends, strict=True):
        table[first:][s] = equalize(inner[s], start, end)
    return np.maximum.accumulate(table)
