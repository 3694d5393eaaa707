"""PNG. libpng decodes it, libdeflate packs it, and its chunks are read and written here.

Pillow takes twice as long to read one, ten times as long to write one, and cuts 16-bit color. It
is left the frames of an animation.
"""

import contextlib
import logging
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from ....core import Array
from ... import records
from ...failures import decoding
from ...settings import FileSettings
from .. import exif, xmp
from ..conversion import gray_if_colorless
from ..interface import Destination, Written, single_picture
from ..limits import check_memory, check_pixel_count
from ..picture import Picture
from ..units import INCH
from . import arranging, blocks
from .blocks import Block, Origin
from .kinds import PNG

_SIGNATURE, _HEADER = b"\x89PNG\r\n\x1a\n", struct.Struct(">IIBBBBB")
_AFTER_HEADER = 33  # bytes, up to the end of the first chunk
_PALETTE, _COLOR_TYPES = 3, {1: 0, 2: 4, 3: 2, 4: 6}  # the latter by the number of samples
_XMP, _EXIF_TEXT, _RECORD = b"XML:com.adobe.xmp", b"Raw profile type exif", b"histeq"
# These are written anew, or describe the old pixels.
_REWRITTEN = b"IHDR PLTE IDAT IEND tRNS iCCP eXIf acTL fcTL fdAT sBIT bKGD hIST sPLT tIME cLLI iDOT"
_REWRITTEN_TEXT = (_XMP, _EXIF_TEXT, _RECORD + b"\0", b"exif:Orientation")
_LARGEST_TEXT = 1 << 26  # bytes, once it is unpacked
_IDAT = 1 << 20  # bytes in each chunk of pixels
_SAMPLED_ROWS = 16  # on which the filters are tried
_SMALL = 1 << 20  # bytes of pixels, up to which tighter packing takes little time

logging.getLogger("imagecodecs").setLevel(logging.ERROR)  # libpng's warnings are for programmers


def _chunks(data: bytes) -> Iterator[Block]:
    """Yield every chunk but those of pixels."""
    at = len(_SIGNATURE)
    while at + 12 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, at)
        if kind not in (b"IDAT", b"fdAT"):
            yield kind, data[at : at + length + 12]
        at = len(data) if kind == b"IEND" else at + length + 12


def history_of(path: Path) -> records.History:
    return records.found_in(path.read_bytes())


def read(path: Path, settings: FileSettings) -> list[Picture]:
    with decoding():
        data = path.read_bytes()
        chunks = list(_chunks(data))
        first = {kind: chunk[8:-4] for kind, chunk in reversed(chunks)}
        picture = _pixels(path, data, first, settings)
    texts = dict(_texts(chunks))
    block, packet = first.get(b"eXIf") or _exif_in(texts.get(_EXIF_TEXT)), texts.get(_XMP)
    copied = [
        (kind, chunk)
        for kind, chunk in chunks
        if kind not in _REWRITTEN.split() and not chunk.startswith(_REWRITTEN_TEXT, 8)
    ]
    picture = picture.but(
        icc_profile=_unpacked(first.get(b"iCCP", b"").partition(b"\0")[2][1:]),
        exif=exif.upright(block),
        xmp=xmp.still_true(packet),
        dpi=_dpi(first.get(b"pHYs", b"")),
        history=records.found_in(b"".join(chunk for _, chunk in chunks)),
        origin=Origin("PNG", copied, {}),
        holds=picture.holds | set(blocks.inventory(copied)),
    )
    return [picture.upright(exif.orientation(block) or xmp.orientation(packet) or 1)]


def _pixels(path: Path, data: bytes, chunks: dict[bytes, bytes], settings: FileSettings) -> Picture:
    width, height, bits, color_type, *_ = _HEADER.unpack(chunks.get(b"IHDR", b""))
    count = int.from_bytes(chunks.get(b"acTL", b"\1")[:4])
    check_pixel_count(count * width * height, settings.max_pixels)
    check_memory((count, height, width, 4 if color_type else 1), np.dtype(f"u{1 + (bits > 8)}"))
    if count > 1:
        from .pillow_reading import read_frames

        return read_frames(path, settings, is_deep=bits > 8)
    pixels = imagecodecs.png_decode(data)
    if color_type == _PALETTE:  # its profile describes RGB, and would not fit gray pixels
        pixels = pixels if b"iCCP" in chunks else gray_if_colorless(pixels)
    elif bits == 1 and pixels.ndim == 2:
        pixels = pixels > 0
    return Picture.of_samples(pixels)


def _texts(chunks: list[Block]) -> Iterator[tuple[bytes, bytes | None]]:
    """Yield the texts that hold XMP or Exif, by their keywords."""
    for kind, chunk in chunks:
        keyword, _, rest = chunk[8:-4].partition(b"\0")
        if keyword not in (_XMP, _EXIF_TEXT):
            continue
        if kind == b"iTXt":  # whether it is packed and how, a language, and a translated keyword
            text = rest[2:].split(b"\0", 2)[-1]
            yield keyword, _unpacked(text) if any(rest[:1]) else text
        else:
            yield keyword, _unpacked(rest[1:]) if kind == b"zTXt" else rest


