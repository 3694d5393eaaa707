"""Copying the metadata that Pillow would drop: PNG chunks, JPEG segments and JP2 boxes."""

import re
import struct
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from ...records import MARK, History
from ..picture import Picture
from .kinds import Kind

Block = tuple[bytes, bytes]  # its type or marker, and all of its bytes

# These are written anew, or describe the old pixels.
_REWRITTEN_SEGMENTS = re.compile(
    rb"JFIF|JFXX|Exif\0|ICC_PROFILE|MPF\0|Adobe|http://ns\.adobe\.com/xap/"
    rb"|urn:iso:std:iso:ts:21496|JP[\0\2]"  # a gain map's description, and a signature
)
_NAMES = {b"gAMA": "gamma", b"cHRM": "primaries", b"cICP": "color description", b"pCAL": "unit"}
# The loss of these gets no note.
_TRIVIAL = (b"sRGB", b"pHYs", b"vpAg", b"caNv", b"orNT")
_TRIVIAL_TEXT = (b"Software", b"date:", b"exif:")
_SRGB_GAMMAS, _SRGB_RED = range(45000, 46000), struct.pack(">II", 64000, 33000)
_BOXES, _GEOJP2 = (b"uuid", b"uinf", b"asoc", b"xml "), bytes.fromhex("b14bf8bd083d4b43")
_IPTC = b"\x1c\x02"  # how each of its fields begins


class Origin(NamedTuple):
    format: str
    blocks: list[Block]
    jpeg: dict[str, Any]  # how it was encoded, as options for Pillow


def copied(picture: Picture, kind: Kind) -> list[Block]:
    """Return the source's blocks, if the output has the source's format."""
    origin = picture.origin
    return origin.blocks if isinstance(origin, Origin) and origin.format == kind.name else []


def jpeg_comment(text: str) -> bytes:
    return struct.pack(">BBH", 0xFF, 0xFE, len(text) + 2) + text.encode()


def jpeg_segments(image: Any) -> list[Block]:
    """Return the application and comment segments of a JPEG that are to be copied."""
    found = []
    for name, content in image.applist:
        if not (_REWRITTEN_SEGMENTS.match(content) or content.startswith(MARK.encode())):
            marker = 0xFE if name == "COM" else 0xE0 + int(name.removeprefix("APP"))
            head = struct.pack(">BBH", 0xFF, marker, len(content) + 2)
            found.append((name.encode(), head + content))
    return found


def jp2_boxes(data: bytes) -> tuple[list[Block], int]:
    """Return a JP2's metadata boxes, and the offset of its codestream box, or 0 if it has none."""
    found, at, codestream = [], 0, 0
    while data[4:8] == b"jP  " and at + 16 <= len(data):
        length, kind, long_length = struct.unpack_from(">I4sQ", data, at)
        # A length of 0 means the rest of the file, and 1 that a longer field follows.
        length = max({0: len(data), 1: long_length}.get(length, length), 8)
        if kind in _BOXES:
            found.append((kind, data[at : at + length]))
        elif kind == b"jp2c":
            codestream = at
        at += length
    return found, codestream


def with_boxes(jp2: bytes, boxes: bytes) -> bytes:
    at = jp2_boxes(jp2)[1]
    return jp2[:at] + boxes + jp2[at:] if at else jp2


def with_comments(jp2: bytes, history: History) -> bytes:
    """Return a JPEG 2000 file with a comment for each record, after the SIZ marker."""
    box = jp2_boxes(jp2)[1]
    start = jp2.index(b"\xff\x4f\xff\x51", box)
    at = start + 4 + int.from_bytes(jp2[start + 4 : start + 6])
    comments = b"".join(struct.pack(">HHH", 0xFF64, len(r) + 4, 1) + r.encode() for r in history)
    head, length = bytearray(jp2[:at]), int.from_bytes(jp2[box : box + 4])
    if box and length:  # which is 1 where a longer field follows the box's type
        field = slice(box + 8, box + 16) if length == 1 else slice(box, box + 4)
        head[field] = (int.from_bytes(head[field]) + len(comments)).to_bytes(len(head[field]))
    return bytes(head) + comments + jp2[at:]


def inventory(blocks: list[Block]) -> Iterator[tuple[str, Hashable]]:
    """Name the blocks whose loss a user would mind."""
    is_srgb = any(kind == b"sRGB" for kind, _ in blocks)
    for kind, data in blocks:
        if kind == b"COM":
            yield "comment", data
        elif kind in _BOXES:
            is_place = data[8:].startswith(_GEOJP2) or b"gml.data" in data[:32]
            yield "place on Earth" if is_place else "metadata boxes", data
        elif kind == b"APP13" and _IPTC in data:
            yield "IPTC", data
        elif kind in (b"tEXt", b"zTXt", b"iTXt"):
            if not data[8:].startswith(_TRIVIAL_TEXT):
                yield "text", data
        elif kind in (b"gAMA", b"cHRM") and (is_srgb or _is_as_srgb(kind, data[8:])):
            continue
        elif kind not in _TRIVIAL and not kind.startswith(b"APP"):
            yield _NAMES.get(kind, f"PNG chunk {kind.decode('latin-1')}"), data


def _is_as_srgb(kind: bytes, content: bytes) -> bool:
    """Whether a gamma or a set of primaries is what viewers assume anyway."""
    if kind == b"gAMA":
        return int.from_bytes(content[:4]) in _SRGB_GAMMAS
    return content[8:16] == _SRGB_RED
