"""NIfTI-1 and NIfTI-2 through nibabel. Their first axis, which runs fastest, is our last."""

import gzip
import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import recfunctions

from ...core import Array, checks
from ..failures import decoding
from ..inventory import present
from ..settings import Settings
from .conversion import NUMBERS, within_depth
from .interface import GZIP, Format, Target, Written, head_of, only, unzipped
from .picture import Picture, check_memory, check_pixels, check_planes
from .units import MILLIMETERS

_AXES = "XYZTCQQ"
_LENGTHS = {1: "meter", 3: "micron"}  # by their codes; any other is taken for millimeters
_STATISTICS = range(2, 25)  # the intents that say which distribution the values have


def _version(head: bytes) -> int:
    head = unzipped(head)
    return 2 if head[4:8] == b"n+2\0" else int(head[344:348] == b"n+1\0")


def _recognizes(path: Path, head: bytes) -> bool:
    return bool(_version(head)) or (head.startswith(GZIP) and path.name.lower().endswith(".nii.gz"))


def _read(path: Path, settings: Settings) -> list[Picture]:
    image, values = _loaded(path, settings)
    header, axes = image.header, _AXES[: values.ndim][::-1]
    picture = Picture(values.T, axes)
    if values.dtype.names:
        picture = Picture.of_samples(recfunctions.structured_to_unstructured(values.T), axes[:-2])
    unit = MILLIMETERS[_LENGTHS.get(int(header["xyzt_units"]) % 8, "mm")]
    is_placed = header["qform_code"] or header["sform_code"]
    zooms = zip("XYZ", header.get_zooms(), strict=False)
    facts = {
        "description": bytes(header["descrip"].item()),
        "NIfTI extensions": tuple(own.get_code() for own in header.extensions),
        "frame times": image.shape[3:4] > (1,),
        "statistical intent": header["intent_code"] in _STATISTICS,
    }
    return [
        picture.but(
            spacing={axis: unit * float(size) for axis, size in zooms if size > 0},
            affine=np.diag([unit, unit, unit, 1]) @ image.affine if is_placed else None,
            origin=header,
            holds=present(facts),
        )
    ]


def _loaded(path: Path, settings: Settings) -> tuple[Any, Array]:
    """Return nibabel's image, and the values that its stored ones stand for."""
    nibabel = checks.extra("nibabel", "nifti", "NIfTI")
    logging.getLogger("nibabel.global").setLevel(logging.CRITICAL)  # it logs what it mends
    head = head_of(path)
    kind = nibabel.Nifti2Image if _version(head) == 2 else nibabel.Nifti1Image
    with decoding(), gzip.open(path) if head.startswith(GZIP) else path.open("rb") as file:
        image = kind.from_file_map(kind.make_file_map({"image": file}), mmap=False)
        stored = image.dataobj
        check_planes(stored.shape)
        check_pixels(math.prod(stored.shape), settings.max_pixels)
        check_memory(stored.shape, stored.dtype)
        if (stored.slope, stored.inter) == (1, 0) or stored.dtype.names:
            values = stored.get_unscaled()
        else:
            values = np.asarray(stored, np.result_type(stored.dtype, np.float32))
        file.read(1)  # gzip checks its sum at the end
    return image, values


def _write(target: Target, pictures: Sequence[Picture]) -> Written:
    nibabel = checks.extra("nibabel", "nifti", "NIfTI")
    picture = only(pictures).loaded()
    old = picture.origin if isinstance(picture.origin, nibabel.Nifti1Header) else None
    is_color = picture.is_rgb and picture.pixels.dtype == np.uint8
    is_color = is_color and picture.pixels.shape[picture.channel_axis] <= len("RGBA")
    if old is None or picture.is_rgb != is_color:
        picture = _filled_up(picture.in_order("CTZYX" + "S" * is_color, "NIfTI"))
    picture = within_depth(picture, NUMBERS, "NIfTI")
    values = picture.pixels
    if is_color:
        fields = np.dtype([(name, "u1") for name in "RGBA"[: values.shape[-1]]])
        values = recfunctions.unstructured_to_structured(values, fields)
    is_wide = isinstance(old, nibabel.Nifti2Header) or max(values.shape) > 32767
    kind = nibabel.Nifti2Image if is_wide else nibabel.Nifti1Image
    image = kind(values.T, None, old, dtype=values.dtype)
    if old is None:
        _describe(image, picture)
    image.header["cal_min"] = image.header["cal_max"] = 0
    if image.header["intent_code"] in _STATISTICS and not picture.keeps_units:
        image.header.set_intent("none")
    with target.open() as file:
        image.to_stream(file)
    return Written([picture])


def _filled_up(picture: Picture) -> Picture:
    """Add axes of length 1 where some are skipped: NIfTI knows an axis by its place."""
    full = "CTZYX"["CTZYX".index(picture.axes[0]) :] + "S" * ("S" in picture.axes)
    index = tuple(slice(None) if axis in picture.axes else None for axis in full)
    return picture.but(pixels=picture.pixels[index], axes=full)


def _describe(image: Any, picture: Picture) -> None:
    """Give a new header what a picture from another format knows."""
    zooms, sizes = image.header.get_zooms(), picture.pixel_size
    if picture.durations:
        sizes["T"] = float(np.mean(picture.durations)) / 1000
    image.header.set_zooms([sizes.get(axis, own) for axis, own in zip(_AXES, zooms, strict=False)])
    image.header.set_xyzt_units("mm" if "X" in sizes else None, "sec" if "T" in sizes else None)
    if picture.affine is not None:
        image.set_sform(picture.affine, "scanner")
        image.set_qform(picture.affine, "scanner")


FORMAT = Format(_recognizes, _read, _write, (".nii", ".nii.gz"))
