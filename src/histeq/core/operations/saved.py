"""Steps as JSON holds them. docs/files.md describes the format."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import checks, documents
from ..aliases import Array
from ..color.palette import Palette
from ..curves.curve import Curve
from ..curves.histogram import Histogram
from ..curves.saved import decode_layout, decode_numbers, decode_type, encode_layout
from ..documents import Document
from ..pixels.containers import is_lazy
from ..pixels.layout import Layout
from .match import Following
from .references import Reference, SavedReference
from .step import STEPS, Step

# JSON cannot say these numbers, or many editors would round them, so they are written as text.
_NUMERAL = re.compile(r"-?inf|nan|-?[0-9]{16,20}")
_EXACT = 2**53


def encode(step: Step, options: Mapping[str, Any]) -> Document:
    """Return a step with some of its options. Short ones come first, for whoever reads them."""
    encoded = {name: _as_json(encode_value(step, value)) for name, value in options.items()}
    last = sorted(encoded, key=lambda name: name in step.requires or name == "mask")
    return {"function": step.name, **{name: encoded[name] for name in last}}


def encode_value(step: Step, value: Any) -> Any:
    if isinstance(value, Reference):
        assert isinstance(step, Following)
        return value.encode(step.needs, {name: getattr(step, name) for name in Layout._fields})
    if isinstance(value, Curve | Histogram):
        kind = "curve" if isinstance(value, Curve) else "histogram"
        return {"format": f"histeq.{kind}", **value._encode()}
    if isinstance(value, Palette):
        return {"format": "histeq.palette", "dtype": value.gamut.dtype.name, **value.encode()}
    if isinstance(value, np.ndarray) or is_lazy(value):
        return _encode_mask(np.asarray(value) != 0)
    if isinstance(value, Layout):
        return {"format": "histeq.layout", **encode_layout(value)}
    if isinstance(value, tuple):
        return tuple(encode_value(step, item) for item in value)
    return type_name(value) if isinstance(value, np.dtype) else value


def type_name(dtype: np.dtype[Any]) -> str:
    return dtype.name if dtype.isnative else dtype.str


def decode(document: Document, make: Callable[[str, Document], Step]) -> list[Step]:
    """Return the steps of a file. `make` takes a function's name and its options."""
    if unknown := document.keys() - {"format", "version", "steps"}:
        raise ValueError(f"{min(unknown)!r} is not known here. An option belongs in its step.")
    steps, items = [], document["steps"]
    if not (isinstance(items, list) and items and all(isinstance(i, dict) for i in items)):
        raise ValueError('"steps" must list one or more steps, each as {"function": ...}.')
    for number, item in enumerate(items, 1):
        try:
            options = {name: decode_value(value) for name, value in _from_json(item).items()}
            steps.append(make(checks.choice("function", options.pop("function"), STEPS), options))
        except documents.MALFORMED as error:
            raise ValueError(f"in step {number}, {documents.cause_of(error)}") from None
    return steps


def decode_value(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(decode_value, value))
    if not isinstance(value, dict):
        return value
    return _DECODERS[checks.choice("format", value["format"], _DECODERS)](value)


def _encode_mask(mask: Array) -> Document:
    """Return the lengths of the runs of false and of true, in turn."""
    edges = np.flatnonzero(np.diff(mask.ravel(), prepend=False))
    runs = np.diff(edges, prepend=0, append=mask.size)
    return {"format": "histeq.mask", "shape": mask.shape, "runs": runs.tolist()}


def _decode_mask(item: Document) -> Array:
    shape = [checks.whole("shape", length, 0) for length in item["shape"]]
    runs = decode_numbers("runs", item["runs"], len(item["runs"]))
    if runs.dtype.kind != "i" or runs.min() < 0 or sum(item["runs"]) != math.prod(shape):
        raise ValueError(f"the mask's runs do not add up to its shape, {tuple(shape)}.")
    return np.repeat(np.arange(runs.size) % 2 == 1, runs).reshape(shape)


_DECODERS: dict[str, Callable[[Document], Any]] = {
    "histeq.curve": Curve._decode,
    "histeq.histogram": Histogram._decode,
    "histeq.reference": SavedReference,
    "histeq.palette": lambda item: Palette.decode(decode_type(item["dtype"]), item),
    "histeq.layout": decode_layout,
    "histeq.mask": _decode_mask,
}


def _as_json(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int):
        return value if abs(value) <= _EXACT else str(value)
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    is_list = isinstance(value, Sequence) and not isinstance(value, str)
    return list(map(_as_json, value)) if is_list else value


def _from_json(value: Any) -> Any:
    if isinstance(value, str) and _NUMERAL.fullmatch(value):
        return int(value) if value[-1].isdigit() else float(value)
    if isinstance(value, dict):
        return {key: _from_json(item) for key, item in value.items()}
    return list(map(_from_json, value)) if isinstance(value, list) else value
