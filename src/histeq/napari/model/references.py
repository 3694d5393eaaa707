"""What a match aims for: another image, one frame, or the midway of several."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ... import midway
from .stack import Cut, Part, Stack, at, cut_at

Read = Callable[[Stack, Cut], Part]  # gives those full-size pixels, or a stand-in for them


@dataclass(frozen=True)
class Reference:
    """An image to match, or one `frame` of it. Only the region of its stack is counted."""

    stack: Stack = field(compare=False)
    frame: Mapping[int, int] = field(default_factory=dict)

    def cut(self, image: Stack, cut: Cut) -> Cut:
        """Return what serves this cut of the image. Slices that pair up follow each other."""
        own, other = self.stack.shape, image.shape
        paired = len(own) == len(other) and all(own[axis] in (1, other[axis]) for axis in cut)
        followed = {axis: span for axis, span in cut.items() if paired and own[axis] > 1}
        return followed | cut_at(self.frame)

    def options(self, image: Stack, cut: Cut, layout: dict[str, Any], read: Read) -> dict[str, Any]:
        part = read(self.stack, self.cut(image, cut))
        return {"reference": part.pixels, "reference_mask": part.mask()}


@dataclass(frozen=True)
class MidwayOfFrames:
    """The midway of the image's own frames, which lie along the axis of `time`."""

    time: int

    def options(self, image: Stack, cut: Cut, layout: dict[str, Any], read: Read) -> dict[str, Any]:
        part = read(image, {axis: span for axis, span in cut.items() if axis != self.time})
        frames = (part.cropped({self.time: at(t)}).pixels for t in range(part.shape[self.time]))
        mask = None if part.region is None else part.mask().any(self.time, keepdims=True)
        return {"reference": midway(frames, mask=mask, **layout)}


@dataclass(frozen=True)
class MidwayOfLayers:
    """The midway of several images, of which all pixels are counted."""

    stacks: tuple[Stack, ...] = field(compare=False)

    def options(self, image: Stack, cut: Cut, layout: dict[str, Any], read: Read) -> dict[str, Any]:
        parts = (read(stack, Reference(stack).cut(image, cut)) for stack in self.stacks)
        return {"reference": midway((part.pixels for part in parts), **layout)}


Target = Reference | MidwayOfFrames | MidwayOfLayers
