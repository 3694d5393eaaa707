"""Histogram specification: giving an image the histogram of a reference."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import checks, ranges
from .exact import Exact
from .histogram import Histogram
from .job import Job, Painter
from .kernels.numpy_side import Array
from .levels import Levels
from .methods.specified import specify
from .ranges import DType, RangeSpec
from .recipe import IN_WORDS, weakened
from .source import Source
from .tally import Tally, counting
from .target import Reference, Target
from .transfer import Transfer, steady_in_bins

OUT_WORDS = ("reference", "dtype")


@dataclass(frozen=True)
class Matcher:
    """The checked options of a match."""

    backward: bool
    strength: float
    rounded: bool
    exact: bool
    in_range: RangeSpec

    @classmethod
    def of(
        cls, direction: Any, strength: Any, rounded: Any, exact: Any, in_range: Any
    ) -> "Matcher":
        parsed = ranges.parse("in_range", in_range, IN_WORDS)
        made = cls(
            checks.choice("direction", direction, ("forward", "backward")) == "backward",
            checks.number("strength", strength, 0, 1),
            checks.flag("rounded", rounded),
            checks.flag("exact", exact),
            "all" if parsed == "auto" else parsed,  # outliers have a rank like any other pixel
        )
        if made.rounded and made.exact:
            raise ValueError("rounded=True is a rule of the classic match. Drop it, or exact=True.")
        return made

    def job(self, source: DType) -> Job:
        """Return the job that gives each plane's painter, given its `Target`."""
        whole = "Exact specification" if self.exact else None
        return Job(counting(source, self.in_range).stages(), self.painter, whole)

    def painter(self, tally: Tally, target: Target) -> Painter:
        if tally.counts.any() and not target.counts.any():
            raise ValueError("reference has no counted pixel. Check reference_mask and nodata.")
        if self.exact and tally.counts.any():
            return Exact(
                tally.levels, int(tally.counts.sum()), target, self.backward, self.strength
            )
        return self._transfer(tally, target)

    def _transfer(self, tally: Tally, target: Target) -> Transfer:
        """Return the classic curve."""
        levels, output = tally.levels, target.output
        if tally.is_idle or (not self.rounded and _alike(tally, target.tally)):
            return _idle(levels, target)
        steps = levels.size - 1 if self.rounded else None
        if self.backward:
            chosen = (
                target.counts.size
                - 1
                - specify(tally.counts[::-1], target.counts[::-1], steps)[::-1]
            )
        else:
            chosen = specify(tally.counts, target.counts, steps)
        shares = target.shares[chosen]
        if not levels.exact:
            steady_in_bins(shares, tally.counts)
        return Transfer(levels, weakened(shares, levels, self.strength), output, self.backward)


def _alike(tally: Tally, other: Tally | None) -> bool:
    """Whether binned histograms are the same, so that a curve could only add rounding."""
    if other is None or tally.levels.exact or tally.levels != other.levels:
        return False
    return np.array_equal(tally.counts, other.counts)


def _idle(levels: Levels, target: Target) -> Transfer:
    """Keep the values if the result has their type, and else take the straight line."""
    output = target.output
    if output.dtype == levels.dtype and target.tally:
        return Transfer.idle(levels, output.dtype, "input")
    return Transfer.idle(levels, output.dtype, (output.low, output.high))


def aim(
    source: Source, reference: Reference, dtype: Any, out: Any, out_range: Any, exact: bool = False
) -> tuple[DType, Any]:
    """Return the result's type, and the array of targets."""
    result = source.result_type(dtype, out, default=reference.dtype)
    spec = ranges.check_output(result, "reference" if out_range is None else out_range, OUT_WORDS)
    return result, reference.targets(ranges.native(result), spec, exact)


def match(
    image: ArrayLike,
    reference: ArrayLike | Histogram | str,
    *,
    exact: bool = False,
    reference_mask: ArrayLike | None = None,
    direction: str = "forward",
    rounded: bool = False,
    strength: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int | None = None,
    color: str = "luma",
    channel_order: str = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
    out_range: RangeSpec = "reference",
    dtype: DTypeLike | None = None,
    out: Array | None = None,
    **params: Any,
) -> Any:
    """Give an image the histogram of a reference.

    Parameters
    ----------
    image : array_like
    reference : array_like, Histogram or str
        An image of any size, dimension and type, a histogram, or one of the shapes "uniform",
        "gaussian", "rayleigh" and "exponential". `nodata` and the color options apply to it too.
        With `axes`, a reference whose slices pair up with the image's is matched slice to slice.
    exact : bool
        Hit the histogram exactly, by splitting levels in the order that `order` gives.
        Otherwise each level goes to the one with the nearest cumulative share.
    reference_mask : array_like of bool, optional
        The pixels of the reference that are counted.
    direction : {"forward", "backward"}
        Whether shares accumulate from the dark end or from the bright end.
    rounded : bool
        Round the shares to whole levels first, as textbooks do. This merges the tails.
    out_range : pair or str
        "reference" keeps the reference's units. A shape has none, and spans the type's range.
    dtype : dtype, optional
        The default is the reference's type, or the image's for a shape.
    strength, mask, nodata, axes, channel_axis, color, channel_order, has_alpha, in_range, out
        As for `equalize`, except that ``in_range="auto"`` keeps outliers.
    **params
        The shape's parameters, as shares of `out_range`: `mean` and `std` for "gaussian",
        `scale` for "rayleigh" and "exponential".

    Returns
    -------
    array
        Of the image's shape and kind. ``fit(image, reference=...)`` gives the curve instead.

    Examples
    --------
    >>> image = np.array([[1, 2], [3, 4]], np.uint8)
    >>> histeq.match(image, np.array([500, 600, 700, 800], np.uint16)).tolist()
    [[500, 600], [700, 800]]
    >>> flat = histeq.match(data.camera(), "uniform", exact=True)
    >>> set(np.bincount(flat.ravel()).tolist())
    {1024}
    """
    source = Source(image, mask, axes, channel_axis, color, channel_order, has_alpha, nodata)
    matcher = Matcher.of(direction, strength, rounded, exact, in_range)
    model = Reference(reference, reference_mask, source.layout, source.shape, params)
    result, targets = aim(source, model, dtype, out, out_range, matcher.exact)
    return source.render(matcher.job(source.dtype), result, out, targets)
