"""Undoing an equalization, from the histogram that the image had before."""

import functools

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import checks, kernels
from ..aliases import Array, keeps_kind
from ..curves.counting import count
from ..curves.curve import Curve, apply_curve
from ..curves.histogram import Histogram
from ..curves.shares import Ranges
from ..kernels.table import Table
from ..kernels.twin.ordering import bands_in_order, strict_order
from ..pixels.containers import as_array
from ..pixels.groups import Steps
from ..pixels.layout import Layout
from ..pixels.missing import loses_nan
from ..pixels.pixels import Pixels
from ..pixels.ranges import as_stored, type_range
from ..pixels.slices import Slices
from ..remedies import Remedy
from .exact import quotas
from .target import Target, targets_for

ESTIMATES = ("ordered", "blended")
SMOOTHING = 0.45  # pixels: the deviation of the window in which neighbors predict a pixel


@keeps_kind
def restore(
    equalized: ArrayLike,
    original: Histogram,
    *,
    estimate: str = "ordered",
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int | None = None,
    color: str = "luma",
    channel_order: str = "rgb",
    has_alpha: bool | None = None,
    dtype: DTypeLike | None = None,
    out: Array | None = None,
) -> Array:
    """Undo any global equalization, as far as the original's histogram allows.

    Where the curve merged levels, each pixel's neighbors tell which of them it probably had.

    Parameters
    ----------
    equalized : array_like
        The result of any curve that does not fall, whichever program applied it.
    original : Histogram
        Of the image before it was equalized. It passes on the options that it was counted with,
        except for `mask`.
    estimate : {"ordered", "blended"}
        "ordered" gives back exactly that histogram. "blended" averages it with each merged
        level's mean, which is nearer to the original pixels.
    mask, nodata, axes, channel_axis, color, channel_order, has_alpha, out
        As for `equalize`.
    dtype : dtype, optional
        The default is the original's type.

    Returns
    -------
    array
        Of the image's shape and kind, in the original's units.

    Examples
    --------
    >>> moon = data.moon()
    >>> restored = histeq.restore(histeq.equalize(moon), histeq.histogram(moon))
    >>> histeq.histogram(restored) == histeq.histogram(moon)
    True
    """
    blended = checks.choice("estimate", estimate, ESTIMATES) == "blended"
    if not isinstance(original, Histogram):
        raise TypeError(
            f"original must be a Histogram, not {type(original).__name__}. "
            "Pass histeq.histogram(image), or Histogram.load(path)."
        )
    colored = channel_axis is not None or original._image.layout.channel_axis is not None
    asked = Layout.parse(
        as_array("equalized", equalized, "each" if colored else None).ndim,
        axes=axes,
        channel_axis=channel_axis,
        color=color,
        channel_order=channel_order,
        has_alpha=has_alpha,
        nodata=nodata,
    )
    layout = original._image.layout.updated(asked)
    pixels = Pixels(equalized, mask, names=("equalized", "mask"), **layout._asdict())
    layout = pixels.layout
    result_type, targets = targets_for(pixels, original, dtype=dtype, out=out)
    # Missing data that the equalized type could not hold has become its darkest value.
    fill = np.nan if loses_nan(original.dtype, pixels.dtype) and result_type.kind == "f" else None
    if layout.nodata is not None and as_stored(layout.nodata, pixels.dtype) is None:
        fill = as_stored(layout.nodata, result_type)
    apply = functools.partial(_restore_slice, blended=blended, fill=fill)
    steps = Steps(None, apply, group=1, whole="Restoration")
    return pixels.transform(steps, result_type, out=out, given=targets)


def _restore_slice(
    targets: list[Target], one: Slices, out: Array, *, blended: bool, fill: float | None
) -> None:
    """Restore a slice. Its darkest pixels get `fill`, if the original counts all but those."""
    histogram = count(one, "all")
    (target,), ((levels, counts),) = targets, histogram._rows()
    have, need, output = int(counts.sum()), target.counts.sum(), target.output
    gray, counted = kernels.read(one)
    missing = None
    if fill is not None and 0 < need < have == need + counts[counts > 0][0]:
        missing = gray == (gray if counted is None else gray[counted]).min()
        counted = ~missing if counted is None else counted & ~missing
    elif abs(have - need) > 1e-6:
        raise ValueError(
            f"The original histogram counts {need:.0f} pixels, but the equalized image has {have}. "
            f"{Remedy.OTHER_PIXELS}"
        )
    elif not have:
        row = Ranges.of_constant(levels, output.dtype, "dtype"), None
        apply_curve(Curve._of_rows([row], histogram._image, output.dtype), one, out)
        return

    ends = quotas(target.counts, round(need))
    expected = _level_means(gray, counted, target.shares, ends)
    order = strict_order([gray, _neighborhood(expected, counted, one.pooled)], counted)
    bands = bands_in_order(gray, counted, order, ends[:-1])
    brightness = target.results()[bands]
    if blended:
        shares = target.shares[bands]
        brightness = np.where(shares == expected, brightness, output.cast((shares + expected) / 2))
    # A result that left the original's units spans its type, whose bottom is then its black.
    low, high = levels.span
    if one.dtype.kind == "i" and not output.low <= low <= high <= output.high:
        low = type_range(one.dtype)[0]
    kernels.write(one, brightness, Table(1, None, None, output, (low, high)), out)
    if missing is not None:
        (out[..., :3] if one.weights else out)[missing] = fill


def _level_means(gray: Array, counted: Array | None, shares: Array, ends: Array) -> Array:
    """Return for each pixel the mean original share of the pixels with its equalized value."""
    values, sizes = np.unique(gray if counted is None else gray[counted], return_counts=True)
    summed = np.append(0, (shares * np.diff(ends, prepend=0)).cumsum())
    means = np.diff(np.interp(np.append(0, sizes.cumsum()), np.append(0, ends), summed)) / sizes
    return np.asarray(means[np.minimum(values.searchsorted(gray), values.size - 1)])


def _neighborhood(expected: Array, counted: Array | None, pooled: bool) -> Array:
    """Return the mean over each pixel's counted neighbors, weighted by distance.

    It is the mean of their `expected` original values, since equalization distorts distances.
    """
    weights = np.exp(-0.5 * (np.arange(-2, 3) / SMOOTHING) ** 2)

    def blur(values: Array) -> Array:
        for axis in range(pooled, values.ndim):
            along = np.arange(values.shape[axis])
            shifted = (values.take(along + k, axis, mode="clip") for k in range(-2, 3))
            values = np.asarray(sum(w * part for w, part in zip(weights, shifted, strict=True)))
        return values

    if counted is None:
        return blur(expected)
    return np.asarray(blur(expected * counted) / np.maximum(blur(counted.astype(float)), 1e-9))
