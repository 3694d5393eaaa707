"""Running steps on the pictures of a file, and on the frames of a video."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import histeq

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


def frame_changes(
    steps: Sequence[Step],
    read: Callable[[Sequence[video.Change]], Iterable[Picture]],
    settings: FileSettings,
) -> list[video.Change]:
    """Return what the steps do to frames. One that needs them all will `read` them first."""
    starts: list[Callable[[], video.Change]] = []  # each gives a change that has seen no frame
    for step in steps:
        if step.why_not_video:
            raise Unsupported(step.why_not_video)
        if not step.over_time:
            starts.append(functools.partial(_streamed, step, settings))
            continue
        series = FrameSeries(step)
        for frame in read([start() for start in starts]):
            series.add(frame)
        starts.append(functools.partial(_corrected, series))
    return [start() for start in starts]


def _corrected(series: FrameSeries) -> video.Change:
    return video.Change(series.corrector(), in_color=True)


def _streamed(step: Step, settings: FileSettings) -> video.Change:
    stream, smoothing = None, settings.smoothing
    options: dict[str, Any] = {} if smoothing is None else {"smoothing": smoothing}

    def change(frame: Picture) -> Picture:
        nonlocal stream, step
        if stream is not None:
            return frame.with_result(stream(frame.pixels), step)
        step = described(step, frame)
        stream = histeq.Stream(chain([step]), **options)  # which is imported only now
        result = frame.with_result(stream(frame.pixels), step)
        if step.is_fitted and stream.curve and (span := result.span):
            low, high = stream.curve.out_range
            if low < span[0] or high > span[1]:
                note(f"The curve spans {low:g} to {high:g}, but black and white are {span}.")
        return result

    return video.Change(change, in_color=step.needs_color)
