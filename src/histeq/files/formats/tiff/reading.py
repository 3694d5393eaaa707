"""Reading every image in a TIFF at its full resolution, with all that describes it."""

import contextlib
import math
import os
import re
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from ... import records
from ...failures import Unsupported, decoding
from ...settings import FileSettings
from .. import missing, xmp
from ..limits import check_memory, check_pixel_count
from ..picture import Picture
from . import band_reading, bands, cog, colors, exif_tags, imagej, ome, tags
from .images import Image, check_whole, first_page, images_in, opened

_LOSSLESS = (COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD)
_DOCUMENTED_KINDS = ("generic", "shaped", "imagej", "ome")  # whose private tags are safe to copy
_SHAPED_LAYOUT = ("shape", "axes", "truncated")  # in tifffile's own description
_DOTS_PER_INCH = {2: 1, 3: 2.54, 4: 25.4, 5: 25400}  # in a dot per unit, by the unit's code
MASKING_TYPES = ("uint8", "uint16")  # in any other, GDAL ignores alpha


class Page(NamedTuple):
    """What is copied from one page."""

    tags: list[tags.Tag]
    description: bytes | None


class Origin(NamedTuple):
    """What a TIFF says beyond its pixels."""

    options: dict[str, Any]  # for TiffWriter.write
    pages: list[Page]  # each page if `is_plain`, and else the first
    is_plain: bool = False  # whether it is a run of similar pages that no description joins
    imagej: dict[str, Any] | None = None
    ome: str | None = None
    is_transposed: bool = False  # whether turning it upright swapped its rows and columns
    after_alpha: Any = None  # any further samples, on the last axis
    alpha_masks: bool = False  # whether it is a map whose alpha GDAL takes for its mask
    # Their sizes, if it is to be cloud-optimized.
    overviews: Sequence[tuple[int, int]] | None = None


def history_of(path: Path) -> records.History:
    with decoding(), first_page(path) as page:
        return records.found_in(page.software)


def read(path: Path, settings: FileSettings) -> list[Picture]:
    with decoding(), opened(path) as (file, check_damage):
        images = images_in(file)
        all_series = [image.series for image in images]
        check_pixel_count(sum(map(_pixel_count, all_series)), settings.max_pixels)
        is_large = settings.streams and sum(series.nbytes for series in all_series) > bands.LARGE
        streamed = [is_large and _can_stream(series) for series in all_series]
        loaded = (each.nbytes for each, lazy in zip(all_series, streamed, strict=True) if not lazy)
        check_memory((sum(loaded),), np.dtype("u1"))
        check_damage()
        if not images:
            raise ValueError("it holds no image")
        first, *others = (_picture(file, each, streamed[i], i) for i, each in enumerate(images))
        first = first.but(history=records.found_in(file.pages.first.software))
    return [first if others else _with_side_mask(first, path, settings), *others]


def _with_side_mask(picture: Picture, path: Path, settings: FileSettings) -> Picture:
    """Add the mask that GDAL keeps in a file beside a map, where one serves all bands."""
    side = Path(f"{path}.msk")
    if picture.mask is not None or not os.path.isfile(side):  # noqa: PTH113 (it may be too long)
        return picture
    mask = read(side, settings)[0]
    return picture.but(mask=mask.pixels != 0) if mask.axes == "YX" else picture


def _nodata_text(page: Any) -> str:
    """Return what GDAL takes for nodata. A side file comes before the tag."""
    with contextlib.suppress(OSError):
        side = Path(f"{page.parent.filehandle.path}.aux.xml").read_text("utf-8", "replace")
        if found := re.search("<NoDataValue[^>]*>([^<]*)<", side):
            return found[1]
    tag = page.tags.get(tags.GDAL_NODATA)
    return "" if tag is None else tags.raw(tag).rstrip(b"\0").decode("latin-1")


def _pixel_count(series: Any) -> int:
    return math.prod(n for n, axis in zip(series.shape, series.axes, strict=True) if axis != "S")


def _can_stream(series: Any) -> bool:
    page = series.keyframe
    is_upright = tags.orientation(page) == 1
    return is_upright and colors.can_be_streamed(page) and band_reading.can_be_dask(series)


def _stored_samples(series: Any, streamed: bool) -> Picture:
    page = series.keyframe
    check_whole(series)
    if colors.needs_libtiff(page):
        return colors.through_libtiff(series, Path(page.parent.filehandle.path).read_bytes())
    if page.compression not in tifffile.TIFF.DECOMPRESSORS or page.dtype is None:
        how = getattr(page.compression, "name", page.compression)
        raise Unsupported(
            f"It is a TIFF of {page.bitspersample} bits with the compression {how}, "
            "which histeq cannot decode."
        )
    if not band_reading.has_exact_end(page):
        return colors.through_libtiff(series, Path(page.parent.filehandle.path).read_bytes())
    return Picture(band_reading.as_dask(series) if streamed else series.asarray(), series.axes)


