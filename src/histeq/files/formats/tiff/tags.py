"""A page's tags: which are written anew, which are copied, and what a user would call them."""

import functools
import re
import struct
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, cast

import numpy as np
import tifffile

from .. import exif

Tag = tuple[int, int, int, bytes, bool]  # as tifffile takes one, little-endian


@functools.cache
def code(name: str) -> int:
    """Return a tag's code. Asked for a name, tifffile searches through all of a page's tags."""
    return int(tifffile.TIFF.TAGS[name])


def _codes(names: str) -> set[int]:
    return set(map(code, names.split()))


ORIENTATION, DESCRIPTION, XMP, ICC_PROFILE = 274, 270, 700, 34675
GDAL_METADATA, GDAL_NODATA = 42112, 42113
# These tell how the old pixels were stored, or what values they had.
_REWRITTEN = _codes("""
    NewSubfileType SubfileType ImageWidth ImageLength BitsPerSample Compression FillOrder
    PhotometricInterpretation Thresholding CellWidth CellLength StripOffsets SamplesPerPixel
    RowsPerStrip StripByteCounts PlanarConfiguration FreeOffsets FreeByteCounts GrayResponseUnit
    GrayResponseCurve T4Options T6Options Predictor ColorMap TileWidth TileLength TileOffsets
    TileByteCounts BadFaxLines CleanFaxData ConsecutiveBadFaxLines SubIFDs InkSet InkNames
    NumberOfInks DotRange ExtraSamples SampleFormat GlobalParametersIFD JPEGTables JPEGProc
    JPEGInterchangeFormat JPEGInterchangeFormatLength JPEGRestartInterval JPEGLosslessPredictors
    JPEGPointTransforms JPEGQTables JPEGDCTables JPEGACTables YCbCrCoefficients YCbCrSubSampling
    YCbCrPositioning ReferenceBlackWhite Matteing DataType ImageDepth TileDepth LercParameters
    MinSampleValue MaxSampleValue SMinSampleValue SMaxSampleValue
""")
# These are fields of a `Picture`, or tifffile writes them itself.
_HANDLED_ELSEWHERE = {ORIENTATION, DESCRIPTION, XMP, ICC_PROFILE, GDAL_NODATA, *exif.POINTERS}
_HANDLED_ELSEWHERE |= _codes(
    "XResolution YResolution ResolutionUnit Software IJMetadata IJMetadataByteCounts"
)
_ACCOUNTED_FOR = _REWRITTEN | _HANDLED_ELSEWHERE
# The loss of these gets no note.
_TRIVIAL = _codes("DocumentName XPosition YPosition PageNumber HostComputer")
_TRIVIAL |= set(exif.DESCRIPTIVE)  # which are accounted for with Exif
_NOT_COPIED = _codes("ImageSourceData DNGPrivateData MicroManagerMetadata")  # of the old pixels
_GEOGRAPHIC = _codes("""
    ModelPixelScaleTag ModelTiepointTag ModelTransformationTag GeoKeyDirectoryTag
    GeoDoubleParamsTag GeoAsciiParamsTag RPCCoefficientTag
""")
_NAMES = dict.fromkeys(_GEOGRAPHIC, "place on Earth")
_NAMES |= {285: "page names", 33723: "IPTC", 37724: "layers", 51123: "Micro-Manager metadata"}
_FIRST_PRIVATE = 32768
_DIRECTORY_TYPES = (tifffile.DATATYPE.IFD, tifffile.DATATYPE.IFD8)
_LAYOUT_TEXT = (b"ImageJ=", b"SCIFIO=", b'{"shape":', b"shape=")
_GDAL_ITEM = re.compile(rb'[ \t]*<Item\s+name="([^"]*)"([^>]*)>(.*?)</Item>\n?', re.DOTALL)
_GDAL_UNIT = re.compile(rb'role="(scale|offset|unittype)"')


def _other_tags(page: Any) -> Iterator[Any]:
    """Yield the tags that would be lost unless they are copied."""
    return (tag for tag in page.tags.values() if tag.code not in _ACCOUNTED_FOR)


def orientation(page: Any) -> int:
    """Return a page's orientation. A map's is ignored, as in GDAL: its coordinates ignore it."""
    return 1 if is_map(page) else cast(int, page.tags.valueof(ORIENTATION, 1))


def is_map(page: Any) -> bool:
    return not _GEOGRAPHIC.isdisjoint(page.tags.keys())


def _gdal_metadata(page: Any) -> bytes:
    """Return GDAL's metadata, without what it calls the bands of colors that were converted."""
    text = raw(page.tags[GDAL_METADATA]).rstrip(b"\0")
    if page.photometric in (tifffile.PHOTOMETRIC.MINISBLACK, tifffile.PHOTOMETRIC.RGB):
        return text
    return _GDAL_ITEM.sub(lambda item: b"" if b'"colorinterp"' in item[2] else item[0], text)


def raw(tag: Any) -> bytes:
    """Return a tag's value as little-endian bytes."""
    data, size = tag.astuple()[3], struct.calcsize(tifffile.TIFF.DATA_FORMATS[tag.dtype][-1])
    return bytes(np.frombuffer(data, f"{tag.parent.byteorder}u{size}").astype(f"<u{size}").data)


def copied(page: Any, *, private: bool) -> list[Tag]:
    """Return the tags to write again.

    Unknown private tags are copied only with `private`, since a vendor's may describe the layout.
    """
    return [
        (tag.code, 2, 0, _gdal_metadata(page), True)
        if tag.code == GDAL_METADATA
        else (tag.code, int(tag.dtype), tag.count, raw(tag), True)
        for tag in _other_tags(page)
        if tag.code not in _NOT_COPIED
        and tag.dtype not in _DIRECTORY_TYPES
        and (private or tag.code < _FIRST_PRIVATE or tag.code in _NAMES or tag.code in _TRIVIAL)
    ]


def inventory(page: Any) -> Iterator[tuple[str, Hashable]]:
    for tag in _other_tags(page):
        if tag.code == GDAL_METADATA:
            for name, attributes, value in _GDAL_ITEM.findall(_gdal_metadata(page)):
                if _GDAL_UNIT.search(attributes):
                    yield "unit", (name, attributes)
                elif not name.startswith(b"STATISTICS_"):
                    is_name = b'role="description"' in attributes
                    yield "band names" if is_name else "GDAL metadata", (name, attributes, value)
        elif tag.code not in _TRIVIAL:
            yield _NAMES.get(tag.code, f"TIFF tag {tag.name}"), tag.code
    if code("ColorMap") in page.tags and page.photometric != tifffile.PHOTOMETRIC.PALETTE:
        yield "color table", True


def still_true(tags: Iterable[Tag], keeps_units: bool) -> list[Tag]:
    """Remove the statistics, and any unit that no longer holds, from GDAL's metadata."""

    def kept(item: re.Match[bytes]) -> bytes:
        is_old_unit = _GDAL_UNIT.search(item[2]) and not keeps_units
        return b"" if is_old_unit or item[1].startswith(b"STATISTICS_") else item[0]

    return [
        (*tag[:2], 0, _GDAL_ITEM.sub(kept, tag[3]).rstrip(b"\0"), True)
        if tag[0] == GDAL_METADATA
        else tag
        for tag in tags
    ]


def description(page: Any) -> bytes | None:
    """Return a page's description, unless it is ImageJ's, OME's or tifffile's layout."""
    for tag in page.tags.getall(DESCRIPTION, []):
        text = raw(tag).rstrip(b"\0 ")
        if text and not text.startswith(_LAYOUT_TEXT) and not text.endswith(b"OME>"):
            return text
    return None
