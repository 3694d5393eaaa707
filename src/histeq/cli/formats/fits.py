"""FITS through astropy. The first image changes, and any others of its name. The rest is copied."""

import contextlib
import io
import math
import re
import warnings
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core import checks, is_statistic
from ..failures import Unsupported, decoding, listed, note
from ..settings import Settings
from .conversion import NUMBERS, within_depth
from .interface import Format, Target, Written, unzipped
from .picture import Picture, check_memory, check_pixels

_LAYOUT = re.compile(r"SIMPLE|XTENSION|EXTEND|BITPIX|NAXIS\d*|[PG]COUNT|")  # or a blank card
_STORAGE = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM")
_STALE = re.compile(r"DATA(MEAN|MEDN|RMS|SKEW|KURT|P\d\d)|GOOD(MIN|MAX|MEAN)|C(BLACK|WHITE)")
# The names of images that nobody expects to be equalized.
_AUXILIARY = re.compile(
    "ERR|DQ|MASK|FLAG|VAR|WHT|WEIGHT|UNCERT|SIGMA|RMS|CTX|CON|AREA|QUAL|SAMP|TIME|D2IM"
)
_LOSSLESS = {"compression_type": "GZIP_2", "quantize_level": 0}


class Origin(NamedTuple):
    path: Path
    place: int  # among its header and data units


def _library() -> Any:
    return checks.extra("astropy.io.fits", "fits", "FITS")


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    fits = _library()
    with path.open("rb") as raw, warnings.catch_warnings(action="ignore"):  # about sloppy cards
        warnings.filterwarnings("error", ".*(truncated|Error validating header)")
        with fits.open(raw, memmap=False, do_not_scale_image_data=True) as file:
            yield file


def _read(path: Path, settings: Settings) -> list[Picture]:
    with decoding(), _opened(path) as file:
        images = [u for u in file if u.is_image and len(u.shape) > 1 and all(u.shape)]
        if not images:
            raise Unsupported("It is a FITS file that holds no image of two or more axes.")
        name = images[0].name
        chosen = [unit for unit in images if unit.name == name]
        count = sum(math.prod(unit.shape) for unit in chosen)
        check_pixels(count, settings.max_pixels)
        check_memory((count,), np.dtype(f"u{abs(chosen[0].header['BITPIX']) // 8}"))
        holds = frozenset(_inventory(file, chosen))
        pictures = [
            _picture(unit).but(origin=Origin(path, file.index(unit)), holds=holds)
            for unit in chosen
        ]
        others = {u.name for u in images if u.name != name and not _AUXILIARY.search(u.name)}
    if others:
        note(f"Only its image {name} is worked on, and not {listed(sorted(others))}.")
    return pictures


def _inventory(file: Any, chosen: list[Any]) -> Iterator[tuple[str, Hashable]]:
    for place, unit in enumerate(file):
        if unit not in chosen and unit.size:
            yield "other FITS extensions", (place, unit.name)
        for key in unit.header:
            if not (_LAYOUT.fullmatch(key) or key in (*_STORAGE, "CTYPE3") or _is_stale(key)):
                yield "unit" if key == "BUNIT" else "FITS header", (place, key)


def _is_stale(key: str) -> bool:
    return is_statistic(key) or bool(_STALE.fullmatch(key))


def _picture(unit: Any) -> Picture:
    picture = _physical(unit)
    is_rgb = unit.header.get("CTYPE3") == "RGB" and unit.shape[:-2] == (3,)  # as Aladin marks it
    return picture.but(axes="SYX", is_rgb=True) if is_rgb else picture


def _physical(unit: Any) -> Picture:
    """Return the values that the stored ones stand for, with that of missing pixels."""
    header, stored = unit.header, unit.data
    scale, zero, blank = header.get("BSCALE", 1), header.get("BZERO", 0), header.get("BLANK")
    kind, size, axes = stored.dtype.kind, stored.itemsize, "Q" * (stored.ndim - 2) + "YX"
    blank = blank if kind != "f" and isinstance(blank, int) else None
    if (scale, zero) == (1, 0):
        return Picture(stored, axes, nodata=blank)
    half = 2 ** (8 * size - 1)
    if scale == 1 and zero == {"i": half, "u": -half}.get(kind):  # the other signedness
        values = (stored.astype(f"u{size}") ^ half).view(f"{'u' if zero > 0 else 'i'}{size}")
        return Picture(values, axes, nodata=None if blank is None else blank + int(zero))
    values = stored.astype(np.result_type(stored.dtype, np.float32)) * scale + zero
    if blank is not None:
        values[stored == blank] = np.nan
    return Picture(values, axes)


def _write(target: Target, pictures: Sequence[Picture]) -> Written:
    fits, origin = _library(), pictures[0].origin
    pictures = [_as_planes(within_depth(picture.loaded(), NUMBERS, "FITS")) for picture in pictures]
    with _opened(origin.path) if isinstance(origin, Origin) else contextlib.nullcontext() as old:
        units = _new_units(pictures, target) if old is None else list(old)
        has_sums = any("CHECKSUM" in unit.header for unit in units)
        for picture in () if old is None else pictures:
            unit = units[picture.origin.place]
            units[picture.origin.place] = _unit(type(unit), picture, unit.header)
        encoded = io.BytesIO()  # given a file, NumPy overlooks a last write that falls short
        fits.HDUList(units).writeto(encoded, output_verify="ignore", checksum=has_sums)
    with target.open() as file:
        file.write(encoded.getbuffer())
    return Written(pictures)


def _new_units(pictures: Sequence[Picture], target: Target) -> list[Any]:
    fits, packs = _library(), target.name.endswith(".fz")
    if len(pictures) == 1 and not packs:
        return [_unit(fits.PrimaryHDU, pictures[0], fits.Header())]
    kind, header = fits.CompImageHDU if packs else fits.ImageHDU, fits.Header({"EXTNAME": "SCI"})
    return [fits.PrimaryHDU(), *(_unit(kind, picture, header) for picture in pictures)]


def _as_planes(picture: Picture) -> Picture:
    pixels = picture.pixels
    if "S" in picture.axes:
        pixels = np.moveaxis(pixels, picture.axes.index("S"), -3)
    if pixels.dtype.kind == "f" and picture.nodata is not None:
        pixels = np.where(pixels == picture.nodata, np.nan, pixels)
    return picture.but(pixels=pixels, axes="Q" * (pixels.ndim - 2) + "YX", has_alpha=False)


def _unit(kind: Any, picture: Picture, old: Any) -> Any:
    """Return a header and data unit with the cards that are still true."""
    header, pixels = old.copy(), picture.pixels
    for key in set(header):
        is_untrue = _is_stale(key) or (key == "BUNIT" and not picture.keeps_units)
        if is_untrue or key in _STORAGE:
            header.remove(key, remove_all=True)
    unit = kind(pixels, header, **(_LOSSLESS if kind is _library().CompImageHDU else {}))
    if picture.is_rgb and pixels.shape[:-2] == (3,):
        unit.header["CTYPE3"] = "RGB"
    if picture.nodata is not None and pixels.dtype.kind != "f":
        unit.header["BLANK"] = int(picture.nodata) - int(unit.header.get("BZERO", 0))
    return unit


FORMAT = Format(
    lambda _, head: unzipped(head).startswith(b"SIMPLE  ="),
    _read,
    _write,
    (".fits", ".fit", ".fts", ".fits.gz", ".fit.gz", ".fz"),
)
