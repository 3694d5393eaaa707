"""The options that several operations have."""

import math
from typing import Annotated, Any

from .. import checks
from ..aliases import ChannelOrder, Color, DType, RangeSpec, Shape, Way
from ..equalize import OUT_WORDS
from ..fields import About
from ..kernels.twin.tables import BANDS
from ..pixels import ranges
from ..pixels.layout import listed_axes, parse_nodata
from ..wording import option


def as_given(name: str, value: Any) -> Any:
    """The check of an array, which only the image can tell to be wrong."""
    return value


def _nodata(name: str, value: Any) -> float:
    parsed = parse_nodata(value)
    return math.nan if parsed is None else parsed  # which, unlike None, replaces a file's own


def _axes(name: str, axes: Any) -> Shape | str:
    if isinstance(axes, str):
        return axes.upper()
    return tuple(checks.whole(name, axis) for axis in listed_axes(axes))


def _in_range(name: str, spec: Any) -> RangeSpec:
    return ranges.parse(name, spec, ranges.IN_WORDS)


def _out_range(name: str, spec: Any) -> RangeSpec:
    return ranges.parse(name, spec, OUT_WORDS)


def _clip_limit(name: str, value: Any) -> float | None:
    """Return the steepest slope, or None if there is no limit."""
    return None if value is None or value in (0, math.inf) else checks.number(name, value, 0)


def steepest_slope(clip_limit: float | None) -> float:
    """Return the limit to work with, and warn of one that looks like scikit-image's."""
    if clip_limit is not None and clip_limit < 1:
        checks.warn(
            f"{option('clip_limit', clip_limit)} all but turns equalization off: here it is a "
            "slope, as in OpenCV. If it is scikit-image's share of a tile, pass "
            f"{clip_limit * BANDS:g}."
        )
    return clip_limit or math.inf


Mask = Annotated[Any, About("The pixels that are counted.", check=as_given)]
Nodata = Annotated[
    float | None, About("A value that is not counted and stays as it is.", check=_nodata)
]
CoveredAxes = Annotated[
    Shape | str | None,
    About("The axes that one curve covers: YX works slice by slice.", check=_axes, metavar="AXES"),
]
ChannelAxis = Annotated[int | None, About("The axis of the channels, if the file does not say.")]
ColorRule = Annotated[Color, About("How colors are counted and changed.")]
Order = Annotated[ChannelOrder, About("The order of the colors.")]
HasAlpha = Annotated[
    bool | None, About("Whether the last channel is alpha, if the file does not say.")
]
ResultType = Annotated[
    DType | None,
    About(
        "The result's type, such as uint8, uint16 or float32.",
        check=checks.pixel_type,
        metavar="TYPE",
    ),
]
InRange = Annotated[
    RangeSpec,
    About("LOW,HIGH, auto, dtype, image, or a name like uint12.", check=_in_range, metavar="RANGE"),
]
OutRange = Annotated[
    RangeSpec,
    About(
        "LOW,HIGH, dtype, a name like uint12, or input or image to keep the units.",
        check=_out_range,
        metavar="RANGE",
    ),
]
Strength = Annotated[float, About("From 0, a straight line, to 1, the full effect.", 0, 1)]
OneWay = Annotated[Way, About("The end that shares add up from.")]
ClipLimit = Annotated[
    float | None,
    About("About the steepest slope, and so the most that noise gains.", 1, 256, _clip_limit),
]
