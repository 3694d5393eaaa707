"""scikit-image's matching: each distinct value goes to the reference's at the same quantile."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import kernels
from ..core.aliases import Array, DType, keeps_kind
from ..core.curves.distinct import Distinct
from ..core.pixels.containers import aligned_reference, as_array
from ..core.pixels.pixels import Pixels
from ..core.pixels.ranges import Extent, capacity, native
from ..core.pixels.slices import Slices
from .conventions import by_channel, float_type, unmasked
from .results import Writer, by_value, transform


def _fit(one: Slices, references: list[Distinct], *, stored: DType, result: DType) -> Writer:
    return one.then(_matched, Distinct.of(one), references, one.dtype, stored, result)


def _matched(
    own: Distinct, references: list[Distinct], dtype: DType, stored: DType, result: DType
) -> Writer:
    reference = references[0].finite()
    if not own.values.size:
        return by_value(own, np.zeros(0, result), dtype)
    if not reference.values.size:
        raise ValueError("reference has no finite pixel. Pass one that has.")
    matched = kernels.match_quantiles(own.counts, reference.counts, reference.values)
    return by_value(own, matched.astype(stored, copy=False).astype(result, copy=False), dtype)


def _holds(dtype: DType, reference: Pixels, counted: Any) -> bool:
    """Whether an image's type can take the reference's values without destroying them."""
    if reference.lazy:
        return np.can_cast(reference.dtype, dtype) or reference.dtype.kind == dtype.kind == "f"
    extent = sum((Extent.of(channel.finite().values) for channel in counted.flat), Extent())
    low, high = capacity(dtype)
    least, most = (float(end) for end in (extent.low, extent.high))
    fractions = (
        reference.dtype.kind == "f"
        and dtype.kind != "f"
        and (dtype.kind != "i" or most - least <= 2)
    )
    return low <= least and most <= high and not fractions


@keeps_kind
def match_histograms(
    image: ArrayLike, reference: ArrayLike, *, channel_axis: int | None = None
) -> Array:
    """Give an image a reference's cumulative histogram, as scikit-image does.

    NaN is left out on both sides, and stays NaN. The two may have any types. The result is float,
    or with `channel_axis` of the image's type where that can hold the reference's values.

    Examples
    --------
    >>> exposure.match_histograms(np.uint8([1, 2, 3]), np.array([-0.5, 0.0, 2.0])).tolist()
    [-0.5, 0.0, 2.0]
    """
    pixels = unmasked(by_channel("image", image, channel_axis))
    shape = as_array("reference", reference, pixels.layout.named_color).shape
    if len(shape) != len(pixels.shape):
        raise ValueError(
            f"Image and reference must have the same number of channels. They have the shapes "
            f"{pixels.shape} and {shape}; histeq.match takes any reference."
        )
    model = by_channel("reference", aligned_reference(reference, None, image)[0], channel_axis)
    channels = [math.prod(s.stack.shape) for s in (pixels, model)]
    if channels[0] != channels[1]:
        raise ValueError(
            "Number of channels in the input image and reference image must match! They have "
            f"{channels[0]} and {channels[1]}. Check channel_axis."
        )
    counted = model.measure_each(Distinct.of)
    stored = result = float_type(pixels.dtype)
    if channel_axis is not None and _holds(pixels.dtype, model, counted):
        stored = pixels.dtype
        result = result if stored.kind == "f" else pixels.array.dtype
    fit = functools.partial(_fit, stored=stored, result=native(result))
    return transform(pixels, fit, result, per_slice=counted, units=reference)
