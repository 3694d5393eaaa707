"""FITS through astropy.

The first image is read, with any others of its name. The other header and data units (HDUs) are
copied to an output that is FITS too.
"""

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
from .. import records
from ..failures import Unsupported, decoding, listed, note
from ..settings import FileSettings
from . import missing
from .conversion import NUMBERS, in_supported_type
from .interface import Destination, Written
from .limits import check_memory, check_pixel_count
from .picture import Picture

_LAYOUT = re.compile(r"SIMPLE|XTENSION|EXTEND|BITPIX|NAXIS\d*|[PG]COUNT|")  # or a blank card
_STORAGE = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM")
_STATISTICS = re.compile(r"DATA(MEAN|MEDN|RMS|SKEW|KURT|P\d\d)|GOOD(MIN|MAX|MEAN)|C(BLACK|WHITE)")
# The names of error, quality and weight maps, which are left alone without a note.
_AUXILIARY = re.compile(
    "ERR|DQ|MASK|FLAG|VAR|WHT|WEIGHT|UNCERT|SIGMA|RMS|CTX|CON|AREA|QUAL|SAMP|TIME|D2IM"
)
_LOSSLESS = {"compression_type": "GZIP_2", "quantize_level": 0}


class Origin(NamedTuple):
    path: Path
    position: int  # of its HDU in the file


def _library() -> Any:
    return checks.extra("astropy.io.fits", "fits", "FITS")


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    fits = _library()
    with path.open("rb") as raw, warnings.catch_warnings(action="ignore"):  # about sloppy cards
        warnings.filterwarnings("error", ".*(truncated|Error validating header)")
        with fits.open(raw, memmap=False, do_not_scale_image_data=True) as file:
            yield file


def history_of(path: Path) -> records.History:
    with decoding(), _opened(path) as file:
        return _history(file[0].header)


def _history(header: Any) -> records.History:
    """A record runs on over several HISTORY cards, in the primary header."""
    return records.found_in("".join(header.get("HISTORY", ())))


def read(path: Path, settings: FileSettings) -> list[Picture]:
    with decoding(), _opened(path) as file:
        images = [hdu for hdu in file if hdu.is_image and len(hdu.shape) > 1 and all(hdu.shape)]
        if not images:
            raise Unsupported("It is a FITS file that holds no image of two or more axes.")
        name = images[0].name
        chosen = [hdu for hdu in images if hdu.name == name]
        count = sum(math.prod(hdu.shape) for hdu in chosen)
        check_pixel_count(count, settings.max_pixels)
        check_memory((count,), np.dtype(f"u{abs(chosen[0].header['BITPIX']) // 8}"))
        shared = {"holds": frozenset(_inventory(file, chosen)), "history": _history(file[0].header)}
        pictures = [_picture(h).but(origin=Origin(path, file.index(h)), **shared) for h in chosen]
        others = {hdu.name for hdu in images if not _AUXILIARY.search(hdu.name)} - {name}
    if others:
        note(f"Only its image {name} is worked on, and not {listed(sorted(others))}.")
    return pictures


def _inventory(file: Any, chosen: list[Any]) -> Iterator[tuple[str, Hashable]]:
    for index, hdu in enumerate(file):
        if hdu not in chosen and hdu.size:
            yield "other FITS extensions", (index, hdu.name)
        cards = "".join(hdu.header.get("HISTORY", ()))
        has_other_history = cards != "".join(records.found_in(cards))
        for key in set(hdu.header) - (set() if has_other_history else {"HISTORY"}):
            if not (_LAYOUT.fullmatch(key) or key in (*_STORAGE, "CTYPE3") or _is_statistic(key)):
                yield "unit" if key == "BUNIT" else "FITS header", (index, key)


def _is_statistic(key: str) -> bool:
    return is_statistic(key) or bool(_STATISTICS.fullmatch(key))


def _picture(hdu: Any) -> Picture:
    picture = _physical_values(hdu)
    is_rgb = hdu.header.get("CTYPE3") == "RGB" and hdu.shape[:-2] == (3,)  # as Aladin marks it
    return picture.but(axes="SYX", is_rgb=True) if is_rgb else picture.but(may_be_rgb=True)


