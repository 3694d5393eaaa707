"""A JPEG's pixels. imagecodecs gives the very bytes that Pillow does, in half the time."""

from typing import Any

import imagecodecs
import numpy as np
from PIL import JpegImagePlugin

from ....core import Array

QUALITY = 95
_TABLE_SUM_AT_QUALITY = 369  # of libjpeg's quantization table for luma; less is finer
_SUBSAMPLINGS = ("444", "422", "420")  # by Pillow's numbers
_TABLE, _END = b"\xff\xdb", b"\xff\xd9"


def decoded(image: Any, data: bytes) -> Array | None:
    """Return the pixels of a plain JPEG. Any other image is left to Pillow.

    So is one that may be cut short, which libjpeg alone would fill up with gray.
    """
    if image.format != "JPEG" or image.mode not in ("L", "RGB") or not data.endswith(_END):
        return None
    space = "RGB" if image.mode == "RGB" else "GRAYSCALE"
    return np.asarray(imagecodecs.jpeg8_decode(data, outcolorspace=space))


def skimmed(image: Any) -> Array:
    """Read all of a JPEG's data at an eighth of its size, and return a blank of its shape."""
    shape = (image.height, image.width, 3)[: 2 + (image.mode == "RGB")]
    image.draft("L", (1, 1))
    image.load()
    return np.broadcast_to(np.uint8(0), shape)


def encoding_of(image: Any) -> dict[str, Any]:
    """Return how a JPEG was encoded, as options for Pillow."""
    return {
        "subsampling": max(JpegImagePlugin.get_sampling(image), 0),
        "progressive": "progressive" in image.info,
        "qtables": list(image.quantization.values()),
    }


def encoding_like(old: dict[str, Any], quality: int | None) -> dict[str, Any]:
    """Return the options for a new JPEG. It keeps the old tables if they are finer than ours."""
    options = {"subsampling": 0, **old}
    tables = options.pop("qtables", None)
    if tables and sum(tables[0]) < _TABLE_SUM_AT_QUALITY and not quality:
        return options | {"qtables": tables}
    return options | {"quality": quality or QUALITY}


def is_plain(options: dict[str, Any]) -> bool:
    """Whether imagecodecs can encode with these options."""
    return "quality" in options and not options.get("progressive")


def encoded(pixels: Array, options: dict[str, Any], *, like: bytes) -> bytes:
    """Return a JPEG of these pixels, with the metadata of the JPEG that it is to be `like`."""
    subsampling = _SUBSAMPLINGS[options["subsampling"]] if pixels.ndim > 2 else None
    pixels = np.ascontiguousarray(pixels)
    data = bytes(imagecodecs.jpeg8_encode(pixels, options["quality"], subsampling=subsampling))
    return like[: _after_metadata(like)] + data[_after_metadata(data) :]


def _after_metadata(data: bytes) -> int:
    at = 2
    while not data.startswith(_TABLE, at):
        at += 2 + int.from_bytes(data[at + 2 : at + 4])
    return at
