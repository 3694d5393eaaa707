"""The image formats, and how each is recognized. A new format is a module, and a line here.

A format's module is imported only when a file needs it. It offers:

    read(path, settings) -> list[Picture]   all that the file holds, in fields or listed in `holds`
    write(destination, pictures) -> Written and
    history_of(path) -> History             if the format is written
"""

import importlib
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..failures import Unsupported
from ..zarr_folders import is_ome_group, is_store
from .interface import GZIP, head_if_readable, head_of, unzipped
from .photos.kinds import KINDS, PNG, pillow_only_suffixes


class Format(NamedTuple):
    name: str  # of its module
    recognizes: Callable[[Path, bytes], bool]  # given the file and its first bytes
    suffixes: Sequence[str] = ()  # of the files that it writes
    read_only: Sequence[str] = ()  # the suffixes of those that it only reads
    streams: bool = False  # whether it is written piece by piece

    @property
    def module(self) -> Any:
        return importlib.import_module(f".{self.name}", __package__)


def _begins(mark: bytes) -> Callable[[Path, bytes], bool]:
    return lambda _, head: head.startswith(mark)


# How DICOM with no preamble begins: an early tag of group 2 or 8, and a type or a short length.
_BARE_DICOM = re.compile(rb"[\x02\x08]\0.\0(?:[A-Z]{2}.\0|.\0\0\0)|\0\x08\0.[A-Z]{2}\0.", re.DOTALL)


def _is_dicom(path: Path, head: bytes) -> bool:
    is_named = path.suffix.lower() in DICOM.read_only and head[:2] in (
        b"\x08\0",
        b"\0\x08",
        b"\2\0",
    )
    is_bare = bool(_BARE_DICOM.match(head) and re.search(rb"1\.2\.|ACR.NEMA", head))
    return head[128:132] == b"DICM" or is_named or is_bare


def _is_tiff(path: Path, head: bytes) -> bool:
    is_named = path.suffix.lower() in TIFF.suffixes and head[:2] in (b"II", b"MM")
    return is_named or head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def nifti_version(head: bytes) -> int:
    """Return the NIfTI version of a file that begins so, or 0 if it is none."""
    head = unzipped(head)
    return 2 if head[4:8] == b"n+2\0" else int(head[344:348] == b"n+1\0")


def _is_nifti(path: Path, head: bytes) -> bool:
    is_named = head.startswith(GZIP) and path.name.lower().endswith(".nii.gz")
    return is_named or bool(nifti_version(head))


def _is_fits(path: Path, head: bytes) -> bool:
    return unzipped(head).startswith(b"SIMPLE  =")


def _is_lif(path: Path, head: bytes) -> bool:
    return head[:4] == b"\x70\0\0\0" and head[8:9] == b"*"


def _is_mrc(path: Path, head: bytes) -> bool:
    return unzipped(head)[208:211] == b"MAP" or path.suffix.lower() in (".mrc", ".mrcs")


def _is_photo(path: Path, head: bytes) -> bool:
    return bool(PHOTOS.module.recognizes(path, head))


_PNG_SUFFIXES = [suffix for suffix, kind in KINDS.items() if kind is PNG]
OME_ZARR = Format("ome_zarr", lambda path, _: is_ome_group(path), [".ome.zarr"], streams=True)
ZARR = Format("stores", lambda path, _: is_store(path), [".zarr"], streams=True)
DICOM = Format("dicom", _is_dicom, read_only=[".dcm", ".dicom", ".ima"])
TIFF = Format(
    "tiff", _is_tiff, [".tif", ".tiff", ".btf"], [".lsm", ".stk", ".svs", ".qptiff"], streams=True
)
PHOTOS = Format("photos.pillow", _is_photo, [s for s in KINDS if s not in _PNG_SUFFIXES])
# The order matters: an OME-Zarr group is also a store, and a DICOM file may begin as a TIFF does.
FORMATS = [
    OME_ZARR,
    ZARR,
    DICOM,
    TIFF,
    Format("photos.png", _begins(b"\x89PNG"), _PNG_SUFFIXES),
    Format("nifti", _is_nifti, [".nii", ".nii.gz"]),
    Format("fits", _is_fits, [".fits", ".fit", ".fts", ".fits.gz", ".fit.gz", ".fits.fz", ".fz"]),
    Format("microscopes.czi", _begins(b"ZISRAWFILE"), read_only=[".czi"]),
    Format("microscopes.nd2", _begins(b"\xda\xce\xbe\x0a"), read_only=[".nd2"]),
    Format("microscopes.lif", _is_lif, read_only=[".lif"]),
    Format("microscopes.mrc", _is_mrc, read_only=[".mrc", ".mrcs", ".mrc.gz", ".map.gz"]),
    PHOTOS,
]
WRITTEN = tuple(suffix for kind in FORMATS for suffix in kind.suffixes)
ANIMATIONS = [suffix for suffix, kind in KINDS.items() if kind.animation]
_KNOWN = [".ome.tif", ".ome.tiff", *WRITTEN, *(s for kind in FORMATS for s in kind.read_only)]


