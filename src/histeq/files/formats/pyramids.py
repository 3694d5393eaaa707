"""Making the coarser levels of a pyramid, for OME-Zarr and for a GeoTIFF's overviews."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import Array, is_lazy


def shrunk(
    pixels: Any, shape: Sequence[int], nodata: float | None = None, valid: Any = None
) -> Any:
    """Return a smaller array. Each pixel is the mean of those in its box that are `valid`.

    A mask's pixel is true if any in its box is.
    """
    sides = zip(pixels.shape, shape, strict=True)
    edges = [(np.arange(new + 1) * old + new // 2) // new for old, new in sides]
    masks = [] if valid is None else [np.broadcast_to(valid, pixels.shape)]
    if not is_lazy(pixels):
        return _means(pixels, edges, nodata, *map(np.asarray, masks))
    import dask.array as da

    # Each chunk must hold whole boxes. `cuts` has the boxes at which the chunks begin.
    cuts = [
        np.unique(np.searchsorted(own, [0, *itertools.accumulate(lengths)]))
        for own, lengths in zip(edges, pixels.chunks, strict=True)
    ]
    chunks = [tuple(np.diff(own[at]).tolist()) for own, at in zip(edges, cuts, strict=True)]

    def shrink(block: Array, *mask: Array, block_id: Sequence[int] = ()) -> Array:
        parts = (
            own[at[i] : at[i + 1] + 1] for own, at, i in zip(edges, cuts, block_id, strict=True)
        )
        return _means(block, [part - part[0] for part in parts], nodata, *mask)

    new_chunks = tuple(tuple(np.diff(at).tolist()) for at in cuts)
    meta = np.empty((0,) * pixels.ndim, pixels.dtype)
    arrays = (da.asarray(array).rechunk(tuple(chunks)) for array in (pixels, *masks))
    return da.map_blocks(shrink, *arrays, chunks=new_chunks, meta=meta)


def _means(pixels: Array, edges: Sequence[Array], nodata: float | None, mask: Any = True) -> Array:
    if pixels.dtype == bool:
        return _sums(pixels, edges, np.uint32) > 0
    dtype = np.float32 if pixels.itemsize < 4 else np.float64
    valid = mask & (pixels == pixels) & (True if nodata is None else pixels != nodata)
    counts = _sums(valid, edges, dtype)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = _sums(pixels if valid.all() else np.where(valid, pixels, 0), edges, dtype) / counts
    if pixels.dtype.kind != "f":
        means = np.floor(means + 0.5)
        means[means == nodata] += 1  # it lies between valid values, so there is room
    empty = np.nan if pixels.dtype.kind == "f" and mask is True else 0
    means[counts == 0] = empty if nodata is None else nodata
    return np.asarray(means, pixels.dtype)


def _sums(values: Array, edges: Sequence[Array], dtype: Any) -> Array:
    """Add up boxes, axis by axis. `np.add.reduceat` would take five times as long."""
    for axis, own in enumerate(edges):
        starts, lengths = own[:-1], np.diff(own)
        if len(starts) == values.shape[axis]:
            continue
        total = values.take(starts, axis).astype(dtype)
        for offset in range(1, lengths.max()):
            part = values.take(starts + offset, axis, mode="clip")
            np.moveaxis(part, axis, 0)[lengths <= offset] = 0
            total += part
        values = total
    return values.astype(dtype, copy=False)
