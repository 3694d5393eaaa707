"""NIfTI-1 and NIfTI-2 through nibabel. Arrays are transposed, so that X is their last axis."""

import contextlib
import gzip
import logging
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import recfunctions

from ...core import Array, checks
from .. import records
from ..failures import decoding
from ..inventory import present
from ..settings import FileSettings
from .catalog import nifti_version
from .conversion import NUMBERS, in_supported_type
from .interface import GZIP, Destination, Written, head_of, single_picture
from .limits import check_memory, check_pixel_count, check_two_axes
from .picture import Picture
from .units import MILLIMETERS

_AXES = "XYZTCQQ"
_LENGTH_UNITS = {1: "meter", 3: "micron"}  # by their codes; any other is taken for millimeters
_COMMENT = 6  # the code of an extension that holds text
_STATISTICAL_INTENTS = range(2, 25)  # these say which distribution the values have


def _library() -> Any:
    return checks.extra("nibabel", "nifti", "NIfTI")


def history_of(path: Path) -> records.History:
    with _opened(path) as (image, _):
        return _history(image.header)


def _history(header: Any) -> records.History:
    comments = (each.content for each in header.extensions if each.get_code() == _COMMENT)
    return records.found_in(b"\n".join(comments))


def _other_extensions(header: Any) -> list[Any]:
    return [
        each for each in header.extensions if not each.content.startswith(records.MARK.encode())
    ]


def read(path: Path, settings: FileSettings) -> list[Picture]:
    image, values = _loaded(path, settings)
    header, axes = image.header, _AXES[: values.ndim][::-1]
    picture = Picture(values.T, axes)
    if values.dtype.names:
        picture = Picture.of_samples(recfunctions.structured_to_unstructured(values.T), axes[:-2])
    unit = MILLIMETERS[_LENGTH_UNITS.get(int(header["xyzt_units"]) % 8, "mm")]
    is_placed = header["qform_code"] or header["sform_code"]
    zooms = zip("XYZ", header.get_zooms(), strict=False)
    facts = {
        "description": bytes(header["descrip"].item()),
        "NIfTI extensions": tuple(extension.get_code() for extension in _other_extensions(header)),
        "frame times": image.shape[3:4] > (1,),
        "statistical intent": header["intent_code"] in _STATISTICAL_INTENTS,
    }
    return [
        picture.but(
            spacing={axis: unit * float(size) for axis, size in zooms if size > 0},
            affine=np.diag([unit, unit, unit, 1]) @ image.affine if is_placed else None,
            history=_history(header),
            origin=header,
            holds=present(facts),
        )
    ]


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """Yield nibabel's image, and its open file."""
    nibabel = _library()
    logging.getLogger("nibabel.global").setLevel(logging.CRITICAL)  # it logs what it mends
    head = head_of(path)
    kind = nibabel.Nifti2Image if nifti_version(head) == 2 else nibabel.Nifti1Image
    with decoding(), gzip.open(path) if head.startswith(GZIP) else path.open("rb") as file:
        yield kind.from_file_map(kind.make_file_map({"image": file}), mmap=False), file


def _loaded(path: Path, settings: FileSettings) -> tuple[Any, Array]:
    """Return nibabel's image, and the values that its stored ones stand for."""
    with _opened(path) as (image, file):
        stored = image.dataobj
        check_two_axes(stored.shape)
        check_pixel_count(math.prod(stored.shape), settings.max_pixels)
        check_memory(stored.shape, stored.dtype)
        if (stored.slope, stored.inter) == (1, 0) or stored.dtype.names:
            values = stored.get_unscaled()
        else:
            values = np.asarray(stored, np.result_type(stored.dtype, np.float32))
        file.read(1)  # gzip checks its sum at the end
    return image, values


def write(target: Destination, pictures: Sequence[Picture]) -> Written:
    nibabel = _library()
    picture = single_picture(pictures).loaded()
    old = picture.origin if isinstance(picture.origin, nibabel.Nifti1Header) else None
    is_color = picture.is_rgb and picture.pixels.dtype == np.uint8
    is_color = is_color and picture.pixels.shape[picture.channel_axis] <= len("RGBA")
    if old is None or picture.is_rgb != is_color:
        picture = _with_skipped_axes(picture.with_axes("CTZYX" + "S" * is_color, "NIfTI"))
    picture = in_supported_type(picture, NUMBERS, "NIfTI")
    values = picture.pixels
    if is_color:
        fields = np.dtype([(name, "u1") for name in "RGBA"[: values.shape[-1]]])
        values = recfunctions.unstructured_to_structured(values, fields)
    needs_version_2 = isinstance(old, nibabel.Nifti2Header) or max(values.shape) > 32767
    kind = nibabel.Nifti2Image if needs_version_2 else nibabel.Nifti1Image
    image = kind(values.T, None, old, dtype=values.dtype)
    if old is None:
        _describe(image, picture)
    image.header["cal_min"] = image.header["cal_max"] = 0
    if image.header["intent_code"] in _STATISTICAL_INTENTS and not picture.keeps_units:
        image.header.set_intent("none")
    comments = [nibabel.nifti1.Nifti1Extension(_COMMENT, own.encode()) for own in picture.history]
    image.header.extensions[:] = [*_other_extensions(image.header), *comments]
    with target.open() as file:
        image.to_stream(file)
    return Written([picture])


def _with_skipped_axes(picture: Picture) -> Picture:
    """Add axes of length 1 where some are skipped: NIfTI knows an axis by its place."""
    full = "CTZYX"["CTZYX".index(picture.axes[0]) :] + "S" * ("S" in picture.axes)
    index = tuple(slice(None) if axis in picture.axes else None for axis in full)
    return picture.but(pixels=picture.pixels[index], axes=full)


def _describe(image: Any, picture: Picture) -> None:
    """Set the voxel size and the affine in a new header, for a picture from another format."""
    zooms, sizes = image.header.get_zooms(), picture.pixel_size
    if picture.durations:
        sizes["T"] = float(np.mean(picture.durations)) / 1000
    image.header.set_zooms([sizes.get(axis, z) for axis, z in zip(_AXES, zooms, strict=False)])
    image.header.set_xyzt_units("mm" if "X" in sizes else None, "sec" if "T" in sizes else None)
    if picture.affine is not None:
        image.set_sform(picture.affine, "scanner")
        sides = picture.affine[:3, :3] / np.linalg.norm(picture.affine[:3, :3], axis=0)
        is_sheared = not np.allclose(sides.T @ sides, np.eye(3), atol=1e-3)
        image.set_qform(picture.affine, "unknown" if is_sheared else "scanner")  # it has no shear
