"""Undoing an equalization, from the histogram that the image had before."""

import numpy as np

from .. import kernels
from ..aliases import Array
from ..curves.counting import count
from ..curves.curve import Curve, apply_curve
from ..curves.rows import Ranges
from ..kernels.arguments import Lookup
from ..kernels.twin.ordering import bands_in_order, strict_order
from ..pixels.ranges import type_range
from ..pixels.slices import Slices
from ..wording import Remedy
from .exact import quotas
from .target import Target

SMOOTHING = 0.45  # pixels: the deviation of the window in which neighbors predict a pixel


def restore_slice(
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
    kernels.write(one, brightness, Lookup(1, None, None, output, (low, high)), out)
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
