"""What each of Pillow's formats can hold."""

import functools
from typing import NamedTuple

# TIFF and FITS have their own modules. Pillow does not decode the others itself.
_NOT_READ = {"TIFF", "FITS", "EPS", "WMF", "BUFR", "GRIB", "HDF5", "MPEG", "IPTC"}


class Kind(NamedTuple):
    name: str  # as Pillow calls the format, which ignores case
    types: tuple[str, ...] = ("uint8",)
    alpha: bool = True
    animation: bool = False
    max_side: int = 2**31 - 1  # in pixels
    tick: int = 1  # the milliseconds by which frames are timed
    history: bool = True  # whether it has a place for records


PNG = Kind("PNG", ("bool", "uint8", "uint16"), animation=True)
JPEG = Kind("JPEG", alpha=False, max_side=65500)
GIF = Kind("GIF", animation=True, max_side=65535, tick=10)
WEBP = Kind("WebP", animation=True, max_side=16383)
AVIF = Kind("AVIF", animation=True, max_side=32768)
JPEG_2000 = Kind("JPEG2000", ("uint8", "uint16"))
NETPBM = Kind("PPM", ("bool", "uint8", "uint16"), alpha=False)
_BY_SUFFIXES = {
    ".png .apng": PNG,
    ".jpg .jpeg .jpe .jfif": JPEG,
    ".bmp": Kind("BMP", ("bool", "uint8"), alpha=False, history=False),
    ".webp": WEBP,
    ".gif": GIF,
    ".avif": AVIF,
    ".jp2 .j2k .jpx .jpf .j2c .jpc": JPEG_2000,
    ".pgm .ppm .pbm .pnm": NETPBM,
    ".pfm": Kind("PPM", ("float32",), alpha=False, history=False),
    ".tga": Kind("TGA", max_side=65535, history=False),
    ".pcx": Kind("PCX", alpha=False, max_side=65535, history=False),
}
KINDS = {suffix: kind for suffixes, kind in _BY_SUFFIXES.items() for suffix in suffixes.split()}


def readable() -> list[str]:
    from PIL import Image

    Image.init()  # which imports all its formats, and so is put off until one is needed
    return [name for name in Image.ID if name not in _NOT_READ]


@functools.cache
def pillow_only_suffixes() -> list[str]:
    from PIL import Image

    names = [*readable(), "MPO"]
    known = Image.registered_extensions().items()
    return [suffix for suffix, name in known if name in names and suffix not in KINDS]
