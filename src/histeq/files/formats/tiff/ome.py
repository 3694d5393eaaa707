"""An OME-TIFF's XML: reading its calibration, and updating it for the output."""

import contextlib
import math
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import tifffile

from ..conversion import INTEGERS
from ..picture import Picture
from ..units import MILLIMETERS

_TYPES = {name: name for name in INTEGERS if "64" not in name}
_TYPES |= {"bool": "bit", "float32": "float", "float64": "double"}
_TRANSPOSED = {
    name.format(old): name.format(new)
    for name in ("Size{}", "PhysicalSize{}", "PhysicalSize{}Unit")
    for old, new in (("X", "Y"), ("Y", "X"))
}


def description_of_set(path: Path, xml: str) -> str | None:
    """Return the full OME-XML: a file's own, or that of the metadata file to which it points."""
    with contextlib.suppress(ElementTree.ParseError, OSError, tifffile.TiffFileError):
        root = ElementTree.fromstring(xml)
        if (pointer := root.find("{*}BinaryOnly")) is None:
            return xml
        other = path.with_name(Path(pointer.get("MetadataFile") or "?").name)
        if other.suffix.lower() in (".ome", ".xml"):
            return other.read_text(encoding="utf-8-sig").strip()
        with tifffile.TiffFile(other) as file:
            return file.ome_metadata
    return None


def with_metadata(picture: Picture, xml: str, number: int) -> Picture:
    """Add the spacing and the channel names that the XML gives for the image of this number."""
    picture = picture.but(holds=picture.holds | {("OME metadata", True)})
    images = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels")
    if number >= len(images):
        return picture
    image = images[number]
    units = {a: MILLIMETERS.get(image.get(f"PhysicalSize{a}Unit", "µm"), 0) for a in "XYZ"}
    sizes = {a: unit * float(image.get(f"PhysicalSize{a}", 0)) for a, unit in units.items()}
    names = tuple(channel.get("Name", "") for channel in image.findall("{*}Channel"))
    spacing = {axis: size for axis, size in sizes.items() if size > 0}
    return picture.but(spacing=spacing, channels=names if any(names) else ())


def can_hold(pictures: Sequence[Picture]) -> bool:
    return all(p.pixels.dtype.name in _TYPES and set(p.axes) <= set("TCZYXS") for p in pictures)


def metadata_for(picture: Picture) -> dict[str, Any]:
    """Return what tifffile takes for a new description."""
    found: dict[str, Any] = {f"PhysicalSize{a}": 1e3 * size for a, size in picture.spacing.items()}
    return found | ({"Channel": {"Name": list(picture.channels)}} if picture.channels else {})


def updated_xml(xml: str, pictures: Sequence[Picture]) -> bytes | None:
    """Return the XML for one file with these pictures' planes, or None if it cannot describe them.

    The pixel type changes, and so do the list of planes, which may name the old file, and the sizes
    of an image that was turned.
    """
    root = ElementTree.fromstring(xml)
    images = root.findall("{*}Image/{*}Pixels")
    if len(images) != len(pictures) or any(p.pixels.dtype.name not in _TYPES for p in pictures):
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
        if picture.origin.is_transposed:
            image.attrib = {_TRANSPOSED.get(key, key): text for key, text in image.attrib.items()}
        first_plane += planes
    root.set("UUID", uuid.uuid4().urn)
    # Readers look for a bare <OME>, and ElementTree would give each tag a prefix.
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return bytes(ElementTree.tostring(root, "UTF-8", xml_declaration=True))
