"""`enhance`: the best picture of any image, with nothing to tune."""

from __future__ import annotations

import functools
from typing import Annotated, Any, Self

from numpy.typing import ArrayLike, DTypeLike

from .. import checks
from ..aliases import Array, Axes, ChannelOrder, Color, DType, RangeSpec, Shape, keeps_kind
from ..curves.curve import Curve, apply_curve
from ..curves.rows import ImageInfo
from ..curves.tally import Tally
from ..enhancement.detail import GRAIN_SIZE
from ..enhancement.enhance import Enhancement, apply_enhancement
from ..fields import About
from ..kernels.arguments import DETAIL_REACH
from ..pixels.chunked import object_array
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan, apply_fitted
from ..pixels.ranges import native
from ..wording import OptionValueError
from .curve import ApplyCurve
from .equalize import Equalizing
from .step import Measured, Step


@keeps_kind
def enhance(
    image: ArrayLike,
    *,
    detail: float = 1.0,
    noise: float = 0.02,
    strength: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: Axes | None = None,
    channel_axis: int | None = None,
    color: Color = "luma",
    channel_order: ChannelOrder = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
    out_range: RangeSpec = "dtype",
    dtype: DTypeLike | None = None,
    out: Array | None = None,
) -> Array:
    """Bring out the detail in any image, with little noise and no halos along strong edges.

    It fits one curve to the image, smooths what is only noise, and raises the local contrast. The
    result is for looking, and not for measuring or diagnosis: equal values may come out unequal.

    Parameters
    ----------
    image : array_like
    detail : float
        How much local contrast is added, from 0 to 4. With 0 there is one rising curve and no
        smoothing, so that a brighter pixel never comes out darker.
    noise : float
        The grain to aim for in calm areas, as a share of the result's range. A larger one smooths
        less and gains more. A clear signal fills the range even where that leaves more grain.
    strength : float
        From 0, the straight line between the two ranges, to 1, the full effect.
    mask : array_like of bool, optional
        The pixels that are counted. All pixels change, but the others have no effect on these.
    axes : int, tuple of int or str, optional
        The axes that one curve covers, by default all. Smoothing and local contrast work in the
        last two of them, so a stack goes plane by plane.
    nodata, channel_axis, color, channel_order, has_alpha, in_range, out_range, dtype, out
        As for `equalize`.

    Returns
    -------
    array
        Of the image's shape and kind. A constant image keeps its values.

    Examples
    --------
    >>> clear = histeq.enhance(data.moon())
    >>> bool(clear.std() > 2 * data.moon().std())
    True
    """
    return Enhance.of_call(locals()).run(image, out)


class Detailing(Step):
    """What an enhancement shares with one that is fitted: all that follows the global curve."""

    detail: Annotated[
        float, About("How much local contrast is added. 0 is one curve and no smoothing.", 0, 4)
    ] = 1.0
    noise: Annotated[
        float, About("The grain to aim for in calm areas, as a share of the range.", 0.001, 1)
    ] = 0.02
    zoom: Annotated[float, About("How many pixels each stands for, across.", private=True)] = 1.0

    needs_color = True  # or a dark clip would come out nearly gray

    @property
    def _amount(self) -> float:
        return self.detail

    def _apply(self) -> Any:
        return functools.partial(
            apply_enhancement, amount=self._amount, noise=self.noise, zoom=self.zoom
        )

    def applying(self, curve: Curve, *, watched: bool = True) -> Plan:
        if self.has_curve:
            return super().applying(curve, watched=watched)
        image = ImageInfo.of_slices(curve._image.dtype, 1)
        each = [Curve._of_rows([row], image, curve.dtype) for row in curve._rows()]
        apply = functools.partial(apply_fitted, self._apply())
        per_slice = object_array(each, curve._image.shape)
        return Plan(None, apply, group=1, margins=self.reach, per_slice=per_slice)

    @property
    def has_curve(self) -> bool:
        return not self._amount

    @property
    def reach(self) -> Shape:
        return () if self.has_curve else (DETAIL_REACH, DETAIL_REACH)

    def downscaled(self, *, fitted: Array, shown: Array) -> Self:
        """Tiles cannot shrink with the pixels, so their effect fades, as it does from afar."""
        return self if (shown == 1).all() else self.but(zoom=max(float(shown[-2:].min()), 1))


class Enhance(Detailing, Equalizing, function=enhance):
    lacks = "method", "direction", "modify"
    fits_curves = needs_neighbors = True
    why_not_one_mapping = None

    @property
    def _amount(self) -> float:
        return self.detail * self.strength

    def _enhancement(self, dtype: DType) -> Enhancement:
        return Enhancement(self.equalization(dtype), self._amount, self.noise)

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        apply = apply_curve if self.has_curve else self._apply()
        return Plan(self._enhancement(dtype).fit, apply, group=1, margins=self.reach)

    def measure(self, pixels: Pixels) -> Measured:
        enhancement = self._enhancement(native(self.result_type(pixels)))
        image = ImageInfo.of(pixels)

        def finish(total: Tally) -> Step:
            curve = enhancement.curve(total)
            own = {"detail": self._amount, "noise": self.noise}
            grain = tuple(ranges.grain for ranges in curve._ranges)
            return ApplyEnhancement({**own, "curve": curve, "grain": grain})

        return Measured(image, Tally.joined(pixels.measure(enhancement.tally), image), finish)


def _grain(name: str, rows: Any) -> tuple[tuple[float, ...], ...]:
    def is_row(row: Any) -> bool:
        return isinstance(row, tuple | list) and len(row) in (0, GRAIN_SIZE)

    if not (isinstance(rows, tuple | list) and all(map(is_row, rows))):
        cause = f"must have a row of {GRAIN_SIZE} numbers for each slice."
        raise OptionValueError(name, cause, "Fit an Operation of enhance.")
    return tuple(tuple(checks.number(name, value, 0, 1e6) for value in row) for row in rows)


class ApplyEnhancement(Detailing, ApplyCurve, name="enhancement"):
    """An enhancement that is fitted to a set of images, so that all take the same global curve."""

    grain: Annotated[Any, About("The noise that the curve leaves.", check=_grain)] = None

    lacks = "axes", "dtype"
    requires = "curve", "grain"

    def check(self) -> None:
        super().check()
        curve = self.curve
        if len(self.grain) != len(curve._ranges):
            cause = f"has {len(self.grain)} rows, but the curve has {len(curve._ranges)}."
            raise OptionValueError("grain", cause, "Fit an Operation of enhance.")
        pairs = zip(curve._ranges, self.grain, strict=True)
        ranges = [own._replace(grain=row) for own, row in pairs]
        self.curve = Curve._of(curve._shares, ranges, curve._image, curve.dtype, None)

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        return self.applying(self.curve_for(pixels))
