"""Reading a still image or an animation through Pillow, upright."""

import contextlib
import re
import warnings
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageSequence

from ....core import Array
from ... import records
from ...failures import decoding, note
from ...settings import FileSettings
from .. import exif, xmp
from ..conversion import from_cmyk, gray_if_colorless
from ..interface import head_of
from ..limits import check_memory, check_pixel_count
from ..picture import Picture
from . import blocks, deep, jpeg, netpbm
from .blocks import Origin
from .kinds import readable

_STILL = ("MPO", "PSD")  # their later frames are previews, depth maps or layers
_GIF_PIXELS_PER_BYTE = 4096  # more than its compression can reach
_AS_SRGB = {1, 2, 6, 13}  # the codes of primaries and curves that viewers assume anyway
_MP_ENTRIES = 0xB002  # the tag that lists the pictures in an MPO
# These are recognized even in a damaged file, and without importing all of Pillow's formats.
_SIGNATURES = {b"\x89PN": "PNG", b"\xff\xd8\xff": "JPEG", b"GIF": "GIF"}
# What phones append to a photo, by a word that tells of it.
_APPENDED = {
    "HDR gain map": rb"hdr-gain-map|HDRGainMap|iso:ts:21496|tmap\0",
    "motion video": rb"""(?:MotionPhoto|MicroVideo)(?:=["']|>)1""",
    "depth map": rb"""Semantic(?:=["']|>)Depth""",
}


def _open(path: Path) -> Any:
    # `max_pixels` replaces Pillow's own limit. That stays on for a GIF, since Pillow allocates a
    # GIF's frames on opening it, before their size can be checked.
    most = max(_GIF_PIXELS_PER_BYTE * path.stat().st_size, 1 << 27)
    known = _SIGNATURES.get(head_of(path)[:3])
    Image.MAX_IMAGE_PIXELS = most if known == "GIF" else None
    return Image.open(path, formats=[known] if known else readable())


def recognizes(path: Path, head: bytes) -> bool:
    if head[:3] in _SIGNATURES:
        return True
    try:
        with warnings.catch_warnings(action="ignore"), _open(path):
            return True
    except Exception:  # each plugin has its own way to decline
        return False


def history_of(path: Path) -> records.History:
    with decoding(), _open(path) as image:
        return _history(image, path.read_bytes())


def _history(image: Any, data: bytes) -> records.History:
    """A GIF cuts its comments into pieces. In any other format, a record stands as it is."""
    return records.found_in(image.info.get("comment") if image.format == "GIF" else data)


def read_frames(path: Path, settings: FileSettings, *, is_deep: bool) -> Picture:
    """Return an animation, without its metadata."""
    if is_deep:
        note("Its samples have more than 8 bits, and were read as 8-bit ones.")
    with _open(path) as image:
        return _animation(image, settings)


def read(path: Path, settings: FileSettings) -> list[Picture]:
    with decoding(), _open(path) as image:
        count = 1 if image.format in _STILL else getattr(image, "n_frames", 1)
        check_pixel_count(count * image.width * image.height, settings.max_pixels)
        check_memory((count, image.height, image.width, len(image.getbands())), np.dtype("u1"))
        data = path.read_bytes()
        is_deep, history = deep.is_deep(image, data), _history(image, data)
        contents = list(_other_contents(image, data))  # before a later frame replaces its `info`
        if count > 1:
            picture = _animation(image, settings)
        elif settings.is_read_back and image.format == "JPEG":
            picture = Picture.of_samples(jpeg.skimmed(image))
        else:
            pixels = (deep if is_deep else jpeg).decoded(image, data)
            picture = Picture.of_samples(_samples(image) if pixels is None else pixels)
        if image.format == "JPEG2000" and picture.has_alpha and _has_plain_bands(data):
            picture = picture.but(is_rgb=False, has_alpha=False)
        if is_deep and picture.pixels.itemsize == 1:
            note("Its samples have more than 8 bits, and were read as 8-bit ones.")
        origin, info = _origin(image, data), image.info
        x, y = info.get("dpi", (0, 0))
        picture = picture.but(
            icc_profile=None if image.mode in ("CMYK", "LAB") else info.get("icc_profile"),
            exif=exif.upright(info.get("exif")),
            xmp=xmp.still_true(info.get("xmp")),
            dpi=(float(x), float(y)) if x > 0 and y > 0 else None,
            history=history,
            origin=origin,
            holds=frozenset([*blocks.inventory(origin.blocks), *contents]),
        )
        return [picture.upright(_orientation(image))]


