"""Equalizing each pixel by the capped histogram of its own window."""

from collections.abc import Iterator

import numpy as np

from ...aliases import Array, Box
from ...pixels.slices import Slices
from ..arguments import Lookup, Window
from .reader import Block
from .writer import write_slice

_TIE = 1e-9  # a cap this close below a whole number is one that floating point missed
_COLUMNS = 1024  # at a time


def slide(
    one: Slices,
    window: Window,
    region: Box,
    table: Lookup,
    reserved: Array | None,
    out: Array,
    threads: int,
) -> None:
    def equalize(block: Box, gray: Array) -> Array:
        assert table.scale
        shares = np.empty(gray.shape)
        for y, histograms in enumerate(_histograms(one, window, *block[-2:])):
            row = gray[..., y, :]
            shares[..., y, :] = _shares(histograms, window, row, table.scale.positions(row))
        return table.output.cast(shares.clip(0, 1), table.ties_down)

    *planes, rows, columns = (*one.region[:-2], *region)
    for start in range(columns.start, columns.stop, _COLUMNS):
        strip = (*planes, rows, slice(start, min(start + _COLUMNS, columns.stop)))
        write_slice(one._replace(interior=strip, threads=threads), equalize, table, reserved, out)


def _shares(histograms: Array, window: Window, gray: Array, line: Array) -> Array:
    """Return the results for a row of pixels, given a histogram for each."""
    sizes = histograms.sum(axis=1)
    caps = np.maximum((sizes * window.limit + _TIE).astype(np.int32), 1)
    capped = np.minimum(histograms, caps[:, None])
    cumulative = capped.cumsum(axis=1, dtype=np.int32)
    x, bins = np.arange(sizes.size), window.scale.levels(gray)
    at, own = (window.scale.positions(gray) + window.offset) * window.gain, capped[x, bins]
    kept, excess = (cumulative[x, bins] - own) + (at - bins) * own, sizes - cumulative[:, -1]
    shares = (kept + at * (1 / window.scale.level_count) * excess) / np.maximum(sizes, 1)
    return np.where(sizes > 0, (1 - window.strength) * line + window.strength * shares, line)


def _histograms(one: Slices, window: Window, rows: slice, columns: slice) -> Iterator[Array]:
    """Yield for each row the histograms of its pixels' windows."""
    *_, height, width = one.shape
    up, across, n = window.rows // 2, window.columns // 2, columns.stop - columns.start
    xs = _mirrored(np.arange(columns.start - across, columns.stop + across), width)
    first, stop, size = xs.min(), xs.max() + 1, window.scale.level_count
    # Each window's counts less those of the one to its left. Pixels that are not counted go last.
    steps = np.zeros((n + 1, size + 1), np.int32)
    enters = np.maximum(np.arange(xs.size) - 2 * across, 0)
    leaves = np.minimum(np.arange(xs.size) + 1, n)

    def add(y: int, times: int) -> None:
        block = Block(one, (*one.region[:-2], slice(y, y + 1), slice(first, stop)))
        bins = window.scale.levels(block.gray()).astype(np.intp)
        if (counted := block.counted()) is not None:
            bins[~counted] = size
        for at, change in (enters, times), (leaves, -times):
            entries = at * (size + 1) + bins[..., xs - first]
            np.add.at(steps.reshape(-1), entries.ravel(), np.int32(change))

    ys = _mirrored(np.arange(rows.start - up, rows.stop + up), height)
    for y, times in zip(*np.unique(ys[: window.rows], return_counts=True), strict=True):
        add(y, times)
    for i in range(rows.stop - rows.start):
        if i:
            add(ys[i - 1], -1)
            add(ys[i - 1 + window.rows], 1)
        yield steps[:n, :size].cumsum(axis=0, dtype=np.int32)


def _mirrored(positions: Array, length: int) -> Array:
    """Return the pixels at positions along an axis that is mirrored, with its edges repeated."""
    folded = positions % (2 * length)
    return np.asarray(np.minimum(folded, 2 * length - 1 - folded))
