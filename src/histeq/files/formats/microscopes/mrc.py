"""MRC and CCP4 maps through mrcfile, in the order in which they are stored."""

import warnings
from pathlib import Path

import numpy as np

from ...failures import decoding
from ...settings import FileSettings
from ..picture import Picture
from ..units import MILLIMETERS
from .describing import check_size, library, picture_of


def read(path: Path, settings: FileSettings) -> list[Picture]:
    mrcfile = library("mrcfile", "MRC")
    # Microscopes write sloppy headers, of which mrcfile warns.
    with decoding(), warnings.catch_warnings(action="ignore"):
        with mrcfile.open(path, permissive=True, header_only=True) as file:
            header = file.header
            check_size([[int(header.nx), int(header.ny), int(header.nz)]], "f4", settings)
        with mrcfile.open(path, permissive=True) as file:
            if file.data is None:
                raise ValueError("its pixels are cut short, or of an unknown type")
            pixels, sizes, is_stack = (
                np.array(file.data),
                file.voxel_size.item(),
                file.is_image_stack(),
            )
    # The header gives sizes along the cell's axes, and says which of those each stored axis is.
    along = [int(header.mapc), int(header.mapr), int(header.maps)]
    along = along if sorted(along) == [1, 2, 3] else [1, 2, 3]
    known = {axis: sizes[i - 1] for axis, i in zip("XYZ", along, strict=True)}
    spacing = {a: size * MILLIMETERS["angstrom"] for a, size in known.items() if np.isfinite(size)}
    return [picture_of(pixels, "QYX" if is_stack else "TZYX"[-pixels.ndim :], spacing)]
