"""Exif in a TIFF, where it is tags and directories of a page, and no block of its own."""

import contextlib
import struct
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import tifffile
from PIL import Image, TiffImagePlugin

from .. import exif
from . import tags

Directories = dict[int, dict[int, Any]]  # the tags of each, by the tag that points to it

# tifffile writes no such pointers, so the unused codes just below them keep their places.
_STAND_INS = {int(code): code - 1 for code in (exif.Directory.Exif, exif.Directory.GPSInfo)}


def block_of(page: Any) -> bytes | None:
    """Return a page's descriptive tags and its directories, as other formats hold them."""
    old, new, file = Image.Exif(), Image.Exif(), page.parent
    for code in filter(page.tags.__contains__, exif.DESCRIPTIVE):
        text = tags.description(page) if code == tags.DESCRIPTION else tags.raw(page.tags[code])
        if text:
            new[code] = text.rstrip(b"\0")
    old.bigtiff, old.endian = file.is_bigtiff, file.byteorder
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
        for pointer in filter(page.tags.__contains__, _STAND_INS):
            with Path(file.filehandle.path).open("rb") as source:
                old.load_from_fp(source, page.offset)
                new[pointer] = _without(old.get_ifd(pointer), *exif.POINTERS)
        return new.tobytes() if len(new) else None
    return None


def descriptive(block: bytes | None) -> tuple[list[tags.Tag], bytes | None]:
    """Return the descriptive tags in a block, and apart from them its description."""
    found, texts = exif.parsed(block), {}
    for code in exif.DESCRIPTIVE:
        if isinstance(text := found.get(code), str) and text.strip("\0"):
            texts[int(code)] = text.strip("\0").encode("latin-1", "replace")
    description = texts.pop(tags.DESCRIPTION, None)
    return [(code, 2, 0, text, True) for code, text in texts.items()], description


def directories(block: bytes | None) -> Directories:
    """Return the directories to write. A maker note would have to move, and break."""
    found, left_out = exif.parsed(block), (exif.Tag.MakerNote, *exif.POINTERS)
    every = {code: _without(found.get_ifd(code), *left_out) for code in _STAND_INS if code in found}
    return {code: own for code, own in every.items() if own}


def stand_ins(pointers: Iterable[int], *, big: bool) -> list[Any]:
    return [(_STAND_INS[code], "Q" if big else "I", 1, 0, True) for code in pointers]


def append(path: Path, pending: Sequence[Directories]) -> None:
    """Write directories at the file's end: one set for each page that has stand-ins."""
    with tifffile.TiffFile(path) as file:
        every = (page.aspage().tags for page in file.pages)
        pages = [own for own in every if any(code in own for code in _STAND_INS.values())]
        header, entry, kind = (16, "<HHQQ", 16) if file.is_bigtiff else (8, "<HHII", 4)
    with path.open("rb+") as out:
        head = out.read(header)
        for page, found in zip(pages, pending, strict=True):
            for code, values in found.items():
                directory = TiffImagePlugin.ImageFileDirectory_v2(head, group=code)
                directory.update(values)
                offset = out.seek(out.seek(0, 2) % 2, 1)  # at an even place
                out.write(directory.tobytes(offset))
                out.seek(page[_STAND_INS[code]].offset)
                out.write(struct.pack(entry, code, kind, 1, offset))


def _without(directory: dict[int, Any], *codes: int) -> dict[int, Any]:
    return {code: value for code, value in directory.items() if code not in codes}
