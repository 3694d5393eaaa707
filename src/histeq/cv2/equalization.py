"""Global equalization and matching, in OpenCV's manner."""

import functools
from typing import Any

import numpy as np

from .. import Curve, Histogram, equalize, match
from ..core import kernels
from ..core.aliases import Array
from ..core.curves.counting import count
from ..core.curves.curve import apply_curve, curve_from
from ..core.pixels.containers import aligned_reference
from ..core.pixels.plan import Plan
from ..core.pixels.slices import Slices
from .arrays import (
    BYTE,
    as_mat,
    color_options,
    deliver,
    empty_result,
    is_picture,
    optional_mask,
    transform,
)
from .errors import translated


def _fit(slices: Slices) -> Curve:
    table_of = functools.partial(kernels.opencv_curve, in_bytes=slices.dtype == np.uint8)
    return curve_from(count(slices, "auto"), table_of)


def _apply_bytes(_: None, one: Slices, out: Array) -> None:
    kernels.opencv_equalize(one.values, out)


@translated
def equalizeHist(
    src: Any, dst: Any = None, *, method: str | None = None, mask: Any = None, **options: Any
) -> Any:
    """Equalize an image: bit for bit as OpenCV does, or by another method.

    Parameters
    ----------
    src : ndarray or UMat
        Gray, BGR or BGRA, of any type. Color keeps its hue and its alpha.
    dst : ndarray or UMat, optional
        Filled and returned if its shape and type fit.
    method : str, optional
        A name from `histeq.methods`. The default is OpenCV's curve, which differs from "he" in
        that it maps the darkest level to black.
    mask : ndarray, optional
        The pixels that are counted: those that are not zero.
    **options
        With `method`: its parameters, and the options of `histeq.equalize`.

    Examples
    --------
    >>> cv2.equalizeHist(np.uint8([[10, 20, 20, 30]])).tolist()
    [[0, 170, 170, 255]]
    """
    if dst is method is mask is None and not options and is_picture(src):
        out = np.empty(src.shape, BYTE)
        kernels.opencv_equalize(src, out)
        return out
    return _equalize_any(src, dst, method=method, mask=mask, options=options)


def _equalize_any(src: Any, dst: Any, *, method: Any, mask: Any, options: dict[str, Any]) -> Any:
    if src is None or not (mat := as_mat("src", src)).size:
        return empty_result(src, dst, dst if isinstance(dst, np.ndarray) else None)
    mask = optional_mask("mask", mask, src)
    if method is not None:
        options = {**color_options(mat), "mask": mask, **options}
        dtype = np.dtype(options.get("dtype") or mat.dtype)
        return deliver(src, mat, dst, dtype, lambda out: equalize(mat, method, out=out, **options))
    if options:
        raise TypeError(
            f"{', '.join(options)} is no option of OpenCV's own curve. Pass method='he' too."
        )
    plan = Plan(_fit, apply_curve)
    if mask is None and is_picture(data := np.asarray(mat)):  # all that OpenCV sees of it
        mat, plan = data, Plan(None, _apply_bytes)
    return transform(src, mat, dst, mask, lambda _: plan)


@translated
def matchHist(
    src: Any,
    reference: Any,
    dst: Any = None,
    *,
    exact: bool = False,
    blend: float = 1.0,
    mask: Any = None,
    reference_mask: Any = None,
    **options: Any,
) -> Any:
    """Give an image the histogram of a reference: an image, a `Histogram` or a shape's name.

    `src`, `dst` and `mask` are as for `equalizeHist`, and the rest as for `histeq.match`.

    Examples
    --------
    >>> cv2.matchHist(np.uint8([[1, 2, 3]]), np.uint8([[70, 80, 90]])).tolist()
    [[70, 80, 90]]
    """
    mat = as_mat("src", src)
    reference, reference_mask = aligned_reference(reference, reference_mask, src)
    masks = {
        "mask": optional_mask("mask", mask, src),
        "reference_mask": optional_mask("reference_mask", reference_mask, reference),
    }
    if not isinstance(reference, str | Histogram):
        reference = as_mat("reference", reference)
        if reference.ndim > mat.ndim:
            raise ValueError("reference has color, but src is gray. Convert it with cv2.cvtColor.")
    options = {
        **color_options(mat),
        "exact": exact,
        "blend": blend,
        **masks,
        **options,
    }
    dtype = np.dtype(options.get("dtype") or getattr(reference, "dtype", mat.dtype))
    return deliver(src, mat, dst, dtype, lambda out: match(mat, reference, out=out, **options))
