"""The Python that gives an operation's result, to be run in napari's console."""

import inspect
from typing import Any, NamedTuple

from .operation import Operation
from .stack import Pins, Stack


class Names(NamedTuple):
    """What the layers that take part are called."""

    image: str
    region: str | None = None
    reference: str | None = None


def script(stack: Stack, operation: Operation, names: Names) -> str:
    """Return statements that leave the pixels in ``result``: for a pyramid, those at full size."""
    pins = stack.pins(operation.scope)
    defaults = inspect.signature(operation.function).parameters
    options: dict[str, Any] = {
        **operation.options,
        **stack.layout(operation.scope, operation.color),
    }
    arguments = {
        name: repr(value)
        for name, value in options.items()
        if name == "method" or name not in defaults or value != defaults[name].default
    }
    imports, steps = ["import histeq"], [f"image = {_pixels(names.image, stack, pins)}"]
    if names.region is not None:
        imports.append("from histeq.napari import region_mask")
        steps.append(f"mask = region_mask({_layer(names.region)}, {_layer(names.image)})")
        arguments["mask"] = f"mask{_index(pins)}"
    if reference := operation.reference:
        own = reference.pins(stack, pins)
        steps.append(f"reference = {_pixels(names.reference, reference.stack, own)}")
        arguments = {"reference": "reference", **arguments}
        if reference.stack.region:
            arguments["reference_mask"] = f"mask{_index(own)}"
    listed = ", ".join(f"{name}={value}" for name, value in arguments.items())
    steps.append(f"result = histeq.{operation.function.__name__}(image, {listed})")
    return "\n".join([*imports, "", *steps, ""])


def _layer(name: str | None) -> str:
    return f"viewer.layers[{name!r}]"


def _pixels(name: str | None, stack: Stack, pins: Pins) -> str:
    return f"{_layer(name)}.data{'[0]' * stack.multiscale}{_index(pins)}"


def _index(pins: Pins) -> str:
    axes = range(max(pins, default=-1) + 1)
    slices = [f"{pins[axis]}:{pins[axis] + 1}" if axis in pins else ":" for axis in axes]
    return f"[{', '.join(slices)}]" if pins else ""
