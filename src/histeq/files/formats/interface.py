"""What each format's module offers. A new format is one such module, and a line in `FORMATS`."""

import contextlib
import gzip
import zlib
from collections.abc import Callable, Iterator, Sequence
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


class Format(NamedTuple):
    """A file format's reader, its writer and its suffixes.

    The reader puts all that a file holds into its pictures' fields, or lists it in their `holds`.
    """

    recognizes: Callable[[Path, bytes], bool]  # given the file and its first bytes
    read: Callable[[Path, FileSettings], list[Picture]]
    write: Callable[[Destination, Sequence[Picture]], Written] | None = None
    suffixes: Sequence[str] = ()  # of the files that it writes
    read_only: Sequence[str] = ()  # the suffixes of those that it only reads


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD)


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
