"""Setting the pixel aspect ratio in a Matroska file: PyAV cannot pass it to FFmpeg's muxer."""

from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

_SEGMENT, _TRACKS, _TRACK, _VIDEO = 0x18538067, 0x1654AE6B, 0xAE, 0xE0
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = 0x54B0, 0x54BA, 0x54B2
_HEADER = 1 << 16  # bytes, within which the first track is described


class _Element(NamedTuple):
    """The offsets of an EBML element, which is an ID, a length and the content."""

    start: int
    content: int
    end: int


def set_aspect(path: Path, width: int, height: int, aspect: Fraction) -> None:
    """Replace the first track's "unknown" display unit by a display size, in place.

    That takes six bytes more. The muxer spends eight on the track's length, where two will do.
    """
    ratio = (aspect * width / height).limit_denominator(8192)
    scale = max(round(height / ratio.denominator), 1)
    sides = (_DISPLAY_WIDTH, scale * ratio.numerator), (_DISPLAY_HEIGHT, scale * ratio.denominator)
    size = b"".join(name.to_bytes(2) + b"\x82" + min(n, 65535).to_bytes(2) for name, n in sides)
    with path.open("rb+") as file:
        data = file.read(_HEADER)
        track = _find(data, _Element(0, 0, len(data)), _SEGMENT, _TRACKS, _TRACK)
        video = _find(data, track, _VIDEO)
        unit = _find(data, video, _DISPLAY_UNIT)
        in_video = data[video.content : unit.start] + size + data[unit.end : video.end]
        new_video = _encoded(_VIDEO, in_video, video.content - video.start - 1)
        in_track = data[track.content : video.start] + new_video + data[video.end : track.end]
        file.seek(track.start)
        file.write(_encoded(_TRACK, in_track, track.end - track.start - 1 - len(in_track)))


def _encoded(name: int, content: bytes, width: int) -> bytes:
    """Return an element with an ID of one byte, and a length of `width` bytes."""
    if not 0 < width <= 8 or len(content) >= (1 << 7 * width) - 1:
        raise ValueError("there is no room")
    return name.to_bytes(1) + (1 << 7 * width | len(content)).to_bytes(width) + content


def _find(data: bytes, parent: _Element, name: int, *deeper: int) -> _Element:
    """Return the first child with this ID, or the descendant that `deeper` leads to from it."""
    at = parent.content
    while at < parent.end and at + 12 < len(data):  # an ID and a length take up to 12 bytes
        length_at = at + 9 - data[at].bit_length()  # leading zeros give a number's width
        width = 9 - data[length_at].bit_length()
        content = length_at + width
        length = int.from_bytes(data[length_at:content]) % (1 << 7 * width)
        child = _Element(at, content, content + length)
        if int.from_bytes(data[at:length_at]) == name:
            return _find(data, child, *deeper) if deeper else child
        at = child.end
    raise ValueError(f"there is no element {name:x}")
