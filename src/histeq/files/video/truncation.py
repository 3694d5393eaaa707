"""Detecting a truncated video file, which FFmpeg would mostly take for a shorter video.

Each reader returns the size of the part that begins at the file's position. MPEG's program and
transport streams are made to be cut anywhere, and so cannot tell.
"""

import functools
import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

_MATROSKA, _SEGMENT = b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67"
_ASF_HEADER, _ASF_DATA, _SMPTE = b"\x30\x26\xb2\x75", b"\x36\x26\xb2\x75", b"\x06\x0e\x2b\x34"
_UNKNOWN = 0  # the size of a part that was written as a live stream, or that does not matter
_LONGEST_START = 32  # bytes that tell a part's size
# The columns and rows that share a chroma sample.
_CHROMA = {b"420": (2, 2), b"422": (2, 1), b"444": (1, 1), b"411": (4, 1)}


def check_whole(path: Path) -> None:
    """Refuse a file that ends inside one of its parts."""
    length, start = path.stat().st_size, 0
    with path.open("rb") as file:
        size_of = _reader_for(file.readline(1024))
        while start + _LONGEST_START <= length:
            file.seek(start)
            if (size := size_of(file)) == _UNKNOWN:
                return
            if start + abs(size) > length and size > 0:
                raise ValueError(f"it has {length:,} of at least {start + size:,} bytes")
            start += abs(size)


def _reader_for(head: bytes) -> Callable[[BinaryIO], int]:
    if head.startswith(b"YUV4MPEG2"):
        return functools.partial(_y4m_part, _y4m_frame_size(head))
    readers = {
        b"RIFF": _avi_chunk,
        _MATROSKA: _matroska_element,
        _ASF_HEADER: _asf_object,
        b"FLV\x01": _flv_tag,
        b"OggS": _ogg_page,
        _SMPTE: _mxf_item,
    }
    return readers.get(head[:4], _mp4_box)


def _mp4_box(file: BinaryIO) -> int:
    """Phones append other things, which may be cut. The size of those is negative."""
    size, name, large = struct.unpack(">I4sQ", file.read(16))
    return int(large if size == 1 else size) * (1 if name in (b"mdat", b"moov", b"moof") else -1)


def _avi_chunk(file: BinaryIO) -> int:
    name, size = struct.unpack("<4sI", file.read(8))
    return _UNKNOWN if name != b"RIFF" or size in (0, 2**32 - 1) else 8 + int(size)


def _matroska_element(file: BinaryIO) -> int:
    name, field = file.read(4), file.read(8)
    width = 9 - field[0].bit_length()  # leading zeros give the width of the size
    if name not in (_MATROSKA, _SEGMENT) or width > 8:
        return _UNKNOWN
    ones = (1 << 7 * width) - 1
    size = int.from_bytes(field[:width]) & ones
    return _UNKNOWN if size == ones else 4 + width + size


def _asf_object(file: BinaryIO) -> int:
    name, size = struct.unpack("<4s12xQ", file.read(24))
    return int(size) if name in (_ASF_HEADER, _ASF_DATA) else _UNKNOWN


def _flv_tag(file: BinaryIO) -> int:
    head = file.read(11)
    if head.startswith(b"FLV"):
        return int.from_bytes(head[5:9]) + 4
    is_tag = head[0] in (8, 9, 18) and not any(head[8:])  # of sound, video or a script
    return 11 + int.from_bytes(head[1:4]) + 4 if is_tag else _UNKNOWN


def _ogg_page(file: BinaryIO) -> int:
    head = file.read(27)
    return 27 + head[26] + sum(file.read(head[26])) if head.startswith(b"OggS") else _UNKNOWN


def _mxf_item(file: BinaryIO) -> int:
    key, first = file.read(16), file.read(1)[0]
    width = max(first - 128, 0)  # of a length that does not fit in its first byte
    size = int.from_bytes(file.read(width)) if width else first
    return 17 + width + size if key.startswith(_SMPTE) else _UNKNOWN


def _y4m_frame_size(header: bytes) -> int:
    fields = {word[:1]: word[1:] for word in header.split()[1:]}
    width, height, colors = int(fields[b"W"]), int(fields[b"H"]), fields.get(b"C", b"420")
    samples = width * height * (2 if b"alpha" in colors else 1)
    if shared := _CHROMA.get(colors[:3]):
        samples += 2 * -(-width // shared[0]) * -(-height // shared[1])
    return samples * (2 if re.search(rb"(p|mono)\d", colors) else 1)


def _y4m_part(frame_size: int, file: BinaryIO) -> int:
    line = file.readline(1024)
    if line.startswith(b"FRAME"):
        return len(line) + frame_size
    return len(line) if line.startswith(b"YUV4MPEG2") else _UNKNOWN
