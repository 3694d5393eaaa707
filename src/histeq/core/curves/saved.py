"""Saving and loading curves and histograms as JSON. docs/files.md describes the format."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .. import checks
from ..aliases import Array, DType, Range
from ..files import PathLike, as_path, replacing
from ..pixels.layout import MOST_AXES, Layout
from ..pixels.levels import MOST_LEVELS, Levels
from ..pixels.output import Output
from ..pixels.ranges import native, plain_number
from .info import ImageInfo
from .shares import Ranges

Loaded = TypeVar("Loaded")

VERSION = 1


def save(path: PathLike, kind: str, content: dict[str, Any]) -> None:
    """Write a document with a line for each key. `kind` is "curve" or "histogram"."""
    import json  # here, as it would slow the import of histeq

    document = {"format": f"histeq.{kind}", "version": VERSION, **content}
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    with replacing(as_path(path)) as temporary:
        temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def load(path: PathLike, kind: str, decode: Callable[[dict[str, Any]], Loaded]) -> Loaded:
    """Return what `decode` makes of a file. Whatever is wrong in it gives a ValueError."""
    import json

    raw = as_path(path).read_bytes()
    try:
        document = json.loads(raw)  # from bytes, it reads UTF-8, -16 and -32, marked or not
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is damaged or is no {kind} file: {error}. Save it again."
        ) from None
    found = document.get("format") if isinstance(document, dict) else None
    if found != f"histeq.{kind}":
        other = {"histeq.curve": "a curve", "histeq.histogram": "a histogram"}.get(str(found))
        raise ValueError(f"{path} holds {other or 'other data'}. Pass a saved {kind}.")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this histeq reads up to {VERSION}. "
            "Upgrade histeq."
        )
    try:
        checks.whole("version", version, 1)
        return decode(document)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"it lacks {error}." if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {cause} Save the {kind} again.") from None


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


def encode_image(image: ImageInfo) -> dict[str, Any]:
    layout, nodata = image.layout._asdict(), image.layout.nodata
    if nodata in (np.inf, -np.inf):  # JSON has no infinity
        layout["nodata"] = str(nodata)
    dtype = image.dtype.name
    return {"dtype": dtype, "bare": image.untyped, "shape": image.shape, "layout": layout}


def decode_image(document: dict[str, Any]) -> ImageInfo:
    shape = tuple(checks.whole("shape", n, 0) for n in document["shape"])
    if math.prod(shape) != len(document["slices"]):
        raise ValueError(f"shape={shape} does not fit its {len(document['slices'])} slices.")
    options = {name: document["layout"][name] for name in Layout._fields}
    if options["nodata"] in ("inf", "-inf"):
        options["nodata"] = float(options["nodata"])
    if any(a is not None and a >= 0 for a in (*(options["axes"] or ()), options["channel_axis"])):
        raise ValueError("axes must count from the end.")
    layout, untyped = Layout.parse(MOST_AXES, **options), checks.flag("bare", document["bare"])
    return ImageInfo(decode_type(document["dtype"]), shape, layout, untyped)


def encode_curve_row(ranges: Ranges, shares: Array | None) -> dict[str, Any]:
    return {
        **encode_levels(ranges.levels),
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
    return Ranges(levels, output, ties_down, constant=identity, identity=identity), shares
