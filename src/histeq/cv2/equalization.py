"""Global equalization and matching, in OpenCV's manner."""

from typing import Any

import numpy as np

from ..core.equalize import equalize
from ..core.histogram import Histogram
from ..core.job import Job
from ..core.kernels import passes
from ..core.kernels.numpy_side import Array
from ..core.kernels.threads import threads_for
from ..core.matching import match
from ..core.plane import is_direct
from ..core.ranges import Output, type_range
from ..core.source import Source
from ..core.tally import Tally, counting
from ..core.transfer import Transfer, steady_in_bins
from .arrays import as_mat, color_options, deliver, is_umat, optional_mask
from .errors import translated

_BYTE = np.dtype(np.uint8)


def _above_darkest(counts: Array) -> Array:
    """OpenCV's curve is the cumulative count of the pixels above the darkest level."""
    darkest = counts.nonzero()[0][0]
    above = np.add.accumulate(counts)
    above[darkest:] -= counts[darkest]
    return above


def _byte_table(counts: Array) -> Array:
    """The curve for 8 bits, in OpenCV's precision and with its rounding."""
    above = _above_darkest(counts).astype(np.float32)
    if not above[-1]:
        return np.arange(256, dtype=np.uint8)
    above *= 255 / above[-1]
    return np.asarray(np.rint(above).astype(np.uint8))


def _transfer(tally: Tally, _: None) -> Transfer:
    levels = tally.levels
    if tally.is_idle:
        return Transfer.idle(levels, levels.dtype, "input")
    table = (_byte_table if levels.dtype == np.uint8 else _above_darkest)(tally.counts)
    shares = table / table[-1]
    if not levels.exact:
        steady_in_bins(shares, tally.counts)
    return Transfer(levels, shares, Output(levels.dtype, *type_range(levels.dtype)))


def _equalize_bytes(mat: Array) -> Array:
    """The two passes and nothing else, for images so small that Python's overhead would show."""
    counts, out, run = np.zeros(256, np.int64), np.empty(mat.shape, np.uint8), passes()
    run.count(mat, None, counts)
    run.lookup(mat, _byte_table(counts), out)
    return out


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
    plain = type(src) is np.ndarray and dst is method is mask is None and not options
    if (
        plain
        and src.ndim == 2
        and src.size
        and is_direct(src, _BYTE)
        and threads_for(src.size) == 1
    ):
        return _equalize_bytes(src)
    if src is None or (is_umat(src) and src.get() is None):
        return None
    mat, mask = as_mat("src", src), optional_mask("mask", mask)
    if not mat.size:
        return None
    if method is not None:
        options = {**color_options(mat), "mask": mask, **options}
        dtype = np.dtype(options.get("dtype") or mat.dtype)
        return deliver(src, mat, dst, dtype, lambda out: equalize(mat, method, out=out, **options))
    if options:
        raise TypeError(
            f"{', '.join(options)} is no option of OpenCV's own curve. Pass method='he' too."
        )
    source = Source(mat, mask, None, -1 if mat.ndim == 3 else None, "luma", "bgr")
    work = Job(counting(source.dtype, "auto").stages(), _transfer)
    return deliver(src, mat, dst, source.dtype, lambda out: source.render(work, source.dtype, out))


@translated
def matchHist(
    src: Any,
    reference: Any,
    dst: Any = None,
    *,
    exact: bool = False,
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
    if not isinstance(reference, str | Histogram):
        reference = as_mat("reference", reference)
        if reference.ndim > mat.ndim:
            raise ValueError("reference has color, but src is gray. Convert it with cv2.cvtColor.")
    masks = {"mask": mask, "reference_mask": reference_mask}
    options = {
        **color_options(mat),
        **{k: optional_mask(k, m) for k, m in masks.items()},
        **options,
    }
    dtype = np.dtype(options.get("dtype") or getattr(reference, "dtype", mat.dtype))
    return deliver(
        src, mat, dst, dtype, lambda out: match(mat, reference, exact=exact, out=out, **options)
    )
