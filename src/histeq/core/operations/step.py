"""`Step`: one operation with its options. Front ends ask it what it is like, and run it."""

from __future__ import annotations

import functools
import inspect
import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from ..aliases import Array, DType, Shape
from ..curves.curve import Curve, fitted_curve
from ..curves.rows import ImageInfo
from ..fields import About, Field, Parameter, check_parameters, fields_of
from ..matching.midway import common_image
from ..pixels.layout import PLAIN, Layout
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from ..pixels.ranges import native
from ..wording import Remedy
from .calls import Options, RecentCalls, given_in
from .options import (
    ChannelAxis,
    ColorRule,
    CoveredAxes,
    HasAlpha,
    Mask,
    Nodata,
    Order,
    ResultType,
)

STEPS: dict[str, type[Step]] = {}  # by name
OF_THE_IMAGE = ("mask", *Layout._fields)  # the options that describe an image, and not the work

_layout_of = operator.attrgetter(*Layout._fields)


class Step:
    """A subclass declares its options as annotated attributes, and gives a `plan`.

    An instance has them checked, and they never change. `given` holds those that were set.
    """

    name: ClassVar[str]
    function: ClassVar[Callable[..., Any] | None]
    subject: ClassVar[str] = "image"  # what the function calls its first argument
    lacks: ClassVar[Collection[str]] = ()  # inherited options that it does not have
    requires: ClassVar[Collection[str]] = ()  # options that have no default

    mask: Mask = None
    nodata: Nodata = None
    axes: CoveredAxes = None
    channel_axis: ChannelAxis = None
    color: ColorRule = "luma"
    channel_order: Order = "rgb"
    has_alpha: HasAlpha = None
    dtype: ResultType = None
    channels_may_move: Annotated[
        bool, About("Whether `channel_axis` was meant for other images.", private=True)
    ] = False

    given: Options = {}  # noqa: RUF012 (these two are replaced, and never changed)
    params: Options = {}  # noqa: RUF012

    def __init_subclass__(cls, function: Callable[..., Any] | None = None, name: str = "") -> None:
        cls.function, cls.name = function, function.__name__ if function else name
        if cls.name:
            STEPS[cls.name] = cls

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._take(options, self.fields())

    @classmethod
    def of_call(cls, arguments: Mapping[str, Any]) -> Self:
        """Return the step for a call of its function, whose `locals` these are."""
        step: Self | None = cls._recent_calls().find(arguments)
        if step is None:
            return cls(given_in(arguments, cls.function))
        return step if arguments["mask"] is None else step.masked(arguments["mask"])

    @classmethod
    @functools.cache
    def _recent_calls(cls) -> RecentCalls[Any]:
        return RecentCalls(cls.function, cls)

    @classmethod
    @functools.cache
    def fields(cls, private: bool = False) -> dict[str, Field]:
        """Return its options by name, without those of a method."""
        own = {name: field for name, field in fields_of(cls).items() if name not in cls.lacks}
        return {name: field for name, field in own.items() if private or not field.about.private}

    @classmethod
    def summary(cls) -> str:
        """Return the first line of its function's docstring."""
        return (inspect.getdoc(cls.function) or "").partition("\n")[0]

    def arguments(self) -> Options:
        """Return the options as its function takes them."""
        return dict(self.given)

    def but(self, **changes: Any) -> Self:
        """Return a copy with some options changed."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        copy._take(changes, self.fields(private=True))
        return copy

    def masked(self, mask: Any) -> Self:
        """Return ``but(mask=mask)``. It is quicker, as no other option depends on the mask."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), mask=mask, given={**self.given, "mask": mask})
        return copy

    def for_image(self, **options: Any) -> Self:
        """Return a copy with those of an image's options changed that it has."""
        fields = self.fields(private=True)
        return self.but(**{name: value for name, value in options.items() if name in fields})

    def assuming(self, **implied: Any) -> Self:
        """Like `for_image`, for what a file says of its image. What was given comes first."""
        kept = {*self.given, *self.insists_on}
        return self.for_image(**{name: implied[name] for name in implied if name not in kept})

    def _take(self, options: Mapping[str, Any], fields: Mapping[str, Field]) -> None:
        checked: Options = {}
        others: Options = {}
        for name, value in options.items():
            if (field := fields.get(name)) is None:
                others[name] = value
            elif value is None and field.parameter.default is None and name not in self.requires:
                checked[name] = None
            else:
                checked[name] = field.check(name, value)
        vars(self).update(checked)
        if others:
            others = check_parameters(*self.parameters(), others, options=self.fields())
            self.params = self.params | others
        self.given = self.given | checked | others
        self.check()
        pairs = zip(Layout._fields, _layout_of(self), PLAIN, strict=True)
        self._layout_options = {name: value for name, value, unset in pairs if value is not unset}
        self._last_plan: dict[Any, Plan] = {}  # by all that it depends on, where a step keeps it

    # What a subclass defines. Only `plan` is needed.

    def parameters(self) -> tuple[str, Mapping[str, Parameter]]:
        """Return whatever has parameters of its own, such as the method, and those."""
        return self.name, {}

    def check(self) -> None:
        """Refuse options that do not go together, and fill in those that follow from others."""

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        """Return what is done to an image, for a result of this type."""
        raise NotImplementedError

    def read(self, image: Any, *, name: str = "", hint: bool = True) -> Pixels:
        """Return an image's pixels. Errors call it `name`, and `hint` is as for `Pixels`."""
        names = name or self.subject, "mask"
        pixels = Pixels(image, self.mask, names=names, hint=hint, **self._layout_options)
        if self.in_planes:
            pixels.divide_into_planes()
        return pixels

    def read_frame(self, frame: Any) -> Pixels:
        """Return the pixels of one frame, where `read` takes a whole series."""
        return Step.read(self, frame, name="frame")

    def result_type(self, pixels: Pixels, out: Any = None) -> DType:
        return pixels.result_type(self.dtype, out, self.default_type)

    def units(self, image: Any, dtype: DType) -> Any:
        """Return the array whose units the result is in, if any."""
        return image if self.keeps_units else None

    def measure(self, pixels: Pixels) -> Measured:
        """Return what one mapping for a set of images needs of this one."""
        raise NotImplementedError

    # What front ends ask.

    has_tiles: ClassVar[bool] = False  # whether it has a `tile_size`, and `tiles` to count them
    in_planes: ClassVar[bool] = False  # whether it takes a stack plane by plane
    over_time: ClassVar[bool] = False  # whether it needs all frames of a series, and has a `series`
    mixes_colors: ClassVar[bool] = False  # whether it needs red, green and blue, and not brightness
    is_fitted: ClassVar[bool] = False  # whether it has one mapping for every image already
    why_not_video: ClassVar[str | None] = None  # the reason that it suits no video file, if any
    insists_on: ClassVar[Collection[str]] = ()  # the options that a file has no say in
    inherits: ClassVar[Collection[str]] = ()  # those that it takes from what it holds, unless given

    @property
    def why_not_one_mapping(self) -> str | None:
        """The reason that it cannot be fitted to a set of images. None if it can."""
        return f"{self.name} has no single curve"

    @property
    def has_curve(self) -> bool:
        """Whether each slice goes through one curve, which `curve_for` gives."""
        return False

    @property
    def fits_curves(self) -> bool:
        """Whether its `Plan.fit` gives a Curve, which may have tiles."""
        return self.has_curve

    @property
    def whole(self) -> str | None:
        """Its name in a sentence, if it cannot work on part of a slice."""
        return None

    @property
    def can_be_undone(self) -> bool:
        """Whether it keeps the order of the values, as `restore` needs."""
        return self.has_curve

    @property
    def needs_neighbors(self) -> bool:
        """Whether its fit looks at more than each pixel's own value."""
        return False

    @property
    def needs_color(self) -> bool:
        """Whether it must see a video's colors, and not its luma alone."""
        return self.mixes_colors

    @property
    def reach(self) -> Shape:
        """How far from a pixel the result depends on others, in rows and columns, if it does."""
        return ()

    @property
    def keeps_units(self) -> bool:
        """Whether the result's values mean what the image's did."""
        return False

    @property
    def default_type(self) -> DType | None:
        """The result's type where `dtype` is not given, unless that is the image's."""
        return None

    @property
    def known_type(self) -> DType | None:
        """The result's type, unless that is the image's."""
        return self.default_type if self.dtype is None else self.dtype

    def tiles(self, shape: Shape) -> list[int]:
        """Return the number of tiles along each axis of a slice."""
        return [1] * len(shape)

    def downscaled(self, *, fitted: Array, shown: Array) -> Self:
        """Return the step for coarser pixels: so many apart in its fit, and in its result."""
        return self

    def simplified(self) -> Self:
        """Return a step that looks much the same, is quick, and can work on part of a slice."""
        return self

    def for_stream(self) -> Self:
        """Return the step for frames that are each fitted anew."""
        return self

    def series(self) -> Any:
        """Return what takes the frames one by one, as `Deflickering` does."""
        raise NotImplementedError

    # Running it.

    def run(self, image: Any, out: Any = None) -> Array:
        pixels = self.read(image)
        dtype = self.result_type(pixels, out)
        plan = self.plan(pixels, native(dtype))
        units = None if type(image) is np.ndarray else self.units(image, dtype)
        return pixels.transform(plan, dtype, out=out, units=units)

    def curve_for(self, pixels: Pixels) -> Curve:
        """Return the curve that `run` would apply, if the step has or fits curves."""
        dtype = native(self.result_type(pixels))
        return fitted_curve(pixels, self.plan(pixels, dtype), dtype)

    def applying(self, curve: Curve, *, watched: bool = True) -> Plan:
        """Return the plan for a curve like those it fits. If `watched`, a flat result warns."""
        return curve._plan(watched=watched)

    def check_one_mapping(self) -> None:
        """Refuse to fit a step that has no single mapping."""
        if reason := self.why_not_one_mapping:
            raise ValueError(f"{reason}. {Remedy.ONE_CURVE}")


@dataclass(frozen=True, eq=False)
class Measured:
    """What a step has measured of some images. It adds up, and `fitted` gives the one mapping."""

    image: ImageInfo
    total: Any
    finish: Callable[[Any], Step]

    def __add__(self, other: Measured) -> Measured:
        common_image(self.image, other.image)  # refuses another type, or other channels
        return replace(self, total=self.total + other.total)

    def fitted(self) -> Step:
        return self.finish(self.total)
