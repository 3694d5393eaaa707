"""Converting types and colors that the library or the output format cannot take as they are."""

import io
from collections.abc import Sequence

import numpy as np

from ...core import STEPS, Array, type_range
from ..failures import note
from .picture import Picture

INTEGERS = tuple(f"{sign}int{bits}" for sign in ("u", "") for bits in (8, 16, 32, 64))
NUMBERS = (*INTEGERS, "float64", "float32")


def in_supported_type(picture: Picture, types: Sequence[str], format_name: str) -> Picture:
    """Return a picture in one of a format's `types`. If need be, it is scaled to the last one."""
    pixels = picture.pixels
    if pixels.dtype.name in types and (pixels.dtype != bool or "S" not in picture.axes):
        return picture
    dtype = "uint8" if pixels.dtype.itemsize == 1 else types[-1]
    span = type_range(pixels.dtype)
    if pixels.dtype.kind == "f":  # floats outside 0 to 1 are scaled by their own range
        valid = np.isfinite(pixels) & (pixels != picture.nodata)
        extent = pixels.min(where=valid, initial=np.inf), pixels.max(where=valid, initial=-np.inf)
        if extent[0] < extent[1] and (extent[0] < 0 or extent[1] > 1):
            span = float(extent[0]), float(extent[1])
    old = pixels.dtype.name
    note(f"{format_name} cannot hold {old}, so {span[0]:g} to {span[1]:g} was scaled to {dtype}.")
    line = {"strength": 0, "in_range": span, "dtype": dtype, "color": "shared", "axes": None}
    step = picture.but(mask=None, inverted=None).described_to(STEPS["equalize"](line))
    return picture.with_result(step.run(pixels), step)


def without_alpha(picture: Picture, format_name: str) -> Picture:
    """Drop alpha from a picture whose samples are on its last axis."""
    if not picture.has_alpha:
        return picture
    if (picture.pixels[..., -1] < type_range(picture.pixels.dtype)[1]).any():
        note(f"{format_name} cannot hold transparency, so it was dropped.")
    if picture.is_rgb:
        return picture.but(pixels=picture.pixels[..., :3], has_alpha=False)
    return picture.but(pixels=picture.pixels[..., 0], axes=picture.axes[:-1], has_alpha=False)


def from_premultiplied(pixels: Array) -> Array:
    """Divide colors by their alpha, which is the last sample."""
    colors, alpha, full = pixels[..., :-1], pixels[..., -1:], type_range(pixels.dtype)[1]
    straight = colors * (full / np.where(alpha > 0, alpha, full))
    if pixels.dtype.kind != "f":
        straight = np.rint(straight).clip(0, full)
    return np.concatenate([straight.astype(pixels.dtype), alpha], axis=-1)


def gray_if_colorless(colors: Array) -> Array:
    """Return RGB or RGBA colors as gray, with any alpha, if all of them are gray."""
    if (colors[..., 1:3] != colors[..., :1]).any():
        return colors
    return colors[..., 0] if colors.shape[-1] == 3 else colors[..., [0, 3]]


def from_cmyk(inks: Array, profile: bytes | None) -> Array:
    """Convert CMYK to RGB, through its color profile if it has one and is 8-bit."""
    note("CMYK was converted to RGB.")
    if profile and inks.dtype == np.uint8 and inks.shape[-1] == 4:
        from PIL import Image, ImageCms

        row = Image.frombytes("CMYK", (inks.shape[-2], inks[..., 0, 0].size), inks.tobytes())
        srgb = ImageCms.createProfile("sRGB")
        shown = ImageCms.profileToProfile(row, io.BytesIO(profile), srgb, outputMode="RGB")
        return np.asarray(shown).reshape(*inks.shape[:-1], 3)
    full = type_range(inks.dtype)[1]
    light = (full - inks[..., :3]) * (1 - inks[..., 3:4] / np.float32(full))
    colors = light if inks.dtype.kind == "f" else np.rint(light)
    return np.concatenate([colors.astype(inks.dtype), inks[..., 4:]], axis=-1)
