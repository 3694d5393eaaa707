"""The Python that gives an operation's result, to be run in napari's console."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .operation import Operation
from .references import MidwayOfFrames, Reference
from .stack import Cut, Stack, cut_at


class Names(NamedTuple):
    """What the layers that take part are called."""

    image: str
    references: Sequence[str] = ()
    region: str | None = None
    across: tuple[int, ...] = ()  # as for `region_mask`


def script(stack: Stack, operation: Operation, names: Names) -> str:
    """Return statements that leave the pixels in ``result``: for a pyramid, those at full size."""
    cut = cut_at(stack.pins(operation.scope))
    arguments = _arguments(operation.function, {**operation.options, **operation.layout(stack)})
    imports, steps = ["import histeq"], [f"image = {_pixels(names.image, stack, cut)}"]
    if names.region is not None:
        imports.append("from histeq.napari import region_mask")
        across = f", across={names.across}" * bool(names.across)
        steps.append(f"mask = region_mask({_layer(names.region)}, {_layer(names.image)}{across})")
        arguments.append(f"mask=mask{_index(cut)}")
    if reference := operation.reference:
        steps.append(f"reference = {_reference(stack, operation, cut, names)}")
        arguments.insert(0, "reference")
        if isinstance(reference, Reference) and reference.stack.region:
            arguments.append(f"reference_mask=mask{_index(reference.cut(stack, cut))}")
    steps.append(f"result = {_call(operation.function.__name__, 'image', *arguments)}")
    return "\n".join([*imports, "", *steps, ""])


def joined(scripts: Sequence[str]) -> str:
    """Return one script as it is, and of several one that collects their ``results``."""
    if len(scripts) == 1:
        return scripts[0]
    imports = scripts[0].partition("\n\n")[0]
    steps = [own.partition("\n\n")[2] + "results.append(result)\n" for own in scripts]
    return "\n".join([imports, "", "results = []", *steps])


def _reference(stack: Stack, operation: Operation, cut: Cut, names: Names) -> str:
    reference = operation.reference
    assert reference is not None
    if isinstance(reference, Reference):
        return _pixels(names.references[0], reference.stack, reference.cut(stack, cut))
    arguments = [f"{name}={value!r}" for name, value in operation.layout(stack).items()]
    if isinstance(reference, MidwayOfFrames):
        time = reference.time
        images = f"[image[{':, ' * time}t : t + 1] for t in range({stack.shape[time]})]"
        arguments += [f"mask=mask.any({time}, keepdims=True)"] * bool(stack.region)
    else:
        pairs = zip(names.references, reference.stacks, strict=True)
        images = ", ".join(_pixels(n, own, Reference(own).cut(stack, cut)) for n, own in pairs)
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


def _pixels(name: str, stack: Stack, cut: Cut) -> str:
    return f"{_layer(name)}.data{'[0]' * stack.multiscale}{_index(cut)}"


def _index(cut: Cut) -> str:
    axes = range(max(cut, default=-1) + 1)
    slices = [f"{cut[axis].start}:{cut[axis].stop}" if axis in cut else ":" for axis in axes]
    return f"[{', '.join(slices)}]" if cut else ""
