"""Writing pictures as the kind of TIFF that they came from, or as OME-TIFF if asked."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from .... import __version__, equalize
from ....core import is_lazy, type_range
from ...settings import FileSettings
from ..interface import Destination, Written
from ..picture import Picture
from ..pyramids import shrunk
from . import band_writing, bands, cog, exif_tags, imagej, ome, tags
from .images import logged_damage
from .reading import MASKING_TYPES, Origin, Page, read

_CLASSIC_BYTES = 2**32 - 2**25  # beyond this, offsets need BigTIFF
_BARE = Page([], None)
_MASK = {"subfiletype": 4, "photometric": "mask", "compression": "zlib", "metadata": None}


class _Flavor(NamedTuple):
    """Which description of its axes a file gets. With none of these, it gets tifffile's JSON."""

    old_ome: bytes | None = None  # the source's OME-XML, updated
    new_ome: bool = False
    imagej: bool = False


def write(target: Destination, pictures: Sequence[Picture]) -> Written:
    pictures = list(map(_with_mask_for_alpha, pictures))
    flavor, first = _flavor(pictures, target.name), pictures[0]
    if flavor.new_ome and not isinstance(first.origin, Origin):
        order = "TCZYXS" if "CZ" in first.axes else "TZCYXS"
        pictures = [picture.with_axes(order, "OME-TIFF") for picture in pictures]
    is_cog = _origin_of(first).overviews is not None and flavor == _Flavor()
    size = sum(p.pixels.nbytes for p in pictures) * (1.5 if is_cog else 1)
    is_big = size > _CLASSIC_BYTES and not flavor.imagej
    with logged_damage():  # tifffile would complain of tags that it reads again
        if is_cog:
            _write_cog(target.path, first, big=is_big)
        else:
            _write_file(target.path, pictures, flavor, big=is_big)
        if directories := list(filter(None, (exif_tags.directories(p.exif) for p in pictures))):
            exif_tags.append_directories(target.path, directories)
    return Written(pictures)


def _with_mask_for_alpha(picture: Picture) -> Picture:
    """Give a map a mask, where GDAL would not heed its alpha in the new type."""
    is_ignored = _origin_of(picture).alpha_masks and picture.pixels.dtype.name not in MASKING_TYPES
    if not is_ignored or picture.mask is not None or picture.pixels.ndim != 3:
        return picture
    return picture.but(mask=np.take(picture.pixels, -1, picture.channel_axis) > 0)


def _write_file(path: Path, pictures: Sequence[Picture], flavor: _Flavor, *, big: bool) -> None:
    kind: dict[str, Any] = {"bigtiff": big, "imagej": flavor.imagej, "ome": flavor.new_ome}
    with tifffile.TiffWriter(path, byteorder="<", **kind) as writer:
        for picture in pictures:
            metadata, (first, *rest) = _metadata_and_pages(picture, flavor)
            if flavor.old_ome and picture is pictures[0]:
                first = first._replace(description=flavor.old_ome)
            placeholders = exif_tags.placeholders(exif_tags.directories(picture.exif), big=big)
            first = first._replace(tags=first.tags + placeholders)
            whole = _with_samples_after_alpha(picture)
            options = _write_options(whole, picture, flavor) | {"metadata": metadata}
            _write_pages(writer, whole, [first, *rest], options, path.parent)
            if picture.mask is not None and metadata is None and not flavor.old_ome:
                options = _MASK | {key: options[key] for key in options.keys() & {"tile"}}
                _write_pages(writer, Picture(picture.mask, "YX"), [_BARE], options, path.parent)