def _physical_values(hdu: Any) -> Picture:
    """Return an HDU's image with BSCALE and BZERO applied, and with BLANK as nodata or NaN."""
    header, stored = hdu.header, hdu.data
    scale, zero, blank = header.get("BSCALE", 1), header.get("BZERO", 0), header.get("BLANK")
    kind, size, axes = stored.dtype.kind, stored.itemsize, "Q" * (stored.ndim - 2) + "YX"
    blank = blank if kind != "f" and isinstance(blank, int) else None
    if (scale, zero) == (1, 0):
        return missing.by_values(Picture(stored, axes), [] if blank is None else [blank])
    half = 2 ** (8 * size - 1)
    if scale == 1 and zero == {"i": half, "u": -half}.get(kind):  # this only changes the signedness
        values = (stored.astype(f"u{size}") ^ half).view(f"{'u' if zero > 0 else 'i'}{size}")
        return missing.by_values(
            Picture(values, axes), [] if blank is None else [blank + int(zero)]
        )
    values = stored.astype(np.result_type(stored.dtype, np.float32)) * scale + zero
    return missing.by_mask(Picture(values, axes), None if blank is None else stored == blank)


def write(target: Destination, pictures: Sequence[Picture]) -> Written:
    fits, origin = _library(), pictures[0].origin
    pictures = [_as_planes(in_supported_type(p.loaded(), NUMBERS, "FITS")) for p in pictures]
    with _opened(origin.path) if isinstance(origin, Origin) else contextlib.nullcontext() as old:
        hdus = _new_hdus(pictures, target) if old is None else list(old)
        has_sums = any("CHECKSUM" in hdu.header for hdu in hdus)
        if old is not None:
            for picture in pictures:
                hdu = hdus[picture.origin.position]
                hdus[picture.origin.position] = _new_hdu(type(hdu), picture, hdu.header)
        history = pictures[0].history
        for record in history if old is None else filter(None, [target.settings.record]):
            hdus[0].header.add_history(record)
        encoded = io.BytesIO()  # given a file, NumPy overlooks a last write that falls short
        fits.HDUList(hdus).writeto(encoded, output_verify="ignore", checksum=has_sums)
    with target.open() as file:
        file.write(encoded.getbuffer())
    return Written(pictures)


def _new_hdus(pictures: Sequence[Picture], target: Destination) -> list[Any]:
    fits, is_compressed = _library(), target.name.endswith(".fz")
    if len(pictures) == 1 and not is_compressed:
        return [_new_hdu(fits.PrimaryHDU, pictures[0], fits.Header())]
    kind = fits.CompImageHDU if is_compressed else fits.ImageHDU
    header = fits.Header({"EXTNAME": "SCI"})
    return [fits.PrimaryHDU(), *(_new_hdu(kind, picture, header) for picture in pictures)]


def _as_planes(picture: Picture) -> Picture:
    """Return the picture as FITS stores one: its samples as planes, and missing floats as NaN."""
    pixels = picture.pixels
    if "S" in picture.axes:
        pixels = np.moveaxis(pixels, picture.axes.index("S"), -3)
    if pixels.dtype.kind == "f" and picture.nodata is not None:
        pixels = np.where(pixels == picture.nodata, np.nan, pixels)
    return picture.but(pixels=pixels, axes="Q" * (pixels.ndim - 2) + "YX", has_alpha=False)


def _new_hdu(kind: Any, picture: Picture, old: Any) -> Any:
    """Return an HDU of this kind, with those cards of the `old` header that are still true."""
    header, pixels = old.copy(), picture.pixels
    for key in set(header):
        is_untrue = _is_statistic(key) or (key == "BUNIT" and not picture.keeps_units)
        if is_untrue or key in _STORAGE:
            header.remove(key, remove_all=True)
    hdu = kind(pixels, header, **(_LOSSLESS if kind is _library().CompImageHDU else {}))
    if picture.is_rgb and pixels.shape[:-2] == (3,):
        hdu.header["CTYPE3"] = "RGB"
    if picture.nodata is not None and pixels.dtype.kind != "f":
        hdu.header["BLANK"] = int(picture.nodata) - int(hdu.header.get("BZERO", 0))
    return hdu
