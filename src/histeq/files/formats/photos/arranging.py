"""Bringing a picture into the axes, the type and the timing that a photo's format can hold."""

from pathlib import Path

import numpy as np

from ...failures import Unsupported, note
from .. import viewing
from ..conversion import in_supported_type, without_alpha
from ..picture import Picture
from ..units import INCH
from .kinds import AVIF, KINDS, Kind

_SHORTEST_IN_BROWSERS = 20  # ms, for a GIF's frame. They show a shorter one for 100


def kind_for(name: str) -> Kind:
    return KINDS[Path(name).suffix or name]


def in_view(picture: Picture, kind: Kind) -> Picture:
    """Return the picture as ([frames,] rows, columns[, samples]), or refuse it."""
    picture, moves = viewing.squeezed(picture), bool(picture.durations and kind.animation)
    if len(picture.axes) == len("CYX") + moves:
        picture = viewing.in_color(picture, kind.name)
    pixels, axes = picture.pixels, picture.axes
    if picture.may_be_rgb and axes == "QYX" and len(pixels) == 3:
        pixels, axes = np.moveaxis(pixels, 0, -1), "YXS"
    plane = axes.removesuffix("S")
    bands = pixels.shape[-1] - picture.has_alpha if "S" in axes else 1
    if bands != 1 and (bands != 3 or kind.types == ("float32",)):
        raise Unsupported(f"{kind.name} cannot hold its {bands} bands. Write a .tif or a .zarr.")
    if bands == 3 and not picture.is_rgb:
        note("Its three bands were written as red, green and blue.")
    if len(plane) != 2 + moves:
        raise Unsupported(
            f"{kind.name} cannot hold its axes {axes} of shape {pixels.shape}. "
            "Write a .tif or a .zarr."
        )
    if max(pixels.shape[: len(plane)]) > kind.max_side:
        raise Unsupported(f"{kind.name} ends at {kind.max_side} pixels a side. Write a .tif.")
    durations = picture.durations if len(plane) > 2 else ()
    return picture.but(pixels=pixels, axes=axes, is_rgb=bands == 3, durations=durations).loaded()


def storable(picture: Picture, kind: Kind) -> Picture:
    """Return a picture that is `in_view` with the type, the alpha and the frames of a format."""
    picture = in_supported_type(picture, kind.types, "An 8-bit AVIF" if kind is AVIF else kind.name)
    picture = picture if kind.alpha else without_alpha(picture, kind.name)
    if picture.durations:
        picture = _without_repeats(in_supported_type(picture, ["uint8"], "An animation"))
    return picture.but(durations=_in_ticks(picture.durations, kind.tick))


def dots_per_inch(picture: Picture) -> tuple[float, float] | None:
    if not picture.dpi and {"X", "Y"} <= picture.spacing.keys():
        return INCH / picture.spacing["X"], INCH / picture.spacing["Y"]
    return picture.dpi


def _without_repeats(picture: Picture) -> Picture:
    """Merge equal neighboring frames, as the encoders do, so that the file reads back alike."""
    frames = picture.pixels
    if picture.has_alpha:
        frames = frames * (frames[..., -1:] > 0)
    starts = [i for i in range(len(frames)) if not i or (frames[i] != frames[i - 1]).any()]
    if len(starts) == 1:
        return picture.but(pixels=frames[0], axes=picture.axes[1:], durations=())
    durations = tuple(np.add.reduceat(picture.durations, starts).tolist())
    return picture.but(pixels=frames[starts], durations=durations)


def _in_ticks(durations: tuple[float, ...], tick: int) -> tuple[int, ...]:
    """Round the times at which frames end, so that the errors do not add up."""
    rounded = np.diff(np.round(np.cumsum(durations) / tick), prepend=0).astype(int) * tick
    if tick > 1 and ((rounded < _SHORTEST_IN_BROWSERS) & (rounded != durations)).any():
        note("Browsers slow down a GIF of over 50 frames a second. A .webp keeps its pace.")
    return tuple(rounded.tolist())
