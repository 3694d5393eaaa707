"""TIFF through tifffile, with the axes and calibration of ImageJ, OME and GeoTIFF files."""

import contextlib
import logging
import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ...core import Array
from ..failures import Unsupported, decoding, note
from . import ome
from .conversion import from_cmyk, from_palette
from .frames import Frames
from .picture import Picture, check_memory, check_pixels

SUFFIXES = (".tif", ".tiff")

_LOSSLESS = (COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD)
_GRAY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_ORIENTATION, _ICC_PROFILE, _GDAL_NODATA = 274, 34675, 42113
# Make, model, date, artist and copyright; then GeoTIFF's scale, tie points, matrix and keys.
_KEPT_TAGS = (271, 272, 306, 315, 33432, 33550, 33922, 34264, 34735, 34736, 34737)
# tifffile writes the layout anew, and the display ranges were those of the old values.
_STALE = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack", "min", "max", "Ranges")
_DAMAGE = re.compile("corrupt|invalid (page )?offset|missing|failed to read", re.IGNORECASE)
_CLASSIC_BYTES = 2**32 - 2**25  # beyond this, offsets need BigTIFF


class Origin(NamedTuple):
    """What a TIFF says beyond its pixels."""

    options: dict[str, Any]  # for TiffWriter.write
    imagej: dict[str, Any] | None
    ome: str | None


def read(path: Path, max_pixels: int, *, by_frames: bool = False) -> list[Picture]:
    """Read every image in the file, at its full resolution. `by_frames` leaves stacks for later."""
    with decoding(), _refusing_damage() as check, tifffile.TiffFile(path) as file:
        every = file.series
        check_pixels(sum(_pixel_count(series) for series in every), max_pixels)
        later = {i for i, series in enumerate(every) if by_frames and _is_paged(series)}
        check_memory(
            (sum(s.nbytes for i, s in enumerate(every) if i not in later),), np.dtype("u1")
        )
        check()
        if not every:
            raise ValueError("it holds no image")
        return [
            _by_frames(path, file, i) if i in later else _whole(file, s)
            for i, s in enumerate(every)
        ]


@contextlib.contextmanager
def _refusing_damage() -> Iterator[Callable[[], None]]:
    """tifffile only logs a stack that ends early, and goes on with what is there."""
    found: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if _DAMAGE.search(record.getMessage()):
            found.append(re.sub(r"<.*?> ", "", record.getMessage()))
        return False

    def check() -> None:
        if found:
            raise ValueError(found[0])

    tifffile.logger().addFilter(collect)
    try:
        yield check
        check()
    finally:
        tifffile.logger().removeFilter(collect)


def _pixel_count(series: Any) -> int:
    return math.prod(n for n, axis in zip(series.shape, series.axes, strict=True) if axis != "S")


def _check_whole(series: Any) -> None:
    """Refuse pixels that run past the end of their file. A JPEG decoder would fill in gray."""
    if series.dataoffset is not None:  # they are in one piece
        parts = [(series.keyframe, series.dataoffset + series.nbytes)]
    else:
        pages = filter(None, series.pages)
        parts = [(p, np.add(p.dataoffsets, p.databytecounts).max(initial=0)) for p in pages]
    if any(end > page.parent.filehandle.size for page, end in parts):
        raise ValueError("its pixels run past the end of the file")


def _is_paged(series: Any) -> bool:
    """Whether it is a stack whose frames can be read alone."""
    page = series.keyframe
    if series.is_multifile or page.photometric == PHOTOMETRIC.PALETTE:  # some frames may be gray
        return False
    listed = series.dataoffset is not None or len(series.pages) * page.size == series.size
    return bool(listed and series.size > page.size)


def _whole(file: Any, series: Any) -> Picture:
    return _shown(_described(file, series).but(pixels=series.asarray()), series)


def _by_frames(path: Path, file: Any, index: int) -> Picture:
    described, length = _described(file, file.series[index]), file.series[index].shape[0]

    def picture(series: Any, i: int) -> Picture:
        return _shown(described.but(pixels=_frame(series, i)), series)

    def produce() -> Iterator[Array]:
        with decoding(), tifffile.TiffFile(path) as again:
            for i in range(length):
                yield picture(again.series[index], i).pixels[0]

    first = picture(file.series[index], 0)
    return first.but(pixels=Frames((length, *first.pixels.shape[1:]), first.pixels.dtype, produce))


