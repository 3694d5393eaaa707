"""PGM and PPM: samples of more than 8 bits, and the comments and later images of any file."""

import math
import re
from collections.abc import Hashable, Iterator

import numpy as np

from ....core import Array
from ...records import History

# Its groups are the variant, the width, the height and the greatest value.
_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\r\n]*)+(\d+)" * 3 + rb"\s")
# A comment that names the program that wrote the file.
_SIGNATURE = re.compile(rb"creat|generat|written|histeq", re.IGNORECASE)


def is_deep(data: bytes) -> bool:
    return bool((header := _HEADER.match(data)) and int(header[4]) > 255)


def decoded(data: bytes) -> Array:
    header = _HEADER.match(data)
    assert header
    shape, body = _shape(header), data[header.end() :]
    if header[1] in b"23":  # in text
        return np.array(body.split()[: math.prod(shape)], np.uint16).reshape(shape)
    return np.frombuffer(body, ">u2", math.prod(shape)).astype(np.uint16).reshape(shape)


def encoded(pixels: Array) -> bytes:
    rows, columns = pixels.shape[:2]
    header = b"P%d\n%d %d\n65535\n" % (5 if pixels.ndim == 2 else 6, columns, rows)
    return header + pixels.astype(">u2").tobytes()


def with_comments(data: bytes, history: History) -> bytes:
    signature, rest = data.split(b"\n", 1)
    return b"\n".join([signature, *(f"# {record}".encode() for record in history), rest])


def inventory(data: bytes) -> Iterator[tuple[str, Hashable]]:
    if header := _HEADER.match(data):
        comments = re.findall(rb"#[^\r\n]*", header[0])
        yield from (("comment", text) for text in comments if not _SIGNATURE.search(text))
        if _HEADER.match(data, header.end() + math.prod(_shape(header)) * (1 + is_deep(data))):
            yield "later images", True


def _shape(header: re.Match[bytes]) -> tuple[int, ...]:
    plane = int(header[3]), int(header[2])
    return (*plane, 3) if header[1] in b"36" else plane
