"""The passes over tables."""

import numpy as np

from ...aliases import Array

BANDS = 256


def occupied(counts: Array) -> list[int]:
    found: list[int] = np.minimum(np.count_nonzero(counts, axis=-1), 2).tolist()
    return found


def clip(counts: Array, limit: float, out: Array) -> None:
    counts, size = counts.astype(np.float64), counts.shape[-1]
    bands = min(BANDS, size)
    starts = -(-np.arange(bands) * size // bands)
    widths = np.diff(starts, append=size)
    totals = np.add.reduceat(counts, starts, axis=-1) if size > bands else counts
    kept = np.minimum(totals, totals.sum(axis=-1, keepdims=True) * (limit * widths / size))
    excess = (totals - kept).sum(axis=-1, keepdims=True)
    if size > bands:
        kept = counts * np.repeat(kept / np.where(totals > 0, totals, 1), widths, axis=-1)
    out[...] = kept + excess / size


def redistribute(counts: Array, limits: Array) -> None:
    for row, limit in zip(counts, limits, strict=True):
        pixels = row.sum()
        row[:] = np.minimum(row, limit)
        each = (pixels - row.sum()) // row.size
        row += each
        row[row >= limit - each] = limit
        # What is left goes one by one, in strides, from a start that moves along the levels.
        start = 0
        while (left := pixels - row.sum()) > 0 and (with_room := np.count_nonzero(row < limit)):
            chosen = row[start :: max(with_room // left, 1)]
            chosen += chosen < limit
            start = (start + 1) % row.size


def spend(budget: float, weights: Array, least: Array, most: Array, spent: Array) -> None:
    w, low, high = weights, least, most
    free = np.arange(weights.size)
    while free.size:
        fair = w * (budget / w.sum())
        spent[free] = allowed = np.minimum(np.maximum(fair, low), high)
        # A surplus means that the capped shares stay capped, and a debt the opposite.
        settled = allowed < fair if allowed.sum() < budget else allowed > fair
        if not settled.any():
            break
        budget -= allowed[settled].sum()
        rest = np.flatnonzero(~settled)
        free, w, low, high = free[rest], w[rest], low[rest], high[rest]


def cumulate(weights: Array, low: float, high: float, out: Array) -> None:
    sums = weights.cumsum(axis=-1, dtype=np.float64)
    weighs = sums[..., -1] > 0
    out[...] = sums / np.where(weighs, sums[..., -1], 1)[..., None] * (high - low) + low
    if not weighs.all():
        out[~weighs] = np.linspace(low, high, weights.shape[-1])


def to_shares(tables: Array, top: float, counts: Array | None) -> None:
    tables /= top
    if counts is not None:
        last = (counts[:, :-1] > 0) > (counts[:, 1:] > 0)
        np.copyto(tables[:, 1:], tables[:, :-1].copy(), where=last)


def match_quantiles(counts: Array, given_counts: Array, given: Array, out: Array) -> None:
    shares, known = (row.cumsum() / row.sum() for row in (counts, given_counts))
    out[...] = np.interp(shares, known, given)
