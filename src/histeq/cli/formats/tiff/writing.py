"""Writing pictures as the kind of TIFF that they came from, or as OME-TIFF if asked."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import tifffile

from .... import equalize
from ....core import Array, is_lazy, type_range
from ..interface import Target, Written
from ..picture import Picture
from . import bands, exif_tags, imagej, ome, tags
from .reading import Origin, Page

_CLASSIC_BYTES = 2**32 - 2**25  # beyond this, offsets need BigTIFF
_MASK = {"subfiletype": 4, "photometric": "mask", "compression": "zlib", "metadata": None}


class _Flavor(NamedTuple):
    """What describes the file's axes. With none of these, that is tifffile's own note."""

    old_ome: bytes | None = None
    new_ome: bool = False
    imagej: bool = False


def write(target: Target, pictures: Sequence[Picture]) -> Written:
    flavor, pending = _flavor(pictures, target.name), []
    if flavor.new_ome and not isinstance(pictures[0].origin, Origin):
        order = "TCZYXS" if "CZ" in pictures[0].axes else "TZCYXS"
        pictures = [picture.in_order(order, "OME-TIFF") for picture in pictures]
    big = sum(picture.pixels.nbytes for picture in pictures) > _CLASSIC_BYTES and not flavor.imagej
    kind: dict[str, Any] = {"bigtiff": big, "imagej": flavor.imagej, "ome": flavor.new_ome}
    with tifffile.TiffWriter(target.path, byteorder="<", **kind) as writer:
        for picture in pictures:
            metadata, (first, *rest) = _described(picture, flavor)
            if flavor.old_ome and picture is pictures[0]:
                first = first._replace(description=flavor.old_ome)
            if directories := exif_tags.directories(picture.exif):
                pending.append(directories)
                first = first._replace(tags=first.tags + exif_tags.stand_ins(directories, big=big))
            whole = _with_trailing(picture)
            options = _options(whole, picture) | {"metadata": metadata}
            _write_pages(writer, whole, [first, *rest], options, target)
            if picture.mask is not None and metadata is None and not flavor.old_ome:
                _write_pages(writer, Picture(picture.mask, "YX"), [Page([], None)], _MASK, target)
    if pending:
        exif_tags.append(target.path, pending)
    return Written(pictures)


def _flavor(pictures: Sequence[Picture], name: str) -> _Flavor:
    first, origin = pictures[0], _origin_of(pictures[0])
    if origin.ome and (xml := ome.redescribed(origin.ome, pictures)):
        return _Flavor(old_ome=xml)
    says_more = first.channels or ("Z" in first.axes and "Z" in first.spacing)  # than tags can
    if ".ome." in name or (says_more and origin is not first.origin and ome.suits(pictures)):
        return _Flavor(new_ome=True)
    return _Flavor(imagej=origin.imagej is not None and imagej.suits(pictures))


def _described(picture: Picture, flavor: _Flavor) -> tuple[dict[str, Any] | None, list[Page]]:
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
    if is_plain and len(origin.pages) == math.prod(_leading(picture)):
        return None, origin.pages
    return metadata, origin.pages[:1]


def _leading(picture: Picture) -> tuple[int, ...]:
    """Return the shape of the axes that are not within a page."""
    return tuple(picture.pixels.shape[: -3 if "S" in picture.axes[-3:] else -2])


def _write_pages(
    writer: Any, picture: Picture, pages: list[Page], options: dict[str, Any], target: Target
) -> None:
    """Write all planes at once under one set of tags, or each page under its own."""
    pixels, options = picture.pixels, {**options, "maxworkers": bands.THREADS}
    shared = options.pop("extratags", [])
    if not (shared or picture.icc_profile or any(page.tags or page.description for page in pages)):
        pages = pages[:1]  # which is much quicker
    shape = pixels.shape[len(_leading(picture)) :] if pages[1:] else pixels.shape
    parts: Iterable[Any]
    if is_lazy(pixels):
        plane = pixels.shape[-3 if picture.axes.endswith("S") else -2 :]
        is_large = math.prod(plane) * pixels.dtype.itemsize > bands.BAND
        if is_large and options["compression"] != tifffile.COMPRESSION.NONE:
            options["tile"] = bands.TILE, bands.TILE  # tifffile packs strips only from whole pages
        options |= {"shape": shape, "dtype": pixels.dtype, "buffersize": bands.BAND}
        pieces = bands.in_file_order(pixels, picture.axes, target.path.parent)
        parts = (_segments(pieces, pixels.shape[len(_leading(picture)) :], options) for _ in pages)
    else:
        parts = pixels.reshape(-1, *shape) if pages[1:] else [pixels]
    for page, part in zip(pages, parts, strict=True):
        own = tags.still_true(page.tags, picture.keeps_units)
        writer.write(part, **options, extratags=[*own, *shared], description=page.description)


def _segments(
    pieces: Iterator[Array], page: tuple[int, ...], options: dict[str, Any]
) -> Iterator[Array]:
    """Yield the next pixels as tifffile takes them: in tiles, in any rows, or by the `page`."""
    count = math.prod(options["shape"])
    if "tile" in options:
        for piece in _next_pieces(pieces, count):
            for top, left in itertools.product(*(range(0, n, bands.TILE) for n in piece.shape[:2])):
                yield piece[top : top + bands.TILE, left : left + bands.TILE]
    elif options["compression"] == tifffile.COMPRESSION.NONE and options["dtype"].kind != "b":
        for piece in _next_pieces(pieces, count):
            yield np.ascontiguousarray(piece, piece.dtype.newbyteorder("<"))
    else:
        for _ in range(count // math.prod(page)):
            yield np.concatenate(list(_next_pieces(pieces, math.prod(page)))).reshape(page)


def _next_pieces(pieces: Iterator[Array], count: int) -> Iterator[Array]:
    """Yield pieces until they have so many samples."""
    while count:
        piece = next(pieces)
        count -= piece.size
        yield piece


def _origin_of(picture: Picture) -> Origin:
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


def _with_trailing(picture: Picture) -> Picture:
    """Put back the samples that came after alpha, in the result's type."""
    trailing, pixels = _origin_of(picture).trailing, picture.pixels
    if trailing is None:
        return picture
    if trailing.dtype != pixels.dtype:
        span, every = type_range(trailing.dtype), tuple(range(trailing.ndim))
        trailing = equalize(trailing, strength=0, in_range=span, dtype=pixels.dtype, axes=every)
    place = picture.axes.index("S")
    return picture.but(pixels=np.concatenate([pixels, np.moveaxis(trailing, -1, place)], place))


def _options(whole: Picture, picture: Picture) -> dict[str, Any]:
    """Return the options for a picture, which is `whole` with any samples after its alpha."""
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