def _picture(file: Any, image: Image, streamed: bool, number: int) -> Picture:
    series, page = image.series, image.series.keyframe
    pages = series.pages if series.kind == "generic" else [page]
    holds: set[tuple[str, Hashable]] = {item for each in pages for item in tags.inventory(each)}
    holds |= {("page descriptions", text) for text in map(tags.description, pages[1:]) if text}
    holds |= {("pyramid levels", True)} if image.has_pyramid else set()
    origin = _origin(file, series, pages, number)
    if image.overviews or (tags.is_map(page) and len(file.series) == 1 and cog.is_declared(file)):
        origin = origin._replace(overviews=image.overviews)
    nodata = missing.parsed(_nodata_text(page), series.dtype)
    page.nodata = nodata or 0  # for the tiles that a sparse file leaves out
    picture = _stored_samples(series, streamed).but(
        icc_profile=page.tags.valueof(tags.ICC_PROFILE),
        exif=exif_tags.block_of(page),
        xmp=xmp.still_true(page.tags.valueof(tags.XMP)),
        dpi=_dpi(page),
        holds=frozenset(holds),
    )
    picture = missing.by_tag(picture, nodata)
    if origin.ome:
        picture = ome.with_metadata(picture, origin.ome, number)
    elif origin.imagej is not None:
        picture = imagej.with_metadata(picture, origin.imagej, page)
    stored_axes = picture.axes
    picture, after_alpha = colors.interpreted(picture, page, origin.imagej is not None)
    orientation = tags.orientation(page)
    if after_alpha is not None:
        extra = Picture(after_alpha, picture.axes.replace("S", "") + "S").upright(orientation)
        origin = origin._replace(after_alpha=extra.pixels)
        picture = picture.but(holds=picture.holds | {("extra samples", True)})
    if picture.has_alpha and picture.nodata is None and tags.is_map(page):
        origin = origin._replace(alpha_masks=picture.pixels.dtype.name in MASKING_TYPES)
    if image.mask is not None:
        mask = _stored_samples(image.mask, streamed and _can_stream(image.mask)).pixels
        picture = picture.but(mask=mask.astype(bool))
    if picture.axes != stored_axes or colors.photometric(page) == PHOTOMETRIC.SEPARATED:
        origin = origin._replace(ome=None)  # it describes other samples
    return picture.but(origin=origin).upright(orientation)


def _dpi(page: Any) -> tuple[float, ...] | None:
    unit = page.tags.valueof(tags.code("ResolutionUnit"), 2)
    if (
        unit in _DOTS_PER_INCH
        and tags.code("XResolution") in page.tags
        and min(page.resolution) > 0
    ):
        return tuple(dots * _DOTS_PER_INCH[unit] for dots in page.resolution)
    return None


def _origin(file: Any, series: Any, pages: list[Any], number: int) -> Origin:
    page, is_documented = series.keyframe, series.kind in _DOCUMENTED_KINDS
    is_transposed = tags.orientation(page) > 4
    compression = page.compression if page.compression in _LOSSLESS else "zlib"
    options: dict[str, Any] = {"compression": compression}
    if tags.code("XResolution") in page.tags and tags.code("YResolution") in page.tags:
        pair = (
            page.tags.valueof(tags.code("XResolution")),
            page.tags.valueof(tags.code("YResolution")),
        )
        if all(np.size(ratio) == 2 and all(ratio) for ratio in pair):
            options["resolution"] = pair[::-1] if is_transposed else pair
            options["resolutionunit"] = page.resolutionunit
    if page.is_tiled:
        is_kept = page.tilelength == page.tilewidth and page.tilewidth % 16 == 0
        options["tile"] = (page.tilewidth if is_kept else bands.TILE,) * 2
    if file.is_imagej and np.shape(page.colormap) == (3, 256):
        options["colormap"] = page.colormap
    if series.kind == "shaped" and number < len(file.shaped_metadata):
        described = file.shaped_metadata[number]
        options["metadata"] = {k: v for k, v in described.items() if k not in _SHAPED_LAYOUT}
    copied = [
        Page(tags.copied(p, private=is_documented), tags.description(p) if is_documented else None)
        for p in pages
    ]
    return Origin(
        options,
        copied,
        is_plain=series.kind == "generic",
        imagej=imagej.copied(file.imagej_metadata) if file.is_imagej else None,
        ome=file.ome_metadata if series.kind == "ome" else None,
        is_transposed=is_transposed,
    )
