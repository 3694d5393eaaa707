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
