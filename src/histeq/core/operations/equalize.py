"""`equalize`: one curve for each slice, by any method."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from numpy.typing import ArrayLike, DTypeLike

from ..aliases import (
    Array,
    Axes,
    ChannelOrder,
    Color,
    Direction,
    DType,
    MethodName,
    RangeSpec,
    keeps_kind,
)
from ..curves.curve import Curve, apply_curve
from ..curves.histogram import Histogram
from ..curves.rows import ImageInfo
from ..curves.tally import Tally
from ..equalize import OWN_UNITS, Equalization
from ..fields import About, Parameter
from ..methods import registry
from ..methods.operators import Variant
from ..pixels.output import check_fit
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from ..pixels.ranges import native
from ..wording import OptionValueError
from .curve import ApplyCurve
from .options import InRange, OutRange, Strength
from .step import Measured, Step


@keeps_kind
def equalize(
    image: ArrayLike,
    method: MethodName = "he",
    *,
    direction: Direction = "forward",
    modify: bool = False,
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
    **params: Any,
) -> Array:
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
    axes : int, tuple of int or str, optional
        The axes that one curve covers. ``(-2, -1)`` or "YX" works slice by slice. The default is
        all.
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
    return Equalize.of_call(locals()).run(image, out)


def _method(name: str, value: Any) -> str:
    return registry.find(value).name


class Equalizing(Step):
    """What the global, the tiled and the sliding equalization share."""

    method: Annotated[str, About("One of the methods.", check=_method, metavar="NAME")] = "he"
    direction: Annotated[
        Direction, About("The end that shares add up from. backward keeps black black.")
    ] = "forward"
    modify: Annotated[bool, About("Discount the two end levels, where clipped pixels pile up.")] = (
        False
    )
    strength: Strength = 1.0
    in_range: InRange = "auto"
    out_range: OutRange = "dtype"

    def parameters(self) -> tuple[str, Mapping[str, Parameter]]:
        owner = self.method if "method" in self.fields() else self.name
        return owner, registry.find(self.method).parameters

    def check(self) -> None:
        if self.params and (neighbors := registry.find(self.method)._neighbors):
            neighbors.reach(self._variant().params)
        if self.dtype is not None:
            check_fit(native(self.dtype), self.out_range)

    def _variant(self) -> Variant:
        return Variant(registry.find(self.method), self.params, self.modify)

    def equalization(self, dtype: DType) -> Equalization:
        check_fit(dtype, self.out_range)
        options = self.direction, self.strength, self.in_range, self.out_range
        return Equalization(dtype, self._variant(), *options, self.keeps_units)

    def _keep(self, key: object, plan: Plan) -> Plan:
        """Keep a plan for the next image, which is most often of the same kind."""
        self._last_plan.clear()
        self._last_plan[key] = plan
        return plan

    @property
    def needs_neighbors(self) -> bool:
        return registry.find(self.method).needs_neighbors

    @property
    def keeps_units(self) -> bool:
        span = self.out_range
        return span in OWN_UNITS if isinstance(span, str) else span == self.in_range


class Equalize(Equalizing, function=equalize):
    has_curve = True
    why_not_one_mapping = None

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        key = dtype, registry.find(self.method)._function  # a notebook may define a method anew
        if plan := self._last_plan.get(key):
            return plan
        return self._keep(key, Plan(self.equalization(dtype).fit, apply_curve))

    def measure(self, pixels: Pixels) -> Measured:
        equalization = self.equalization(native(self.result_type(pixels)))
        image = ImageInfo.of(pixels)

        def finish(total: Tally) -> Step:
            curve = equalization.curve(total.histogram, total.weights, total.patches)
            return ApplyCurve({"curve": curve})

        return Measured(image, Tally.joined(pixels.measure(equalization.tally), image), finish)

    def curve_from(self, histogram: Histogram, pixels: Pixels) -> Curve:
        """Return the curve for the histogram of an image like `pixels`."""
        if self.needs_neighbors:
            cause = "looks at each pixel's neighbors, which a Histogram has lost."
            remedy = "Pass the image, or for a set of them use Operation.fit."
            raise OptionValueError("method", cause, remedy, value=self.method)
        return self.equalization(native(self.result_type(pixels))).curve(histogram)
