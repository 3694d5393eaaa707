"""Histogram specification: giving an image the histogram of a reference."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import checks, kernels
from ..aliases import Array, RangeSpec, keeps_kind
from ..curves.counting import count, range_for_matching
from ..curves.curve import Curve, Row, apply_curve
from ..curves.histogram import Histogram
from ..curves.shares import Ranges, weakened
from ..methods.specified import specify
from ..pixels.groups import Steps
from ..pixels.levels import Levels
from ..pixels.pixels import Pixels
from ..pixels.slices import Slices
from ..remedies import Remedy
from .blending import blended, check_blend
from .exact import write_exactly
from .gamut import with_room_for_color
from .landmarks import Landmarks
from .reference import units_from
from .target import Target, targets_for


@keeps_kind
def match(
    image: ArrayLike,
    reference: ArrayLike | Histogram | str,
    *,
    exact: bool = False,
    landmarks: bool | Sequence[float] = False,
    reference_mask: ArrayLike | None = None,
    direction: str = "forward",
    rounded: bool = False,
    strength: float = 1.0,
    blend: float = 1.0,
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
) -> Array:
    """Give an image the histogram of a reference.

    Parameters
    ----------
    image : array_like
        Of any type and kind that `equalize` takes.
    reference : array_like, Histogram or str
        An image of any size, dimension and type, a histogram, or one of the shapes "uniform",
        "gaussian", "rayleigh" and "exponential". `nodata` and the color options apply to it too.
        With `axes`, a reference whose slices pair up with the image's is matched slice to slice.
    exact : bool
        Hit the histogram exactly, by splitting levels in the order that `order` gives.
        Otherwise a level goes to the one with the nearest cumulative share.
    landmarks : bool or sequence of float
        Match only the quantiles at these shares, and join them by straight lines. The outer lines
        run on. True stands for 0.01, 0.1, 0.2 and so on to 0.9, and 0.99.
    reference_mask : array_like of bool, optional
        The pixels of the reference that are counted.
    direction : {"forward", "backward"}
        Whether shares accumulate from the dark end or from the bright end.
    rounded : bool
        Round the shares to whole levels first, as textbooks do. This merges the tails.
    blend : float
        The match's share of the result, from 0 to 1. The rest is the input's own values.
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
    >>> histeq.match(image, np.array([501, 602, 703, 804], np.uint16), blend=0.5).tolist()
    [[251, 302], [353, 404]]
    >>> flat = histeq.match(data.camera(), "uniform", exact=True)
    >>> set(np.bincount(flat.ravel()).tolist())
    {1024}
    """
    pixels = Pixels(
        image,
        mask,
        axes=axes,
        channel_axis=channel_axis,
        color=color,
        channel_order=channel_order,
        has_alpha=has_alpha,
        nodata=nodata,
    )
    matching = Matching.parse(
        direction=direction,
        strength=strength,
        blend=blend,
        rounded=rounded,
        landmarks=landmarks,
        in_range=in_range,
    )
    steps = Steps(matching.fit, apply_curve)
    if checks.flag("exact", exact):
        if matching.rounded:
            raise ValueError("rounded=True is a rule of the classic match. Drop it, or exact=True.")
        if matching.landmarks:
            raise ValueError("landmarks match a few quantiles only. Drop them, or exact=True.")
        steps = Steps(None, matching.apply_exactly, group=1, whole="Exact specification")
    result_type, targets = targets_for(
        pixels,
        reference,
        mask=reference_mask,
        dtype=dtype,
        out=out,
        out_range=out_range,
        exact=exact,
        params=params,
    )
    units = units_from(reference, result_type, out_range=out_range, blend=matching.blend)
    return pixels.transform(steps, result_type, out=out, given=targets, units=units)


class Matching(NamedTuple):
    """The options of a match, checked. Its steps find each slice's `Target` in `Slices.given`."""

    backward: bool
    strength: float
    blend: float
    rounded: bool
    landmarks: Landmarks | None
    in_range: RangeSpec

    @classmethod
    def parse(
        cls,
        *,
        direction: Any,
        strength: Any,
        blend: Any,
        rounded: Any,
        landmarks: Any,
        in_range: Any,
        reused: bool = True,
    ) -> "Matching":
        """Check the options. `reused` says that the curve may be applied to other images too."""
        parsed = range_for_matching(in_range)
        marks = Landmarks.parse(landmarks, extended=reused and parsed == "all")
        if marks and rounded:
            raise ValueError("rounded=True is a rule of the classic match. Drop it, or landmarks.")
        return cls(
            checks.choice("direction", direction, ("forward", "backward")) == "backward",
            checks.number("strength", strength, 0, 1),
            checks.number("blend", blend, 0, 1),
            checks.flag("rounded", rounded),
            marks,
            parsed,
        )

    def fit(self, slices: Slices) -> Curve:
        """Count some slices, and return their curve."""
        return slices.then(self.curve, self._count(slices), slices.given)

    def _count(self, slices: Slices) -> Histogram:
        # A blend and a line that runs on need each pixel's own value, so none may saturate.
        return count(slices, self.in_range, unmasked=self.blend < 1 or bool(self.landmarks))

    def curve(self, histogram: Histogram, targets: list[Target]) -> Curve:
        """Return the curve that takes each row of a histogram to its target."""
        pairs = zip(histogram._rows(), targets, strict=True)
        rows = [self._row(*row, target) for row, target in pairs]
        return Curve._of_rows(rows, histogram._image, targets[0].output.dtype)

    def apply_exactly(self, targets: list[Target], one: Slices, out: Array) -> None:
        """Write a slice so that its counted pixels have just the target's histogram."""
        histogram, (target,) = self._count(one), targets
        ((levels, counts),) = histogram._rows()
        if not counts.any() or not target.counts.any() or not self.blend:
            apply_curve(self.curve(histogram, targets), one, out)
            return
        check_blend(levels, counts, target, self.blend)
        write_exactly(
            one,
            levels,
            target,
            out,
            backward=self.backward,
            strength=self.strength,
            blend=self.blend,
        )

    def _row(self, levels: Levels, counts: Array, target: Target) -> Row:
        """Return one slice's curve."""
        row = self._matched(levels, counts, target)
        if self.blend < 1:
            check_blend(levels, counts, target, self.blend)
            row = blended(*row, self.blend)
        return with_room_for_color(*row) if target.colored else row

    def _matched(self, levels: Levels, counts: Array, target: Target) -> Row:
        """Return one slice's curve, before any blend."""
        if counts.any() and not target.counts.any():
            raise ValueError(f"The reference has no counted pixel. {Remedy.EMPTY_REFERENCE}")
        if np.count_nonzero(counts) > 1 and (self.rounded or not target.equals(levels, counts)):
            if not self.landmarks:
                return self._classic(levels, counts, target)
            if row := self.landmarks.row(levels, counts, target, self.strength):
                return row
        # Nothing to match: keep the values if the result has their type, or take the straight line.
        output = target.output
        keeps = output.dtype == levels.dtype and target.original
        span = "input" if keeps else (output.low, output.high)
        return Ranges.of_constant(levels, output.dtype, span), None

    def _classic(self, levels: Levels, counts: Array, target: Target) -> Row:
        """Send each level to the target's level with the nearest cumulative share."""
        steps = levels.size - 1 if self.rounded else None
        if self.backward:
            mirrored = specify(counts[::-1], target.counts[::-1], steps)
            shares = target.shares[::-1][mirrored[::-1]]
        else:
            shares = target.shares[specify(counts, target.counts, steps)]
        kernels.to_shares(shares[None], 1, levels, counts[None])
        return Ranges(levels, target.output, self.backward), weakened(shares, levels, self.strength)
