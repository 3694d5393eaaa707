"""Gray-level grouping: rare levels are merged into groups, which are then spaced evenly."""

from typing import Annotated

import numpy as np

from ..aliases import Array
from .choices import report_choice
from .registry import About, Counts, Table, method
from .segments import straight


def _lower_both_ends(counts: Counts) -> Counts:
    """Lower the first and the last occupied count to the next one inward, if that is less."""
    occupied, edited = np.flatnonzero(counts > 0), counts.copy()
    edited[occupied[[0, -1]]] = counts[occupied[:2]].min(), counts[occupied[-2:]].min()
    return edited


@method(
    "glg",
    "Gray-level grouping",
    cite="Chen, Abidi, Page and Abidi 2006",
    levels=256,
    modify=_lower_both_ends,
)
def glg(
    counts: Counts,
    *,
    alpha: Annotated[float, About("Room taken from a first group of one level.", 0, 1)] = 0.8,
    groups: Annotated[int | None, About("Stop at this many. Unset: the best.", 2, 256)] = None,
) -> Table:
    """Merge rare levels into groups, space the groups evenly, and keep the sharpest grouping."""
    if np.count_nonzero(counts) < 2:
        return straight(counts)
    firsts, lasts = _groupings(counts)
    if groups:
        tried = np.array([max(len(firsts) + 1 - groups, 0)])
    else:
        tried = np.arange(min(1, len(firsts) - 1), len(firsts))
    tables = _tables(firsts[tried], lasts[tried], alpha)
    below = counts.cumsum()[:-1]
    pixel_distances = (np.diff(tables) * (below * (counts.sum() - below))).sum(axis=1)
    best = pixel_distances.argmax()
    report_choice({"groups": int(firsts[tried[best]].sum())})
    return np.asarray(tables[best])


def _groupings(counts: Counts) -> tuple[Array, Array]:
    """Flag each group's first and last level: one row before any merge, and one after each."""
    occupied = np.flatnonzero(counts > 0)
    sizes, starts, ends = counts[occupied].tolist(), occupied.tolist(), occupied.tolist()
    firsts, lasts = (np.tile(counts > 0, (occupied.size - 1, 1)) for _ in range(2))
    for step in range(1, occupied.size - 1):
        i = sizes.index(min(sizes))
        if i == len(sizes) - 1 or (i > 0 and sizes[i - 1] <= sizes[i + 1]):
            i -= 1
        sizes[i : i + 2] = [sizes[i] + sizes[i + 1]]
        firsts[step:, starts.pop(i + 1)] = lasts[step:, ends.pop(i)] = False
    return firsts, lasts


def _tables(firsts: Array, lasts: Array, alpha: float) -> Table:
    """Return the rounded table of each grouping: level k lies in group i of n."""
    top = firsts.shape[1] - 1
    k = np.arange(top + 1)
    i = firsts.cumsum(axis=1)
    n = i[:, -1:]
    left = np.maximum.accumulate(np.where(firsts, k, 0), axis=1)
    right = np.minimum.accumulate(np.where(lasts, k, top)[:, ::-1], axis=1)[:, ::-1]
    inside = (i > lasts.cumsum(axis=1) - lasts) & (left < right)

    lowest = int(firsts[0].argmax())
    a = alpha * lasts[:, lowest, None]
    width = top / (n - a)
    sloped = (i - a - (right - k) / np.maximum(right - left, 1)) * width + 1
    tables = np.where(inside, sloped, (i - a) * width)
    tables[:, : lowest + 1] = 0
    tables[:, top - int(lasts[0, ::-1].argmax()) :] = top
    return np.asarray(np.maximum.accumulate(np.floor(tables + 0.5 + 1e-9), axis=1).clip(0, top))
