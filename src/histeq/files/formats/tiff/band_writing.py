"""Computing a Dask array band by band, in the order and the pieces that tifffile writes."""

import collections
import itertools
import math
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ....core import Array
from .bands import chunks_for, row_axis, threads_for


def in_file_order(pixels: Any, axes: str, tile: int, folder: Path) -> Iterator[Array]:
    """Yield each plane, or bands of it that are a multiple of a `tile` high, from first to last."""
    y = row_axis(axes)
    if any(n % tile for n in pixels.chunks[y][:-1]) or math.prod(pixels.numblocks[y + 1 :]) > 1:
        pixels = pixels.rechunk(chunks_for(pixels.shape, axes, pixels.dtype.itemsize, tile=tile))
    is_in_order = all(
        max(pixels.chunks[axis]) == 1 or math.prod(pixels.numblocks[axis + 1 :]) == 1
        for axis in range(y)
    )
    if not is_in_order:
        yield from _reordered_on_disk(pixels, y, folder)
        return
    for _, block in _computed_chunks(pixels):
        yield from (block[index] for index in np.ndindex(block.shape[:y]))


def _computed_chunks(pixels: Any) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Yield each chunk with its index, while the next ones are computed."""
    from dask.local import get_sync

    ahead: collections.deque[Any] = collections.deque()
    threads = threads_for(pixels)

    def compute(index: tuple[int, ...]) -> tuple[tuple[int, ...], Array]:
        return index, pixels.blocks[index].compute(scheduler=get_sync, callbacks=())

    with ThreadPoolExecutor(threads) as pool:
        for index in np.ndindex(pixels.numblocks):
            ahead.append(pool.submit(compute, index))
            if len(ahead) > threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def _reordered_on_disk(pixels: Any, y: int, folder: Path) -> Iterator[Array]:
    """Yield the bands in order, where each chunk holds parts of several planes.

    The channels of a large image are chunked so. They wait in a temporary file in `folder`.
    """
    row_bytes = math.prod(pixels.shape[y + 1 :]) * pixels.dtype.itemsize
    starts = [np.cumsum([0, *sizes]) for sizes in pixels.chunks]
    with tempfile.TemporaryFile(dir=folder) as file:
        for index, block in _computed_chunks(pixels):
            corner = [offsets[i] for offsets, i in zip(starts[: y + 1], index, strict=False)]
            for within in np.ndindex(block.shape[:y]):
                place = tuple(np.add(corner, (*within, 0)))
                file.seek(int(np.ravel_multi_index(place, pixels.shape[: y + 1])) * row_bytes)
                file.write(np.ascontiguousarray(block[within]).data)
        file.seek(0)
        for _ in range(math.prod(pixels.shape[:y])):
            for height in pixels.chunks[y]:
                band = np.frombuffer(file.read(height * row_bytes), pixels.dtype)
                yield band.reshape(height, *pixels.shape[y + 1 :])


def segments(
    pieces: Iterator[Array], page_shape: tuple[int, ...], options: dict[str, Any]
) -> Iterator[Array]:
    """Yield the pixels for one call of tifffile: as tiles, as any rows, or as whole pages."""
    count = math.prod(options["shape"])
    if "tile" in options:
        side = options["tile"][0]
        for piece in _next_pieces(pieces, count):
            for top, left in itertools.product(*(range(0, n, side) for n in piece.shape[:2])):
                yield piece[top : top + side, left : left + side]
    elif options["compression"] == tifffile.COMPRESSION.NONE and options["dtype"].kind != "b":
        for piece in _next_pieces(pieces, count):
            yield np.ascontiguousarray(piece, piece.dtype.newbyteorder("<"))
    else:
        for _ in range(count // math.prod(page_shape)):
            parts = list(_next_pieces(pieces, math.prod(page_shape)))
            yield np.concatenate(parts).reshape(page_shape)


def _next_pieces(pieces: Iterator[Array], count: int) -> Iterator[Array]:
    """Yield pieces until they have so many samples."""
    while count:
        piece = next(pieces)
        count -= piece.size
        yield piece
