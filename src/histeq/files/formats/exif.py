"""Exif metadata.

An Exif block is edited in place and never rebuilt, since a maker note holds offsets into it.
"""

import contextlib
import struct
import warnings
from collections.abc import Hashable
from enum import IntEnum
from typing import Any


class Tag(IntEnum):
    """The few that are needed. Pillow's own list would slow a command that meets no Exif."""

    ImageDescription, Make, Model, Orientation = 270, 271, 272, 274
    XResolution, YResolution, DateTime, Artist, Copyright = 282, 283, 306, 315, 33432
    MakerNote, ExifImageWidth, ExifImageHeight = 37500, 40962, 40963


class Directory(IntEnum):
    Exif, GPSInfo, Interop = 34665, 34853, 40965


_PREFIX = b"Exif\0\0"
DESCRIPTIVE = (Tag.Make, Tag.Model, Tag.DateTime, Tag.Artist, Tag.Copyright, Tag.ImageDescription)
POINTERS = (Directory.Exif, Directory.GPSInfo, Directory.Interop)
_SWAPPED_BY_TURNING = {Tag.ExifImageWidth: Tag.ExifImageHeight, Tag.XResolution: Tag.YResolution}
_SWAPPED_BY_TURNING |= {second: first for first, second in _SWAPPED_BY_TURNING.items()}


def parsed(block: bytes | None) -> Any:
    """Return what can be read of a block, with its directories as mappings."""
    if not block:
        return {}
    from PIL import Image

    found = Image.Exif()
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
        found.load(block)
        for pointer in POINTERS[:2]:
            found.get_ifd(pointer)
    return found


def inventory(block: bytes | None) -> set[tuple[str, Hashable]]:
    """List a block's tags. A maker note is listed by its offset, since it breaks if it moves."""
    if not block:
        return set()
    exif, found = parsed(block), set[tuple[str, Hashable]]()
    for tag in DESCRIPTIVE:
        if str(exif.get(tag, "")).strip("\0 "):
            found.add(("description" if tag == Tag.ImageDescription else "Exif", tag))
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
        tags = exif.get_ifd(Directory.Exif)
        found |= {("Exif", tag) for tag in tags.keys() - {Tag.MakerNote, *POINTERS}}
        found |= {("GPS position", tag) for tag in exif.get_ifd(Directory.GPSInfo)}
        if isinstance(note := tags.get(Tag.MakerNote), bytes):
            found.add(("Exif maker note", block.removeprefix(_PREFIX).find(note)))
    return found


def orientation(block: bytes | None) -> int | None:
    with contextlib.suppress(KeyError, TypeError, ValueError):
        return int(parsed(block)[Tag.Orientation])
    return None


def upright(block: bytes | None) -> bytes | None:
    """Return the block for an upright result: with orientation 1, and no thumbnail."""
    if not block:
        return None
    data = bytearray(block.removeprefix(_PREFIX))
    order = "<" if data[:2] == b"II" else ">"

    def number(kind: str, at: int) -> int:
        return int(struct.unpack_from(order + kind, data, at)[0])

    def tag_offsets(directory: int) -> dict[int, int]:
        """Return where each tag of a directory lies."""
        starts = (directory + 2 + 12 * i for i in range(number("H", directory)))
        return {number("H", at): at for at in starts}

    with contextlib.suppress(struct.error):  # a damaged block stays as it is
        first = number("I", 4)
        offsets = tag_offsets(first)
        if Tag.Orientation in offsets:
            at = offsets[Tag.Orientation]
            kind = "I" if number("H", at + 2) == 4 else "H"
            was_turned = number(kind, at + 8) > 4
            struct.pack_into(order + kind, data, at + 8, 1)
            if was_turned and Directory.Exif in offsets:
                offsets |= tag_offsets(number("I", offsets[Directory.Exif] + 8))
            values = {tag: data[at + 2 : at + 12] for tag, at in offsets.items()}
            for tag, other in _SWAPPED_BY_TURNING.items():
                if was_turned and {tag, other} <= offsets.keys():
                    data[offsets[tag] + 2 : offsets[tag] + 12] = values[other]
        # Unlink the next directory, which is a thumbnail of the old picture.
        struct.pack_into("I", data, first + 2 + 12 * number("H", first), 0)
    return _PREFIX + bytes(data)
