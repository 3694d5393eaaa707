"""An OME-TIFF's XML: reading its calibration, and updating it for the output."""

import contextlib
import functools
import math
import re
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import tifffile

from ...failures import Unsupported
from ..conversion import INTEGERS
from ..picture import Color, Picture
from ..units import MILLIMETERS

_TYPES = {name: name for name in INTEGERS if "64" not in name}
_TYPES |= {"bool": "bit", "float32": "float", "float64": "double"}
_TRANSPOSED = {
    name.format(old): name.format(new)
    for name in ("Size{}", "PhysicalSize{}", "PhysicalSize{}Unit")
    for old, new in (("X", "Y"), ("Y", "X"))
}
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FILE_OF_PLANE = re.compile(
    r"<(?:\w+:)?UUID\s[^>]*?FileName=\"([^\"]*)\"[^>]*?(?:/>|>[^<]*<[^>]*>)"
)


def description_of_set(path: Path, xml: str) -> str | None:
    """Return the full OME-XML: a file's own, or that of the metadata file to which it points."""
    with contextlib.suppress(ElementTree.ParseError, OSError, tifffile.TiffFileError):
        if (other := metadata_file(path, xml)) is None:
            # Planes that all lie in one file lie in this one, though it was renamed or copied.
            is_alone = len(set(_FILE_OF_PLANE.findall(xml))) == 1 and not _parsed(xml).get("UUID")
            return _FILE_OF_PLANE.sub("", xml) if is_alone else xml
        if other.suffix.lower() in (".ome", ".xml"):
            return other.read_text(encoding="utf-8-sig").strip()
        with tifffile.TiffFile(other) as file:
            return file.ome_metadata
    return None


def metadata_file(path: Path, xml: str) -> Path | None:
    pointer = _parsed(xml).find("{*}BinaryOnly")
    return (
        None if pointer is None else path.with_name(Path(pointer.get("MetadataFile") or "?").name)
    )


@functools.lru_cache(1)
def _parsed(xml: str) -> ElementTree.Element:
    return ElementTree.fromstring(xml)


@functools.lru_cache(1)  # as a file may have thousands
def _images(xml: str) -> list[ElementTree.Element]:
    return _parsed(xml).findall("{*}Image/{*}Pixels")


def with_metadata(picture: Picture, xml: str, number: int) -> Picture:
    """Add the spacing and the channels that the XML gives for the image of this number."""
    picture = picture.but(holds=picture.holds | {("OME metadata", True)})
    if number >= len(_images(xml)):
        return picture
    image = _images(xml)[number]
    units = {a: MILLIMETERS.get(image.get(f"PhysicalSize{a}Unit", "µm"), 0) for a in "XYZ"}
    sizes = {a: unit * float(image.get(f"PhysicalSize{a}", 0)) for a, unit in units.items()}
    channels = image.findall("{*}Channel")
    names = tuple(channel.get("Name", "") for channel in channels)
    colors = tuple(_color(channel.get("Color", "")) for channel in channels)
    return picture.but(
        spacing={axis: size for axis, size in sizes.items() if size > 0},
        channels=names if any(names) else (),
        colors=colors if all(colors) and "S" not in picture.axes else (),
    )


def _color(number: str) -> Color:
    """OME writes red, green, blue and alpha as the bytes of one signed number."""
    return tuple((int(number) % 2**32).to_bytes(4)[:3]) if re.fullmatch(r"-?\d+", number) else ()


def can_hold(pictures: Sequence[Picture]) -> bool:
    return all(p.pixels.dtype.name in _TYPES and set(p.axes) <= set("TCZYXS") for p in pictures)


def metadata_for(picture: Picture) -> dict[str, Any]:
    """Return what tifffile takes for a new description."""
    found: dict[str, Any] = {f"PhysicalSize{a}": 1e3 * size for a, size in picture.spacing.items()}
    channels: dict[str, list[Any]] = {
        "Name": [_NOT_IN_XML.sub(" ", name) for name in picture.channels],
        "Color": [int.from_bytes(bytes([*color, 255]), signed=True) for color in picture.colors],
    }
    count = picture.pixels.shape[picture.axes.index("C")] if "C" in picture.axes else 1
    return found | {"Channel": {key: own for key, own in channels.items() if len(own) >= count}}


def updated_xml(xml: str, pictures: Sequence[Picture]) -> bytes | None:
    """Return the XML for one file with these pictures' planes, or None if it cannot describe them.

    The pixel type changes, and so do the list of planes, which may name the old file, and the sizes
    of an image that was turned.
    """
    root = ElementTree.fromstring(xml)
    images = root.findall("{*}Image/{*}Pixels")
    if len(images) != len(pictures) or any(p.pixels.dtype.name not in _TYPES for p in pictures):
        return None
    first_plane = 0
    for image, picture in zip(images, pictures, strict=True):
        sizes = zip(picture.pixels.shape, picture.axes, strict=True)
        planes = math.prod(size for size, axis in sizes if axis not in "YXS")
        for stale in image.findall("{*}TiffData"):
            image.remove(stale)
        place = ElementTree.Element("TiffData", IFD=str(first_plane), PlaneCount=str(planes))
        image.insert(len(image.findall("{*}Channel")), place)
        _set_type(image, picture.pixels.dtype)
        if picture.origin.is_transposed:
            image.attrib = {_TRANSPOSED.get(key, key): text for key, text in image.attrib.items()}
        first_plane += planes
    root.set("UUID", uuid.uuid4().urn)
    return _text(root)


def with_types(xml: bytes, dtypes: Sequence[Any]) -> bytes:
    """Return the XML with a new type for each image. If they do not pair up, the first's."""
    root = ElementTree.fromstring(xml)
    images = root.findall("{*}Image/{*}Pixels")
    for number, image in enumerate(images):
        _set_type(image, dtypes[number if len(dtypes) == len(images) else 0])
    return _text(root)


def _set_type(image: ElementTree.Element, dtype: Any) -> None:
    if dtype.name not in _TYPES:
        raise Unsupported(f"Its OME metadata cannot describe {dtype.name}. Choose another type.")
    image.set("Type", _TYPES[dtype.name])
    for name in ("SignificantBits", "BigEndian"):
        image.attrib.pop(name, None)


def _text(root: ElementTree.Element) -> bytes:
    """Readers look for a bare <OME>, and ElementTree would give each tag a prefix."""
    namespace = root.tag.removesuffix("OME")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return bytes(ElementTree.tostring(root, "UTF-8", xml_declaration=True))
