"""scikit-image's matching: each distinct value goes to the reference's at the same quantile."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.distinct import Distinct
from ..core.job import Job
from ..core.ranges import DType, capacity, native
from ..core.source import Source
from ..core.sums import Extent, total
from .conventions import by_channel, float_type, unmasked
from .steps import Steps


def _steps(stored: DType, result: DType, own: Distinct, reference: Distinct) -> Steps:
    reference = reference.finite()
    if not own.values.size:
        return Steps(own, np.zeros(0, result))
    if not reference.values.size:
        raise ValueError("reference has no finite pixel. Pass one that has.")
    matched = np.interp(own.shares(), reference.shares(), reference.values)
    return Steps(own, matched.astype(stored).astype(result))


def _holds(dtype: DType, reference: Source, counted: Any) -> bool:
    """Whether an image's type can take the reference's values without destroying them."""
    if reference.lazy:
        return np.can_cast(reference.dtype, dtype) or reference.dtype.kind == dtype.kind == "f"
    extent: Extent = total(Extent.of(p.values, np.isfinite(p.values)) for p in counted.flat)
    low, high = capacity(dtype)
    least, most = (float(end) for end in (extent.low, extent.high))
    fractions = (
        reference.dtype.kind == "f"
        and dtype.kind != "f"
        and (dtype.kind != "i" or most - least <= 2)
    )
    return low <= least and most <= high and not fractions


def match_histograms(
    image: ArrayLike, reference: ArrayLike, *, channel_axis: int | None = None
) -> Any:
    """Give an image a reference's cumulative histogram, as scikit-image does.

    NaN is left out on both sides, and stays NaN. The two may have any types. The result is float,
    or with `channel_axis` of the image's type where that can hold the reference's values.

    Examples
    --------
    >>> exposure.match_histograms(np.uint8([1, 2, 3]), np.array([-0.5, 0.0, 2.0])).tolist()
    [-0.5, 0.0, 2.0]
    """
    source = by_channel("image", unmasked(image), channel_axis)
    if np.ndim(reference) != len(source.shape) and reference is not None:
        raise ValueError(
            f"Image and reference must have the same number of channels and of axes, but have the "
            f"shapes {source.shape} and {np.shape(reference)}. histeq.match takes any reference."
        )
    model = by_channel("reference", unmasked(reference), channel_axis)
    channels = [math.prod(s.layout.stack_shape(s.shape)) for s in (source, model)]
    if channels[0] != channels[1]:
        raise ValueError(
            f"Number of channels differs: the image has {channels[0]}, and the reference "
            f"{channels[1]}. Check channel_axis."
        )
    counted = model.measure(Job([Distinct.stage(model.dtype)]), wait=False)
    stored = result = float_type(source.dtype)
    if channel_axis is not None and _holds(source.dtype, model, counted):
        stored = source.dtype
        result = result if stored.kind == "f" else source.array.dtype
    work = Job([Distinct.stage(source.dtype)], functools.partial(_steps, stored, native(result)))
    return source.render(work, result, given=counted)
