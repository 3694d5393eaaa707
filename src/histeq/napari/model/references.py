"""The references of a match: another image, one frame, or the midway of several."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ... import midway
from .snapshot import Crop, Part, Snapshot, at, crop_at

Read = Callable[[Snapshot, Crop], Part]  # gives a full-size crop, or a sample of it


@dataclass(frozen=True)
class ImageOrFrame:
    """An image to match, or one `frame` of it. Only the region of its stack is counted."""

    stack: Snapshot = field(compare=False)
    frame: Mapping[int, int] = field(default_factory=dict)

    def crop(self, image: Snapshot, crop: Crop) -> Crop:
        """Return the crop to match a crop of the image to. Equal stacks pair slice by slice."""
        own, other = self.stack.shape, image.shape
        paired = len(own) == len(other) and all(own[axis] in (1, other[axis]) for axis in crop)
        followed = {axis: span for axis, span in crop.items() if paired and own[axis] > 1}
        return followed | crop_at(self.frame)

    def options(
        self, image: Snapshot, crop: Crop, layout: dict[str, Any], read: Read
    ) -> dict[str, Any]:
        part = read(self.stack, self.crop(image, crop))
        return {"reference": part.pixels, "reference_mask": part.mask()}


@dataclass(frozen=True)
class MidwayOfFrames:
    """The midway of the image's own frames, which lie along the axis of `time`."""

    time: int

    def options(
        self, image: Snapshot, crop: Crop, layout: dict[str, Any], read: Read
    ) -> dict[str, Any]:
        part = read(image, {axis: span for axis, span in crop.items() if axis != self.time})
        frames = (part.cropped({self.time: at(t)}).pixels for t in range(part.shape[self.time]))
        mask = None if part.region is None else part.mask().any(self.time, keepdims=True)
        return {"reference": midway(frames, mask=mask, **layout)}


@dataclass(frozen=True)
class MidwayOfLayers:
    """The midway of several images, of which all pixels are counted."""

    stacks: tuple[Snapshot, ...] = field(compare=False)

    def options(
        self, image: Snapshot, crop: Crop, layout: dict[str, Any], read: Read
    ) -> dict[str, Any]:
        parts = (read(stack, ImageOrFrame(stack).crop(image, crop)) for stack in self.stacks)
        return {"reference": midway((part.pixels for part in parts), **layout)}


MatchedTo = ImageOrFrame | MidwayOfFrames | MidwayOfLayers
