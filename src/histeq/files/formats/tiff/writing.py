"""Writing pictures as the kind of TIFF that they came from, or as OME-TIFF if asked."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import tifffile

from .... import equalize
from ....core import is_lazy, type_range
from ..interface import Destination, Written
from ..picture import Picture
from . import band_writing, bands, exif_tags, imagej, ome, tags
from .reading import Origin, Page

_CLASSIC_BYTES = 2**32 - 2**25  # beyond this, offsets need BigTIFF
_MASK = {"subfiletype": 4, "photometric": "mask", "compression": "zlib", "metadata": None}


class _Flavor(NamedTuple):
    """Which description of its axes a file gets. With none of these, it gets tifffile's JSON."""

    old_ome: bytes | None = None  # the source's OME-XML, updated
    new_ome: bool = False
    imagej: bool = False


def write(target: Destination, pictures: Sequence[Picture]) -> Written:
    flavor, exif_directories = _flavor(pictures, target.name), []
    if flavor.new_ome and not isinstance(pictures[0].origin, Origin):
        order = "TCZYXS" if "CZ" in pictures[0].axes else "TZCYXS"
        pictures = [picture.with_axes(order, "OME-TIFF") for picture in pictures]
    is_big = sum(p.pixels.nbytes for p in pictures) > _CLASSIC_BYTES and not flavor.imagej
    kind: dict[str, Any] = {"bigtiff": is_big, "imagej": flavor.imagej, "ome": flavor.new_ome}
    with tifffile.TiffWriter(target.path, byteorder="<", **kind) as writer:
        for picture in pictures:
            metadata, (first, *rest) = _metadata_and_pages(picture, flavor)
            if flavor.old_ome and picture is pictures[0]:
                first = first._replace(description=flavor.old_ome)
            if directories := exif_tags.directories(picture.exif):
                exif_directories.append(directories)
                placeholders = exif_tags.placeholders(directories, big=is_big)
                first = first._replace(tags=first.tags + placeholders)
            whole = _with_samples_after_alpha(picture)
            options = _write_options(whole, picture) | {"metadata": metadata}
            _write_pages(writer, whole, [first, *rest], options, target)
            if picture.mask is not None and metadata is None and not flavor.old_ome:
                _write_pages(writer, Picture(picture.mask, "YX"), [Page([], None)], _MASK, target)
    if exif_directories:
        exif_tags.append_directories(target.path, exif_directories)
    return Written(pictures)


def _flavor(pictures: Sequence[Picture], name: str) -> _Flavor:
    first, origin = pictures[0], _origin_of(pictures[0])
    if origin.ome and (xml := ome.updated_xml(origin.ome, pictures)):
        return _Flavor(old_ome=xml)
    # Plain tags cannot hold channel names or a slice spacing.
    needs_ome = first.channels or ("Z" in first.axes and "Z" in first.spacing)
    is_from_tiff = isinstance(first.origin, Origin)
    if ".ome." in name or (needs_ome and not is_from_tiff and ome.can_hold(pictures)):
        return _Flavor(new_ome=True)
    return _Flavor(imagej=origin.imagej is not None and imagej.can_hold(pictures))


def _metadata_and_pages(
    picture: Picture, flavor: _Flavor
) -> tuple[dict[str, Any] | None, list[Page]]:
    """Return tifffile's metadata, and the tags of the first page or of each one."""
    origin = _origin_of(picture)
    metadata = {**origin.options.get("metadata", {}), "axes": picture.axes}
    undescribed = [origin.pages[0]._replace(description=None)]
    if flavor.old_ome:
        return None, undescribed
    if flavor.new_ome:
        return metadata | ome.metadata_for(picture), undescribed
    if flavor.imagej:
        return metadata | imagej.still_true(origin.imagej or {}, picture.keeps_units), undescribed
    is_plain = origin.is_plain or picture.mask is not None
    if is_plain and len(origin.pages) == math.prod(_stack_shape(picture)):
        return None, origin.pages
    return metadata, origin.pages[:1]


def _stack_shape(picture: Picture) -> tuple[int, ...]:
    """Return the shape of the axes that are not within a page."""
    return tuple(picture.pixels.shape[: -3 if "S" in picture.axes[-3:] else -2])


