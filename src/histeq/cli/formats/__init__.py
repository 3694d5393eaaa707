"""Image files and stores, chosen by their suffix. Video has a package of its own."""

import contextlib
import errno
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import terminal
from ..failures import Failure, Unsupported, about
from ..outputs import is_store, writing
from ..settings import Settings
from . import photos, stores, tiff
from .frames import Frames
from .picture import Picture, check_memory

SUFFIXES = (*photos.FORMATS, *tiff.SUFFIXES, stores.SUFFIX)
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def is_image(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES or is_store(path)


def check_exists(path: Path) -> None:
    if not path.exists():
        raise Failure(f"{path}: {os.strerror(errno.ENOENT)}")


def read(path: Path, settings: Settings, *, by_frames: bool = False) -> list[Picture]:
    """Return the pictures in a file: one, but for some TIFFs. Its content tells its format.

    `by_frames` lets the pixels of a stack be `Frames`.
    """
    check_exists(path)
    if path.is_dir():
        return [stores.read(path)]
    with path.open("rb") as file:
        mark = file.read(4)
    if not mark:
        raise Unsupported("It is empty.")
    if mark in _TIFF_MARKS or (path.suffix.lower() in tiff.SUFFIXES and mark[:2] in (b"II", b"MM")):
        return tiff.read(path, settings.max_pixels, by_frames=by_frames)
    return [photos.read(path, settings.max_pixels)]


def read_one(path: Path, settings: Settings) -> Picture:
    """Return the only picture in a file, with the file's name on any error."""
    with about(path):
        return _only(read(path, settings), "one is needed here")


@contextlib.contextmanager
def reading(path: Path, settings: Settings, *, by_frames: bool = False) -> Iterator[list[Picture]]:
    """Yield the pictures in a file, and show progress while they are worked on."""
    with terminal.progress(path.name) as report:
        pictures = read(path, settings, by_frames=by_frames)
        with stores.reporting(report) if path.is_dir() else contextlib.nullcontext():
            yield pictures


def write(path: Path, pictures: Sequence[Picture], settings: Settings) -> None:
    """Write pictures in the format that the path names, whole or not at all."""
    suffix = path.suffix.lower()
    as_store = suffix == stores.SUFFIX or is_store(path)
    with writing(path, settings.overwrite, store=as_store) as temporary:
        if as_store:
            stores.write(temporary, _only(pictures, "only a .tif holds several"))
        elif suffix in tiff.SUFFIXES:
            tiff.write(temporary, pictures, as_ome=path.stem.lower().endswith(".ome"))
        else:
            photos.write(temporary, _only(pictures, "only a .tif holds several"), settings)


def in_one_piece(picture: Picture) -> Picture:
    """Return a picture whose pixels are an array."""
    if not isinstance(frames := picture.pixels, Frames):
        return picture
    check_memory(frames.shape, frames.dtype)
    return picture.but(pixels=frames.whole())


def _only(pictures: Sequence[Picture], reason: str) -> Picture:
    if len(pictures) > 1:
        raise Unsupported(f"It holds {len(pictures)} separate images, and {reason}.")
    return in_one_piece(pictures[0])
