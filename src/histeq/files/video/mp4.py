"""What PyAV does not tell of an MP4 or QuickTime file: its 3GPP tags, and its clean aperture."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_3GPP = {
    b"titl": "title",
    b"auth": "author",
    b"dscp": "description",
    b"perf": "artist",
    b"albm": "album",
    b"gnre": "genre",
    b"cprt": "copyright",
    b"yrrc": "date",
}
_LONGEST = 1 << 16  # bytes that are read of a box


def tags_of_3gpp(path: Path) -> dict[str, str]:
    found = _contents(path, b"moov", b"udta")
    return {_3GPP[name]: _3gpp_text(name, content) for name, content in found if name in _3GPP}


def is_cropped(path: Path, width: int, height: int) -> bool:
    """Whether players are to cut a border off frames of this size."""
    for name, content in _contents(path, b"moov", b"trak", b"mdia", b"minf", b"stbl"):
        if name == b"stsd" and len(aperture := content.partition(b"clap")[2]) >= 16:
            columns, per_column, rows, per_row = struct.unpack_from(">4I", aperture)
            return bool(columns < width * per_column or rows < height * per_row)
    return False


def _contents(path: Path, *within: bytes) -> Iterator[tuple[bytes, bytes]]:
    with path.open("rb") as file:
        for name, size in _boxes(file, path.stat().st_size, *within):
            yield name, file.read(min(size, _LONGEST))


def _boxes(file: BinaryIO, end: int, *within: bytes) -> Iterator[tuple[bytes, int]]:
    """Yield each box `within` some others, by its name and size, with the file at its content."""
    while (start := file.tell()) + 8 <= end:
        size, name = int.from_bytes(file.read(4)), file.read(4)
        if (size := int.from_bytes(file.read(8)) if size == 1 else size or end - start) < 8:
            return
        if not within:
            yield name, size - 8
        elif name == within[0]:
            yield from _boxes(file, min(start + size, end), *within[1:])
        file.seek(min(start + size, end))


def _3gpp_text(name: bytes, content: bytes) -> str:
    """Return the year, or the text after a language code. Before either stands a version."""
    if name == b"yrrc":
        return str(int.from_bytes(content[4:6]) or "")
    encoding = "utf-16" if content[6:8] in (b"\xfe\xff", b"\xff\xfe") else "utf-8"
    return content[6:].decode(encoding, "replace").partition("\0")[0]
