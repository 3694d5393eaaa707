"""Making a new video of pictures: the planes of a stack, or frames from a folder."""

import itertools
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from .. import records
from ..failures import Unsupported, note
from ..formats import viewing
from ..formats.conversion import in_supported_type, without_alpha
from ..formats.picture import Picture
from ..inventory import Inventory
from ..outputs import writing
from ..settings import FileSettings
from . import accounting, encoders, is_for_any_player, metadata, types_for
from .pixel_formats import FULL

USUAL_RATE = 25  # frames a second
_MILLISECOND = Fraction(1, 1000)


def film(
    pictures: Iterable[Picture], destination: Path, container: str, settings: FileSettings
) -> None:
    first = next(pictures := iter(pictures))
    is_timed = bool(first.durations and first.durations[0]) and settings.fps is None
    rate = Fraction(1000 / first.durations[0] if is_timed else settings.fps or USUAL_RATE)
    rate = rate.limit_denominator(1001)
    tick = _MILLISECOND if is_timed else 1 / rate
    is_ordinary, types = is_for_any_player(container, settings), types_for(destination, settings)
    frames = _frames(itertools.chain([first], pictures), rate, tick, is_timed, types)
    footage = encoders.Footage(next(frames), rate, tick, is_ordinary=is_ordinary)
    encoding = encoders.choose(footage, container, settings)
    with writing(destination, settings.overwrite) as temporary:
        written = accounting.StreamCounts()
        with av.open(str(temporary), "w", container) as output:
            video = encoders.VideoStream(output, footage, encoding, written)
            metadata.set_history(output, records.extended(first.history, settings.record))
            for frame in itertools.chain([footage.first], frames):
                video.add(frame)
            video.finish()
        accounting.check(temporary, Inventory(), written, settings)


def _frames(
    pictures: Iterable[Picture], rate: Fraction, tick: Fraction, is_timed: bool, types: list[str]
) -> Iterator[av.VideoFrame]:
    """Yield frames that each last their own duration if `is_timed`, and else one at the `rate`."""
    start = Fraction(0)
    for picture in pictures:
        frame = _frame(picture, types)
        own = Fraction(picture.durations[0]) * _MILLISECOND if is_timed else 0
        end = start + (own or 1 / rate)
        frame.pts, frame.time_base = round(start / tick), tick
        frame.duration, start = round(end / tick) - round(start / tick), end
        yield frame


def _frame(picture: Picture, types: list[str]) -> av.VideoFrame:
    picture = viewing.in_color(viewing.squeezed(picture), "A video")
    picture = without_alpha(in_supported_type(picture, types, "A video"), "A video")
    pixels = np.ascontiguousarray(picture.pixels, picture.pixels.dtype.newbyteorder("<"))
    if pixels.shape[2:] != ((3,) if "S" in picture.axes else ()):
        raise Unsupported(
            f"A video's frame is gray or RGB, and cannot hold the axes {picture.axes} of shape "
            f"{pixels.shape}. Write a .tif or a .zarr."
        )
    if pixels.ndim == 3 and not picture.is_rgb:
        note("Its three bands were written as red, green and blue.")
    names = ("gray", "gray16le") if pixels.ndim == 2 else ("rgb24", "rgb48le")
    frame = av.VideoFrame.from_ndarray(pixels, names[pixels.itemsize - 1])
    frame.color_range = FULL
    return frame
