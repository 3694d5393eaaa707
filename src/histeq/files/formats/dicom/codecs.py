"""Decoding a DICOM file's pixels.

This module is also a pydicom plugin for the kinds of JPEG that pydicom cannot decode by itself.
pydicom looks up `DECODER_DEPENDENCIES`, `is_available` and `decode_frame` by name.
"""

import functools
from typing import Any

import imagecodecs
import numpy as np

from ....core import Array
from ...failures import Unsupported

_PREFIX = "1.2.840.10008.1.2.4."  # of the transfer syntaxes
_DECODERS = {
    **dict.fromkeys(("51", "57", "70"), imagecodecs.jpeg_decode),  # 12-bit and lossless
    **dict.fromkeys(("80", "81"), imagecodecs.jpegls_decode),
    **dict.fromkeys(("90", "91", "201", "202", "203"), imagecodecs.jpeg2k_decode),
}
DECODER_DEPENDENCIES = {_PREFIX + ending: ("imagecodecs",) for ending in _DECODERS}


def decoded(file: Any) -> Array:
    """Return the stored values of all frames, with color as RGB."""
    from pydicom import pixels, uid

    _register()
    if "TransferSyntaxUID" not in file.file_meta:  # an old data set with no file header
        implicit, little = file.original_encoding
        explicit = uid.ExplicitVRLittleEndian if little else uid.ExplicitVRBigEndian
        file.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian if implicit else explicit
    syntax = file.file_meta.TransferSyntaxUID
    try:
        available = pixels.get_decoder(syntax).is_available
    except NotImplementedError:  # pydicom's word for an encoding that it does not know
        available = False
    if not available:
        raise Unsupported(f"It is DICOM in an encoding that histeq does not read: {syntax.name}.")
    if file.get("BitsAllocated") == 12 and not syntax.is_compressed:
        _unpack(file)
    stored = pixels.pixel_array(file)
    return np.asarray(stored, stored.dtype.newbyteorder("="))


def _unpack(file: Any) -> None:
    """Give 16 bits to each value, where ACR-NEMA has packed two into three bytes."""
    data = file.PixelData + bytes(-len(file.PixelData) % 3)
    low, shared, high = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype("<u2")
    pairs = np.column_stack([low | (shared & 15) << 8, shared >> 4 | high << 4])
    file.PixelData, file.BitsAllocated = pairs.tobytes(), 16


@functools.cache
def _register() -> None:
    from pydicom import pixels

    for syntax in DECODER_DEPENDENCIES:
        pixels.get_decoder(syntax).add_plugin("histeq", (__name__, "decode_frame"))


def is_available(syntax: str) -> bool:
    return syntax in DECODER_DEPENDENCIES


def decode_frame(encoded: bytes, runner: Any) -> bytes:
    decode: Any = _DECODERS[runner.transfer_syntax.removeprefix(_PREFIX)]
    if decode is imagecodecs.jpeg_decode and runner.samples_per_pixel > 1:
        # Naming one color space twice turns the conversion off. pydicom does that itself.
        decode = functools.partial(decode, colorspace="RGB", outcolorspace="RGB")
    frame = decode(encoded)
    runner.set_option("planar_configuration", 0)
    return bytes(frame.astype(f"<{frame.dtype.kind}{runner.pixel_dtype.itemsize}").tobytes())
