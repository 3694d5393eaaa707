"""OpenCV's habits with arrays: UMat, `dst`, channels last, and BGR."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.aliases import Array, DType
from ..core.pixels.containers import as_array, as_mask, is_a
from ..core.pixels.pixels import Pixels
from ..core.pixels.plan import Plan
from ..core.pixels.ranges import native
from ..core.wording import Remedy, advising
from .errors import opencv

BYTE, WORD = np.dtype(np.uint8), np.dtype(np.uint16)

_REMEDIES = {
    Remedy.CHANNELS: "Pass gray, BGR or BGRA, and the images of a stack one at a time.",
    Remedy.LARGER_TILES: "Lower tileGridSize.",
    Remedy.CLOSER_RANGE: "Clip src to the values between which most pixels lie.",
}


def is_umat(value: object) -> bool:
    return type(value) is not np.ndarray and is_a(value, "cv2", "UMat")


def as_mat(name: str, value: Any) -> Array:
    """Return an array of shape (H, W), or (H, W, C) with two channels or more.

    It is a masked array if the value declares any missing pixels.
    """
    if is_umat(value):
        value = np.empty((0, 0), BYTE) if (held := value.get()) is None else held
    if type(value) is np.ndarray:
        return _shaped(name, as_array(name, value))
    return _shaped(name, Pixels(value, names=(name, "mask"), hint=False).in_memory())


def _shaped(name: str, array: Array) -> Array:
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


def transform(src: Any, mat: Array, dst: Any, mask: Any, plan_for: Callable[[Pixels], Plan]) -> Any:
    """Run a plan on an image from `as_mat`, for a caller who has none of the core's options."""
    with advising(_REMEDIES):
        pixels = Pixels(mat, optional_mask("mask", mask, src), **color_options(mat))
        plan, dtype = plan_for(pixels), pixels.dtype
        return deliver(src, mat, dst, dtype, lambda out: pixels.transform(plan, dtype, out=out))


def optional_mask(name: str, mask: Any, image: Any = None) -> Array | None:
    """Return a mask as an array, lined up with any labels of the image as it was given."""
    if is_umat(mask):
        return as_mat(name, mask)
    return None if mask is None else _shaped(name, np.asarray(as_mask(name, mask, image)))


def empty_result(src: Any, dst: Any, default: Array | None) -> Any:
    """Return what OpenCV does for an empty image."""
    if is_umat(dst):
        return dst
    return opencv("A UMat").UMat() if is_umat(src) else default


def deliver(
    src: Any, mat: Array, dst: Any, dtype: DType, compute: Callable[[Array | None], Array]
) -> Any:
    """Return ``compute(out)`` as OpenCV would: in `dst` if that fits, and as a UMat for a UMat."""
    if is_umat(src) or is_umat(dst):
        cv2 = opencv("A UMat")
        return cv2.copyTo(cv2.UMat(np.asarray(compute(None))), None, dst if is_umat(dst) else None)
    if dst is None or isinstance(dst, int | float | tuple):  # OpenCV reads those as a small image
        return np.asarray(compute(None))
    if not isinstance(dst, np.ndarray):
        raise TypeError(f"dst must be a NumPy array, a UMat or None, not {type(dst).__name__}.")
    out = _shaped("dst", np.asarray(dst)) if dst.ndim <= 3 and dst.dtype == native(dtype) else None
    if out is None or out.shape != mat.shape:
        return np.asarray(compute(None))
    if not dst.flags.writeable:
        raise ValueError("dst is read-only. Pass a writable array, or leave it out.")
    compute(out)
    return dst
