"""Naming the format of a file that no reader takes."""

from pathlib import Path

from ..failures import Unsupported

# By the format's name: an offset, and the signatures that may stand there.
_SIGNATURES = {
    "a HEIF photo": (4, (b"ftypheic", b"ftypheix", b"ftypmif1", b"ftyphevc")),
    "a Canon raw photo": (4, (b"ftypcrx",)),
    "a camera's raw photo": (0, (b"FUJIFILM", b"IIRO", b"IIU\0")),
    "a JPEG XL image": (0, (b"\xff\x0a", b"\0\0\0\x0cJXL ")),
    "an OpenEXR image": (0, (b"\x76\x2f\x31\x01",)),
    "a Radiance HDR image": (0, (b"#?RADIANCE", b"#?RGBE")),
    "a color PFM": (0, (b"PF\n",)),
    "a Zeiss CZI file": (0, (b"ZISRAWFILE",)),
    "a Nikon ND2 file": (0, (b"\xda\xce\xbe\x0a",)),
    "a Leica LIF file": (0, (b"\x70\0\0\0",)),
    "an MRC file": (208, (b"MAP ",)),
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


def refusal(path: Path, head: bytes) -> Unsupported:
    if path.is_dir():
        return Unsupported("It is no Zarr store: it has neither zarr.json nor .zarray.")
    for name, (offset, signatures) in _SIGNATURES.items():
        if head[offset:].startswith(signatures):
            return Unsupported(f"It is {name}, which histeq does not read. Convert it to TIFF.")
    return Unsupported("It is damaged, or is in none of the formats that histeq reads.")
