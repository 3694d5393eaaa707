"""DICOM through pydicom, with values as a viewer shows them. It is never written."""

import functools
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...core import Array, Range, checks
from ..failures import Unsupported, decoding
from ..settings import FileSettings
from . import dicom_codecs
from .interface import Format
from .limits import check_memory, check_pixel_count
from .picture import Picture

_SUFFIXES = (".dcm", ".dicom", ".ima")
_FIRST_GROUPS = (b"\x08\0", b"\0\x08", b"\x02\0")  # how a file with no preamble begins
_PIXEL_TAGS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_LPS_TO_RAS = np.diag([-1.0, -1, 1, 1])


def _recognizes(path: Path, head: bytes) -> bool:
    is_bare = path.suffix.lower() in _SUFFIXES and head[:2] in _FIRST_GROUPS
    return head[128:132] == b"DICM" or is_bare


def _read(path: Path, settings: FileSettings) -> list[Picture]:
    pydicom = checks.extra("pydicom", "dicom", "DICOM")
    # Its warnings are about tags, of which none is copied.
    with decoding(), warnings.catch_warnings(action="ignore"):
        file = pydicom.dcmread(path, force=True)
        _check_header(file, settings)
        values, nodata = dicom_codecs.decoded(file), None
        is_timed = "FrameTime" in file or "FrameTimeVector" in file
        leading = ("T" if is_timed else "Z") * (values.ndim - 2 - (file.SamplesPerPixel > 1))
        if file.PhotometricInterpretation == "PALETTE COLOR":
            values = pydicom.pixels.apply_color_lut(values, file)
        elif file.SamplesPerPixel == 1:
            values, nodata = _gray_values(file, values)
        frame_time = file.get("FrameTime") if leading else None
        picture = Picture.of_samples(
            values,
            leading,
            nodata=nodata,
            durations=(float(frame_time),) * len(values) if frame_time else (),
            icc_profile=file.get("ICCProfile"),
            holds=frozenset({("DICOM tags", True)}),
        )
        return [_with_geometry(picture, file)]


def _check_header(file: Any, settings: FileSettings) -> None:
    if not any(name in file for name in _PIXEL_TAGS):
        kind = file.get("SOPClassUID") or file.file_meta.get("MediaStorageSOPClassUID")
        kind = getattr(kind, "name", "")
        if "Rows" in file or "Image" in kind:
            raise ValueError("its pixels are missing")
        raise Unsupported(f"It is a DICOM file that holds no image{f': {kind}' if kind else ''}.")
    frames = int(str(file.get("NumberOfFrames") or 1))
    check_pixel_count(frames * file.Rows * file.Columns, settings.max_pixels)
    check_memory((frames, file.Rows, file.Columns, file.SamplesPerPixel), np.dtype("u4"))


def _per_frame(file: Any, group: str, name: str) -> list[Any]:
    """Return a tag's values: one for each frame, or one for all, or none.

    An enhanced multi-frame file keeps the tag in a functional `group`, and others at the top.
    """
    for place in ("PerFrameFunctionalGroupsSequence", "SharedFunctionalGroupsSequence"):
        found = [(item.get(group) or [{}])[0].get(name) for item in file.get(place) or ()]
        if found and all(value is not None for value in found):
            return found
    return [] if file.get(name) in (None, "") else [file.get(name)]


def _gray_values(file: Any, stored: Array) -> tuple[Array, float | None]:
    """Return the rescaled values, rising with brightness, and the nodata value of any padding."""
    values, (least, most) = _rescaled(file, stored)
    if file.PhotometricInterpretation == "MONOCHROME1":
        values = least + most - values
    padding = _padding_mask(file, stored)
    valid = values if padding is None else values[~padding]
    # The header decides which types are tried, so that all slices of a series get the same one.
    may_keep_type = stored.dtype.kind != "f" and least >= np.iinfo(stored.dtype).min
    types = (stored.dtype.name, "int16", "uint16") if may_keep_type else ("int16", "uint16")
    fitting = (name for name in types if _fits_in(name, valid, for_nodata=padding is not None))
    values = values.astype(next(fitting, "float32" if stored.itemsize < 8 else "float64"))
    if padding is None:
        return values, None
    nodata = None if values.dtype.kind == "f" else np.iinfo(values.dtype).min
    values[padding] = np.nan if nodata is None else nodata
    return values, nodata


