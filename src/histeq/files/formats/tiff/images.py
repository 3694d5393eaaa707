"""Opening a TIFF and finding its images, and refusing one that is damaged."""

import contextlib
import itertools
import logging
import re
import struct
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from ...failures import Unsupported
from . import ome, tags

_DAMAGE = re.compile("corrupt|invalid (page )?offset|missing|failed to read", re.IGNORECASE)
_ABSENT_FILE = re.compile(r"OME series failed to read '(.*?)'")
_SAME_IN_A_STACK = [tags.code(name) for name in ("Orientation", "XResolution", "YResolution")]
_SHORTEST_OME = 200  # characters
_MICRO_MANAGER = tags.code("MicroManagerMetadata")


class Image(NamedTuple):
    """One full-size image or stack in a TIFF."""

    series: Any  # tifffile's
    mask: Any = None  # a series with its valid pixels
    has_pyramid: bool = False
    overviews: Sequence[tuple[int, int]] = ()  # the rows and columns of a map's


@contextlib.contextmanager
def logged_damage() -> Iterator[list[str]]:
    """Silence tifffile's log, and yield a list of the damage that it reports and then ignores."""
    found: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if _DAMAGE.search(record.getMessage()):
            found.append(re.sub(r"<.*?> ", "", record.getMessage()))
        return False

    tifffile.logger().filters.insert(0, collect)
    try:
        yield found
    finally:
        tifffile.logger().removeFilter(collect)


@contextlib.contextmanager
def first_page(path: Path) -> Iterator[Any]:
    with logged_damage(), tifffile.TiffFile(path) as file:
        yield file.pages.first


@contextlib.contextmanager
def opened(path: Path) -> Iterator[tuple[Any, Callable[[], None]]]:
    """Yield the file, and a function that raises if tifffile has found damage so far."""

    def check() -> None:
        if absent := next(filter(None, map(_ABSENT_FILE.search, found)), None):
            raise Unsupported(f"It is one of a set of files, and {absent[1]} cannot be read.")
        if found:
            raise ValueError(found[0])

    with logged_damage() as found:
        with tifffile.TiffFile(path) as file:
            if not (xml := file.ome_metadata and ome.description_of_set(path, file.ome_metadata)):
                yield file, check
        if xml:
            # Micro-Manager's own index would join positions that its OME description keeps apart.
            with tifffile.TiffFile(path, omexml=xml, is_mmstack=False) as file:
                yield file, check
        check()


def images_in(file: Any) -> list[Image]:
    """Return the images in their order.

    Where no description joins pages, tifffile would reorder them, so they are grouped here.
    """
    images = _images(file)
    if len(images) > 1 or not images or not tags.is_map(images[0].series.keyframe):
        return images
    file.pages.useframes = False
    pages = [page.aspage() for page in file.pages]
    reduced = (page for page in pages if page.is_reduced and not page.is_mask)
    sizes = sorted({(page.imagelength, page.imagewidth) for page in reduced}, reverse=True)
    return [images[0]._replace(overviews=sizes) if len(images[0].series.pages) == 1 else images[0]]


def _images(file: Any) -> list[Image]:
    all_series = file.series
    if all_series and all_series[0].kind in ("generic", "uniform", "geotiff"):
        return _stacks_of_similar_pages(file)
    images: list[Image] = []
    for series in all_series:
        if series.keyframe.is_mask and images:
            images[-1] = images[-1]._replace(mask=series)
        elif series.keyframe.is_reduced and images:
            images[-1] = images[-1]._replace(has_pyramid=True)
        else:
            images.append(Image(series, has_pyramid=len(series.levels) > 1))
    return images


def _stacks_of_similar_pages(file: Any) -> list[Image]:
    """Make a stack of each run of pages that are alike."""
    file.pages.useframes = False
    pages = [page.aspage() for page in file.pages]
    pages = [page for page in pages if page.shape and all(page.shape)]
    full = [page for page in pages if not page.is_reduced] or pages[:1]
    has_pyramid = len(full) < len(pages) or any(page.subifds for page in full)

    def layout(page: Any) -> Any:
        palette = page.colormap.tobytes() if tags.code("ColorMap") in page.tags else None
        return page.hash, page.is_mask, palette, *map(page.tags.valueof, _SAME_IN_A_STACK)

    images: list[Image] = []
    for _, run in itertools.groupby(full, layout):
        first, *rest = run
        shape, axes = first.shape, first.axes
        if rest:
            shape, axes = (1 + len(rest), *shape), "I" + axes
        series = tifffile.TiffPageSeries([first, *rest], shape, first.dtype, axes, kind="generic")
        if first.is_mask and images:
            images[-1] = images[-1]._replace(mask=series)
        else:
            images.append(Image(series, has_pyramid=has_pyramid))
    return images


def check_whole(series: Any) -> None:
    """Refuse pixels that run past the end of their file. A JPEG decoder would fill in gray."""
    if series.dataoffset is not None:  # they are in one piece
        parts = [(series.keyframe, series.dataoffset + series.nbytes)]
    else:
        pages = filter(None, series.pages)
        parts = [(p, np.add(p.dataoffsets, p.databytecounts).max(initial=0)) for p in pages]
    if any(end > page.parent.filehandle.size for page, end in parts):
        raise ValueError("its pixels run past the end of the file")


def _may_have_companions(path: Path) -> bool:
    """Tell most plain files at a glance, since a folder's are all looked at before any is done."""
    with path.open("rb") as file:
        order = {b"II*\0": "<", b"MM\0*": ">"}.get(file.read(4))
        if order is None:
            return True
        file.seek(*struct.unpack(f"{order}I", file.read(4)))
        (count,) = struct.unpack(f"{order}H", file.read(2))
        entries = struct.iter_unpack(f"{order}H2xI4x", file.read(12 * count))
    return any(
        code == _MICRO_MANAGER or (code == tags.DESCRIPTION and length > _SHORTEST_OME)
        for code, length in entries
    )


def companions(path: Path) -> set[Path]:
    """Return the other files that are read with this one."""
    with contextlib.suppress(Exception):  # `read` reports errors
        if not _may_have_companions(path):
            return set()
        with first_page(path) as page:
            xml, is_ndtiff = page.parent.ome_metadata or "", page.parent.is_ndtiff
        if not (is_ndtiff or "FileName" in xml or "BinaryOnly" in xml):
            return set()
        with opened(path) as (file, check):
            pages = (page for series in file.series for page in series.pages if page)
            found = {page.parent.filehandle.path for page in pages}
            check()
        found |= {xml and ome.metadata_file(path, xml)}
        return {Path(other).resolve() for other in found if other} - {path.resolve()}
    return set()