def suffix_of(path: Path) -> str:
    """Return the end of a name that stands for an image format, such as .nii.gz, if any."""
    name, last = path.name.lower(), path.suffix.lower()
    if found := next((suffix for suffix in _KNOWN if name.endswith(suffix)), ""):
        return found
    return last if last and last in pillow_only_suffixes() else ""


def reader_of(path: Path) -> Format:
    """Return the format that a file's content shows, or refuse the file."""
    head = b"" if path.is_dir() else head_of(path)
    if not head and not path.is_dir():
        raise Unsupported("It is empty.")
    for kind in FORMATS:
        if kind.recognizes(path, head):
            return kind
    raise _refusal(path, head)


def writer_of(path: Path) -> Format:
    """Return the format that a suffix names. An existing store may have any name."""
    name = path.name.lower()
    return next((kind for kind in FORMATS if name.endswith(tuple(kind.suffixes))), ZARR)


def is_dicom(path: Path) -> bool:
    return _is_dicom(path, head_if_readable(path))


def has_own_signature(path: Path) -> bool:
    """Whether a file is DICOM or MRC, which go by many suffixes or by none."""
    head = head_if_readable(path)
    return _is_dicom(path, head) or head[208:212] == b"MAP "


# The formats that are not read, by name: an offset, and the signatures that may stand there.
_SIGNATURES = {
    "a HEIF photo": (4, (b"ftypheic", b"ftypheix", b"ftypmif1", b"ftyphevc")),
    "a Canon raw photo": (4, (b"ftypcrx",)),
    "a camera's raw photo": (0, (b"FUJIFILM", b"IIRO", b"IIU\0")),
    "a JPEG XL image": (0, (b"\xff\x0a", b"\0\0\0\x0cJXL ")),
    "an OpenEXR image": (0, (b"\x76\x2f\x31\x01",)),
    "a Radiance HDR image": (0, (b"#?RADIANCE", b"#?RGBE")),
    "a color PFM": (0, (b"PF\n",)),
    "an HDF5 file": (0, (b"\x89HDF",)),
    "a netCDF file": (0, (b"CDF\x01", b"CDF\x02")),
    "a NumPy array": (0, (b"\x93NUMPY",)),
    "an NRRD file": (0, (b"NRRD",)),
    "the header of a NIfTI pair": (344, (b"ni1\0",)),
    "a PDF document": (0, (b"%PDF",)),
    "a PostScript drawing": (0, (b"%!PS", b"\xc5\xd0\xd3\xc6")),
    "an SVG drawing": (0, (b"<svg",)),
    "a ZIP archive": (0, (b"PK\x03\x04",)),
}


def _refusal(path: Path, head: bytes) -> Unsupported:
    if path.is_dir():
        return Unsupported("It is no Zarr store: it has neither zarr.json nor .zarray.")
    for name, (offset, signatures) in _SIGNATURES.items():
        if head[offset:].startswith(signatures):
            return Unsupported(f"It is {name}, which histeq does not read. Convert it to TIFF.")
    return Unsupported("It is damaged, or is in none of the formats that histeq reads.")
