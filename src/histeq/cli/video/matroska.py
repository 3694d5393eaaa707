"""Giving a Matroska file's picture its shape, which PyAV cannot pass on to FFmpeg's muxer."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

_SEGMENT, _TRACKS, _TRACK, _VIDEO = 0x18538067, 0x1654AE6B, 0xAE, 0xE0
_WIDTH, _HEIGHT, _UNIT = 0x54B0, 0x54BA, 0x54B2
_HEADER = 1 << 16  # bytes, within which the first track is described


def set_aspect(path: Path, width: int, height: int, aspect: Fraction) -> None:
    """Replace the first track's "unknown" display size, in place.

    That takes six bytes more. The muxer spends eight on the track's length, where two will do.
    """
    shape = (aspect * width / height).limit_denominator(8192)
    times = max(round(height / shape.denominator), 1)
    sides = (_WIDTH, times * shape.numerator), (_HEIGHT, times * shape.denominator)
    with path.open("rb+") as file:
        data = file.read(_HEADER)
        track = _find(data, _TRACK, *_find(data, _TRACKS, *_find(data, _SEGMENT, 0, 0, len(data))))
        video = _find(data, _VIDEO, *track)
        unit = _find(data, _UNIT, *video)
        size = b"".join(name.to_bytes(2) + b"\x82" + min(n, 65535).to_bytes(2) for name, n in sides)
        inner = data[video[1] : unit[0]] + size + data[unit[2] : video[2]]
        new = _element(_VIDEO, inner, video[1] - video[0] - 1)
        outer = data[track[1] : video[0]] + new + data[video[2] : track[2]]
        room = track[2] - track[0] - 1 - len(outer)
        file.seek(track[0])
        file.write(_element(_TRACK, outer, room))


def _element(name: int, content: bytes, width: int) -> bytes:
    """Return an element whose length takes so many bytes."""
    if not 0 < width <= 8 or len(content) >= (1 << 7 * width) - 1:
        raise ValueError("there is no room")
    return name.to_bytes(1) + (1 << 7 * width | len(content)).to_bytes(width) + content


def _find(data: bytes, name: int, _: int, start: int, stop: int) -> tuple[int, int, int]:
    """Return where a child begins, where its content does, and where it ends."""
    for found, *place in _children(data, start, min(stop, len(data))):
        if found == name:
            return place[0], place[1], place[2]
    raise ValueError(f"there is no element {name:x}")


def _children(data: bytes, at: int, stop: int) -> Iterator[tuple[int, int, int, int]]:
    while at + 12 < min(stop + 12, len(data)):
        middle = at + 9 - data[at].bit_length()  # leading zeros give a number's width
        width = 9 - data[middle].bit_length()
        start = middle + width
        end = start + int.from_bytes(data[middle:start]) % (1 << 7 * width)
        yield int.from_bytes(data[at:middle]), at, start, end
        at = end
