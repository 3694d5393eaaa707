"""What the formats' modules share: where they write, and what they report."""

import contextlib
import gzip
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..failures import Unsupported
from ..settings import FileSettings
from .picture import Picture

HEAD = 1024  # how many bytes at a file's start are read to tell its format
GZIP = b"\x1f\x8b"


class Destination(NamedTuple):
    """Where a writer writes: a temporary `path`, which is later given the output's `name`."""

    path: Path
    name: str  # in lower case
    settings: FileSettings

    @contextlib.contextmanager
    def open(self) -> Iterator[Any]:
        """Open the file for writing, through gzip if the name ends in .gz."""
        with self.path.open("wb") as raw:
            is_gzipped = self.name.endswith(".gz")
            with gzip.GzipFile("", "wb", 1, raw, mtime=0) if is_gzipped else raw as file:
                yield file


class Written(NamedTuple):
    """The pictures as a writer meant to store them, and whether their encoding is lossless."""

    pictures: Sequence[Picture]
    is_lossless: bool = True
    sources: Sequence[Picture] = ()  # whose metadata it should hold, if not the pictures given


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD)


def head_if_readable(path: Path) -> bytes:
    """Return nothing for what is no file or cannot be opened. Reading it will tell why."""
    with contextlib.suppress(OSError):
        return head_of(path) if path.is_file() else b""
    return b""


def unzipped(head: bytes) -> bytes:
    """Return the start of what a file holds, which may be packed with gzip."""
    try:
        return zlib.decompressobj(31).decompress(head, HEAD) if head.startswith(GZIP) else head
    except zlib.error:
        return b""


def single_picture(
    pictures: Sequence[Picture], reason: str = "only a .tif holds several"
) -> Picture:
    """Return the only picture, or refuse several for this reason."""
    if len(pictures) > 1:
        raise Unsupported(f"It holds {len(pictures)} separate images, and {reason}.")
    return pictures[0]
