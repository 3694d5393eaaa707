"""DICOM through pydicom, with values as a viewer shows them. It is never written."""

import functools
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...core import Array, Range, checks
from ..failures import Unsupported, decoding
from ..settings import Settings
from . import dicom_codecs
from .interface import Format
from .picture import Picture, check_memory, check_pixels

_SUFFIXES = (".dcm", ".dicom", ".ima")
_FIRST_GROUPS = (b"\x08\0", b"\0\x08", b"\x02\0")  # how a file with no preamble begins
_PIXELS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_LPS_TO_RAS = np.diag([-1.0, -1, 1, 1])


def _recognizes(path: Path, head: bytes) -> bool:
    is_bare = path.suffix.lower() in _SUFFIXES and head[:2] in _FIRST_GROUPS
    return head[128:132] == b"DICM" or is_bare


def _read(path: Path, settings: Settings) -> list[Picture]:
    pydicom = checks.extra("pydicom", "dicom", "DICOM")
    # Its warnings are about tags, of which none is copied.
    with decoding(), warnings.catch_warnings(action="ignore"):
        file = pydicom.dcmread(path, force=True)
        _check(file, settings)
        values, nodata = dicom_codecs.decoded(file), None
        is_timed = "FrameTime" in file or "FrameTimeVector" in file
        leading = ("T" if is_timed else "Z") * (values.ndim - 2 - (file.SamplesPerPixel > 1))
        if file.PhotometricInterpretation == "PALETTE COLOR":
            values = pydicom.pixels.apply_color_lut(values, file)
        elif file.SamplesPerPixel == 1:
            values, nodata = _gray(file, values)
        frame_time = file.get("FrameTime") if leading else None
        picture = Picture.of_samples(
            values,
            leading,
            nodata=nodata,
            durations=(float(frame_time),) * len(values) if frame_time else (),
            icc_profile=file.get("ICCProfile"),
            holds=frozenset({("DICOM tags", True)}),
        )
        return [_placed(picture, file)]


def _check(file: Any, settings: Settings) -> None:
    if not any(name in file for name in _PIXELS):
        kind = file.get("SOPClassUID") or file.file_meta.get("MediaStorageSOPClassUID")
        kind = getattr(kind, "name", "")
        if "Rows" in file or "Image" in kind:
            raise ValueError("its pixels are missing")
        raise Unsupported(f"It is a DICOM file that holds no image{f': {kind}' if kind else ''}.")
    frames = int(str(file.get("NumberOfFrames") or 1))
    check_pixels(frames * file.Rows * file.Columns, settings.max_pixels)
    check_memory((frames, file.Rows, file.Columns, file.SamplesPerPixel), np.dtype("u4"))


def _of_frames(file: Any, group: str, name: str) -> list[Any]:
    """Return a value for each frame or one for all, wherever in the file it stands."""
    for place in ("PerFrameFunctionalGroupsSequence", "SharedFunctionalGroupsSequence"):
        found = [(item.get(group) or [{}])[0].get(name) for item in file.get(place) or ()]
        if found and all(value is not None for value in found):
            return found
    return [] if file.get(name) in (None, "") else [file.get(name)]


def _gray(file: Any, stored: Array) -> tuple[Array, float | None]:
    """Return values that rise with brightness, and the one that padding has."""
    values, (least, most) = _rescaled(file, stored)
    if file.PhotometricInterpretation == "MONOCHROME1":
        values = least + most - values
    padding = _padding(file, stored)
    valid = values if padding is None else values[~padding]
    # The header chooses where it can, so that the slices of a series get one type.
    stays = stored.dtype.kind != "f" and least >= np.iinfo(stored.dtype).min
    types = (stored.dtype.name, "int16", "uint16") if stays else ("int16", "uint16")
    fitting = (name for name in types if _holds(name, valid, spare=padding is not None))
    values = values.astype(next(fitting, "float32" if stored.itemsize < 8 else "float64"))
    if padding is None:
        return values, None
    nodata = None if values.dtype.kind == "f" else np.iinfo(values.dtype).min
    values[padding] = np.nan if nodata is None else nodata
    return values, nodata