def _padding_mask(file: Any, stored: Array) -> Array | None:
    given = (file.get(name) for name in ("PixelPaddingValue", "PixelPaddingRangeLimit"))
    ends = np.array([end for end in given if isinstance(end, int)]).astype(stored.dtype)
    return (ends.min() <= stored) & (stored <= ends.max()) if ends.size else None


def _rescaled(file: Any, stored: Array) -> tuple[Array, Range]:
    """Return the values in the modality's units, and the range that the header allows them."""
    from pydicom.pixels import apply_modality_lut

    float_type: Any = np.float32 if stored.itemsize <= 2 else np.float64
    if file.get("ModalityLUTSequence"):
        bits = file.ModalityLUTSequence[0].LUTDescriptor[2]
        return apply_modality_lut(stored, file).astype(float_type), (0, 2**bits - 1)
    slope, intercept = (
        np.array(
            _per_frame(file, "PixelValueTransformationSequence", name) or [default], float_type
        )
        for name, default in (("RescaleSlope", 1), ("RescaleIntercept", 0))
    )
    count = 1 if stored.dtype.kind == "f" else 2**file.BitsStored
    lowest = -count // 2 if stored.dtype.kind == "i" else 0
    ends = np.outer([lowest, lowest + count - 1], slope) + intercept
    values = stored * slope[:, None, None] + intercept[:, None, None]
    return values.reshape(stored.shape), (float(ends.min()), float(ends.max()))


def _fits_in(dtype: str, values: Array, *, for_nodata: bool) -> bool:
    """Whether an integer type holds the values exactly, with its lowest free if `for_nodata`."""
    bounds = np.iinfo(dtype)
    inside = (
        not values.size or bounds.min + for_nodata <= values.min() <= values.max() <= bounds.max
    )
    return bool(inside and (values == np.rint(values)).all())


def _with_geometry(picture: Picture, file: Any) -> Picture:
    """Add the pixel spacing, and the affine if the frames are evenly spaced along a line."""
    measures = functools.partial(_per_frame, file, "PixelMeasuresSequence")
    sizes = measures("PixelSpacing") or [file.get("ImagerPixelSpacing")]
    if np.shape(sizes[0]) != (2,) or min(sizes[0]) <= 0:
        return picture
    depths = [abs(float(d)) for d in measures("SpacingBetweenSlices") + measures("SliceThickness")]
    spacing = dict(zip("YXZ", [*map(float, sizes[0]), *filter(None, depths)], strict=False))
    positions = np.array(_per_frame(file, "PlanePositionSequence", "ImagePositionPatient"), float)
    cosines = np.array(
        _per_frame(file, "PlaneOrientationSequence", "ImageOrientationPatient"), float
    )
    if positions.shape[1:] != (3,) or cosines.shape[1:] != (6,):
        return picture.but(spacing=spacing)
    across, down = cosines[0].reshape(2, 3)
    normal = np.cross(across, down)
    if np.size(offsets := file.get("GridFrameOffsetVector")) > 1:  # of a radiation dose
        positions = positions[0] + np.outer(np.subtract(offsets, offsets[0]), normal)
    steps = np.diff(positions, axis=0)
    step = steps[0] if len(steps) else normal * spacing.get("Z", 1)
    if not step.any() or not np.allclose(steps, step, atol=1e-2):
        spacing.pop("Z", None)
        return picture.but(spacing=spacing, holds=picture.holds | {("places of the frames", True)})
    affine = np.eye(4)
    affine[:3] = np.column_stack([across * spacing["X"], down * spacing["Y"], step, positions[0]])
    spacing["Z"] = float(np.linalg.norm(step))
    return picture.but(spacing=spacing, affine=_LPS_TO_RAS @ affine)


FORMAT = Format(_recognizes, _read, read_only=_SUFFIXES)
