"""Zeiss CZI through pylibCZIrw. Each scene is a picture, in which a mosaic's tiles are joined."""

import importlib.util
import itertools
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...failures import Unsupported, decoding
from ...settings import FileSettings
from ..picture import Picture
from .describing import check_size, library, picture_of


def read(path: Path, settings: FileSettings) -> list[Picture]:
    if sys.version_info >= (3, 14) and not importlib.util.find_spec("pylibCZIrw"):
        raise Unsupported("CZI needs pylibCZIrw, which has no wheel for this Python. Use 3.13.")
    czi = library("pylibCZIrw.czi", "CZI")
    with decoding(), czi.open_czi(str(path)) as file:
        # The axes beside X and Y, with the rare ones first.
        box = file.total_bounding_box_no_pyramid
        ranges = {a: range(*box[a]) for a in sorted(box.keys() - set("XY"), key="TCZ".find)}
        whole = {None: file.total_bounding_rectangle_no_pyramid}
        scenes = file.scenes_bounding_rectangle_no_pyramid or whole
        lengths = [len(own) for own in ranges.values()]
        check_size(([*lengths, r.h, r.w] for r in scenes.values()), "u2", settings)
        described = _description(ElementTree.fromstring(file.raw_metadata))
        pictures = []
        for scene, rectangle in scenes.items():
            planes = [
                file.read(rectangle, dict(zip(ranges, index, strict=True)), scene)
                for index in itertools.product(*ranges.values())
            ]
            pixels = np.stack(np.broadcast_arrays(*planes))[..., ::-1]  # from BGR
            pixels = pixels.reshape(*lengths, *pixels.shape[1:])
            pictures.append(picture_of(pixels, [*ranges, *"YXS"], *described))
        return pictures


def _description(xml: Any) -> tuple[Any, Any, Any]:
    """Return the spacing, and the channels' names and colors."""
    distances = xml.findall("Metadata/Scaling/Items/Distance")
    spacing = {each.get("Id"): 1e3 * float(each.findtext("Value") or 0) for each in distances}
    channels = xml.findall("Metadata/Information/Image/Dimensions/Channels/Channel")
    shown = xml.findall("Metadata/DisplaySetting/Channels/Channel") or channels
    colors = [tuple(bytes.fromhex(each.findtext("Color", "")[-6:])) for each in shown]  # #AARRGGBB
    return spacing, [each.get("Name", "") for each in channels], colors
