"""Large images as Dask arrays of bands of rows, which are read and written one after another."""

import collections
import math
import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from ....core import Array
from ...failures import decoding

LARGE = 1 << 26  # bytes: a smaller image is quicker to read whole
BAND = 1 << 23  # bytes in a chunk
LARGEST_BAND = 1 << 29  # bytes, where strips are tall or rows very long
TILE = 256  # pixels: a band's height is a multiple of this
THREADS = min(os.cpu_count() or 1, 4)
AT_ONCE = 48 << 20  # bytes in the bands that are worked on; with their results, five times that


def few_threads(*arrays: Any) -> Any:
    """Return a context in which Dask works on no more of these arrays' bands than fit."""
    import dask.threaded

    return dask.config.set(scheduler=dask.threaded.get, num_workers=min(map(_threads, arrays)))


def _threads(pixels: Any) -> int:
    return int(np.clip(AT_ONCE // (math.prod(pixels.chunksize) * pixels.itemsize), 1, THREADS))


def chunks_for(shape: tuple[int, ...], axes: str, itemsize: int, rows: int = 1) -> tuple[int, ...]:
    """Return chunks of about a `BAND`, with at least so many rows. Channels stay together."""
    y = len(axes) - 2 - axes.endswith("S")
    sizes = [n if i > y or axes[i] in "CS" else 1 for i, n in enumerate(shape)]
    room = BAND // (math.prod(sizes) * itemsize)
    sizes[y] = min(-(-max(room, rows) // TILE) * TILE, shape[y])
    room //= shape[y]
    for axis in reversed(range(y)):
        if axes[axis] not in "CS":
            sizes[axis] = min(max(room, 1), shape[axis])
            room //= shape[axis]
    return tuple(sizes)


def lazily(series: Any) -> Any:
    """Return a series as a Dask array, which opens the file for each chunk."""
    import dask.array as da

    reader, chunks = _Reader(series), _chunks_of(series)
    meta = np.empty((0,) * reader.ndim, reader.dtype)
    return da.from_array(reader, chunks, name=False, fancy=False, meta=meta)


def _chunks_of(series: Any) -> tuple[int, ...]:
    page = series.keyframe
    rows = 1 if page.is_final else page.tilelength or page.rowsperstrip
    return chunks_for(series.shape, series.axes, series.dtype.itemsize, rows)


def can_be_lazy(series: Any) -> bool:
    page = series.keyframe
    is_listed = series.dataoffset is not None or (
        all(series.pages) and len(series.pages) * page.size == series.size
    )
    ends_in_pages = series.axes.endswith(page.axes) and series.shape[-page.ndim :] == page.shape
    is_plain = page.axes.strip("S") == "YX" and series.transform is None
    if not (is_listed and ends_in_pages and is_plain):
        return False
    return bool(math.prod(_chunks_of(series)) * series.dtype.itemsize <= LARGEST_BAND)


class _Reader:
    """Reads any box of a series, from the strips or tiles that it touches."""

    def __init__(self, series: Any) -> None:
        self.shape, self.dtype, self.ndim = series.shape, series.dtype, series.ndim
        self._page = page = series.keyframe
        self._decode, self._stored = page.decode, series.dtype.newbyteorder(page.parent.byteorder)
        count, path = series.size // page.size, page.parent.filehandle.path
        if series.dataoffset is not None:  # it may list only its first page
            self._pages = [(path, [series.dataoffset + i * page.nbytes], ()) for i in range(count)]
        else:
            self._pages = [
                (p.parent.filehandle.path, p.dataoffsets, p.databytecounts) for p in series.pages
            ]
        self._is_raw = series.dataoffset is not None

    def __getitem__(self, where: tuple[Any, ...]) -> Array:
        page = self._page
        leading, y = self.ndim - page.ndim, page.axes.index("Y")
        numbers = np.arange(len(self._pages)).reshape(self.shape[:leading])[where[:leading]]
        rows = range(page.imagelength)[where[leading + y]]
        planes, _, _, width, samples = page.shaped
        dtype = self._stored if self._is_raw else self.dtype
        out = np.empty((np.size(numbers), planes, len(rows), width, samples), dtype)
        with decoding():
            for number, band in zip(np.ravel(numbers), out, strict=True):
                path, offsets, counts = self._pages[number]
                with Path(path).open("rb") as file:
                    if self._is_raw:
                        self._copy(file, offsets[0], rows, band)
                    else:
                        self._decode_into(file, offsets, counts, rows, band)
        shape = [len(rows) if axis == y else n for axis, n in enumerate(page.shape)]
        within = (slice(None) if axis == y else own for axis, own in enumerate(where[leading:]))
        return out.reshape(*np.shape(numbers), *shape)[..., *within].astype(self.dtype, copy=False)

    def _copy(self, file: Any, offset: int, rows: range, band: Array) -> None:
        for index, plane in enumerate(band):
            file.seek(offset + (index * self._page.imagelength + rows.start) * plane[0].nbytes)
            if file.readinto(plane.view(np.uint8)) < plane.nbytes:
                raise ValueError("its pixels run past the end of the file")

    def _decode_into(self, file: Any, offsets: Any, counts: Any, rows: range, band: Array) -> None:
        page = self._page
        tall, wide = page.tilelength or page.rowsperstrip, page.tilewidth or page.imagewidth
        down, across = -(-page.imagelength // tall), -(-page.imagewidth // wide)
        for index, plane in enumerate(band):
            first, last = index * down + rows.start // tall, index * down + -(-rows.stop // tall)
            for segment in range(first * across, last * across):
                file.seek(offsets[segment])
                data = file.read(counts[segment]) or None
                pixels, (_, _, top, left, _), _ = self._decode(
                    data, segment, jpegtables=page.jpegtables
                )
                start = max(top, rows.start)
                place = plane[start - rows.start : top + tall - rows.start, left : left + wide]
                if pixels is None:  # a sparse file leaves it out
                    place[...] = page.nodata
                else:
                    place[...] = pixels[0, start - top :][: len(place), : place.shape[1]]


def in_file_order(pixels: Any, axes: str, folder: Path) -> Iterator[Array]:
    """Yield each plane, or bands of it that are a multiple of `TILE` high, from first to last."""
    y = pixels.ndim - 2 - axes.endswith("S")
    if isinstance(pixels, np.ndarray):
        yield from (pixels[index] for index in np.ndindex(pixels.shape[:y]))
        return
    if any(n % TILE for n in pixels.chunks[y][:-1]) or math.prod(pixels.numblocks[y + 1 :]) > 1:
        pixels = pixels.rechunk(chunks_for(pixels.shape, axes, pixels.dtype.itemsize))
    is_in_order = all(
        max(pixels.chunks[axis]) == 1 or math.prod(pixels.numblocks[axis + 1 :]) == 1
        for axis in range(y)
    )
    if not is_in_order:
        yield from _through_a_file(pixels, y, folder)
        return
    for _, block in _blocks(pixels):
        yield from (block[index] for index in np.ndindex(block.shape[:y]))


def _blocks(pixels: Any) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Yield each chunk with its index, while the next ones are computed."""
    from dask.local import get_sync

    ahead: collections.deque[Any] = collections.deque()
    threads = _threads(pixels)

    def compute(index: tuple[int, ...]) -> tuple[tuple[int, ...], Array]:
        return index, pixels.blocks[index].compute(scheduler=get_sync, callbacks=())

    with ThreadPoolExecutor(threads) as pool:
        for index in np.ndindex(pixels.numblocks):
            ahead.append(pool.submit(compute, index))
            if len(ahead) > threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def _through_a_file(pixels: Any, y: int, folder: Path) -> Iterator[Array]:
    """Sort chunks that hold parts of several planes, as those of large channels do."""
    row_bytes = math.prod(pixels.shape[y + 1 :]) * pixels.dtype.itemsize
    starts = [np.cumsum([0, *sizes]) for sizes in pixels.chunks]
    with tempfile.TemporaryFile(dir=folder) as file:
        for index, block in _blocks(pixels):
            corner = [own[i] for own, i in zip(starts[: y + 1], index, strict=False)]
            for within in np.ndindex(block.shape[:y]):
                place = tuple(np.add(corner, (*within, 0)))
                file.seek(int(np.ravel_multi_index(place, pixels.shape[: y + 1])) * row_bytes)
                file.write(np.ascontiguousarray(block[within]).data)
        file.seek(0)
        for _ in range(math.prod(pixels.shape[:y])):
            for height in pixels.chunks[y]:
                band = np.frombuffer(file.read(height * row_bytes), pixels.dtype)
                yield band.reshape(height, *pixels.shape[y + 1 :])
