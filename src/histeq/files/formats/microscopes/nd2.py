"""Nikon ND2 through nd2. Each stage position is a picture."""

from pathlib import Path

import numpy as np

from ...failures import decoding
from ...settings import FileSettings
from ..picture import Picture
from .describing import check_size, library, pictures_along


def read(path: Path, settings: FileSettings) -> list[Picture]:
    nd2 = library("nd2", "ND2")
    with decoding(), nd2.ND2File(path) as file:
        check_size([file.shape], file.dtype, settings)
        axes, pixels = list(file.sizes), np.array(file.asarray())  # which may map the file
        channels = file.metadata.channels or []
        spacing = {}
        for volume in (each.volume for each in channels[:1]):
            sizes = zip("XYZ", volume.axesCalibration, volume.axesCalibrated, strict=True)
            spacing = {axis: microns / 1e3 for axis, microns, is_known in sizes if is_known}
        names = [each.channel.name for each in channels]
        colors = [tuple(each.channel.color[:3]) for each in channels]
    pixels = pixels[..., ::-1] if "S" in axes else pixels  # nd2 leaves it as BGR
    return pictures_along("P", pixels, axes, spacing, names, colors)
