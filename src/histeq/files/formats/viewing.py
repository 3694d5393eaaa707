"""Preparing a picture to be looked at: its channels as colors, and its planes as frames."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...core import is_lazy, option, type_range
from ..failures import Unsupported, listed, note
from .conversion import in_supported_type
from .picture import Color, Picture

# As ImageJ shows channels that have no colors of their own.
USUAL_COLORS = {
    "red": (255, 0, 0),
    "green": (0, 255, 0),
    "blue": (0, 0, 255),
    "white": (255, 255, 255),
    "cyan": (0, 255, 255),
    "magenta": (255, 0, 255),
    "yellow": (255, 255, 0),
}


def squeezed(picture: Picture) -> Picture:
    """Return a picture with its samples last, and without axes of length 1 beside Y and X."""
    pixels, axes = picture.pixels, picture.axes
    if "S" in axes:
        pixels, axes = np.moveaxis(pixels, axes.index("S"), -1), axes.replace("S", "") + "S"
    single = tuple(i for i, axis in enumerate(axes) if axis not in "YX" and pixels.shape[i] == 1)
    axes = "".join(axis for i, axis in enumerate(axes) if i not in single)
    return picture.but(pixels=pixels.squeeze(single), axes=axes)


def in_color(picture: Picture, format_name: str) -> Picture:
    """Return a `squeezed` picture's channels added up in RGB, each in its own color."""
    if "C" not in picture.axes or "S" in picture.axes:
        return picture
    place = picture.axes.index("C")
    count = picture.pixels.shape[place]
    if len(picture.colors) != count and count > len(USUAL_COLORS):
        return picture  # such as a spectrum, which the format refuses
    types = ["uint8", "uint16"]
    channels = np.moveaxis(in_supported_type(picture, types, format_name).pixels, place, -1)
    weights = np.array(_colors(picture, count), np.float32) / 255
    light = (channels @ weights).round().clip(0, type_range(channels.dtype)[1])
    axes = picture.axes.replace("C", "") + "S"
    pixels = light.astype(channels.dtype)
    return picture.but(pixels=pixels, axes=axes, is_rgb=True, nodata=None, channels=(), colors=())


def _colors(picture: Picture, count: int) -> list[Color]:
    """Return the channels' own colors, unless they have none that tell them apart."""
    if len(picture.colors) == count and len(set(picture.colors)) > 1:
        return list(picture.colors)
    names = list(USUAL_COLORS)[:count]
    note(f"Its channels have no colors of their own, so they are shown in {listed(names)}.")
    return [USUAL_COLORS[name] for name in names]


def as_stack(picture: Picture, format_name: str) -> Picture:
    """Return a picture as frames of gray or RGB, or refuse it."""
    picture = squeezed(picture)
    leading = picture.axes.replace("S" if "S" in picture.axes else "C", "")[:-2]
    if not leading:
        raise Unsupported(
            f"It is a single image, and {format_name.lower()} needs a stack or a folder of frames."
        )
    if len(leading) > 1:
        raise Unsupported(
            f"{format_name} cannot hold its axes {picture.axes} of shape {picture.pixels.shape}. "
            "Write a .tif or a .zarr."
        )
    picture = in_color(picture, format_name)
    return picture.but(axes=picture.axes.replace(leading, "T", 1))


def as_animation(picture: Picture, fps: float) -> Picture:
    try:
        stack = as_stack(picture, "An animation")
    except Unsupported as error:
        raise Unsupported(f"{error} Or leave out {option('fps')}.") from None
    loop = picture.loop if picture.durations else 0  # a new one plays for ever
    return stack.but(durations=(1000 / fps,) * len(stack.pixels), loop=loop)


def as_frames(picture: Picture, types: Sequence[str]) -> Iterator[Picture]:
    """Yield the planes of a stack, each with its duration if it has one."""
    stack = in_supported_type(as_stack(picture, "A video"), types, "A video")
    pixels, durations = stack.pixels, iter(stack.durations)
    lengths = pixels.chunks[0] if is_lazy(pixels) else [len(pixels)]
    for start, stop in itertools.pairwise([0, *itertools.accumulate(lengths)]):
        for plane in np.asarray(pixels[start:stop]):
            own = tuple(itertools.islice(durations, 1))
            yield stack.but(pixels=plane, axes=stack.axes[1:], durations=own)
