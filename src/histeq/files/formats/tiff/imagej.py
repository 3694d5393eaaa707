"""ImageJ's metadata: reading its calibration, and choosing what is copied to the output."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import tifffile

from ...failures import note
from ..picture import Color, Picture
from ..units import MILLIMETERS
from ..viewing import USUAL_COLORS

# tifffile writes the layout anew, and the display ranges were those of the old values.
_STALE = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack", "min", "max", "Ranges")
_CALIBRATION = re.compile(r"cf|c\d|vunit|zeroclip")  # of the values
_NAMES = {
    "Info": "ImageJ info",
    "Labels": "slice labels",
    "ROI": "ImageJ regions",
    "Overlays": "ImageJ regions",
    "finterval": "frame times",
    "vunit": "unit",
}
_TIFFFILE_ESCAPES = tifffile.imagej_description((1, 1), unit="µm").isascii()  # since 2026.11.26


def copied(metadata: dict[str, Any]) -> dict[str, Any]:
    """Return the metadata to write again, as tifffile takes it."""
    return {
        key: value if key in ("Info", "Labels") else _escaped(value)
        for key, value in metadata.items()
        if key not in _STALE
    }


def _escaped(value: Any) -> Any:
    """Spell text such as "µm" in ASCII, the way ImageJ does in its description."""
    if _TIFFFILE_ESCAPES or not isinstance(value, str):
        return value
    return "".join(char if char.isascii() else f"\\u{ord(char):04X}" for char in value)


def with_metadata(picture: Picture, metadata: dict[str, Any], page: Any) -> Picture:
    holds = picture.holds | {(name, True) for key, name in _NAMES.items() if key in metadata}
    # ImageJ names the unit of Y or Z only where it is not that of X.
    names = (metadata.get(key, metadata.get("unit", "")) for key in ("unit", "yunit", "zunit"))
    units = [MILLIMETERS.get(_unescaped(str(name)), 0) for name in names]
    across, down = (1 / dots if dots > 0 else 0 for dots in page.resolution)
    sizes = zip("XYZ", units, (across, down, abs(metadata.get("spacing") or 0)), strict=True)
    spacing = {axis: unit * size for axis, unit, size in sizes if unit * size}
    picture = picture.but(spacing=spacing, holds=holds, colors=_colors(metadata, page))
    has_samples = picture.axes.endswith("YXS") and "C" not in picture.axes
    if has_samples and picture.pixels.itemsize > 1:  # ImageJ has no RGB of more than 8 bits
        pixels, axes = np.moveaxis(picture.pixels, -1, -3), picture.axes[:-3] + "CYX"
        picture = picture.but(pixels=pixels, axes=axes)
    if (
        "C" in picture.axes
        and not picture.colors
        and metadata.get("mode") in ("composite", "color")
    ):
        count = picture.pixels.shape[picture.axes.index("C")]
        return picture.but(colors=tuple(USUAL_COLORS.values())[:count])
    return picture


def _unescaped(text: str) -> str:
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), text)


def _colors(metadata: dict[str, Any], page: Any) -> tuple[Color, ...]:
    """Return the color at the top of each channel's table, or if that is black, at its foot."""
    tables = metadata.get("LUTs", [] if page.colormap is None else [page.colormap >> 8])
    tables = np.reshape(tables, (-1, 3, 256)) if np.size(tables) % 768 == 0 else ()
    return tuple(tuple(table[:, -1 if table[:, -1].any() else 0].tolist()) for table in tables)


def still_true(metadata: dict[str, Any], keeps_units: bool) -> dict[str, Any]:
    """Drop the calibration of the values, unless it holds for the new ones."""
    is_signed = metadata.get("c0") == -32768  # which is how ImageJ stores int16
    if keeps_units or is_signed:
        return metadata
    return {key: value for key, value in metadata.items() if not _CALIBRATION.fullmatch(key)}


def can_hold(pictures: Sequence[Picture]) -> bool:
    """Whether ImageJ's format can hold the pictures. If not, a note says so."""
    picture = pictures[0]
    types = ("uint8",) if picture.is_rgb else ("uint8", "uint16", "int16", "float32")
    fits = len(pictures) == 1 and picture.pixels.dtype.name in types
    if not fits or not re.fullmatch("T?Z?C?YXS?", picture.axes):
        note(f"ImageJ's format cannot hold it as {picture.pixels.dtype}, so it is a plain TIFF.")
        return False
    return True
