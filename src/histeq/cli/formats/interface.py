"""What each format's module offers. A new format is one such module, and a line in `FORMATS`."""

import contextlib
import gzip
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..failures import Unsupported
from ..settings import Settings
from .picture import Picture

HEAD = 1024  # the bytes at a file's start that tell its format
GZIP = b"\x1f\x8b"


class Target(NamedTuple):
    """Where to write: at `path`, which afterwards takes the `name`."""

    path: Path
    name: str  # in lower case
    settings: Settings

    @contextlib.contextmanager
    def open(self) -> Iterator[Any]:
        """Yield the file, which packs what it is given if the name ends in .gz."""
        with self.path.open("wb") as raw:
            packs = self.name.endswith(".gz")
            with gzip.GzipFile("", "wb", 1, raw, mtime=0) if packs else raw as file:
                yield file


class Written(NamedTuple):
    """The pictures as a writer meant to store them. An `exact` one loses nothing in encoding."""

    pictures: Sequence[Picture]
    exact: bool = True


class Format(NamedTuple):
    """A reader puts all that a file holds into its pictures' fields, or lists it in `holds`."""

    recognizes: Callable[[Path, bytes], bool]  # given the file and its first bytes
    read: Callable[[Path, Settings], list[Picture]]
    write: Callable[[Target, Sequence[Picture]], Written] | None = None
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


def only(pictures: Sequence[Picture], reason: str = "only a .tif holds several") -> Picture:
    if len(pictures) > 1:
        raise Unsupported(f"It holds {len(pictures)} separate images, and {reason}.")
    return pictures[0]
