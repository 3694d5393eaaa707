"""Reading a large TIFF as a Dask array, whose chunks are bands of rows."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ....core import Array
from ...failures import decoding
from .bands import LARGEST_BAND, chunks_for


def as_dask(series: Any) -> Any:
    """Return a series as a Dask array, which opens the file for each chunk."""
    import dask.array as da

    reader, chunks = _Reader(series), _chunks_of(series)
    meta = np.empty((0,) * reader.ndim, reader.dtype)
    return da.from_array(reader, chunks, name=False, fancy=False, meta=meta)


def _chunks_of(series: Any) -> tuple[int, ...]:
    page = series.keyframe
    rows = 1 if page.is_final else page.tilelength or page.rowsperstrip
    return chunks_for(series.shape, series.axes, series.dtype.itemsize, rows)


def can_be_dask(series: Any) -> bool:
    """Whether a series is a plain stack of pages, whose bands are small enough."""
    page = series.keyframe
    has_all_pages = series.dataoffset is not None or (
        all(series.pages) and len(series.pages) * page.size == series.size
    )
    ends_in_pages = series.axes.endswith(page.axes) and series.shape[-page.ndim :] == page.shape
    is_plain = page.axes.strip("S") == "YX" and series.transform is None
    if not (has_all_pages and ends_in_pages and is_plain):
        return False
    return bool(math.prod(_chunks_of(series)) * series.dtype.itemsize <= LARGEST_BAND)


def has_exact_end(page: Any) -> bool:
    """Whether the last strip ends with the image. tifffile refuses one that is filled up."""
    if page.is_tiled or page.compression == 1 or not page.imagelength % page.rowsperstrip:
        return True
    file, last = page.parent.filehandle, len(page.dataoffsets) - 1
    file.seek(page.dataoffsets[last])
    try:
        page.decode(file.read(page.databytecounts[last]) or None, last, jpegtables=page.jpegtables)
    except RuntimeError as error:
        return not re.search("INSUFFICIENT_SPACE|too small|Z_BUF_ERROR", str(error))
    return True


class _Reader:
    """An array for Dask, which reads a slice of a series from the strips or tiles that it needs."""

    def __init__(self, series: Any) -> None:
        self.shape, self.dtype, self.ndim = series.shape, series.dtype, series.ndim
        self._page = page = series.keyframe
        self._decode, self._stored = page.decode, series.dtype.newbyteorder(page.parent.byteorder)
        count, path = series.size // page.size, page.parent.filehandle.path
        self._is_raw = series.dataoffset is not None  # uncompressed, and in one piece
        if self._is_raw:  # such a file may list only its first page
            self._pages = [(path, [series.dataoffset + i * page.nbytes], ()) for i in range(count)]
        else:
            self._pages = [
                (p.parent.filehandle.path, p.dataoffsets, p.databytecounts) for p in series.pages
            ]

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
                        self._read_raw_into(file, offsets[0], rows, band)
                    else:
                        self._decode_into(file, offsets, counts, rows, band)
        shape = [len(rows) if axis == y else n for axis, n in enumerate(page.shape)]
        within = (slice(None) if axis == y else part for axis, part in enumerate(where[leading:]))
        return out.reshape(*np.shape(numbers), *shape)[..., *within].astype(self.dtype, copy=False)

    def _read_raw_into(self, file: Any, offset: int, rows: range, band: Array) -> None:
        for index, plane in enumerate(band):
            file.seek(offset + (index * self._page.imagelength + rows.start) * plane[0].nbytes)
            if file.readinto(plane.view(np.uint8)) < plane.nbytes:
                raise ValueError("its pixels run past the end of the file")

    def _decode_into(self, file: Any, offsets: Any, counts: Any, rows: range, band: Array) -> None:
        """Decode the segments, which are strips or tiles, that overlap some rows of a page."""
        page = self._page
        height, width = page.tilelength or page.rowsperstrip, page.tilewidth or page.imagewidth
        down, across = -(-page.imagelength // height), -(-page.imagewidth // width)
        first, stop = rows.start // height, -(-rows.stop // height)  # in rows of segments
        for index, plane in enumerate(band):
            for segment in range((index * down + first) * across, (index * down + stop) * across):
                file.seek(offsets[segment])
                data = file.read(counts[segment]) or None
                pixels, (_, _, top, left, _), _ = self._decode(
                    data, segment, jpegtables=page.jpegtables
                )
                start = max(top, rows.start)
                place = plane[start - rows.start : top + height - rows.start, left : left + width]
                if pixels is None:  # a sparse file leaves it out
                    place[...] = page.nodata
                else:
                    place[...] = pixels[0, start - top :][: len(place), : place.shape[1]]
