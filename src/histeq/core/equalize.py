"""Global equalization: one curve for an image, or for each of its slices."""

import functools
from typing import Any

from numpy.typing import ArrayLike, DTypeLike

from .counted import Counted
from .curve import Curve
from .histogram import Histogram
from .job import Job
from .kernels.numpy_side import Array
from .matching import Matcher, aim
from .ranges import DType, RangeSpec
from .recipe import Recipe
from .source import Source
from .target import Reference


def equalize(
    image: ArrayLike,
    method: str = "he",
    *,
    direction: str = "forward",
    modify: bool = False,
    strength: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int | None = None,
    color: str = "luma",
    channel_order: str = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
    out_range: RangeSpec = "dtype",
    dtype: DTypeLike | None = None,
    out: Array | None = None,
    **params: Any,
) -> Any:
    """Equalize an image's histogram.

    Parameters
    ----------
    image : array_like
        Bool, integers or floats, with any number of axes. NaN, infinities and masked entries are
        not counted. A Dask or Zarr array gives a lazy result, and a DataArray keeps its labels.
    method : str
        A name from `methods`.
    direction : {"forward", "backward", "auto"}
        "backward" accumulates from the bright end, which keeps a black background black.
        "auto" takes whichever changes the mean brightness less.
    modify : bool
        Discount the darkest and the brightest level, where clipped pixels pile up.
    strength : float
        From 0, the straight line between the two ranges, to 1, the full curve.
    mask : array_like of bool, optional
        The pixels that are counted. The curve applies to all.
    nodata : number, optional
        A value that is not counted, comes back unchanged, and is given to no valid pixel.
    axes : int or tuple of int, optional
        The axes that one curve covers. ``(-2, -1)`` works slice by slice. The default is all.
    channel_axis : int, optional
        The axis of a color image's channels.
    color : {"luma", "value", "each", "shared"}
        Equalize Rec. 601 luma or HSV's value and keep the hue, fit a curve to each channel, or
        fit one to all.
    channel_order : {"rgb", "bgr"}
    has_alpha : bool, optional
        Whether the last channel is alpha, which is kept. Transparent pixels are not counted.
        The default is yes for 2 or 4 channels under "luma" and "value".
    in_range : pair or str
        The values that the method sees as its levels. "auto" is the type's range for 8 bits,
        (0, 1) for floats that use that range, and else the data's own, less far outliers.
        Also "dtype", "image", and names such as "uint12".
    out_range : pair or str
        "dtype" is the result type's range, (0, 1) for floats. "input" keeps the input's units.
        Also "image", and names such as "uint12".
    dtype : dtype, optional
        The result's type. The default is that of `out`, or else the image's.
    out : ndarray, optional
        Where to write the result. It may be the image itself.
    **params
        The method's parameters.

    Returns
    -------
    array
        Of the image's shape and kind. A constant image keeps its values.

    Examples
    --------
    >>> image = np.array([[10, 20], [20, 30]], np.uint8)
    >>> histeq.equalize(image).tolist()
    [[64, 191], [191, 255]]
    >>> histeq.equalize(image, direction="backward").tolist()
    [[0, 64], [64, 191]]
    """
    source = Source(image, mask, axes, channel_axis, color, channel_order, has_alpha, nodata)
    result = source.result_type(dtype, out)
    options = method, direction, modify, strength, in_range, out_range
    plain = not params and all(type(option) in (str, bool, float) for option in options)
    work = (_remembered_job if plain else _job)(source.dtype, result, *options, **params)
    return source.render(work, result, out)


def _job(source: DType, result: DType, /, *options: Any, **params: Any) -> Job:
    method, direction, modify, strength, in_range, out_range = options
    recipe = Recipe.of(method, direction, modify, strength, in_range, out_range, result, params)
    return recipe.job(source)


_remembered_job = functools.lru_cache(maxsize=64, typed=True)(_job)  # checking takes a while


def fit(
    image_or_histogram: ArrayLike | Histogram,
    method: str = "he",
    *,
    reference: ArrayLike | Histogram | str | None = None,
    reference_mask: ArrayLike | None = None,
    direction: str = "forward",
    modify: bool = False,
    strength: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int | None = None,
    color: str = "luma",
    channel_order: str = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
    out_range: RangeSpec | None = None,
    dtype: DTypeLike | None = None,
    **params: Any,
) -> Curve:
    """Return the curve that `equalize` would apply, or with `reference` the classic `match`.

    The options are theirs, and `out_range` has their defaults. A Dask array is computed.

    A `Histogram` passes on the `axes`, `nodata` and color options that it was counted with. Any
    given here replace them.

    Examples
    --------
    >>> curve = histeq.fit(data.moon(), "bbhe")
    >>> np.array_equal(curve(data.moon()), histeq.equalize(data.moon(), "bbhe"))
    True
    >>> histeq.fit(histeq.Histogram([4, 2, 1, 1])).table.tolist()
    [2, 2, 3, 3]
    """
    options = axes, channel_axis, color, channel_order, has_alpha, nodata
    source: Source
    if isinstance(image_or_histogram, Histogram):
        source, bare = (
            Counted(image_or_histogram, mask, in_range, options),
            image_or_histogram._bare,
        )
    else:
        source, bare = Source(image_or_histogram, mask, *options), False

    if reference is None:
        if reference_mask is not None:
            raise ValueError("reference_mask needs a reference. Pass one, or use mask.")
        result = source.result_type(dtype)
        default = "input" if bare and dtype is None else "dtype"
        out_range = default if out_range is None else out_range
        recipe = Recipe.of(method, direction, modify, strength, in_range, out_range, result, params)
        if isinstance(source, Counted) and recipe.run.method.needs_neighbors:
            raise ValueError(
                f"method={method!r} looks at each pixel's neighbors, which a Histogram has lost. "
                "Pass the image, or use another method."
            )
        transfers = source.measure(recipe.job(source.dtype))
    else:
        refuse_with_reference(method, modify)
        matcher = Matcher.of(direction, strength, params.pop("rounded", False), False, in_range)
        model = Reference(reference, reference_mask, source.layout, source.shape, params)
        result, targets = aim(source, model, dtype, None, out_range)
        transfers = source.measure(matcher.job(source.dtype), targets)
    return Curve._of(transfers, source.layout, source.dtype, result, bare)


def refuse_with_reference(method: object, modify: object) -> None:
    if method != "he" or modify:
        raise ValueError("A reference takes the place of method and modify. Pass one or the other.")
