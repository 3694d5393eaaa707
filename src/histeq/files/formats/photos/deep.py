"""Reading and writing samples of more than 8 bits, which Pillow would truncate or rescale."""

from typing import Any

import imagecodecs
import numpy as np

from ....core import Array
from . import netpbm
from .kinds import JPEG_2000, Kind


def is_deep(image: Any, data: bytes) -> bool:
    """Whether the header in a file's `data` declares more than 8 bits a sample."""
    if image.format == "PPM":
        return netpbm.is_deep(data)
    if image.format == "JPEG2000":
        # The SIZ marker holds the first component's depth, less one.
        return data[data.index(b"\xff\x4f\xff\x51") + 42] & 0x7F >= 8
    if image.format == "AVIF":
        return _avif_bits(data) > 8
    return image.format == "SGI" and data[3] == 2


def _avif_bits(data: bytes) -> int:
    flags = data[data.index(b"av1C") + 6]
    has_high_depth, has_twelve = flags & 0x40, flags & 0x20
    return (12 if has_twelve else 10) if has_high_depth else 8


def decoded(image: Any, data: bytes) -> Array | None:
    """Return the samples of a deep still image, if there is a codec for that."""
    if image.format == "PPM":
        return netpbm.decoded(data)
    if image.format == "AVIF":
        bits = _avif_bits(data)
        pixels = imagecodecs.avif_decode(data).astype(np.uint16)
        return np.asarray(pixels << 16 - bits | pixels >> 2 * bits - 16)  # white stays white
    return np.asarray(imagecodecs.jpeg2k_decode(data)) if image.format == "JPEG2000" else None


def encoded(pixels: Array, kind: Kind, options: dict[str, Any]) -> bytes:
    """Return a file of 16-bit samples. The options are those for Pillow."""
    pixels = np.ascontiguousarray(pixels, "=u2")
    if kind is JPEG_2000:
        form = "j2k" if options["no_jp2"] else "jp2"
        data = imagecodecs.jpeg2k_encode(pixels, codecformat=form, reversible=True, planar=False)
        return bytes(data)
    return netpbm.encoded(pixels)
