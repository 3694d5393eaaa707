"""Equalization with float results from 0 to 1."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import Histogram, equalize, match
from .. import enhance as enhance_any
from .. import equalize_sliding as equalize_in_windows
from ..core import checks, kernels
from ..core.aliases import Array, DType, keeps_kind
from ..core.curves.distinct import Distinct
from ..core.kernels.arguments import Lookup
from ..core.pixels.containers import as_array
from ..core.pixels.levels import MOST_LEVELS, Levels
from ..core.pixels.output import Output
from ..core.pixels.slices import Slices
from .conventions import by_channel, float_type, warn_if_color
from .counts import Bins, checked_nbins, count_in_bins, cumulative_shares, for_the_original, is_rule
from .results import Writer, by_value, in_blocks, through, transform, unchanged


def _fit(one: Slices, nbins: Any) -> Writer:
    if one.dtype.kind in "ui":
        return one.then(_integer_curve, Distinct.of(one), one.dtype)
    bins = one.then(Bins.over, one.sum(kernels.extent), one.dtype, checked_nbins(nbins))
    return one.then(_float_curve, bins, one.sum(count_in_bins, bins), one.dtype)


def _integer_curve(found: Distinct, dtype: DType) -> Writer:
    return by_value(found, found.shares(), dtype) if found.values.size else unchanged(dtype)


def _float_curve(bins: Bins, counts: Array, dtype: DType) -> Writer:
    if not counts.any():
        return unchanged(dtype)
    shares, centers = cumulative_shares(counts, dtype), bins.centers.astype(np.float64)
    # The kernel interpolates between even levels, and rounding may leave the centers too uneven.
    if dtype.kind == "f" and 1 < centers.size <= MOST_LEVELS and np.isfinite(centers).all():
        even = np.linspace(centers[0], centers[-1], centers.size)
        if np.abs(np.interp(centers, even, shares) - shares).max() < 3e-6:
            levels = Levels(dtype, float(centers[0]), float(centers[-1]), centers.size)
            entries, output = shares.astype(np.float64)[None], Output(shares.dtype, 0.0, 1.0)
            return through(Lookup(1, levels.scale, entries, output, levels.span))
    return in_blocks(functools.partial(_interpolate, centers, shares))


def _interpolate(centers: Array, shares: Array, block: Slices) -> Array:
    return np.asarray(np.interp(kernels.read(block)[0], centers, shares))


def _result_type(image: Any, options: dict[str, Any]) -> Any:
    """Return the type that the caller asks for, or else scikit-image's."""
    default = float_type(as_array("image", image, "each").dtype)
    return options.get("dtype", getattr(options.get("out"), "dtype", default))


def _as_floats(image: ArrayLike, options: dict[str, Any]) -> dict[str, Any]:
    """Add the options for floats from 0 to 1, unless the caller asks for another type."""
    dtype = _result_type(image, options)
    floats = dtype is None or checks.pixel_type("dtype", dtype).kind == "f"
    return {"dtype": dtype, "out_range": (0, 1) if floats else "dtype", **options}


def _to_floats(image: ArrayLike, method: str, mask: Any, options: dict[str, Any]) -> Array:
    return equalize(image, method, mask=mask, **_as_floats(image, options))


@keeps_kind
def equalize_hist(
    image: ArrayLike,
    nbins: int = 256,
    mask: ArrayLike | None = None,
    *,
    method: str = "he",
    **options: Any,
) -> Array:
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
    pixels = by_channel("image", image, None, mask)
    if is_rule(nbins):
        import skimage.exposure

        data, counted = for_the_original(pixels)
        theirs: Array = skimage.exposure.equalize_hist(data, nbins, counted)
        return theirs
    if mask is None:
        warn_if_color(pixels.shape)
    return transform(pixels, functools.partial(_fit, nbins=nbins), float_type(pixels.dtype))


@keeps_kind
def equalize_backward(image: ArrayLike, *, mask: ArrayLike | None = None, **options: Any) -> Array:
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


@keeps_kind
def equalize_bihist(
    image: ArrayLike, *, split: str = "mean", mask: ArrayLike | None = None, **options: Any
) -> Array:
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


@keeps_kind
def equalize_recursive(
    image: ArrayLike,
    *,
    recursion: int = 2,
    split: str = "mean",
    weighted: bool = False,
    mask: ArrayLike | None = None,
    **options: Any,
) -> Array:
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


@keeps_kind
def equalize_sliding(
    image: ArrayLike,
    window: int | tuple[int, int] = 127,
    *,
    clip_limit: float | None = 3.0,
    mask: ArrayLike | None = None,
    **options: Any,
) -> Array:
    """Equalize each pixel by the window around it, as ``skimage.filters.rank.equalize`` does.

    `clip_limit` is a slope, 256 times that of `equalize_adapthist`, and None sets no limit. The
    options are those of `histeq.equalize_sliding`.

    Examples
    --------
    >>> exposure.equalize_sliding(data.moon(), 63).dtype
    dtype('float64')
    """
    options = _as_floats(image, options)
    return equalize_in_windows(image, window, clip_limit=clip_limit, mask=mask, **options)


@keeps_kind
def enhance(
    image: ArrayLike,
    *,
    detail: float = 1.0,
    noise: float = 0.02,
    mask: ArrayLike | None = None,
    **options: Any,
) -> Array:
    """Bring out the detail in any image, for looking and not for measuring.

    The options are those of `histeq.enhance`.

    Examples
    --------
    >>> exposure.enhance(data.chelsea(), channel_axis=-1).dtype
    dtype('float64')
    """
    return enhance_any(image, detail=detail, noise=noise, mask=mask, **_as_floats(image, options))


@keeps_kind
def equalize_exact(
    image: ArrayLike, nbins: int = 256, *, mask: ArrayLike | None = None, **options: Any
) -> Array:
    """Give each of `nbins` evenly spaced values the same number of pixels.

    The options are those of `histeq.match`.

    Examples
    --------
    >>> counts = np.unique(exposure.equalize_exact(data.moon()), return_counts=True)[1]
    >>> counts.size, set(counts.tolist())
    (256, {1024})
    """
    dtype = _result_type(image, options)
    top = checks.whole("nbins", nbins, 2, MOST_LEVELS) - 1
    flat = Histogram(np.ones(top + 1, np.int64), dtype=np.uint16)
    return match(
        image, flat, exact=True, mask=mask, **{"dtype": dtype, "out_range": "dtype", **options}
    )
