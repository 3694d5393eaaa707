"""OpenCV's habits with arrays: UMat, `dst`, channels last, and BGR."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import Array, DType, Pixels, as_array, is_a, native
from .errors import opencv

BYTE, WORD = np.dtype(np.uint8), np.dtype(np.uint16)


def is_umat(value: object) -> bool:
    return type(value) is not np.ndarray and is_a(value, "cv2", "UMat")


def as_mat(name: str, value: Any) -> Array:
    """Return an array of shape (H, W), or (H, W, C) with two channels or more.

    Like OpenCV, it sees only the data of a masked array.
    """
    array = np.asarray(as_array(name, value.get() if is_umat(value) else value))
    if array.ndim > 3:
        raise ValueError(
            f"{name} has shape {array.shape}, but an image has (H, W) or (H, W, channels). "
            "histeq.equalize takes any number of axes."
        )
    if array.ndim < 2:
        return array.reshape(1, -1)
    return array[..., 0] if array.ndim == 3 and array.shape[2] == 1 else array


def is_picture(src: Any, types: tuple[DType, ...] = (BYTE,)) -> bool:
    """Whether it is a gray picture that OpenCV's own rule takes, and needs no translation."""
    return type(src) is np.ndarray and src.ndim == 2 and src.dtype in types and src.size > 0


def color_options(mat: Array) -> dict[str, Any]:
    """Return the core's options for an image from `as_mat`."""
    return {"channel_axis": -1 if mat.ndim == 3 else None, "channel_order": "bgr"}


def pixels_of(mat: Array, mask: Any) -> Pixels:
    return Pixels(mat, optional_mask("mask", mask), **color_options(mat))


def optional_mask(name: str, mask: Any) -> Array | None:
    return None if mask is None else as_mat(name, mask)


def deliver(
    src: Any, mat: Array, dst: Any, dtype: DType, compute: Callable[[Array | None], Array]
) -> Any:
    """Return ``compute(out)`` as OpenCV would: in `dst` if that fits, and as a UMat for a UMat."""
    if is_umat(src) or is_umat(dst):
        cv2 = opencv("A UMat")
        return cv2.copyTo(cv2.UMat(compute(None)), None, dst if is_umat(dst) else None)
    if dst is None:
        return compute(None)
    if not isinstance(dst, np.ndarray):
        raise TypeError(f"dst must be a NumPy array, a UMat or None, not {type(dst).__name__}.")
    out = as_mat("dst", dst) if dst.ndim <= 3 and dst.dtype == native(dtype) else None
    if out is None or out.shape != mat.shape:
        return compute(None)
    if not dst.flags.writeable:
        raise ValueError("dst is read-only. Pass a writable array, or leave it out.")
    compute(out)
    return dst
