"""TIFF through tifffile, with the axes and calibration of ImageJ, OME and GeoTIFF files."""

from pathlib import Path

from ..interface import Format
from .bands import few_threads
from .images import companions
from .reading import read
from .writing import write

__all__ = ["FORMAT", "companions", "few_threads"]

_SUFFIXES = (".tif", ".tiff", ".btf")
_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def _recognizes(path: Path, head: bytes) -> bool:
    return head[:4] in _MARKS or (path.suffix.lower() in _SUFFIXES and head[:2] in (b"II", b"MM"))


FORMAT = Format(_recognizes, read, write, _SUFFIXES, (".lsm", ".stk", ".svs", ".qptiff"))
