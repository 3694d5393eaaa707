"""Detecting a truncated video file, which FFmpeg would mostly take for a shorter video."""

import struct
from pathlib import Path
from typing import BinaryIO

_MATROSKA, _SEGMENT = b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67"
_ESSENTIAL = (b"mdat", b"moov", b"moof", b"RIFF", _SEGMENT)  # phones append other things
_UNKNOWN = 0  # the size of a part that was written as a live stream


def check_whole(path: Path) -> None:
    """Refuse an MP4, QuickTime, AVI or Matroska file that ends inside one of its parts."""
    length, start = path.stat().st_size, 0
    with path.open("rb") as file:
        mark = file.read(4)
        read_name_and_size = {b"RIFF": _avi_chunk, _MATROSKA: _matroska_element}.get(mark, _mp4_box)
        while start + 16 <= length:
            file.seek(start)
            name, size = read_name_and_size(file)
            if size == _UNKNOWN:
                return
            start += size
            if start > length and name in _ESSENTIAL:
                raise ValueError(f"it has {length:,} of at least {start:,} bytes")


def _mp4_box(file: BinaryIO) -> tuple[bytes, int]:
    size, name, large = struct.unpack(">I4sQ", file.read(16))
    return name, large if size == 1 else size


def _avi_chunk(file: BinaryIO) -> tuple[bytes, int]:
    name, size = struct.unpack("<4sI", file.read(8))
    return name, _UNKNOWN if size in (0, 2**32 - 1) else 8 + size


def _matroska_element(file: BinaryIO) -> tuple[bytes, int]:
    name, field = file.read(4), file.read(8)
    width = 9 - field[0].bit_length()  # leading zeros give the width of the size
    if name not in (_MATROSKA, _SEGMENT) or width > 8:
        return name, _UNKNOWN
    ones = (1 << 7 * width) - 1
    size = int.from_bytes(field[:width]) & ones
    return name, _UNKNOWN if size == ones else 4 + width + size