def _frame(series: Any, i: int) -> Array:
    """Read a stack of just one frame."""
    shape, file = (1, *series.shape[1:]), series.parent
    if series.dataoffset is None:
        pages = len(series.pages) // series.shape[0]
        return np.asarray(
            file.asarray(range(i * pages, (i + 1) * pages), series=series).reshape(shape)
        )
    offset = series.dataoffset + i * (series.nbytes // series.shape[0])  # it may list only one page
    dtype = file.byteorder + series.dtype.char
    return np.asarray(file.filehandle.read_array(dtype, math.prod(shape), offset).reshape(shape))


def _described(file: Any, series: Any) -> Picture:
    """Return a picture that lacks only its pixels."""
    page = series.keyframe
    _check_whole(series)
    if len(series.levels) > 1:
        note("Only the full resolution of its pyramid was read.")
    return Picture(
        None,
        series.axes,
        has_alpha=bool(page.extrasamples) and page.extrasamples[-1] in _ALPHA,
        nodata=_nodata(page),
        icc_profile=page.tags.valueof(_ICC_PROFILE),
        dpi=page.resolution if page.tags.valueof("ResolutionUnit") == 2 else None,
        origin=_origin(file, page),
    )


def _shown(picture: Picture, series: Any) -> Picture:
    """Return a picture as a viewer shows its stored values."""
    page, is_imagej = series.keyframe, picture.origin.imagej is not None
    return _interpreted(picture, page, is_imagej).upright(page.tags.valueof(_ORIENTATION, 1))


def _nodata(page: Any) -> float | None:
    text = page.tags.valueof(_GDAL_NODATA)
    return None if text is None else float(text.replace(",", "."))


def _interpreted(picture: Picture, page: Any, is_imagej: bool) -> Picture:
    """Return the picture with values that rise with brightness."""
    pixels, kind = picture.pixels, page.photometric
    if kind == PHOTOMETRIC.RGB or (kind == PHOTOMETRIC.YCBCR and page.compression in (6, 7)):
        return picture.but(is_rgb=True)  # the JPEG decoder gives RGB
    if kind == PHOTOMETRIC.MINISBLACK or (is_imagej and kind in (*_GRAY, PHOTOMETRIC.PALETTE)):
        return picture  # ImageJ's look-up tables only tint measured values
    if kind == PHOTOMETRIC.MINISWHITE:
        white = 1 if pixels.dtype.kind == "f" else 2**page.bitspersample - 1
        return picture.but(pixels=white - pixels if pixels.dtype.kind in "uf" else ~pixels)
    if kind == PHOTOMETRIC.PALETTE and "S" not in picture.axes:
        palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
        colors = from_palette(palette.astype(np.uint8)[pixels.astype(np.uint16)])
    elif kind == PHOTOMETRIC.SEPARATED and page.samplesperpixel == 4 + picture.has_alpha:
        colors = from_cmyk(np.moveaxis(pixels, picture.axes.index("S"), -1), picture.icc_profile)
    else:
        raise Unsupported(f"Its colors are {getattr(kind, 'name', kind)}. Convert them to RGB.")
    leading = picture.axes.replace("S", "")[:-2]
    return Picture.of_samples(colors, leading, origin=picture.origin._replace(ome=None))


def _origin(file: Any, page: Any) -> Origin:
    tags = [page.tags[code] for code in _KEPT_TAGS if code in page.tags]
    options = {
        "compression": page.compression if page.compression in _LOSSLESS else "zlib",
        "extratags": [(t.code, t.dtype, t.count, _storable(t.value), True) for t in tags],
    }
    if "XResolution" in page.tags and "YResolution" in page.tags:
        pair = page.tags.valueof("XResolution"), page.tags.valueof("YResolution")
        if all(number for ratio in pair for number in ratio):
            turned = page.tags.valueof(_ORIENTATION, 1) > 4
            options["resolution"] = pair[::-1] if turned else pair
            options["resolutionunit"] = page.resolutionunit
    if page.is_tiled:
        options["tile"] = (256, 256)
    if page.extrasamples[-1:] == (EXTRASAMPLE.ASSOCALPHA,):
        options["extrasamples"] = page.extrasamples
    imagej = None
    if file.is_imagej:
        imagej = {
            key: value if key in ("Info", "Labels") else _escaped(value)
            for key, value in file.imagej_metadata.items()
            if key not in _STALE
        }
        if page.photometric == PHOTOMETRIC.PALETTE:
            options["colormap"] = page.colormap
    return Origin(options, imagej, file.ome_metadata)


def _escaped(value: Any) -> Any:
    """Spell text such as "µm" in ASCII, the way ImageJ does in its description."""
    if not isinstance(value, str):
        return value
    return "".join(char if char.isascii() else f"\\u{ord(char):04X}" for char in value)


def _storable(value: Any) -> Any:
    return value.encode() if isinstance(value, str) else value  # tifffile takes text only as ASCII


def write(path: Path, pictures: Sequence[Picture], as_ome: bool) -> None:
    """Write the pictures as the kind of TIFF that they came from, or as OME-TIFF if asked."""
    for picture in pictures:
        if not isinstance(picture.pixels, Frames):
            check_memory(picture.pixels.shape, picture.pixels.dtype)
    first = _origin_of(pictures[0])
    xml = ome.redescribed(first.ome, pictures) if first.ome else None
    as_ome = as_ome and not xml
    as_imagej = first.imagej is not None and not as_ome and not xml and _suits_imagej(pictures)
    big = sum(picture.pixels.nbytes for picture in pictures) > _CLASSIC_BYTES and not as_imagej
    with tifffile.TiffWriter(path, bigtiff=big, imagej=as_imagej, ome=as_ome) as writer:
        for picture in pictures:
            options = _write_options(picture)
            if xml:
                options["metadata"] = None
                options["description"] = xml if picture is pictures[0] else None
            elif as_imagej:
                options["metadata"] |= first.imagej
            if isinstance(frames := picture.pixels, Frames):
                options.pop("tile", None)
                writer.write(_pages(picture), shape=frames.shape, dtype=frames.dtype, **options)
            else:
                writer.write(np.asarray(picture.pixels), **options)
    _check_written(path)


def _pages(picture: Picture) -> Iterator[Array]:
    shape = picture.pixels.shape[-3 if "S" in picture.axes else -2 :]
    for frame in picture.pixels:
        yield from frame.reshape(-1, *shape)


def _check_written(path: Path) -> None:
    """NumPy, which tifffile writes through, overlooks a last write that falls short."""
    try:
        with _refusing_damage(), tifffile.TiffFile(path) as file:
            for series in file.series:
                _check_whole(series)
    except ValueError as error:
        raise OSError(str(error)) from error


def _origin_of(picture: Picture) -> Origin:
    if isinstance(picture.origin, Origin):
        return picture.origin
    resolution = {"resolution": picture.dpi, "resolutionunit": "inch"} if picture.dpi else {}
    return Origin({"compression": "zlib", "extratags": [], **resolution}, None, None)


def _suits_imagej(pictures: Sequence[Picture]) -> bool:
    picture = pictures[0]
    types = ("uint8",) if picture.is_rgb else ("uint8", "uint16", "int16", "float32")
    suits = len(pictures) == 1 and picture.pixels.dtype.name in types
    if not suits or not re.fullmatch("T?Z?C?YXS?", picture.axes):
        note(f"ImageJ's format cannot hold it as {picture.pixels.dtype}, so it is a plain TIFF.")
        return False
    return True


def _write_options(picture: Picture) -> dict[str, Any]:
    options = {
        **_origin_of(picture).options,
        "photometric": "rgb" if picture.is_rgb else "minisblack",
        "iccprofile": picture.icc_profile,
        "metadata": {"axes": picture.axes},
    }
    if picture.pixels.dtype != np.uint8:
        options.pop("colormap", None)
    elif "colormap" in options:
        del options["photometric"]
    if "S" in picture.axes:
        options["planarconfig"] = "contig" if picture.axes.endswith("S") else "separate"
        extra = picture.pixels.shape[picture.axes.index("S")] - (3 if picture.is_rgb else 1)
        kinds = ["unspecified"] * (extra - picture.has_alpha) + ["unassalpha"] * picture.has_alpha
        options.setdefault("extrasamples", kinds)
    if picture.nodata is not None:
        nodata = (_GDAL_NODATA, "s", 0, f"{picture.nodata:.17g}", True)
        options["extratags"] = [*options["extratags"], nodata]
    return options