def _write_cog(path: Path, picture: Picture, *, big: bool) -> None:
    """Write a map in tiles, and make each of its overviews from the level written before."""
    origin = picture.origin._replace(is_plain=True)
    origin = origin._replace(options={"tile": (bands.TILE,) * 2} | origin.options)
    level, paths = picture.but(origin=origin), [path.with_name("0.tif")]
    _write_file(paths[0], [level], _Flavor(), big=big)
    stored = {key: origin.options[key] for key in ("compression", "tile")}
    for size in origin.overviews:
        (finer,) = read(paths[-1], FileSettings(streams=True))
        extra, sides = finer.origin.after_alpha, dict(zip("YX", size, strict=True))
        shape = [sides.get(a, n) for a, n in zip(finer.axes, finer.pixels.shape, strict=True)]
        extra = None if extra is None else shrunk(extra, (*size, extra.shape[-1]))
        level = Picture(
            _overview(finer, shape),
            finer.axes,
            is_rgb=finer.is_rgb,
            has_alpha=finer.has_alpha,
            nodata=finer.nodata,
            mask=None if finer.mask is None else shrunk(finer.mask, size),
            origin=Origin(stored, [_BARE], is_plain=True, after_alpha=extra),
        )
        paths.append(path.with_name(f"{len(paths)}.tif"))
        _write_file(paths[-1], [level], _Flavor(), big=big)
    cog.join(paths, path, big=big)


def _overview(picture: Picture, shape: Sequence[int]) -> Any:
    """Return a map's pixels at a smaller size. Those that a mask or alpha hides do not count."""
    pixels, valid, axis = picture.pixels, picture.mask, picture.channel_axis
    if picture.has_alpha:
        valid = np.take(pixels, -1, axis) > 0
    if valid is not None and axis == -1:
        valid = valid[..., None]
    return shrunk(pixels, shape, picture.nodata, valid)


def _flavor(pictures: Sequence[Picture], name: str) -> _Flavor:
    first, origin = pictures[0], _origin_of(pictures[0])
    if origin.ome and (xml := ome.updated_xml(origin.ome, pictures)):
        return _Flavor(old_ome=xml)
    # Plain tags cannot hold channels' names and colors, or a slice spacing.
    needs_ome = first.channels or first.colors or ("Z" in first.axes and "Z" in first.spacing)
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
    writer: Any, picture: Picture, pages: list[Page], options: dict[str, Any], folder: Path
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
            options.setdefault("tile", (bands.TILE,) * 2)  # compressed strips need whole pages
        options |= {"shape": shape, "dtype": pixels.dtype, "buffersize": bands.BAND}
        tile = options.get("tile", [bands.TILE])[0]
        pieces = band_writing.in_file_order(pixels, picture.axes, tile, folder)
        parts = (band_writing.segments(pieces, page_shape, options) for _ in pages)
    else:
        parts = pixels.reshape(-1, *shape) if len(pages) > 1 else [pixels]
    # TIFF/EP has a tag ImageHistory, but OpenCV would warn of that at every read.
    options["software"] = "\n".join([f"histeq {__version__}", *picture.history])
    for page, part in zip(pages, parts, strict=True):
        page_tags = tags.still_true(page.tags, picture.keeps_units)
        writer.write(part, **options, extratags=[*page_tags, *shared], description=page.description)
        options["software"] = False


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


def _write_options(whole: Picture, picture: Picture, flavor: _Flavor) -> dict[str, Any]:
    """Return tifffile's options. `whole` is the picture with any samples after its alpha."""
    options = {
        **_origin_of(picture).options,
        "photometric": "rgb" if picture.is_rgb else "minisblack",
        "iccprofile": picture.icc_profile,
        "extratags": [(tags.XMP, 1, len(picture.xmp), picture.xmp, True)] if picture.xmp else [],
    }
    is_8_bit = picture.pixels.dtype == np.uint8
    if not (is_8_bit or flavor.imagej):  # only ImageJ tints deeper values with 256 colors
        options.pop("colormap", None)
    elif "colormap" in options and is_8_bit:
        del options["photometric"]
    if "S" in picture.axes:
        place, colors = picture.axes.index("S"), 3 if picture.is_rgb else 1
        options["planarconfig"] = "contig" if picture.axes.endswith("S") else "separate"
        kinds = ["unspecified"] * (whole.pixels.shape[place] - colors)
        if picture.has_alpha:
            kinds[picture.pixels.shape[place] - colors - 1] = "unassalpha"
        options["extrasamples"] = kinds
    if picture.nodata is not None:
        options["extratags"].append((tags.GDAL_NODATA, "s", 0, _as_text(picture.nodata), True))
    return options


def _as_text(number: float) -> str:
    return str(number) if isinstance(number, int) else f"{number:.17g}"