def _write_pages(
    writer: Any, picture: Picture, pages: list[Page], options: dict[str, Any], target: Destination
) -> None:
    """Write all planes at once under one set of tags, or each page under its own."""
    pixels, options = picture.pixels, {**options, "maxworkers": bands.THREADS}
    shared = options.pop("extratags", [])
    if not (shared or picture.icc_profile or any(page.tags or page.description for page in pages)):
        pages = pages[:1]  # with no tags to differ, one call writes them all, much faster
    page_shape = pixels.shape[len(_stack_shape(picture)) :]
    shape = page_shape if len(pages) > 1 else pixels.shape
    parts: Iterable[Any]
    if is_lazy(pixels):
        plane = pixels.shape[bands.row_axis(picture.axes) :]
        is_large = math.prod(plane) * pixels.dtype.itemsize > bands.BAND
        if is_large and options["compression"] != tifffile.COMPRESSION.NONE:
            options["tile"] = bands.TILE, bands.TILE  # compressed strips need whole pages
        options |= {"shape": shape, "dtype": pixels.dtype, "buffersize": bands.BAND}
        pieces = band_writing.in_file_order(pixels, picture.axes, target.path.parent)
        parts = (band_writing.segments(pieces, page_shape, options) for _ in pages)
    else:
        parts = pixels.reshape(-1, *shape) if len(pages) > 1 else [pixels]
    for page, part in zip(pages, parts, strict=True):
        page_tags = tags.still_true(page.tags, picture.keeps_units)
        writer.write(part, **options, extratags=[*page_tags, *shared], description=page.description)


def _origin_of(picture: Picture) -> Origin:
    """Return a picture's origin, or make one up for a picture from another format."""
    if isinstance(picture.origin, Origin):
        return picture.origin
    options: dict[str, Any] = {"compression": "zlib"}
    if picture.dpi:
        options |= {"resolution": picture.dpi, "resolutionunit": "inch"}
    elif {"X", "Y"} <= picture.spacing.keys():
        dots = [10 / picture.spacing[axis] for axis in "XY"]
        options |= {"resolution": dots, "resolutionunit": "centimeter"}
    page = Page(*exif_tags.descriptive(picture.exif))
    return Origin(options, [page], is_plain=page.description is not None)


def _with_samples_after_alpha(picture: Picture) -> Picture:
    """Put back the samples that came after alpha, in the result's type."""
    after_alpha, pixels = _origin_of(picture).after_alpha, picture.pixels
    if after_alpha is None:
        return picture
    if after_alpha.dtype != pixels.dtype:
        span, every = type_range(after_alpha.dtype), tuple(range(after_alpha.ndim))
        after_alpha = equalize(
            after_alpha, strength=0, in_range=span, dtype=pixels.dtype, axes=every
        )
    place = picture.axes.index("S")
    return picture.but(pixels=np.concatenate([pixels, np.moveaxis(after_alpha, -1, place)], place))


def _write_options(whole: Picture, picture: Picture) -> dict[str, Any]:
    """Return tifffile's options. `whole` is the picture with any samples after its alpha."""
    options = {
        **_origin_of(picture).options,
        "photometric": "rgb" if picture.is_rgb else "minisblack",
        "iccprofile": picture.icc_profile,
        "extratags": [(tags.XMP, 1, len(picture.xmp), picture.xmp, True)] if picture.xmp else [],
    }
    if picture.pixels.dtype != np.uint8:
        options.pop("colormap", None)
    elif "colormap" in options:
        del options["photometric"]
    if "S" in picture.axes:
        place, colors = picture.axes.index("S"), 3 if picture.is_rgb else 1
        options["planarconfig"] = "contig" if picture.axes.endswith("S") else "separate"
        kinds = ["unspecified"] * (whole.pixels.shape[place] - colors)
        if picture.has_alpha:
            kinds[picture.pixels.shape[place] - colors - 1] = "unassalpha"
        options["extrasamples"] = kinds
    if picture.nodata is not None:
        options["extratags"].append((tags.GDAL_NODATA, "s", 0, f"{picture.nodata:.17g}", True))
    return options
