"""ImageJ's metadata: reading its calibration, and choosing what is copied to the output."""

import re
from collections.abc import Sequence
from typing import Any

import tifffile

from ...failures import note
from ..picture import Picture
from ..units import MILLIMETERS

# tifffile writes the layout anew, and the display ranges were those of the old values.
_STALE = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack", "min", "max", "Ranges")
_CALIBRATION = re.compile(r"cf|c\d|vunit|zeroclip")  # of the values
_NAMES = {
    "Info": "ImageJ info",
    "Labels": "slice labels",
    "LUTs": "channel colors",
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
    spacing = {}
    if (unit := MILLIMETERS.get(metadata.get("unit", ""))) and min(page.resolution) > 0:
        spacing = {axis: unit / dots for axis, dots in zip("XY", page.resolution, strict=True)}
        spacing |= {"Z": unit * abs(metadata["spacing"])} if metadata.get("spacing") else {}
    return picture.but(spacing=spacing, holds=holds)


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
