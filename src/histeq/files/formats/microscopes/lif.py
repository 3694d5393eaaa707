"""Leica LIF through liffile. Each image in the project, and each tile of a mosaic, is a picture."""

from pathlib import Path
from typing import Any

import numpy as np

from ...failures import Unsupported, decoding, listed, note
from ...settings import FileSettings
from ..picture import Picture
from ..viewing import USUAL_COLORS
from .describing import check_size, library, pictures_along


def read(path: Path, settings: FileSettings) -> list[Picture]:
    liffile = library("liffile", "LIF")
    with decoding(), liffile.LifFile(path) as file:
        images = [image for image in file.images if _is_picture(image)]
        if not images:
            raise Unsupported("It is a LIF file that holds no image of two or more axes.")
        if others := [image.name for image in file.images if not _is_picture(image)]:
            note(f"Line scans and raw lifetime data were left out: {listed(others, 3)}.")
        check_size(([image.nbytes] for image in images), "u1", settings)
        return [picture for image in images for picture in _pictures(image)]


def _is_picture(image: Any) -> bool:
    return not image.is_flim and len(set(image.dims) - set("CS")) > 1


def _pictures(image: Any) -> list[Picture]:
    axes, pixels = list(image.dims), image.asarray()
    steps = {axis: np.diff(image.coords.get(axis, ())) for axis in "XYZ"}  # in meters
    spacing = {axis: 1e3 * abs(float(own.mean())) for axis, own in steps.items() if len(own)}
    if "Y" not in axes or "X" not in axes:  # a vertical section, whose plane stands in for Y and X
        plane = [axis for axis in axes if axis not in "CS"][-2:]
        renamed = dict(zip(plane, "YX", strict=True))
        axes = [renamed.get(axis, axis) for axis in axes]
        spacing = {renamed.get(axis, axis): size for axis, size in spacing.items()}
    last = [axes.index(axis) for axis in "YXS" if axis in axes]
    order = [i for i in range(len(axes)) if i not in last] + last
    tables = [
        each.get("LUTName", "") for each in image.xml_element.findall("Data//ChannelDescription")
    ]
    colors = [USUAL_COLORS.get(name.lower().replace("gray", "white")) for name in tables]
    names = list(map(str, image.coords["C"])) if "C" in image.coords else tables
    pixels, axes = pixels.transpose(order), [axes[i] for i in order]
    return pictures_along("M", pixels, axes, spacing, names, colors)
