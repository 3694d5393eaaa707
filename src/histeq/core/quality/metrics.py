"""The measures that `histeq.metrics` offers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array, Range, RangeSpec
from ..curves.counting import count_all
from ..curves.rows import occupied
from ..pixels import ranges
from ..pixels.containers import as_array
from ..pixels.layout import Layout
from ..pixels.pixels import Pixels
from ..wording import Remedy, advising

_NO_PIXEL = "There is no pixel to measure. Check the mask and the missing data."


def _pixels(name: str, image: Any, mask: Any) -> Pixels:
    with advising({Remedy.COLOR_MASK: "For a color image, pass mask[..., None]."}):
        return Pixels(image, mask, names=(name, "mask"), hint=False)


def _read(
    name: str, image: Any, mask: Any, spec: Any, range_name: str
) -> tuple[Array, Array, Range]:
    """Return an image as floats, which of its pixels count, and its range."""
    pixels = _pixels(name, image, mask)
    array = pixels.in_memory()
    values = np.asarray(array, np.float64)
    counted = np.isfinite(values) & ~np.ma.getmask(array)
    if pixels.mask is not None:
        counted &= np.asarray(pixels.mask, bool)
    span = ranges.parse(range_name, spec, ("dtype", "image"))
    if span == "image":
        span = values.min(where=counted, initial=np.inf), values.max(where=counted, initial=-np.inf)
    return values, counted, ranges.type_range(pixels.dtype) if isinstance(span, str) else span


class _Pair:
    """Two images in the first one's units. `before` and `after` are the pixels that both count."""

    def __init__(self, original: Any, enhanced: Any, mask: Any, in_range: Any, out_range: Any):
        shapes = as_array("original", original).shape, as_array("enhanced", enhanced).shape
        if shapes[0] != shapes[1]:
            raise ValueError(
                f"original has shape {shapes[0]} and enhanced {shapes[1]}. They must be equal."
            )
        self.original, counted, span = _read("original", original, mask, in_range, "in_range")
        self.enhanced, also, other = _read("enhanced", enhanced, None, out_range, "out_range")
        self.counted, self.width = counted & also, span[1] - span[0]
        if not self.counted.any():
            raise ValueError(_NO_PIXEL)
        if other != span:
            self.enhanced = span[0] + ranges.share_of(*other, self.enhanced) * self.width
        self.before, self.after = self.original[self.counted], self.enhanced[self.counted]


def _ratio(a: float, b: float, both_zero: float) -> float:
    return float(a / b) if b else math.copysign(math.inf, a) if a else both_zero


def ambe(
    original: ArrayLike,
    enhanced: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    in_range: RangeSpec = "dtype",
    out_range: RangeSpec = "dtype",
) -> float:
    """Return the absolute mean brightness error: how far the mean moved, in the original's units.

    Parameters
    ----------
    original, enhanced : array_like
        Of one shape, and of any types. NaN, infinities and masked entries are left out.
    mask : array_like of bool, optional
        The pixels that are measured.
    in_range, out_range : pair or str
        The black and white of `original`, and those of `enhanced`, which is scaled from its range
        to the original's. "dtype" is the type's range, (0, 1) for floats. Also "image", and names
        such as "uint12".

    Examples
    --------
    >>> histeq.metrics.ambe(np.uint8([10, 20]), np.uint8([0, 40]))
    5.0
    """
    pair = _Pair(original, enhanced, mask, in_range, out_range)
    return float(abs(pair.after.mean() - pair.before.mean()))


def psnr(
    original: ArrayLike,
    enhanced: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    in_range: RangeSpec = "dtype",
    out_range: RangeSpec = "dtype",
) -> float:
    """Return the peak signal-to-noise ratio in dB, with the width of `in_range` as the peak.

    Equal images give infinity. The arguments are those of `ambe`.

    Examples
    --------
    >>> round(histeq.metrics.psnr(np.uint8([10, 20]), np.uint8([11, 21])), 2)
    48.13
    """
    pair = _Pair(original, enhanced, mask, in_range, out_range)
    error = math.sqrt(np.mean(((pair.after - pair.before) / (pair.width or 1)) ** 2))
    return -20 * math.log10(error) if error else math.inf


