"""The parts of curves and histograms, as JSON holds them. docs/files.md describes the format."""

import math
from typing import Any

import numpy as np

from .. import checks
from ..aliases import Array, DType, Range
from ..pixels.layout import MOST_AXES, Layout
from ..pixels.levels import MOST_LEVELS, Levels
from ..pixels.output import Output
from ..pixels.ranges import native, plain_number
from .rows import ImageInfo, Ranges


def encode_levels(levels: Levels) -> dict[str, Any]:
    return {"in_range": levels.span, "levels": levels.size, "focus": levels.focus}


def decode_levels(dtype: Any, item: dict[str, Any], extent: Any = None) -> Levels:
    size = checks.whole("levels", item["levels"], 1, MOST_LEVELS)
    span, focus = decode_range("in_range", item["in_range"]), item["focus"]
    if focus is not None:
        center, width = focus
        focus = checks.number("focus", center, 0, 1), checks.number("focus", width, 1e-300, 1)
    extent = None if extent is None else decode_range("extent", extent)
    levels = Levels.over(decode_type(dtype), span, size, focus, extent)
    if levels.size != size or (size == 1 and span[0] < span[1]):
        raise ValueError(f"in_range={span} cannot have {size} levels.")
    return levels


def decode_type(name: Any) -> np.dtype[Any]:
    if not isinstance(name, str):
        raise TypeError(f"dtype must be a name, not {name!r:.80}.")
    return native(checks.pixel_type("dtype", name))


def decode_range(name: str, pair: Any) -> Range:
    low, high = (plain_number(name, end) for end in pair)
    if low > high:
        raise ValueError(f"{name} runs backward.")
    return low, high


def decode_numbers(name: str, numbers: Any, size: int) -> Array:
    array = np.array(numbers)
    if array.shape != (size,) or array.dtype.kind not in "if" or not np.isfinite(array).all():
        raise ValueError(f"{name} must be {size} numbers.")
    return array


def encode_layout(layout: Layout) -> dict[str, Any]:
    is_infinite = layout.nodata in (np.inf, -np.inf)  # which JSON cannot say
    return {**layout._asdict(), "nodata": str(layout.nodata) if is_infinite else layout.nodata}


def decode_layout(item: dict[str, Any]) -> Layout:
    options = {name: item[name] for name in Layout._fields}
    if options["nodata"] in ("inf", "-inf"):
        options["nodata"] = float(options["nodata"])
    if any(a is not None and a >= 0 for a in (*(options["axes"] or ()), options["channel_axis"])):
        raise ValueError("axes must count from the end.")
    return Layout.parse(MOST_AXES, **options)


def encode_image(image: ImageInfo) -> dict[str, Any]:
    layout, dtype = encode_layout(image.layout), image.dtype.name
    return {"dtype": dtype, "bare": image.untyped, "shape": image.shape, "layout": layout}


def decode_image(document: dict[str, Any]) -> ImageInfo:
    shape = tuple(checks.whole("shape", n, 0) for n in document["shape"])
    if math.prod(shape) != len(document["slices"]):
        raise ValueError(f"shape={shape} does not fit its {len(document['slices'])} slices.")
    layout, untyped = decode_layout(document["layout"]), checks.flag("bare", document["bare"])
    return ImageInfo(decode_type(document["dtype"]), shape, layout, untyped)


def encode_curve_row(ranges: Ranges, shares: Array | None) -> dict[str, Any]:
    keeps_units = ranges.is_in_own_units()
    is_implied = keeps_units == ranges._replace(keeps_units=None).is_in_own_units()
    return {
        **encode_levels(ranges.levels),
        **({} if is_implied else {"keeps_units": keeps_units}),
        "out_range": (ranges.output.low, ranges.output.high),
        "ties_down": ranges.ties_down,
        "shares": None if ranges.identity else [0.0, 1.0] if shares is None else shares.tolist(),
    }


def decode_curve_row(
    item: dict[str, Any], source: DType, dtype: DType
) -> tuple[Ranges, Array | None]:
    levels, shares = decode_levels(source.name, item), item["shares"]
    if shares is not None:
        shares = decode_numbers("shares", shares, levels.size).astype(np.float64)
        if (np.diff(shares, prepend=0, append=1) < -1e-9).any():
            raise ValueError("shares must rise from 0 to 1.")
    output = Output(dtype, *decode_range("out_range", item["out_range"]))
    ties_down, identity = checks.flag("ties_down", item["ties_down"]), shares is None
    keeps_units = checks.flag("keeps_units", item["keeps_units"]) if "keeps_units" in item else None
    return Ranges(levels, output, ties_down, identity, identity, keeps_units), shares
