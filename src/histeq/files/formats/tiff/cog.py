"""Cloud-optimized GeoTIFF: overviews, and all directories ahead of the tiles, as in GDAL.

tifffile writes each level as a file of its own, and those are then joined without being decoded.
"""

import contextlib
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile

from . import tags

_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_MASKED = b"MASK_INTERLEAVED_WITH_IMAGERY=YES\n"
_SIZE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n"
_SUBFILE_TYPE, _OFFSETS, _COUNTS = 254, 324, 325
_LONG, _LONG8, _REDUCED = 4, 16, 1


def is_declared(file: Any) -> bool:
    """Whether GDAL has marked a file as cloud-optimized, as it does even one with no overviews."""
    file.filehandle.seek(0)
    return b"LAYOUT=IFDS_BEFORE_DATA" in file.filehandle.read(256)


def join(levels: Sequence[Path], path: Path, *, big: bool) -> None:
    """Write one file of several, from the full size down. Each is tiled, and may have a mask."""
    with contextlib.ExitStack() as files, path.open("wb") as out:
        pages: list[Any] = [
            list(files.enter_context(tifffile.TiffFile(level)).pages) for level in levels
        ]
        has_masks = len(pages[0]) > 1
        # GDAL's shortcuts hold only where a pixel's bands lie together.
        is_plain = pages[0][0].planarconfig == tifffile.PLANARCONFIG.CONTIG
        layout = _LAYOUT + _MASKED * has_masks if is_plain else _LAYOUT.split(b"\n")[0] + b"\n"
        ghost = _SIZE % len(layout) + layout
        offsets = {page: [0] * len(page.dataoffsets) for level in pages for page in level}
        out.write(_directories(pages, offsets, ghost, big))  # to take their room
        for level in reversed(pages):
            tiles = [(page, i) for page in level for i in range(len(page.dataoffsets))]
            for page, index in sorted(tiles, key=lambda tile: tile[1]) if is_plain else tiles:
                offsets[page][index] = _copy_tile(page, index, out)
        out.seek(0)
        out.write(_directories(pages, offsets, ghost, big))


def _copy_tile(page: Any, index: int, out: BinaryIO) -> int:
    """Write a tile between its size and its last bytes again, and return where it begins."""
    page.parent.filehandle.seek(page.dataoffsets[index])
    data = page.parent.filehandle.read(page.databytecounts[index])
    start = out.tell() + 4
    out.writelines([struct.pack("<I", len(data)), data, data[-4:]])
    return start


def _directories(
    pages: Sequence[Sequence[Any]], offsets: dict[Any, list[int]], ghost: bytes, big: bool
) -> bytes:
    """Return the file up to its tiles: the header, and each directory with its values."""
    count, word, entry = ("<Q", "<Q", "<HHQ") if big else ("<H", "<I", "<HHI")
    room = struct.calcsize(word)
    data = bytearray(b"II+\0\x08\0\0\0" if big else b"II*\0")
    link = len(data)
    data += bytes(room) + ghost
    for number, level in enumerate(pages):
        for page in level:
            data += bytes(len(data) % 2)  # TIFF wants even offsets
            struct.pack_into(word, data, link, len(data))
            entries = _entries(page, offsets[page], is_overview=number > 0, big=big)
            data += struct.pack(count, len(entries))
            link = len(data) + len(entries) * (struct.calcsize(entry) + room)
            values = bytearray()
            for code, kind, length, value in entries:
                place = struct.pack(word, link + room + len(values))
                data += struct.pack(entry, code, kind, length)
                data += place if len(value) > room else value.ljust(room, b"\0")
                values += value + bytes(len(value) % 2) if len(value) > room else b""
            data += bytes(room) + values
    return bytes(data)


def _entries(
    page: Any, offsets: list[int], *, is_overview: bool, big: bool
) -> list[tuple[int, int, int, bytes]]:
    found = {tag.code: (int(tag.dtype), tag.count, tags.raw(tag)) for tag in page.tags.values()}
    kind, dtype = (_LONG8, "<u8") if big else (_LONG, "<u4")
    for code, values in (_OFFSETS, offsets), (_COUNTS, page.databytecounts):
        found[code] = kind, len(values), np.array(values, dtype).tobytes()
    if is_overview:
        found[_SUBFILE_TYPE] = _LONG, 1, struct.pack("<I", page.subfiletype | _REDUCED)
    return [(code, *found[code]) for code in sorted(found)]
