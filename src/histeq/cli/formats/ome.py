"""Carrying an OME-TIFF's description over to new pixels."""

import math
import uuid
from collections.abc import Sequence
from xml.etree import ElementTree

from ..failures import note
from .picture import Picture

_TYPES = {"bool": "bit", "float32": "float", "float64": "double"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32)
}


def redescribed(xml: str, pictures: Sequence[Picture]) -> bytes | None:
    """Return the description for one file with these pictures' planes, in order.

    All is kept but the type and the whereabouts of the planes, which may name the old file.
    """
    root = ElementTree.fromstring(xml)
    images = root.findall("{*}Image/{*}Pixels")
    if len(images) != len(pictures) or any(p.pixels.dtype.name not in _TYPES for p in pictures):
        note("Its OME metadata cannot describe the result, and was dropped.")
        return None
    namespace = root.tag.removesuffix("OME")
    first_plane = 0
    for image, picture in zip(images, pictures, strict=True):
        sizes = zip(picture.pixels.shape, picture.axes, strict=True)
        planes = math.prod(size for size, axis in sizes if axis not in "YXS")
        for stale in image.findall("{*}TiffData"):
            image.remove(stale)
        place = ElementTree.Element("TiffData", IFD=str(first_plane), PlaneCount=str(planes))
        image.insert(len(image.findall("{*}Channel")), place)
        image.set("Type", _TYPES[picture.pixels.dtype.name])
        for name in ("SignificantBits", "BigEndian"):
            image.attrib.pop(name, None)
        first_plane += planes
    root.set("UUID", uuid.uuid4().urn)
    # Readers look for a bare <OME>, and ElementTree would give each tag a prefix.
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return bytes(ElementTree.tostring(root, "UTF-8", xml_declaration=True))