def _unpacked(data: bytes) -> bytes | None:
    with contextlib.suppress(zlib.error):
        return zlib.decompressobj().decompress(data, _LARGEST_TEXT) or None
    return None


def _exif_in(text: bytes | None) -> bytes | None:
    """ImageMagick puts Exif in a text, as hexadecimal after three lines."""
    with contextlib.suppress(IndexError, ValueError):
        return bytes.fromhex((text or b"").split(b"\n", 3)[3].decode())
    return None


def _dpi(content: bytes) -> tuple[float, float] | None:
    x, y, is_metric = struct.unpack(">IIB", content) if len(content) == 9 else (0, 0, 0)
    return (x * INCH / 1000, y * INCH / 1000) if x and y and is_metric else None


def write(target: Destination, pictures: Sequence[Picture]) -> Written:
    source = arranging.in_view(single_picture(pictures), PNG)
    picture = arranging.storable(source, PNG)
    if picture.durations:
        from .pillow_writing import encoded

        data = encoded(picture, PNG, {})
    else:
        data = _encoded(picture.pixels)
    with target.open() as file:
        file.writelines(
            [data[:_AFTER_HEADER], *_metadata(picture), memoryview(data)[_AFTER_HEADER:]]
        )
    return Written([picture], sources=[source])


def _chunk(kind: bytes, content: bytes) -> bytes:
    checksum = imagecodecs.deflate_crc32(content, zlib.crc32(kind))
    return b"".join([len(content).to_bytes(4), kind, content, checksum.to_bytes(4)])


def _metadata(picture: Picture) -> Iterator[bytes]:
    if picture.icc_profile:
        yield _chunk(b"iCCP", b"ICC Profile\0\0" + zlib.compress(picture.icc_profile))
    dpi = arranging.dots_per_inch(picture)
    if has_size := bool(dpi and max(dpi) < 2**26):
        per_meter = (round(dots * 1000 / INCH) for dots in dpi or ())
        yield _chunk(b"pHYs", struct.pack(">IIB", *per_meter, 1))
    if picture.exif:
        yield _chunk(b"eXIf", picture.exif.removeprefix(b"Exif\0\0"))
    if picture.xmp:
        yield _chunk(b"iTXt", _XMP + bytes(5) + picture.xmp)
    is_stale = {b"pHYs": has_size, b"pCAL": not picture.keeps_units}  # the latter calibrates values
    yield from (chunk for kind, chunk in blocks.copied(picture, PNG) if not is_stale.get(kind))
    if picture.history:
        yield _chunk(b"tEXt", _RECORD + b"\0" + "\n".join(picture.history).encode())


def _encoded(pixels: Array) -> bytes:
    height, width = pixels.shape[:2]
    samples, bits = pixels[0, 0].size, 1 if pixels.dtype == bool else 8 * pixels.itemsize
    if pixels.dtype == bool:
        rows = np.packbits(pixels, axis=1)
    else:
        rows = np.ascontiguousarray(pixels, f">u{pixels.itemsize}").reshape(height, -1).view("u1")
    step = max(samples * bits // 8, 1)  # bytes to the pixel on the left

    def size_with(kind: int) -> int:
        starts = range(0, height, max(height // _SAMPLED_ROWS, 2))
        tried = (_filtered(rows[top : top + 2], kind, step)[-1] for top in starts)
        return len(imagecodecs.deflate_encode(b"".join(tried), 1))

    best: Any = _filtered(rows, min(range(4), key=size_with), step).ravel()
    packed = bytes(imagecodecs.deflate_encode(best.data, 6 if best.size <= _SMALL else 1))
    header = _HEADER.pack(width, height, bits, _COLOR_TYPES[samples], 0, 0, 0)
    parts = (_chunk(b"IDAT", packed[at : at + _IDAT]) for at in range(0, len(packed), _IDAT))
    return b"".join([_SIGNATURE, _chunk(b"IHDR", header), *parts, _chunk(b"IEND", b"")])


def _filtered(rows: Array, kind: int, step: int) -> Array:
    """Return rows, each after this number, less a prediction: none, left, up or their mean."""
    result = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    result[:, 0], result[:, 1:] = kind, rows
    rest = result[:, 1:]
    if kind == 1:
        rest[:, step:] -= rows[:, :-step]
    elif kind == 2:
        rest[1:] -= rows[:-1]
    elif kind == 3:
        left, up = np.zeros_like(rows), np.zeros_like(rows)
        left[:, step:], up[1:] = rows[:, :-step], rows[:-1]
        rest -= (left & up) + ((left ^ up) >> 1)  # their mean, without overflow
    return result
