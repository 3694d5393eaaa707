"""A stream's options, and the plan that they make for frames of one shape and type."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .. import checks
from ..adaptive.equalize import adaptive_steps, tiles_for
from ..aliases import DType
from ..curves.curve import Curve
from ..curves.histogram import Histogram
from ..equalize import OWN_UNITS, Equalization
from ..matching.options import ReferenceMatch
from ..matching.reference import units_from
from ..matching.target import shape_parameters
from ..pixels.chunked import computed
from ..pixels.containers import as_array, is_described
from ..pixels.layout import MOST_AXES, Layout
from ..pixels.pixels import Pixels
from ..pixels.slices import Slices

PIXEL_FORMATS = ("nv12", "nv21", "i420", "yv12")


class Plan(NamedTuple):
    """How each frame's own curve is fitted. It is made once, for the first frame."""

    fit: Callable[[Slices], Curve]
    targets: Any = None  # of a match, for each slice
    group: int | None = None  # the most slices at a time


class Options:
    """The arguments of `Stream`, checked as far as that is possible without a frame."""

    def __init__(self, named: dict[str, Any], params: dict[str, Any]) -> None:
        self.named, self.params = named, params
        checks.number("smoothing", self["smoothing"], 0, 1)
        if self["pixel_format"] is not None:
            checks.choice("pixel_format", self["pixel_format"], PIXEL_FORMATS)
        tiled = checks.flag("adaptive", self["adaptive"])
        if not tiled and (self["tile_size"] is not None or self["clip_limit"] != 3):
            raise ValueError("tile_size and clip_limit apply to tiles. Pass adaptive=True as well.")
        layout = Layout.parse(MOST_AXES, **self.some(*Layout._fields))
        if (match := self._match(self["in_range"])) is None:
            dtype = checks.pixel_type("dtype", self["dtype"])
            self._equalization(dtype, **self.some("in_range", "out_range"))
            return
        if tiled:
            raise ValueError("A match is global. Pass adaptive=True or a reference, not both.")
        reference = match.reference
        shape_parameters(reference, match.params)
        if not (isinstance(reference, str | Histogram) or is_described(reference)):
            named["reference"] = as_array("reference", reference, layout.named_color)

    def __getitem__(self, name: str) -> Any:
        return self.named[name]

    def some(self, *names: str) -> dict[str, Any]:
        """Return the arguments with these names."""
        return {name: self.named[name] for name in names}

    def result_type(self, pixels: Pixels, out: Any = None) -> DType:
        return pixels.result_type(self["dtype"], out, getattr(self["reference"], "dtype", None))

    def units(self, frame: Any, dtype: DType) -> Any:
        """Return the array whose units a frame's result has, if any."""
        reference, out_range = self["reference"], self["out_range"]
        if reference is None:
            return frame if isinstance(out_range, str) and out_range in OWN_UNITS else None
        out_range = "reference" if out_range is None else out_range
        return units_from(reference, dtype, out_range=out_range, blend=self["blend"])

    def _match(self, in_range: Any) -> ReferenceMatch | None:
        names = "reference", "method", "modify", "direction", "strength", "blend", "landmarks"
        options = self.some(*names)
        return ReferenceMatch.parse(**options, in_range=in_range, params=self.params, reused=False)

    def _equalization(self, dtype: DType, *, in_range: Any, out_range: Any) -> Equalization:
        return Equalization(
            **self.some("method", "direction", "modify", "strength"),
            in_range=in_range,
            out_range="dtype" if out_range is None else out_range,
            dtype=dtype,
            params=self.params,
        )

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        """Return the plan for frames like this one."""
        in_range, out_range = self["in_range"], self["out_range"]
        if self["pixel_format"]:  # YUV has the limited range, unless the caller gives another
            step = 256 ** (pixels.dtype.itemsize - 1)
            limited = 16 * step, 235 * step
            if isinstance(in_range, str) and in_range == "auto":
                in_range = limited
            if out_range is None and self["reference"] is None:
                out_range = limited

        if match := self._match(in_range):
            mask = self["reference_mask"]
            _, targets = match.targets(pixels, mask=mask, dtype=dtype, out_range=out_range)
            return Plan(match.matching.fit, computed(targets))
        equalization = self._equalization(dtype, in_range=in_range, out_range=out_range)
        if not self["adaptive"]:
            return Plan(equalization.fit)
        tiles = tiles_for(pixels, self["tile_size"])
        steps = adaptive_steps(pixels, equalization, tiles, self["clip_limit"])
        assert steps.fit
        return Plan(steps.fit, group=steps.group)
