"""The Python that gives an operation's result, to be run in napari's console."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...core import Step
from .references import ImageOrFrame, MidwayOfFrames
from .settings import Settings
from .snapshot import Crop, Snapshot, crop_at


class Names(NamedTuple):
    """What the layers that take part are called."""

    image: str
    references: Sequence[str] = ()
    region: str | None = None
    across: tuple[int, ...] = ()  # as for `region_mask`


def script(stack: Snapshot, settings: Settings, names: Names) -> str:
    """Return statements that leave the pixels in ``result``: for a pyramid, those at full size."""
    crop = crop_at(stack.fixed_indices(settings.scope))
    arguments = _arguments(settings.step, settings.layout(stack))
    imports, steps = ["import histeq"], [f"image = {_pixels(names.image, stack, crop)}"]
    if names.region is not None:
        imports.append("from histeq.napari import region_mask")
        across = f", across={names.across}" * bool(names.across)
        steps.append(f"mask = region_mask({_layer(names.region)}, {_layer(names.image)}{across})")
        arguments.append(f"mask=mask{_index(crop)}")
    if reference := settings.reference:
        steps.append(f"reference = {_reference(stack, settings, crop, names)}")
        arguments.insert(0, "reference")
        if isinstance(reference, ImageOrFrame) and reference.stack.region:
            arguments.append(f"reference_mask=mask{_index(reference.crop(stack, crop))}")
    steps.append(f"result = {_call(settings.step.name, 'image', *arguments)}")
    return "\n".join([*imports, "", *steps, ""])


def join_scripts(scripts: Sequence[str]) -> str:
    """Return one script as it is, and of several one that collects their ``results``."""
    if len(scripts) == 1:
        return scripts[0]
    imports = scripts[0].partition("\n\n")[0]
    steps = [own.partition("\n\n")[2] + "results.append(result)\n" for own in scripts]
    return "\n".join([imports, "", "results = []", *steps])


def _reference(stack: Snapshot, settings: Settings, crop: Crop, names: Names) -> str:
    reference = settings.reference
    assert reference is not None
    if isinstance(reference, ImageOrFrame):
        return _pixels(names.references[0], reference.stack, reference.crop(stack, crop))
    arguments = [f"{name}={value!r}" for name, value in settings.layout(stack).items()]
    if isinstance(reference, MidwayOfFrames):
        time = reference.time
        images = f"[image[{':, ' * time}t : t + 1] for t in range({stack.shape[time]})]"
        arguments += [f"mask=mask.any({time}, keepdims=True)"] * bool(stack.region)
    else:
        pairs = zip(names.references, reference.stacks, strict=True)
        images = ", ".join(_pixels(n, own, ImageOrFrame(own).crop(stack, crop)) for n, own in pairs)
        images = f"[{images}]"
    return _call("midway", images, *arguments)


def _arguments(step: Step, layout: Mapping[str, Any]) -> list[str]:
    """Return the method, and the options that are not the function's defaults."""
    fields = step.fields()
    return [
        f"{name}={value!r}"
        for name, value in {**step.given, **layout}.items()
        if name == "method" or name not in fields or value != fields[name].parameter.default
    ]


def _call(function: str, *arguments: str) -> str:
    return f"histeq.{function}({', '.join(arguments)})"


def _layer(name: str) -> str:
    return f"viewer.layers[{name!r}]"


def _pixels(name: str, stack: Snapshot, crop: Crop) -> str:
    return f"{_layer(name)}.data{'[0]' * stack.multiscale}{_index(crop)}"


def _index(crop: Crop) -> str:
    axes = range(max(crop, default=-1) + 1)
    slices = [f"{crop[axis].start}:{crop[axis].stop}" if axis in crop else ":" for axis in axes]
    return f"[{', '.join(slices)}]" if crop else ""
