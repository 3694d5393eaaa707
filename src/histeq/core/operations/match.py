"""`match`: give an image the histogram of a reference."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import checks
from ..aliases import Array, Axes, ChannelOrder, Color, DType, RangeSpec, Way, keeps_kind
from ..curves.counting import count_all, range_for_matching
from ..curves.curve import Curve, apply_curve
from ..curves.histogram import Histogram
from ..fields import About, Parameter
from ..matching.landmarks import DECILES, Landmarks, check_landmarks
from ..matching.shapes import SHAPE_PARAMETERS, SHAPES
from ..matching.specification import Matching
from ..matching.target import OUT_WORDS, TargetMaker
from ..pixels import ranges
from ..pixels.chunked import computed, map_items, object_array
from ..pixels.containers import is_labeled
from ..pixels.output import check_fit
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from ..pixels.ranges import native
from ..wording import OptionValueError, option
from .curve import ApplyCurve
from .options import InRange, OneWay, Strength, as_given
from .references import Measure, Reference, SavedReference
from .step import Measured, Step


@keeps_kind
def match(
    image: ArrayLike,
    reference: ArrayLike | Histogram | str,
    *,
    exact: bool = False,
    landmarks: bool | Sequence[float] = False,
    reference_mask: ArrayLike | None = None,
    direction: Way = "forward",
    rounded: bool = False,
    strength: float = 1.0,
    blend: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: Axes | None = None,
    channel_axis: int | None = None,
    color: Color = "luma",
    channel_order: ChannelOrder = "rgb",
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
    return Match.of_call(locals()).run(image, out)


def _out_range(name: str, spec: Any) -> RangeSpec:
    return ranges.parse(name, "reference" if spec is None else spec, OUT_WORDS)


class Following(Step):
    """What the operations with a reference share. An image becomes a `Reference`, with its mask."""

    reference: Annotated[Any, About("What the result is to look like.", check=as_given)] = None
    reference_mask: Annotated[
        Any, About("The pixels of the reference that are counted.", check=as_given)
    ] = None
    blend: Annotated[float, About("From 0, the image as it is, to 1, the full effect.", 0, 1)] = 1.0
    out_range: Annotated[
        RangeSpec,
        About(
            "LOW,HIGH, reference, dtype, or a name like uint12.", check=_out_range, metavar="RANGE"
        ),
    ] = "reference"

    requires: ClassVar[Collection[str]] = ("reference",)

    @property
    def needs(self) -> Measure:
        """What it measures of a reference image."""
        raise NotImplementedError

    def check(self) -> None:
        if self.dtype is not None:
            check_fit(native(self.dtype), self.out_range)
        if "reference" not in self.given:  # a front end may check the rest first
            return
        if not self.is_formula(self.reference) and not isinstance(self.reference, Reference):
            self.reference = Reference(self.reference, self.reference_mask)
            self.reference_mask = None
            self.given = {**self.given, "reference": self.reference, "reference_mask": None}
        if self.reference_mask is not None:
            cause = "needs an image as the reference."
            raise OptionValueError("reference_mask", cause, "Leave it out.")
        if isinstance(self.reference, SavedReference):
            self.reference.check(self.needs)

    def arguments(self) -> dict[str, Any]:
        if not isinstance(self.reference, Reference):
            return super().arguments()
        return self.given | {
            "reference": self.reference.image,
            "reference_mask": self.reference.mask,
        }

    def is_formula(self, reference: Any) -> bool:
        """Whether a reference is something other than an image, which it takes too."""
        return False

    @property
    def default_type(self) -> DType | None:
        return getattr(self.reference, "dtype", None)

    def units(self, image: Any, dtype: DType) -> Any:
        source: Any = getattr(self.reference, "image", None)
        in_its_range = self.out_range == "reference" and self.blend == 1
        return source if in_its_range and is_labeled(source) and source.dtype == dtype else None


class Match(Following, function=match):
    exact: Annotated[bool, About("Hit the histogram exactly, by splitting levels.")] = False
    landmarks: Annotated[
        bool | tuple[float, ...],
        About("Match a few quantiles only, with straight lines between.", check=check_landmarks),
    ] = False
    direction: OneWay = "forward"
    rounded: Annotated[bool, About("Round the shares to whole levels first, as textbooks do.")] = (
        False
    )
    strength: Strength = 1.0
    in_range: InRange = "auto"
    reused: Annotated[bool, About("Whether its curve may serve other images.", private=True)] = True
    file_kind: Annotated[
        str | None, About("As `Origin.kind`, for the image.", check=as_given, private=True)
    ] = None

    can_be_undone = True

    def is_formula(self, reference: Any) -> bool:
        return isinstance(reference, str | Histogram)

    def parameters(self) -> tuple[str, Mapping[str, Parameter]]:
        if not isinstance(self.reference, str):
            return self.name, {}
        return self.reference, SHAPE_PARAMETERS[checks.choice("reference", self.reference, SHAPES)]

    def check(self) -> None:
        super().check()
        self.parameters()  # refuses an unknown shape
        if self.rounded and (self.exact or self.landmarks):
            other = option("exact", True) if self.exact else option("landmarks")
            cause = "is a rule of the classic match."
            raise OptionValueError("rounded", cause, f"Drop it, or {other}.", value=True)
        if self.exact and self.landmarks:
            remedy = f"Drop them, or {option('exact', True)}."
            raise OptionValueError("landmarks", "match a few quantiles only.", remedy)

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        matching, targets = self._matching(), self._targets(pixels, dtype)
        if self.exact:
            return Plan(None, matching.apply_exactly, group=1, whole=self.whole, per_slice=targets)
        return Plan(matching.fit, apply_curve, per_slice=targets)

    def _matching(self) -> Matching:
        in_range = range_for_matching(self.in_range)
        landmarks = None
        if self.landmarks:
            shares = np.array(DECILES if self.landmarks is True else self.landmarks)
            landmarks = Landmarks(shares, extended=self.reused and in_range == "all")
        backward = self.direction == "backward"
        return Matching(backward, self.strength, self.blend, self.rounded, landmarks, in_range)

    def _targets(self, pixels: Pixels, dtype: DType) -> Any:
        """Return an array of targets, which is lazy if the reference is."""
        check_fit(dtype, self.out_range)
        maker = TargetMaker(dtype, self.out_range, colored=pixels.stack.weights is not None)
        if isinstance(self.reference, str):
            return object_array([maker.of_shape(self.reference, self.params)], ())
        if isinstance(self.reference, Histogram):
            return maker.of_histogram(self.reference, pixels.stack.shape)
        counted = self.reference.measured(self.needs, pixels, self.file_kind)
        return map_items(functools.partial(maker.of_counted, exact=self.exact), counted)

    def _curve_maker(self, pixels: Pixels) -> Callable[[Histogram], Curve]:
        """Return a function from the histogram of images like this one to their curve."""
        dtype = native(self.result_type(pixels))
        targets = np.broadcast_to(computed(self._targets(pixels, dtype)), pixels.stack.shape)
        if not targets.size:
            return lambda histogram: Curve._of_rows([], histogram._image, dtype)
        return functools.partial(self._matching().curve, targets=targets.ravel().tolist())

    def measure(self, pixels: Pixels) -> Measured:
        make, matching = self._curve_maker(pixels), self._matching()
        histogram = count_all(pixels, matching.in_range, unmasked=matching.unmasked)
        return Measured(
            histogram._image, histogram, lambda total: ApplyCurve({"curve": make(total)})
        )

    def curve_from(self, histogram: Histogram, pixels: Pixels) -> Curve:
        """Return the curve for the histogram of an image like `pixels`."""
        return self._curve_maker(pixels)(histogram)

    @property
    def needs(self) -> Measure:
        return Measure("histogram", detailed=self.exact)

    @property
    def has_curve(self) -> bool:
        return not self.exact

    @property
    def why_not_one_mapping(self) -> str | None:
        return f"{option('exact', True)} splits levels, which no curve can" if self.exact else None

    @property
    def whole(self) -> str | None:
        return "Exact specification" if self.exact else None

    def simplified(self) -> Self:
        return self.but(exact=False) if self.exact else self

    def for_stream(self) -> Self:
        return self.but(reused=False)
