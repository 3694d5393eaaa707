"""Methods that reshape the counts before they accumulate them."""

from typing import Annotated

import numpy as np

from .registry import About, Counts, Table, method
from .segments import equalize, mean, normalized, occupied_range, straight


@method("ehe", "Equalized equalization", cite="Kadhum")
def ehe(counts: Counts) -> Table:
    """Add the image to its equalized copy and stretch the sum, so that no level is lost."""
    both, top = equalize(counts) + straight(counts), counts.size - 1
    first, last = occupied_range(counts)
    if first == last:
        return straight(counts)
    return np.asarray(top * (both - both[first]) / (both[last] - both[first]))


@method("wthe", "Weighted thresholded", cite="Wang and Ward 2007", levels=256)
def wthe(
    counts: Counts,
    *,
    power: Annotated[float, About("Below 1 protects the rarer levels.", 0.01, 10)] = 0.5,
    upper: Annotated[
        float, About("Cap on the counts, as a share of the greatest.", 0.001, 1)
    ] = 0.5,
    lower: Annotated[
        float, About("Levels with a smaller share of pixels get no room.", 0, 1)
    ] = 1e-4,
    max_gain: Annotated[
        float | None, About("Widen the range at most so much, and keep the mean.", 0.01, 65536)
    ] = None,
) -> Table:
    """Clamp the counts from both sides and raise them to a power."""
    p = counts / counts.sum()
    cap = upper * p.max()
    floor = lower if cap > lower else 0
    weights = ((p - floor) / (cap - floor)).clip(0, 1) ** power
    if max_gain is None:
        return equalize(weights)
    first, last = occupied_range(counts)
    table = equalize(weights, 0, min(counts.size - 1, max_gain * max(last - first, 1)))
    return np.asarray(table + (mean(counts) - (p * table).sum()))


@method("agcwd", "Adaptive gamma correction", cite="Huang, Cheng and Chiu 2013")
def agcwd(
    counts: Counts,
    *,
    alpha: Annotated[float, About("The power of the counts. Lower is smoother.", 0.01, 10)] = 0.5,
) -> Table:
    """Brighten a dark image with a gamma that falls as the weighted counts accumulate."""
    top = counts.size - 1
    table = top * (straight(counts) / top) ** (1 - equalize(normalized(counts) ** alpha, 0, 1))
    table[0] = 0
    return np.asarray(table)


@method("sqrt", "Square-root equalization", cite="after ImageJ")
def sqrt(counts: Counts) -> Table:
    """Equalize the square roots of the counts, which tempers tall peaks."""
    return equalize(_steps(np.sqrt(counts)))


@method("plateau", "Plateau equalization", cite="Vickers 1996")
def plateau(
    counts: Counts,
    *,
    plateau: Annotated[
        float, About("Cap on each count, as a share of the pixels.", 1e-6, 1)
    ] = 0.07,
    linear: Annotated[float, About("Share of a straight stretch mixed in.", 0, 1)] = 0.2,
    tail: Annotated[float, About("Share of the pixels dropped at each end.", 0, 0.49)] = 0,
    max_gain: Annotated[float | None, About("The steepest slope. Unset: any.", 0.01, 65536)] = None,
) -> Table:
    """Cap the counts, so that a large even background cannot take the range: for thermal images."""
    total, top = counts.sum(), counts.size - 1
    kept = np.diff(counts.cumsum().clip(tail * total, (1 - tail) * total), prepend=tail * total)
    kept = kept if tail else counts
    first, last = occupied_range(kept)
    stretch = np.zeros_like(counts)
    stretch[first + 1 : last + 1] = top / max(last - first, 1)
    steps = _steps(np.minimum(kept, plateau * total))
    steps = (1 - linear) * top * steps / steps.sum() + linear * stretch
    rise = np.minimum(steps, max_gain or np.inf).cumsum()
    return np.asarray(rise + (top - rise[-1]) / 2)


def _steps(weights: Counts) -> Counts:
    """The step into each level: the mean of its weight and that of the level below."""
    return np.concatenate(([0], (weights[:-1] + weights[1:]) / 2))