def _padding(file: Any, stored: Array) -> Array | None:
    given = (file.get(name) for name in ("PixelPaddingValue", "PixelPaddingRangeLimit"))
    ends = np.array([end for end in given if isinstance(end, int)]).astype(stored.dtype)
    return (ends.min() <= stored) & (stored <= ends.max()) if ends.size else None


def _rescaled(file: Any, stored: Array) -> tuple[Array, Range]:
    """Return the modality's values, and the least and the greatest that there could be."""
    from pydicom.pixels import apply_modality_lut

    exact: Any = np.float32 if stored.itemsize <= 2 else np.float64
    if file.get("ModalityLUTSequence"):
        bits = file.ModalityLUTSequence[0].LUTDescriptor[2]
        return apply_modality_lut(stored, file).astype(exact), (0, 2**bits - 1)
    slope, intercept = (
        np.array(_of_frames(file, "PixelValueTransformationSequence", name) or [unset], exact)
        for name, unset in (("RescaleSlope", 1), ("RescaleIntercept", 0))
    )
    count = 1 if stored.dtype.kind == "f" else 2**file.BitsStored
    lowest = -count // 2 if stored.dtype.kind == "i" else 0
    ends = np.outer([lowest, lowest + count - 1], slope) + intercept
    values = stored * slope[:, None, None] + intercept[:, None, None]
    return values.reshape(stored.shape), (float(ends.min()), float(ends.max()))


def _holds(dtype: str, values: Array, *, spare: bool) -> bool:
    """Whether an integer type holds the values, with its lowest to `spare` if that is needed."""
    bounds = np.iinfo(dtype)
    inside = not values.size or bounds.min + spare <= values.min() <= values.max() <= bounds.max
    return bool(inside and (values == np.rint(values)).all())


def _placed(picture: Picture, file: Any) -> Picture:
    """Add the size of a pixel, and its place if the frames are evenly spaced along a line."""
    measures = functools.partial(_of_frames, file, "PixelMeasuresSequence")
    sizes = measures("PixelSpacing") or [file.get("ImagerPixelSpacing")]
    if np.shape(sizes[0]) != (2,) or min(sizes[0]) <= 0:
        return picture
    depths = [abs(float(d)) for d in measures("SpacingBetweenSlices") + measures("SliceThickness")]
    spacing = dict(zip("YXZ", [*map(float, sizes[0]), *filter(None, depths)], strict=False))
    places = np.array(_of_frames(file, "PlanePositionSequence", "ImagePositionPatient"), float)
    turns = np.array(_of_frames(file, "PlaneOrientationSequence", "ImageOrientationPatient"), float)
    if places.shape[1:] != (3,) or turns.shape[1:] != (6,):
        return picture.but(spacing=spacing)
    across, down = turns[0].reshape(2, 3)
    normal = np.cross(across, down)
    if np.size(offsets := file.get("GridFrameOffsetVector")) > 1:  # of a radiation dose
        places = places[0] + np.outer(np.subtract(offsets, offsets[0]), normal)
    steps = np.diff(places, axis=0)
    step = steps[0] if len(steps) else normal * spacing.get("Z", 1)
    if not step.any() or not np.allclose(steps, step, atol=1e-2):
        spacing.pop("Z", None)
        return picture.but(spacing=spacing, holds=picture.holds | {("places of the frames", True)})
    affine = np.eye(4)
    affine[:3] = np.column_stack([across * spacing["X"], down * spacing["Y"], step, places[0]])
    spacing["Z"] = float(np.linalg.norm(step))
    return picture.but(spacing=spacing, affine=_LPS_TO_RAS @ affine)


FORMAT = Format(_recognizes, _read, read_only=_SUFFIXES)
