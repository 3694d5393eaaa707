"""Finding the images in a TIFF, and refusing one that is not whole."""

import contextlib
import itertools
import logging
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from ...failures import Unsupported
from . import ome

_DAMAGE = re.compile("corrupt|invalid (page )?offset|missing|failed to read", re.IGNORECASE)
_ABSENT_FILE = re.compile(r"OME series failed to read '(.*?)'")
_PER_PAGE = (274, 282, 283)  # orientation and resolution


class Image(NamedTuple):
    series: Any  # tifffile's
    mask: Any = None  # a series with its valid pixels
    has_levels: bool = False


@contextlib.contextmanager
def opened(path: Path) -> Iterator[tuple[Any, Callable[[], None]]]:
    """Yield the file, and a check for damage: tifffile only logs that, and goes on."""
    found: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if _DAMAGE.search(record.getMessage()):
            found.append(re.sub(r"<.*?> ", "", record.getMessage()))
        return False

    def check() -> None:
        if absent := next(filter(None, map(_ABSENT_FILE.search, found)), None):
            raise Unsupported(f"It is one of a set of files, and {absent[1]} cannot be read.")
        if found:
            raise ValueError(found[0])

    tifffile.logger().addFilter(collect)
    try:
        with tifffile.TiffFile(path) as file:
            xml = file.ome_metadata and ome.description_of_set(path, file.ome_metadata)
        # Micro-Manager's own index would join positions that its OME description keeps apart.
        options: dict[str, Any] = {"omexml": xml, "is_mmstack": False} if xml else {}
        with tifffile.TiffFile(path, **options) as file:
            yield file, check
        check()
    finally:
        tifffile.logger().removeFilter(collect)


def images_in(file: Any) -> list[Image]:
    """Return the images in their order. Only a format's own description may regroup pages."""
    every = file.series
    if every and every[0].kind in ("generic", "uniform"):
        return _by_pages(file)
    images: list[Image] = []
    for series in every:
        if series.keyframe.is_mask and images:
            images[-1] = images[-1]._replace(mask=series)
        elif series.keyframe.is_reduced and images:
            images[-1] = images[-1]._replace(has_levels=True)
        else:
            images.append(Image(series, has_levels=len(series.levels) > 1))
    return images


def _by_pages(file: Any) -> list[Image]:
    """Make a stack of each run of pages that are alike."""
    file.pages.useframes = False
    pages = [page.aspage() for page in file.pages]
    pages = [page for page in pages if page.shape and all(page.shape)]
    full = [page for page in pages if not page.is_reduced] or pages[:1]
    has_levels = len(full) < len(pages) or any(page.subifds for page in full)

    def look(page: Any) -> Any:
        palette = page.colormap.tobytes() if "ColorMap" in page.tags else None
        return page.hash, page.is_mask, palette, *map(page.tags.valueof, _PER_PAGE)

    images: list[Image] = []
    for _, run in itertools.groupby(full, look):
        first, *rest = run
        shape, axes = first.shape, first.axes
        if rest:
            shape, axes = (1 + len(rest), *shape), "I" + axes
        series = tifffile.TiffPageSeries([first, *rest], shape, first.dtype, axes, kind="generic")
        if first.is_mask and images:
            images[-1] = images[-1]._replace(mask=series)
        else:
            images.append(Image(series, has_levels=has_levels))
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


def companions(path: Path) -> set[Path]:
    """Return the other files whose planes are read with this one."""
    with contextlib.suppress(Exception), opened(path) as (file, check):  # reading will tell why
        if file.is_ndtiff or (file.is_ome and "FileName" in file.ome_metadata):
            pages = (page for series in file.series for page in series.pages if page)
            found = {Path(page.parent.filehandle.path).resolve() for page in pages}
            check()
            return found - {path.resolve()}
    return set()
