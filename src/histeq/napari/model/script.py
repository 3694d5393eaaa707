"""The Python that gives an operation's result, to be run in napari's console."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .operation import Operation
from .references import MidwayOfFrames, Reference
from .stack import Crop, Stack, crop_at


class Names(NamedTuple):
    """What the layers that take part are called."""

    image: str
    references: Sequence[str] = ()
    region: str | None = None
    across: tuple[int, ...] = ()  # as for `region_mask`


def script(stack: Stack, operation: Operation, names: Names) -> str:
    """Return statements that leave the pixels in ``result``: for a pyramid, those at full size."""
    crop = crop_at(stack.fixed_indices(operation.scope))
    arguments = _arguments(operation.function, {**operation.options, **operation.layout(stack)})
    imports, steps = ["import histeq"], [f"image = {_pixels(names.image, stack, crop)}"]
    if names.region is not None:
        imports.append("from histeq.napari import region_mask")
        across = f", across={names.across}" * bool(names.across)
        steps.append(f"mask = region_mask({_layer(names.region)}, {_layer(names.image)}{across})")
        arguments.append(f"mask=mask{_index(crop)}")
    if reference := operation.reference:
        steps.append(f"reference = {_reference(stack, operation, crop, names)}")
        arguments.insert(0, "reference")
        if isinstance(reference, Reference) and reference.stack.region:
            arguments.append(f"reference_mask=mask{_index(reference.crop(stack, crop))}")
    steps.append(f"result = {_call(operation.function.__name__, 'image', *arguments)}")
    return "\n".join([*imports, "", *steps, ""])


def join_scripts(scripts: Sequence[str]) -> str:
    """Return one script as it is, and of several one that collects their ``results``."""
    if len(scripts) == 1:
        return scripts[0]
    imports = scripts[0].partition("\n\n")[0]
    steps = [own.partition("\n\n")[2] + "results.append(result)\n" for own in scripts]
    return "\n".join([imports, "", "results = []", *steps])


def _reference(stack: Stack, operation: Operation, crop: Crop, names: Names) -> str:
    reference = operation.reference
    assert reference is not None
    if isinstance(reference, Reference):
        return _pixels(names.references[0], reference.stack, reference.crop(stack, crop))
    arguments = [f"{name}={value!r}" for name, value in operation.layout(stack).items()]
    if isinstance(reference, MidwayOfFrames):
        time = reference.time
        images = f"[image[{':, ' * time}t : t + 1] for t in range({stack.shape[time]})]"
        arguments += [f"mask=mask.any({time}, keepdims=True)"] * bool(stack.region)
    else:
        pairs = zip(names.references, reference.stacks, strict=True)
        images = ", ".join(_pixels(n, own, Reference(own).crop(stack, crop)) for n, own in pairs)
        images = f"[{images}]"
    return _call("midway", images, *arguments)


def _arguments(function: Any, options: Mapping[str, Any]) -> list[str]:
    """Return the method, and the options that are not the function's defaults."""
    defaults = inspect.signature(function).parameters
    return [
        f"{name}={value!r}"
        for name, value in options.items()
        if name == "method" or name not in defaults or value != defaults[name].default
    ]


def _call(function: str, *arguments: str) -> str:
    return f"histeq.{function}({', '.join(arguments)})"


def _layer(name: str) -> str:
    return f"viewer.layers[{name!r}]"


def _pixels(name: str, stack: Stack, crop: Crop) -> str:
    return f"{_layer(name)}.data{'[0]' * stack.multiscale}{_index(crop)}"


def _index(crop: Crop) -> str:
    axes = range(max(crop, default=-1) + 1)
    slices = [f"{crop[axis].start}:{crop[axis].stop}" if axis in crop else ":" for axis in axes]
    return f"[{', '.join(slices)}]" if crop else ""
