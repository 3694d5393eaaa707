"""Methods that cut the histogram, and equalize each segment within its own range."""

import functools
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from .choices import report_choice
from .registry import About, Counts, Table, method
from .segments import (
    Split,
    equalize,
    equalize_segments,
    mean,
    mean_level,
    median_level,
    normalized,
    occupied_range,
    recursive_cuts,
    segments,
    straight,
)

Recursion = Annotated[int, About("How many times to cut. More stays closer to the input.", 0, 12)]


@method("he", "Classic histogram equalization", cite="Gonzalez and Woods", stacks=True)
def he(counts: Counts) -> Table:
    """Give each level its cumulative share of the range: the strongest, and the harshest."""
    return equalize(counts)


@method("bbhe", "Brightness-preserving bi-histogram", cite="Kim 1997")
def bbhe(counts: Counts) -> Split:
    """Equalize the levels up to the mean and those above it, each within its own range."""
    return Split(recursive_cuts(counts, mean_level, depth=1))


@method("dsihe", "Dualistic sub-image", cite="Wang, Chen and Zhang 1999")
def dsihe(counts: Counts) -> Split:
    """Equalize the darker and the brighter half of the pixels, each within its own range."""
    return Split(recursive_cuts(counts, median_level, depth=1))


@method("mmbebhe", "Minimum brightness error bi-histogram", cite="Chen and Ramli 2003")
def mmbebhe(counts: Counts) -> Split:
    """Cut at the level that changes the mean brightness least."""

    def summed_shares(h: Counts) -> Table:
        """The sum over pixels of their cumulative share, in each run of levels from the first."""
        pixels = h.cumsum()
        return np.asarray((pixels + (h * h).cumsum() / np.where(pixels > 0, pixels, 1)) / 2)

    cut, top, above = straight(counts)[:-1], counts.size - 1, counts[:0:-1]
    lower = cut * summed_shares(counts[:-1])
    upper = (cut + 1) * above.cumsum()[::-1] + (top - cut - 1) * summed_shares(above)[::-1]
    return Split([int(np.abs((lower + upper) / counts.sum() - mean(counts)).argmin())])


@method("rmshe", "Recursive mean-separate", cite="Chen and Ramli 2003")
def rmshe(counts: Counts, *, recursion: Recursion = 2) -> Split:
    """Cut at the mean, and each segment at its own mean again."""
    return Split(recursive_cuts(counts, mean_level, recursion))


@method("rsihe", "Recursive sub-image", cite="Sim, Tso and Tan 2007")
def rsihe(counts: Counts, *, recursion: Recursion = 2) -> Split:
    """Cut at the median, and each segment at its own median again."""
    return Split(recursive_cuts(counts, median_level, recursion))


@method("rswhe", "Recursively separated and weighted", cite="Kim and Chung 2008", levels=256)
def rswhe(
    counts: Counts,
    *,
    split: Annotated[Literal["mean", "median"], About("Where to cut.")] = "mean",
    recursion: Recursion = 2,
    beta: Annotated[
        float | None, About("Weight added to every level. Unset: from the skew.", 0, 1)
    ] = None,
) -> Split:
    """Cut recursively, and flatten each segment's counts before equalizing: a gentle change."""
    cuts = recursive_cuts(counts, mean_level if split == "mean" else median_level, recursion)
    return Split(cuts, functools.partial(_equalize_weighted, beta=beta))


def _equalize_weighted(counts: Counts, cuts: Sequence[int], beta: float | None) -> Table:
    """Raise each segment's counts to the power of its share of the pixels, and equalize those."""
    p = counts / counts.sum()
    if beta is None:
        first, last = occupied_range(counts)
        beta = p.max() * abs(mean(counts) - (first + last) / 2) / max(last - first, 1)
        report_choice({"beta": beta})
    relative = normalized(p)
    powers = [relative[s] ** p[s].sum() for s in segments(cuts, counts.size)]
    return equalize_segments(p.max() * np.concatenate(powers) + beta, cuts)


@method("qbhe", "Quantized bi-histogram", cite="Kim 1997")
def qbhe(
    counts: Counts,
    *,
    knots: Annotated[int, About("Points on the curve. Fewer enhance less.", 2, 65536)] = 32,
) -> Split:
    """Like bbhe, with the curve drawn straight between a few evenly spaced knots."""
    knots = min(knots, counts.size)
    at = np.arange(1, knots + 1) * counts.size // knots - 1
    cut = int(at[at.searchsorted(mean_level(counts))])
    return Split([cut], functools.partial(_equalize_at_knots, knots=at))


def _equalize_at_knots(counts: Counts, cuts: Sequence[int], knots: Table) -> Table:
    """Equalize each segment, and draw its table straight from knot to knot."""
    table = equalize_segments(counts, cuts)
    for s in segments(cuts, counts.size):
        at = np.append(knots[(s.start <= knots) & (knots < s.stop - 1)], s.stop - 1)
        start = [s.start - 1 if s.start or not at[0] else 0]  # where the share is still 0
        table[s] = np.interp(
            straight(counts)[s], np.append(start, at), np.append(s.start, table[at])
        )
    return table
