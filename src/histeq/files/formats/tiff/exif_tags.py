"""Converting between an Exif block and the tags and directories that hold Exif in a TIFF."""

import contextlib
import os
import struct
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import tifffile

from .. import exif
from . import tags

Directories = dict[int, dict[int, Any]]  # the tags of each, by the tag that points to it

# tifffile refuses to write the tags that point to these directories. So it writes placeholders with
# the unused codes just below, which sort alike, and `append_directories` overwrites those.
_PLACEHOLDERS = {int(code): code - 1 for code in (exif.Directory.Exif, exif.Directory.GPSInfo)}


def block_of(page: Any) -> bytes | None:
    """Return a page's descriptive tags and Exif directories as one Exif block."""
    has_text = tags.description(page) or any(
        code in page.tags
        for code in (*exif.DESCRIPTIVE, *_PLACEHOLDERS)
        if code != tags.DESCRIPTION
    )
    if not has_text:
        return None
    from PIL import Image  # only now, as most TIFFs need none of Pillow

    old, new, file = Image.Exif(), Image.Exif(), page.parent
    for code in filter(page.tags.__contains__, exif.DESCRIPTIVE):
        text = tags.description(page) if code == tags.DESCRIPTION else tags.raw(page.tags[code])
        if text:
            new[code] = text.rstrip(b"\0")
    old.bigtiff, old.endian = file.is_bigtiff, file.byteorder
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
        for pointer in filter(page.tags.__contains__, _PLACEHOLDERS):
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
    """Return a block's Exif and GPS directories, without the maker note, which moving breaks."""
    found, left_out = exif.parsed(block), (exif.Tag.MakerNote, *exif.POINTERS)
    every = {
        code: _without(found.get_ifd(code), *left_out) for code in _PLACEHOLDERS if code in found
    }
    return {code: values for code, values in every.items() if values}


def placeholders(pointers: Iterable[int], *, big: bool) -> list[Any]:
    return [(_PLACEHOLDERS[code], "Q" if big else "I", 1, 0, True) for code in pointers]


def append_directories(path: Path, directories_by_page: Sequence[Directories]) -> None:
    """Write Exif directories at the file's end, and make each page's placeholders point to them."""
    from PIL import TiffImagePlugin

    with tifffile.TiffFile(path) as file:
        every = (page.aspage().tags for page in file.pages)
        pages = [found for found in every if any(c in found for c in _PLACEHOLDERS.values())]
        header, entry, kind = (16, "<HHQQ", 16) if file.is_bigtiff else (8, "<HHII", 4)
    with path.open("rb+") as out:
        head = out.read(header)
        for page, found in zip(pages, directories_by_page, strict=True):
            for code, values in found.items():
                directory = TiffImagePlugin.ImageFileDirectory_v2(head, group=code)
                directory.update(values)
                end = out.seek(0, os.SEEK_END)
                offset = out.seek(end + end % 2)  # TIFF wants an even offset
                out.write(directory.tobytes(offset))
                out.seek(page[_PLACEHOLDERS[code]].offset)
                out.write(struct.pack(entry, code, kind, 1, offset))


def _without(directory: dict[int, Any], *codes: int) -> dict[int, Any]:
    return {code: value for code, value in directory.items() if code not in codes}
