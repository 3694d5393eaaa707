"""A stream's options, and the job that they make for frames of one shape and type."""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

from . import checks
from .adaptive import Adaptive, tiles_for
from .equalize import refuse_with_reference
from .histogram import Histogram
from .job import Job
from .layout import MOST_AXES, Layout, Shape
from .matching import Matcher, aim
from .ranges import DType
from .recipe import Recipe
from .source import Source, as_array, computed
from .target import Reference

PIXEL_FORMATS = ("nv12", "nv21", "i420", "yv12")


class Plan(NamedTuple):
    """What stays the same from frame to frame."""

    shape: Shape
    source: DType
    dtype: DType
    layout: Layout
    job: Job
    targets: Any = None


@dataclass(frozen=True, eq=False)
class Options:
    """The arguments of `Stream`. Those that can be checked without a frame are."""

    named: dict[str, Any]
    params: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.named[name]

    def __post_init__(self) -> None:
        checks.number("smoothing", self["smoothing"], 0, 1)
        if self["pixel_format"] is not None:
            checks.choice("pixel_format", self["pixel_format"], PIXEL_FORMATS)
        tiled = checks.flag("adaptive", self["adaptive"])
        if not tiled and (self["tile_size"] is not None or self["clip_limit"] != 3):
            raise ValueError("tile_size and clip_limit apply to tiles. Pass adaptive=True as well.")
        Layout.parse(MOST_AXES, *self.layout())
        if self["reference"] is None:
            self._recipe(
                checks.pixel_type("dtype", self["dtype"]), self["in_range"], self["out_range"]
            )
            return
        refuse_with_reference(self["method"], self["modify"])
        if tiled:
            raise ValueError("A match is global. Pass adaptive=True or a reference, not both.")
        if not isinstance(self["reference"], str | Histogram):
            self.named["reference"] = as_array("reference", self["reference"])

    def layout(self) -> list[Any]:
        """Return the arguments of `Layout.of`."""
        return [self[field.name] for field in dataclasses.fields(Layout)]

    def result_type(self, source: Source, out: Any = None) -> DType:
        return source.result_type(self["dtype"], out, getattr(self["reference"], "dtype", None))

    def _recipe(self, dtype: DType, in_range: Any, out_range: Any) -> Recipe:
        how = self["method"], self["direction"], self["modify"], self["strength"]
        out_range = "dtype" if out_range is None else out_range
        return Recipe.of(*how, in_range, out_range, dtype, self.params)

    def plan(self, source: Source, dtype: DType) -> Plan:
        """Return the plan for frames like this one."""
        in_range, out_range = self["in_range"], self["out_range"]
        if self["pixel_format"]:
            step = 256 ** (source.dtype.itemsize - 1)
            in_range = (
                (16 * step, 235 * step)
                if isinstance(in_range, str) and in_range == "auto"
                else in_range
            )
            if out_range is None and self["reference"] is None:
                out_range = 16 * step, 235 * step
        frames = source.shape, source.dtype, dtype, source.layout

        if self["reference"] is not None:
            params = dict(self.params)
            rounded = params.pop("rounded", False)
            matcher = Matcher.of(self["direction"], self["strength"], rounded, False, in_range)
            model = Reference(
                self["reference"], self["reference_mask"], source.layout, source.shape, params
            )
            _, targets = aim(source, model, dtype, None, out_range)
            return Plan(*frames, matcher.job(source.dtype), computed(targets))
        recipe = self._recipe(dtype, in_range, out_range)
        if self["adaptive"]:
            tiles = tiles_for(source, self["tile_size"])
            return Plan(*frames, Adaptive.job(source, recipe, tiles, self["clip_limit"]))
        return Plan(*frames, recipe.job(source.dtype))
