"""What PyAV neither tells nor takes, through the header of a Matroska file.

It cannot pass a pixel's shape to that muxer, and does not give a stream's chroma siting or crop.
"""

import contextlib
import io
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av

_SEGMENT, _TRACKS, _TRACK, _VIDEO, _NAME, _VOID = 0x18538067, 0x1654AE6B, 0xAE, 0xE0, 0x536E, 0xEC
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = 0x54B0, 0x54BA, 0x54B2
_COLOR, _SITING, _CROP = 0x55B0, (0x55B7, 0x55B8), (0x54AA, 0x54BB, 0x54CC, 0x54DD)
_SITINGS = {(1, 2): "left", (2, 2): "center", (1, 1): "topleft", (2, 1): "top"}
_HEADER = 1 << 16  # bytes, within which the first track is described
ROOM = " " * 24  # at the end of a track's title, which `set_aspect` uses up


class _Element(NamedTuple):
    """An EBML element, which is an ID, a length and the content, by its offsets."""

    name: int
    start: int
    content: int
    end: int


def is_cropped(path: Path) -> bool:
    """Whether players are to cut a border off the frames."""
    with path.open("rb") as file, contextlib.suppress(ValueError):
        data = file.read(_HEADER)
        tracks = _children(data, _find(data, _whole(data), _SEGMENT, _TRACKS))
        videos = (own for track in tracks for own in _children(data, track) if own.name == _VIDEO)
        crops = (own for video in videos for own in _children(data, video) if own.name in _CROP)
        return any(any(data[own.content : own.end]) for own in crops)
    return False


def chroma_siting(stream: Any) -> str | None:
    """Return a stream's siting by FFmpeg's name. That writes it into a header, for any source."""
    file = io.BytesIO()
    with contextlib.suppress(av.FFmpegError, ValueError):
        with av.open(file, "w", "matroska") as output:
            output.add_stream_from_template(stream, opaque=True)
            output.start_encoding()
        data = file.getvalue()
        colors = _find(data, _first_track(data), _VIDEO, _COLOR)
        across, down = (data[_find(data, colors, name).end - 1] for name in _SITING)
        return _SITINGS.get((across, down))
    return None


def set_aspect(path: Path, width: int, height: int, aspect: Fraction) -> None:
    """Give the first track a display size, in the `ROOM` that its title has kept free."""
    ratio = (aspect * width / height).limit_denominator(8192)
    scale = max(round(height / ratio.denominator), 1)
    sides = {_DISPLAY_WIDTH: scale * ratio.numerator, _DISPLAY_HEIGHT: scale * ratio.denominator}
    with path.open("rb+") as file:
        data = file.read(_HEADER)
        track = _first_track(data)
        video, name = _find(data, track, _VIDEO), _find(data, track, _NAME)
        size = b"".join(_encoded(key, side.to_bytes(4)) for key, side in sides.items())
        title = data[name.content : name.end].removesuffix(ROOM.encode())
        content = _without(data, track, _VIDEO, _NAME) + _encoded(_NAME, title) * bool(title)
        content += _encoded(_VIDEO, _without(data, video, *sides, _DISPLAY_UNIT) + size)
        content += _encoded(_VOID, bytes(track.end - track.content - len(content) - 3))
        file.seek(track.content)
        file.write(content)


def _encoded(name: int, content: bytes) -> bytes:
    """Return an element, with a length of two bytes."""
    if len(content) >= 0x3FFF:
        raise ValueError("it is too long")
    return name.to_bytes(-(-name.bit_length() // 8)) + (0x4000 | len(content)).to_bytes(2) + content


def _without(data: bytes, parent: _Element, *names: int) -> bytes:
    return b"".join(data[e.start : e.end] for e in _children(data, parent) if e.name not in names)


def _first_track(data: bytes) -> _Element:
    return _find(data, _whole(data), _SEGMENT, _TRACKS, _TRACK)


def _whole(data: bytes) -> _Element:
    return _Element(0, 0, 0, len(data))


def _find(data: bytes, parent: _Element, name: int, *deeper: int) -> _Element:
    """Return the first child with this ID, or the descendant that `deeper` leads to from it."""
    for child in _children(data, parent):
        if child.name == name:
            return _find(data, child, *deeper) if deeper else child
    raise ValueError(f"there is no element {name:x}")


def _children(data: bytes, parent: _Element) -> Iterator[_Element]:
    at, end = parent.content, min(parent.end, len(data))
    while at < end and (length_at := at + 9 - data[at].bit_length()) < end:
        width = 9 - data[length_at].bit_length()  # leading zeros give a number's width
        content = length_at + width
        length = int.from_bytes(data[length_at:content]) % (1 << 7 * width)
        yield _Element(int.from_bytes(data[at:length_at]), at, content, content + length)
        at = content + length
