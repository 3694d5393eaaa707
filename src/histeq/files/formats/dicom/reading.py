"""Reading one DICOM file, and turning its stored values into those of its modality."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....core import Array, Range, checks
from ...failures import Unsupported, decoding
from ...settings import FileSettings
from .. import missing
from ..limits import check_memory, check_pixel_count
from ..picture import Picture
from . import codecs
from .geometry import Places, per_frame, with_geometry

_PIXEL_TAGS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_END_OF_JPEG, _END_OF_ITEMS = (b"\xff\xd9", b"\xff\xd9\0"), b"\xfe\xff\xdd\xe0\0\0\0\0"


@contextlib.contextmanager
def opened(path: Path, *, with_pixels: bool = True) -> Iterator[Any]:
    """Yield a file's data set, mended where old or careless writers leave things out."""
    pydicom = checks.extra("pydicom", "dicom", "DICOM")
    with decoding(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pydicom")  # about tags, of which none is copied
        file = pydicom.dcmread(path, force=True, stop_before_pixels=not with_pixels)
        if with_pixels and not len(file) and (data := path.read_bytes()).endswith(_END_OF_JPEG):
            file = pydicom.dcmread(io.BytesIO(data + _END_OF_ITEMS), force=True)
        if "Rows" in file:  # ACR-NEMA, which came before DICOM, has gray alone
            file.setdefault("SamplesPerPixel", 1)
            file.setdefault("PhotometricInterpretation", "MONOCHROME2")
        yield file


def is_index(path: Path) -> bool:
    with contextlib.suppress(Exception), opened(path, with_pixels=False) as file:  # `read` tells
        return bool(_kind(file)) and not _should_have_pixels(file)
    return False


def _kind(file: Any) -> str:
    kind = file.get("SOPClassUID") or file.file_meta.get("MediaStorageSOPClassUID")
    return str(getattr(kind, "name", ""))


def _should_have_pixels(file: Any) -> bool:
    return "Image" in _kind(file) or ("Rows" in file and "Spectroscopy" not in _kind(file))


def frame_count(file: Any) -> int:
    return int(str(file.get("NumberOfFrames") or 1))


def read(path: Path, settings: FileSettings) -> list[Picture]:
    with opened(path) as file:
        return [with_geometry(picture_of(file, settings), file, Places.of(file))]


def picture_of(file: Any, settings: FileSettings) -> Picture:
    _check_header(file, settings)
    values = codecs.decoded(file)
    is_timed = "FrameTime" in file or "FrameTimeVector" in file
    leading = ("T" if is_timed else "Z") * (values.ndim - 2 - (file.SamplesPerPixel > 1))
    if file.PhotometricInterpretation == "PALETTE COLOR":
        from pydicom.pixels import apply_color_lut

        values = apply_color_lut(values, file)
    frame_time = file.get("FrameTime") if leading else None
    picture = Picture.of_samples(
        values,
        leading,
        durations=(float(frame_time),) * len(values) if frame_time else (),
        icc_profile=file.get("ICCProfile"),
        holds=frozenset({("DICOM tags", True)}),
    )
    return picture if "S" in picture.axes else _with_gray_values(picture, file)


def _check_header(file: Any, settings: FileSettings) -> None:
    if not any(name in file for name in _PIXEL_TAGS):
        if _should_have_pixels(file):
            raise ValueError("its pixels are missing")
        kind = _kind(file)
        raise Unsupported(f"It is a DICOM file that holds no image{f': {kind}' if kind else ''}.")
    frames = frame_count(file)
    check_pixel_count(frames * file.Rows * file.Columns, settings.max_pixels)
    check_memory((frames, file.Rows, file.Columns, file.SamplesPerPixel), np.dtype("u4"))


def _with_gray_values(picture: Picture, file: Any) -> Picture:
    """Return a picture of stored values rescaled, rising with brightness, and without padding."""
    stored, padded = picture.pixels, _padded_values(file, picture.pixels.dtype)
    values, span, are_whole = _rescaled(file, stored)
    inverted = sum(span) if file.PhotometricInterpretation == "MONOCHROME1" else None
    values = values if inverted is None else inverted - values
    padding = None if padded is None else (padded[0] <= stored) & (stored <= padded[1])
    # The header decides the type, so that all slices of a series get the same one.
    types = _whole_types(stored.dtype, span, padded, inverted) if are_whole else []
    valid = values if padding is None else values[~padding]
    fitting = (name for name in types if _fits_in(name, valid, for_nodata=padding is not None))
    with np.errstate(invalid="ignore"):  # padding may lie outside
        values = values.astype(next(fitting, "float32" if stored.itemsize < 8 else "float64"))
    return missing.by_mask(picture.but(pixels=values, inverted=inverted), padding)


def _padded_values(file: Any, dtype: Any) -> Range | None:
    """Return the least and the greatest stored value that stands for padding."""
    prefix = {"float32": "Float", "float64": "DoubleFloat"}.get(dtype.name, "")
    given = (file.get(f"{prefix}PixelPadding{name}") for name in ("Value", "RangeLimit"))
    ends = np.array([end for end in given if isinstance(end, int | float)]).astype(dtype)
    return (ends.min(), ends.max()) if ends.size else None


def _whole_types(
    stored: Any, span: Range, padded: Range | None, inverted: float | None
) -> list[str]:
    """Return the types to try. Headers claim more bits than are used, so the first mostly fits."""
    least = np.iinfo(stored).min
    # Padding takes the type's least value, which in an unsigned one may well be data.
    is_least_free = padded is None or least < span[0] or (padded[0] == 0 and inverted is None)
    may_keep = span[0] >= least and (is_least_free or least < 0)
    return [stored.name] * may_keep + ["int16", "uint16"]


def _rescaled(file: Any, stored: Array) -> tuple[Array, Range, bool]:
    """Return the values in the modality's units, the header's range, and whether they are whole."""
    from pydicom.pixels import apply_modality_lut

    float_type: Any = np.float32 if stored.itemsize <= 2 else np.float64
    if file.get("ModalityLUTSequence"):
        bits = file.ModalityLUTSequence[0].LUTDescriptor[2]
        return apply_modality_lut(stored, file).astype(float_type), (0, 2**bits - 1), True
    slope, intercept = (
        np.array(per_frame(file, "PixelValueTransformationSequence", name) or [default], float_type)
        for name, default in (("RescaleSlope", 1), ("RescaleIntercept", 0))
    )
    count = 1 if stored.dtype.kind == "f" else 2**file.BitsStored
    lowest = -count // 2 if stored.dtype.kind == "i" else 0
    ends = np.outer([lowest, lowest + count - 1], slope) + intercept
    values = stored * slope[:, None, None] + intercept[:, None, None]
    are_whole = stored.dtype.kind != "f" and not (np.append(slope, intercept) % 1).any()
    return values.reshape(stored.shape), (float(ends.min()), float(ends.max())), are_whole


def _fits_in(dtype: str, values: Array, *, for_nodata: bool) -> bool:
    """Whether an integer type holds the values, with its lowest free if `for_nodata`."""
    bounds = np.iinfo(dtype)
    least = bounds.min + for_nodata
    return bool(not values.size or least <= values.min() <= values.max() <= bounds.max)
