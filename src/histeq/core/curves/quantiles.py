"""A histogram's quantile function, in values measured from an origin.

With the origin near the data, float64 holds even the largest integers exactly.
"""

import numpy as np

from ..aliases import Array
from ..pixels.levels import Levels


def offsets(levels: Levels, shares: Array, origin: float, *, whole: bool = True) -> Array:
    """Return how far above the origin the values at these shares of a range lie.

    `whole` says that the shares are those of levels, so that integers come out exact.
    """
    found = float(levels.low - origin) + shares * float(levels.high - levels.low)
    return np.rint(found) if whole and levels.exact else found


def origin_for(levels: Levels) -> float:
    """Return an origin for values like these. Floats are finest near zero."""
    return 0 if levels.dtype.kind == "f" else levels.low


def quantiles(values: Array, counts: Array, shares: Array) -> Array:
    """Return what `np.quantile` would for rising values that occur `counts` times each.

    Counts that are not whole are weights, and give the value at which each share is reached.
    """
    cumulative = counts.cumsum()
    if counts.dtype.kind == "f" and (counts % 1).any():
        reached = cumulative.searchsorted(shares * cumulative[-1])
        return np.asarray(values.take(reached, mode="clip"))
    part, rank = np.modf(shares * (cumulative[-1] - 1))
    below, above = values.take(cumulative.searchsorted([rank, rank + 1], "right"), mode="clip")
    return np.asarray(below + part * (above - below))


def band_means(values: Array, counts: Array, edges: Array) -> Array:
    """Return the mean value of the pixels between each two cumulative shares."""
    cumulative = np.append(0, counts.cumsum()) / counts.sum()
    middle = values[cumulative.searchsorted(0.5) - 1]  # sums of small differences lose less
    integral = np.append(0, np.cumsum((values - middle) * np.diff(cumulative)))
    means = middle + np.diff(np.interp(edges, cumulative, integral)) / np.diff(edges)
    return np.maximum.accumulate(means)  # rounding could make them fall


def rank_correlation(a: Array, b: Array) -> float:
    """Return the rank correlation of two frames' samples, which no rising curve changes."""
    shared = (a == a) & (b == b)
    x, y = _centered_ranks(a[shared]), _centered_ranks(b[shared])
    return float(x @ y / max(np.sqrt((x @ x) * (y @ y)), 1))


def _centered_ranks(values: Array) -> Array:
    rising = np.sort(values)
    return np.asarray(
        (rising.searchsorted(values) + rising.searchsorted(values, "right") - values.size) / 2
    )