def _has_plain_bands(data: bytes) -> bool:
    """Whether a JP2 gives its channels no roles, though Pillow takes the last for alpha."""
    header = data[: blocks.jp2_boxes(data)[1]]
    return bool(header) and b"cdef" not in header


def _orientation(image: Any) -> int:
    """Return the Exif orientation, or 1 if it is missing or damaged."""
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
        return int(image.getexif()[exif.Tag.Orientation])
    return 1


def _origin(image: Any, data: bytes) -> Origin:
    if image.format == "JPEG2000":
        return Origin("JPEG2000", blocks.jp2_boxes(data)[0], {})
    if image.format not in ("JPEG", "MPO"):
        return Origin(image.format, [], {})
    return Origin("JPEG", blocks.jpeg_segments(image), jpeg.encoding_of(image))


def _other_contents(image: Any, data: bytes) -> Iterator[tuple[str, Hashable]]:
    """List what a file holds beside its pixels, its blocks and the fields of a `Picture`."""
    entries: Any = image.mpinfo[_MP_ENTRIES] if image.format == "MPO" else ()
    if any("Multi-Frame" in entry["Attribute"]["MPType"] for entry in entries):
        yield "other views", True
    if image.format == "PSD" and image.n_frames > 1:
        yield "layers", True
    if image.format == "GIF":
        comment = records.without_records(image.info.get("comment", b"").decode("latin-1"))
        yield from [("comment", comment)] if comment else []
    segments = [content for _, content in getattr(image, "applist", ())]
    header = b"".join(segments) or data[:4096] * (image.format == "AVIF")
    if entries[1:]:  # Apple describes a gain map in that picture's own header
        header += data[data.index(b"MPF\0") + entries[1]["DataOffset"] :][:4096]
    yield from ((name, True) for name, words in _APPENDED.items() if re.search(words, header))
    described = re.search(rb"colrnclx\0(.)\0(.)", data[:4096], re.DOTALL)
    if image.format == "AVIF" and described and not set(b"".join(described.groups())) <= _AS_SRGB:
        yield "color description", described.groups()
    if image.format == "PPM":
        yield from netpbm.inventory(data)


def _samples(image: Any) -> Array:
    """Return a still image's pixels as gray or RGB, with any alpha."""
    if image.mode == "CMYK":
        return from_cmyk(np.asarray(image), image.info.get("icc_profile"))
    if image.mode == "LAB":
        from PIL import ImageCms

        note("Lab was converted to RGB.")
        lab, srgb = ImageCms.createProfile("LAB"), ImageCms.createProfile("sRGB")
        return np.asarray(ImageCms.buildTransform(lab, srgb, "LAB", "RGB").apply(image))
    if image.mode in ("P", "PA"):
        colors = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        # A palette's profile describes RGB, and would not fit gray pixels.
        return colors if "icc_profile" in image.info else gray_if_colorless(colors)
    if image.has_transparency_data:
        return np.asarray(image.convert("LA" if image.mode in ("1", "L", "LA") else "RGBA"))
    if image.mode == "1":
        return np.asarray(image.convert("L")) > 0  # Pillow's own True is the byte 255
    return np.asarray(image if image.mode[0] in "LIF" else image.convert("RGB"))


def _animation(image: Any, settings: FileSettings) -> Picture:
    frames: list[Array] = []
    durations = []
    has_still = image.info.get("default_image")  # an APNG's, for viewers that play no animation
    for frame in ImageSequence.Iterator(image):
        if has_still and not frame.tell():
            continue
        # A GIF's later frames can be larger than its header says.
        check_pixel_count((len(frames) + 1) * frame.width * frame.height, settings.max_pixels)
        frames.append(np.asarray(frame.convert("RGBA")))
        durations.append(frame.info.get("duration", 100))
    pixels = np.zeros((len(frames), *frames[-1].shape), np.uint8)
    for place, rgba in zip(pixels, frames, strict=True):
        place[: rgba.shape[0], : rgba.shape[1]] = rgba
    pixels = pixels[..., :3] if pixels[..., 3].min() == 255 else pixels
    timing = {"durations": tuple(durations), "loop": image.info.get("loop")}
    return Picture.of_samples(pixels, "T", **timing)
