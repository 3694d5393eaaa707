"""Global equalization, with float results from 0 to 1."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.distinct import Distinct
from ..core.equalize import equalize
from ..core.histogram import Histogram
from ..core.job import Job, Painter
from ..core.kernels.numpy_side import Array
from ..core.levels import MOST_LEVELS, Levels
from ..core.matching import match
from ..core.paint import paint
from ..core.plane import Plane, Region
from ..core.ranges import DType, Output
from ..core.source import as_array
from ..core.transfer import Transfer
from .conventions import by_channel, float_type, warn_if_color
from .counts import Bins, binning, cumulative_shares, is_rule
from .steps import Steps


def unchanged(dtype: DType) -> Transfer:
    """Return the curve for an image with nothing to equalize."""
    return Transfer.idle(Levels.over(dtype, (0, 0)), float_type(dtype), "dtype")


def _integer_curve(dtype: DType, found: Distinct, _: None) -> Painter:
    return Steps(found, found.shares()) if found.values.size else unchanged(dtype)


@dataclass(frozen=True, eq=False)
class _Uneven:
    """Interpolates between centers that rounding has left too uneven for the native pass."""

    centers: Array
    shares: Array

    def paint(self, plane: Plane, out: Array) -> None:
        def shade(_: Region, values: Array, into: Array) -> None:
            into[...] = np.interp(values, self.centers, self.shares)

        paint(plane, plane.blocks(), shade, (0, 1), Output(self.shares.dtype, 0, 1), out)


def _float_curve(dtype: DType, bins: Bins, _: None) -> Painter:
    assert bins.counts is not None
    if not bins.counts.any():
        return unchanged(dtype)
    shares, centers = cumulative_shares(bins.counts, dtype), bins.centers.astype(np.float64)
    if dtype.kind == "f" and 1 < centers.size <= MOST_LEVELS:
        even = np.linspace(centers[0], centers[-1], centers.size)
        if np.abs(np.interp(centers, even, shares) - shares).max() < 3e-6:
            levels = Levels(dtype, float(centers[0]), float(centers[-1]), centers.size)
            return Transfer(levels, shares.astype(np.float64), Output(shares.dtype, 0.0, 1.0))
    return _Uneven(centers, shares)


def _to_floats(image: Any, method: str, mask: Any, options: dict[str, Any]) -> Any:
    dtype = float_type(as_array("image", image).dtype)
    return equalize(image, method, mask=mask, **{"dtype": dtype, "out_range": (0, 1), **options})


def equalize_hist(
    image: ArrayLike,
    nbins: int = 256,
    mask: ArrayLike | None = None,
    *,
    method: str = "he",
    **options: Any,
) -> Any:
    """Equalize an image as scikit-image does, or by another method. NaN stays NaN.

    Parameters
    ----------
    image : array_like
    nbins : int
        For floats under scikit-image's rule.
    mask : array_like of bool, optional
        The pixels that are counted.
    method : str
        A name from `histeq.methods`.
    **options
        The method's parameters, and the options of `histeq.equalize`, such as `channel_axis`.
        With any of them, or another method, it is that function that counts.

    Examples
    --------
    >>> exposure.equalize_hist(np.uint8([10, 20, 20, 30])).tolist()
    [0.25, 0.75, 0.75, 1.0]
    """
    if options.get("channel_axis", 0) is None:
        del options["channel_axis"]
    if method != "he" or options:
        return _to_floats(image, method, mask, options)
    if is_rule(nbins):
        import skimage.exposure

        return skimage.exposure.equalize_hist(image, nbins, mask)
    source = by_channel("image", image, None, mask)
    if mask is None:
        warn_if_color(source.shape)
    dtype = source.dtype
    if dtype.kind in "ui":
        work = Job([Distinct.stage(dtype)], functools.partial(_integer_curve, dtype))
    else:
        work = Job(binning(dtype, nbins).stages(), functools.partial(_float_curve, dtype))
    return source.render(work, float_type(dtype))


def equalize_backward(image: ArrayLike, *, mask: ArrayLike | None = None, **options: Any) -> Any:
    """Equalize from the bright end, which keeps a black background black.

    The options are those of `histeq.equalize`.

    Examples
    --------
    >>> exposure.equalize_backward(np.uint8([0, 0, 0, 90])).tolist()
    [0.0, 0.0, 0.0, 0.75]
    """
    return _to_floats(
        image, options.pop("method", "he"), mask, {"direction": "backward", **options}
    )


def equalize_bihist(
    image: ArrayLike, *, split: str = "mean", mask: ArrayLike | None = None, **options: Any
) -> Any:
    """Equalize the dark and the bright part apart, which keeps the brightness nearly as it was.

    `split` is "mean" (BBHE), "median" (DSIHE) or "optimal" (MMBEBHE). The options are those of
    `histeq.equalize`.

    Examples
    --------
    >>> exposure.equalize_bihist(data.camera()).dtype
    dtype('float64')
    """
    methods = {"mean": "bbhe", "median": "dsihe", "optimal": "mmbebhe"}
    return _to_floats(image, methods[checks.choice("split", split, methods)], mask, options)


def equalize_recursive(
    image: ArrayLike,
    *,
    recursion: int = 2,
    split: str = "mean",
    weighted: bool = False,
    mask: ArrayLike | None = None,
    **options: Any,
) -> Any:
    """Cut the histogram `recursion` times, and equalize each segment apart.

    `split` is "mean" (RMSHE) or "median" (RSIHE). `weighted` flattens the counts first (RSWHE).
    The options are those of `histeq.equalize`.

    Examples
    --------
    >>> float(exposure.equalize_recursive(data.camera(), recursion=3).max())
    1.0
    """
    methods = {"mean": "rmshe", "median": "rsihe"}
    method = methods[checks.choice("split", split, methods)]
    if checks.flag("weighted", weighted):
        method, options = "rswhe", {"split": split, **options}
    return _to_floats(image, method, mask, {"recursion": recursion, **options})


def equalize_exact(
    image: ArrayLike, nbins: int = 256, *, mask: ArrayLike | None = None, **options: Any
) -> Any:
    """Give each of `nbins` evenly spaced values the same number of pixels.

    The options are those of `histeq.match`.

    Examples
    --------
    >>> counts = np.unique(exposure.equalize_exact(data.moon()), return_counts=True)[1]
    >>> counts.size, set(counts.tolist())
    (256, {1024})
    """
    dtype = float_type(as_array("image", image).dtype)
    top = checks.whole("nbins", nbins, 2, MOST_LEVELS) - 1
    flat = Histogram(np.ones(top + 1, np.int64), dtype=np.uint16)
    return match(
        image, flat, exact=True, mask=mask, **{"dtype": dtype, "out_range": "dtype", **options}
    )
