"""Reading every image in a TIFF at its full resolution, with all that describes it."""

import math
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from ...failures import Unsupported, decoding
from ...settings import Settings
from .. import exif
from ..picture import Picture, check_memory, check_pixels
from . import bands, colors, exif_tags, imagej, ome, tags
from .images import Image, check_whole, images_in, opened

_LOSSLESS = (COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD)
_OPEN_KINDS = ("generic", "shaped", "imagej", "ome")  # whose private tags are safe to copy
_SHAPED_LAYOUT = ("shape", "axes", "truncated")  # in tifffile's own description
_DOTS_PER_INCH = {2: 1, 3: 2.54, 4: 25.4, 5: 25400}  # in a dot per unit, by the unit's code


class Page(NamedTuple):
    tags: list[tags.Tag]
    description: bytes | None


class Origin(NamedTuple):
    """What a TIFF says beyond its pixels."""

    options: dict[str, Any]  # for TiffWriter.write
    pages: list[Page]  # the first, or each one if only their likeness makes them a stack
    is_plain: bool = False  # whether that is so
    imagej: dict[str, Any] | None = None
    ome: str | None = None
    trailing: Any = None  # the samples after alpha, on the last axis


def read(path: Path, settings: Settings) -> list[Picture]:
    with decoding(), opened(path) as (file, check):
        images = images_in(file)
        every = [image.series for image in images]
        check_pixels(sum(map(_pixel_count, every)), settings.max_pixels)
        is_large = settings.streams and sum(series.nbytes for series in every) > bands.LARGE
        streamed = [is_large and _can_stream(series) for series in every]
        loaded = (series.nbytes for series, lazy in zip(every, streamed, strict=True) if not lazy)
        check_memory((sum(loaded),), np.dtype("u1"))
        check()
        if not images:
            raise ValueError("it holds no image")
        return [_picture(file, image, streamed[i], i) for i, image in enumerate(images)]


def _pixel_count(series: Any) -> int:
    return math.prod(n for n, axis in zip(series.shape, series.axes, strict=True) if axis != "S")


def _can_stream(series: Any) -> bool:
    page = series.keyframe
    is_upright = page.tags.valueof(tags.ORIENTATION, 1) == 1
    return is_upright and colors.can_be_streamed(page) and bands.can_be_lazy(series)


def _stored(series: Any, streamed: bool) -> Picture:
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
    return Picture(bands.lazily(series) if streamed else series.asarray(), series.axes)


def _picture(file: Any, image: Image, streamed: bool, number: int) -> Picture:
    series, page = image.series, image.series.keyframe
    pages = series.pages if series.kind == "generic" else [page]
    holds: set[tuple[str, Hashable]] = {item for own in pages for item in tags.inventory(own)}
    holds |= {("page descriptions", text) for text in map(tags.description, pages[1:]) if text}
    holds |= {("pyramid levels", True)} if image.has_levels else set()
    nodata, unit = page.tags.valueof(tags.GDAL_NODATA), page.tags.valueof("ResolutionUnit", 2)
    has_dots = unit in _DOTS_PER_INCH and "XResolution" in page.tags and min(page.resolution) > 0
    origin = _origin(file, series, pages, number)
    picture = _stored(series, streamed).but(
        nodata=None if nodata is None else float(nodata.replace(",", ".")),
        icc_profile=page.tags.valueof(tags.ICC_PROFILE),
        exif=exif_tags.block_of(page),
        xmp=exif.upright_xmp(page.tags.valueof(tags.XMP)),
        dpi=tuple(dots * _DOTS_PER_INCH[unit] for dots in page.resolution) if has_dots else None,
        holds=frozenset(holds),
    )
    if origin.ome:
        picture = ome.described(picture, origin.ome, number)
    elif origin.imagej is not None:
        picture = imagej.described(picture, origin.imagej, page)
    stored_axes = picture.axes
    picture, trailing = colors.interpreted(picture, page, origin.imagej is not None)
    orientation = page.tags.valueof(tags.ORIENTATION, 1)
    if trailing is not None:
        apart = Picture(trailing, picture.axes.replace("S", "") + "S").upright(orientation)
        origin = origin._replace(trailing=apart.pixels)
        picture = picture.but(holds=picture.holds | {("extra samples", True)})
    if image.mask is not None:
        mask = _stored(image.mask, streamed and _can_stream(image.mask)).pixels
        picture = picture.but(mask=mask.astype(bool))
    if picture.axes != stored_axes or colors.photometric(page) == PHOTOMETRIC.SEPARATED:
        origin = origin._replace(ome=None)
    return picture.but(origin=origin).upright(orientation)


def _origin(file: Any, series: Any, pages: list[Any], number: int) -> Origin:
    page, is_open = series.keyframe, series.kind in _OPEN_KINDS
    compression = page.compression if page.compression in _LOSSLESS else "zlib"
    options: dict[str, Any] = {"compression": compression}
    if "XResolution" in page.tags and "YResolution" in page.tags:
        pair = page.tags.valueof("XResolution"), page.tags.valueof("YResolution")
        if all(np.size(ratio) == 2 and all(ratio) for ratio in pair):
            turned = page.tags.valueof(tags.ORIENTATION, 1) > 4
            options["resolution"] = pair[::-1] if turned else pair
            options["resolutionunit"] = page.resolutionunit
    if page.is_tiled:
        options["tile"] = (bands.TILE, bands.TILE)
    if file.is_imagej and page.photometric == PHOTOMETRIC.PALETTE:
        options["colormap"] = page.colormap
    if series.kind == "shaped" and number < len(own := file.shaped_metadata):
        options["metadata"] = {k: v for k, v in own[number].items() if k not in _SHAPED_LAYOUT}
    return Origin(
        options,
        [
            Page(tags.copied(own, private=is_open), tags.description(own) if is_open else None)
            for own in pages
        ],
        is_plain=series.kind == "generic",
        imagej=imagej.carried(file.imagej_metadata) if file.is_imagej else None,
        ome=file.ome_metadata if series.kind == "ome" else None,
    )
