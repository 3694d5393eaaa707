"""Running steps on the pictures of a file, and on the frames of a video."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .. import Stream
from ..core import Step, chain
from . import video
from .failures import Unsupported, note
from .formats.picture import Picture
from .references import color_axis
from .series import FrameSeries, changed_series
from .settings import FileSettings


def described(step: Step, picture: Picture) -> Step:
    """Return the step for a picture, if it has the colors that the step needs."""
    if step.mixes_colors:
        color_axis(picture, step)
    return picture.described_to(step)


def changed(step: Step, picture: Picture) -> Picture:
    """Return the changed picture, with its pyramid if the same curve can be applied to that."""
    step = described(step, picture)
    if not (picture.pyramid and step.has_curve):
        return picture.with_result(step.run(picture.pixels), step)
    curve = step.curve_for(step.read(picture.pixels))
    result = picture.with_result(curve(picture.pixels), step)
    with contextlib.suppress(ValueError):  # a curve for each slice fits no level with fewer slices
        return result.but(pyramid=tuple(map(curve, picture.pyramid)))
    return result


def changed_pictures(steps: Sequence[Step], pictures: Sequence[Picture]) -> Sequence[Picture]:
    """Return a file's pictures after all the steps."""
    for step in steps:
        if step.over_time:
            pictures = changed_series(step, pictures)
        else:
            pictures = [changed(step, picture) for picture in pictures]
    return pictures


def video_changes(steps: Sequence[Step], path: Path, settings: FileSettings) -> list[video.Change]:
    """Return what the steps do to a video. One that needs all its frames reads them first."""
    starts: list[Callable[[], video.Change]] = []  # each gives a change that has seen no frame
    for step in steps:
        if step.why_not_video:
            raise Unsupported(step.why_not_video)
        if not step.over_time:
            starts.append(functools.partial(_streamed, step, settings))
            continue
        series, earlier = FrameSeries(step), [start() for start in starts]
        for frame in video.frames(path, settings, in_color=True, after=earlier):
            series.add(frame)
        starts.append(functools.partial(_corrected, series))
    return [start() for start in starts]


def _corrected(series: FrameSeries) -> video.Change:
    correct = series.corrector()
    return video.Change(lambda frame: correct(frame).pixels, in_color=True)


def _streamed(step: Step, settings: FileSettings) -> video.Change:
    stream, smoothing = None, settings.smoothing
    options: dict[str, Any] = {} if smoothing is None else {"smoothing": smoothing}

    def change(frame: Picture) -> Any:
        nonlocal stream
        if stream is not None:
            return stream(frame.pixels)
        stream = Stream(chain([described(step, frame)]), **options)
        pixels = stream(frame.pixels)
        if step.is_fitted and stream.curve and frame.span:
            low, high = stream.curve.out_range
            if low < frame.span[0] or high > frame.span[1]:
                note(f"The curve spans {low:g} to {high:g}, but black and white are {frame.span}.")
        return pixels

    return video.Change(change, in_color=step.needs_color)