def ssim(
    original: ArrayLike,
    enhanced: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    in_range: RangeSpec = "dtype",
    out_range: RangeSpec = "dtype",
    channel_axis: int | None = None,
) -> float:
    """Return scikit-image's structural similarity, averaged over the counted pixels.

    Its window of 7 pixels shrinks to fit a small image, and skips axes shorter than 3. It does not
    reach along `channel_axis`. The other arguments are those of `ambe`.

    Examples
    --------
    >>> histeq.metrics.ssim(data.moon(), data.moon())
    1.0
    """
    from skimage.metrics import structural_similarity

    if mask is not None and channel_axis is not None:
        mask = Pixels(original, mask, channel_axis=channel_axis, color="each").mask
    pair = _Pair(original, enhanced, mask, in_range, out_range)
    shape = pair.original.shape
    channel = Layout.parse(len(shape), channel_axis=channel_axis).channel_axis
    windowed = [a for a, n in enumerate(shape) if n >= 3 and a - len(shape) != channel]
    if not windowed:
        raise ValueError(f"ssim needs an axis of at least 3 pixels, and the images have {shape}.")
    lengths = [shape[axis] for axis in windowed]
    window = min(7, (min(lengths) - 1) | 1)

    def stacked(array: Array) -> Array:
        return np.moveaxis(array, windowed, range(-len(lengths), 0)).reshape(-1, *lengths)

    counted, neutral, width = stacked(pair.counted), pair.before.mean(), pair.width or 1
    images = (
        np.where(counted, stacked(a), neutral) / width for a in (pair.original, pair.enhanced)
    )
    _, local = structural_similarity(
        *images, win_size=window, data_range=1, channel_axis=0, full=True
    )
    inner = np.zeros_like(counted)  # scikit-image leaves out the border
    inner[(slice(None), *[slice(window // 2, -(window // 2))] * len(lengths))] = True
    return float(local[counted & inner if (counted & inner).any() else counted].mean())


def asnr(
    original: ArrayLike,
    enhanced: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    in_range: RangeSpec = "dtype",
    out_range: RangeSpec = "dtype",
) -> float:
    """Return the ASNR: the rise of the mean, in standard deviations of the original.

    The arguments are those of `ambe`.

    Examples
    --------
    >>> histeq.metrics.asnr(np.uint8([10, 20]), np.uint8([0, 10]))
    -2.0
    """
    pair = _Pair(original, enhanced, mask, in_range, out_range)
    return _ratio(pair.after.mean() - pair.before.mean(), pair.before.std(), both_zero=0.0)


def contrast_gain(
    original: ArrayLike,
    enhanced: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    in_range: RangeSpec = "dtype",
    out_range: RangeSpec = "dtype",
) -> float:
    """Return the enhanced image's standard deviation, divided by the original's.

    Above 1, the contrast has grown. The arguments are those of `ambe`.

    Examples
    --------
    >>> histeq.metrics.contrast_gain(np.uint8([10, 20]), np.uint8([0, 40]))
    4.0
    """
    pair = _Pair(original, enhanced, mask, in_range, out_range)
    return _ratio(pair.after.std(), pair.before.std(), both_zero=1.0)


def _occurring(image: Any, mask: Any) -> tuple[Array, Array]:
    """Return the value and the count of each occupied level."""
    ((levels, counts),) = count_all(_pixels("image", image, mask), "all")._rows()
    if not counts.any():
        raise ValueError(_NO_PIXEL)
    shares, counts = occupied(levels, counts)
    return levels.values(shares), counts


def entropy(image: ArrayLike, *, mask: ArrayLike | None = None) -> float:
    """Return the entropy of the histogram, in bits. Floats are binned as `histogram` does.

    Examples
    --------
    >>> histeq.metrics.entropy(np.uint8([0, 1, 2, 3]))
    2.0
    """
    counts = _occurring(image, mask)[1]
    return float(np.sum(counts / counts.sum() * np.log2(counts.sum() / counts)))


def background_level(image: ArrayLike, *, mask: ArrayLike | None = None) -> float:
    """Return the most frequent value among the pixels that `mask` selects, the lowest on a tie.

    Examples
    --------
    >>> histeq.metrics.background_level(np.uint8([7, 9, 9]))
    9
    """
    values, counts = _occurring(image, mask)
    level: float = values[counts.argmax()].item()
    return level


def pixel_distance(image: ArrayLike, *, mask: ArrayLike | None = None) -> float:
    """Return Chen's pixel distance, a measure of contrast, in the image's units.

    It is the sum of the absolute differences of all pairs of the N pixels, divided by N (N - 1).

    Examples
    --------
    >>> histeq.metrics.pixel_distance(np.uint8([10, 20]))
    5.0
    """
    values, counts = _occurring(image, mask)
    below, total = counts.cumsum(dtype=np.float64)[:-1], float(counts.sum())
    pairs = (np.diff(values.astype(np.float64)) * below * (total - below)).sum()
    return float(pairs / max(total * (total - 1), 1))


def flicker(
    original: Iterable[ArrayLike], enhanced: Iterable[ArrayLike], *, mask: ArrayLike | None = None
) -> float:
    """Return the mean change of the output between frames, where the input did not change.

    Both arguments are iterables of as many frames, all of one shape. `mask` selects the pixels of
    a frame that are measured. The result is in the output's units, and 0 if no pixel stood still.

    Examples
    --------
    >>> histeq.metrics.flicker(np.uint8([[5, 1], [5, 9]]), np.uint8([[50, 0], [53, 99]]))
    3.0
    """
    total, pixels, last = 0.0, 0, None
    inputs, outputs = iter(original), iter(enhanced)
    for frame in inputs:
        before, counted, _ = _read("original", frame, mask, "dtype", "in_range")
        after, also, _ = _read("enhanced", next(outputs, []), None, "dtype", "out_range")
        if before.shape != after.shape or (last and last[0].shape != before.shape):
            raise ValueError("original and enhanced must hold as many frames, all of one shape.")
        counted &= also
        if last:
            last_before, last_after, last_counted = last
            still = (before == last_before) & counted & last_counted
            total += np.abs(after[still] - last_after[still]).sum()
            pixels += still.sum()
        last = before.copy(), after.copy(), counted
    if next(outputs, None) is not None:
        raise ValueError("enhanced has more frames than original. Pass one result for each frame.")
    return float(total / max(pixels, 1))
