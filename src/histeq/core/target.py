"""What an image is matched to: the reference, as a histogram for each plane."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from . import checks, ranges
from .distinct import Distinct, sort_and_count
from .histogram import Histogram
from .job import Job, Stage, stack
from .kernels.numpy_side import Array
from .layout import Layout, Shape
from .levels import Levels
from .methods.registry import check_parameters
from .plane import Plane
from .ranges import DType, Output, RangeSpec
from .shapes import SHAPE_PARAMETERS, SHAPES
from .source import Source, as_array
from .tally import Tally, counting


@dataclass(frozen=True, eq=False)
class Target:
    """Rising shares of the output's range, and how many pixels belong at each."""

    shares: Array
    counts: Array
    output: Output
    tally: Tally | None = None  # the reference's histogram, if the result keeps its units
    values: Array | None = None  # its own values, where shares are too coarse to give them back


@dataclass(frozen=True)
class _Units:
    """How a reference's values become the result's."""

    dtype: DType
    out_range: RangeSpec

    def of_tally(self, tally: Tally, _: object = None) -> Target:
        levels = tally.levels
        kept = self.out_range == "reference" and self._holds(levels)
        spec = levels.span if kept else "dtype" if self.out_range == "reference" else self.out_range
        if levels.size == 1 and not kept:  # a constant has no range of its own
            tally = tally.on(Levels.over(levels.dtype, ranges.type_range(levels.dtype)))
        output = Output.choose(self.dtype, spec, levels.span, levels.span)
        return Target(*tally.occupied(), output, tally if kept else None)

    def _holds(self, levels: Levels) -> bool:
        low, high = ranges.capacity(self.dtype)
        whole = levels.dtype.kind != "f" and low <= levels.low and levels.high <= high
        return whole or self.dtype.kind == "f" or self.dtype == levels.dtype

    def of_values(self, found: tuple[Tally, Distinct | int], _: object = None) -> Target:
        """Like `of_tally`, with every distinct value where the levels are bins."""
        tally, distinct = found
        target = self.of_tally(tally)
        if isinstance(distinct, int) or target.tally is None:
            return target
        values, counts = distinct.finite().values, distinct.finite().counts
        shares = ranges.share_of(*tally.levels.span, values).clip(0, 1)
        return replace(
            target, shares=shares, counts=counts, values=ranges.saturate(values, self.dtype)
        )


def _distinct_if_binned(plane: Plane, tally: Tally) -> Distinct | int:
    return 0 if tally.levels.exact else sort_and_count(plane)


def _beside(distinct: Distinct | int, tally: Tally) -> tuple[Tally, Distinct | int]:
    return tally, distinct


class Reference:
    """An image, a `Histogram` or a shape's name, read in the layout of the image to be matched."""

    def __init__(
        self, reference: Any, mask: Any, layout: Layout, shape: Shape, params: Mapping[str, Any]
    ) -> None:
        self.given, self.source, self.params = reference, None, {}
        self.dtype: DType | None = None
        self.stack_shape = layout.stack_shape(shape)
        if isinstance(reference, str):
            known = SHAPE_PARAMETERS[checks.choice("reference", reference, SHAPES)]
            self.params = check_parameters(reference, known, params)
        else:
            check_parameters("match", {}, params)
        if mask is not None and isinstance(reference, str | Histogram):
            raise ValueError("reference_mask needs an image as the reference. Leave it out.")
        if isinstance(reference, Histogram):
            self.dtype = reference.dtype
            if not _broadcasts(reference._tallies.shape, self.stack_shape):
                raise ValueError(
                    f"The histogram has the leading axes {reference._tallies.shape}, but the image "
                    f"needs {self.stack_shape}. Count it with the same axes and color."
                )
        elif not isinstance(reference, str):
            array = as_array("reference", reference)
            own = _layout_for(array.shape, layout, shape)
            self.source = Source(array, mask, layout=own, names=("reference", "reference_mask"))
            self.dtype = self.source.dtype

    def targets(self, dtype: DType, out_range: RangeSpec, exact: bool) -> Any:
        """Return the array of targets, lazy if the reference is."""
        units = _Units(dtype, out_range)
        if isinstance(self.given, str):
            output = Output.choose(dtype, out_range, (0, 1), (0, 1))
            shares = Levels.over(dtype, (output.low, output.high)).shares()
            return stack([Target(shares, SHAPES[self.given](shares, **self.params), output)], ())
        if self.source is None:
            tallies = self.given._tallies
            return stack([units.of_tally(tally) for tally in tallies.flat], tallies.shape)
        source = self.source
        stages = counting(source.dtype, "all").stages()
        work = Job(stages, units.of_tally)
        if exact:
            work = Job([*stages, Stage(_distinct_if_binned, _beside)], units.of_values)
        return source.measure(work, wait=False)


def _broadcasts(shape: Shape, onto: Shape) -> bool:
    return len(shape) <= len(onto) and all(
        a in (1, b) for a, b in zip(shape[::-1], onto[::-1], strict=False)
    )


def _layout_for(shape: Shape, layout: Layout, image: Shape) -> Layout:
    """Return the reference's layout: slice by slice if its slices pair with the image's."""
    own = replace(layout, axes=None, channel_axis=_channel_axis(shape, layout, image))
    alike = len(shape) == len(image) and own.channel_axis == layout.channel_axis
    if layout.axes and alike and _broadcasts(layout.stack_shape(shape), layout.stack_shape(image)):
        return layout
    return own


def _channel_axis(shape: Shape, layout: Layout, image: Shape) -> int | None:
    """Find the reference's channels: counted from the end, or else from the start."""
    if layout.channel_axis is None:
        return None
    for axis in (layout.channel_axis, layout.channel_axis + len(image) - len(shape)):
        with contextlib.suppress(ValueError):
            found = replace(layout, channel_axis=axis)
            if -len(shape) <= axis < 0 and found.color_count(shape) == layout.color_count(image):
                return axis
    if len(shape) < len(image):
        return None  # a gray reference serves every channel
    raise ValueError(
        f"reference has shape {shape}, and the image {image}. Give both the same channels along "
        "channel_axis, or pass a gray reference without that axis."
    )
