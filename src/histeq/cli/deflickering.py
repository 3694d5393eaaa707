"""Deflickering a video, a stack or a folder: one pass measures the frames, and one writes them."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import deflicker
from ..core import Deflickering
from . import formats, tasks, terminal, video
from .failures import Unsupported, about, note
from .flags import speaking_in_flags
from .formats.picture import Picture
from .options import Options, only, without
from .outputs import folders
from .settings import Settings
from .tasks import Task

TIMING = "sigma", "cuts"  # the options that concern the sequence, and not one frame


def run(sources: Sequence[Path], destination: str, options: Options, settings: Settings) -> None:
    sequence, plan = _Sequence(options), tasks.plan(sources, destination, recursive=False)
    with folders(plan.folders), about(plan.name):
        if plan.is_batch:
            _deflicker_frame_files(plan.tasks, sequence, settings)
            return
        (task,) = plan.tasks
        task.check(settings.overwrite)
        write = _deflicker_video if video.is_video(task.source) else _deflicker_file
        write(task, sequence, settings)


class _Sequence:
    """Frames that are given one by one: first all to `measure`, then in that order to `correct`."""

    def __init__(self, options: Options) -> None:
        self.options, self._indices = {"color": "each", **options}, itertools.count()
        with speaking_in_flags():
            self._deflickering = Deflickering(**only(options, *TIMING))

    def measure(self, frame: Picture) -> None:
        with speaking_in_flags():
            self._deflickering.measure(frame.pixels, **self.frame_options(frame))

    def correct(self, frame: Picture) -> Picture:
        options = self.frame_options(frame)
        with speaking_in_flags():
            pixels = self._deflickering.correct(next(self._indices), frame.pixels, **options)
        return frame.with_result(pixels, options)

    def frame_options(self, picture: Picture) -> Options:
        """Return the library's options for a picture, whose type and range do not change."""
        return without(picture.options(self.options), *TIMING, "in_range", "out_range", "dtype")


def _deflicker_video(task: Task, sequence: _Sequence, settings: Settings) -> None:
    for frame in video.frames(task.source, settings, in_color=True):
        sequence.measure(frame)
    video.convert(*task, lambda frame: sequence.correct(frame).pixels, settings, in_color=True)


def _deflicker_frame_files(frames: Sequence[Task], sequence: _Sequence, settings: Settings) -> None:
    """Deflicker files that are one frame each. If one cannot be measured, none is written."""
    for task in frames:
        task.check(settings.overwrite)
    for task in terminal.tracked(f"measuring {len(frames)} files", frames):
        with about(task.source):
            pictures = None if video.is_video(task.source) else formats.read(task.source, settings)
            if pictures is None or any("T" in picture.axes for picture in pictures):
                raise Unsupported("It is a series of its own, and no frame. Deflicker it alone.")
            for picture in pictures:
                sequence.measure(picture)
    for task in terminal.tracked(f"writing {len(frames)} files", frames):
        with about(task.source):
            pictures = [sequence.correct(p) for p in formats.read(task.source, settings)]
            formats.write(task.destination, pictures, settings)


def _deflicker_file(task: Task, sequence: _Sequence, settings: Settings) -> None:
    """Deflicker a file whose pages are the frames, or else each stack in it."""
    with formats.reading(task.source, settings) as pictures:
        if len(pictures) > 1 and all(set(p.axes) <= set("CYXS") for p in pictures):
            for page in pictures:
                sequence.measure(page)
            results = [sequence.correct(page) for page in pictures]
        else:
            results = [_deflicker_stack(picture, sequence) for picture in pictures]
        formats.write(task.destination, results, settings)


def _deflicker_stack(picture: Picture, sequence: _Sequence) -> Picture:
    """Deflicker along a stack's time axis, which the library needs in front."""
    time, ndim = _time_axis(picture), len(picture.axes)
    labeled = picture.but(axes=f"{picture.axes[:time]}T{picture.axes[time + 1 :]}")
    options = sequence.frame_options(labeled)

    def renumbered(axis: Any) -> Any:
        """Return an axis's number, from the end, once time is in front."""
        if not isinstance(axis, int) or not -ndim <= axis < ndim:
            return axis  # for the library to refuse
        return [time, *range(time), *range(time + 1, ndim)].index(axis % ndim) - ndim

    moved = {**options, "channel_axis": renumbered(options["channel_axis"])}
    if (axes := options.get("axes")) is not None:
        numbers = map(renumbered, axes if isinstance(axes, tuple) else [axes])
        moved["axes"] = tuple(axis for axis in numbers if axis != -ndim)  # all but time
    mask = options.get("mask", np.True_)
    if mask.ndim >= ndim - (options["channel_axis"] is not None):  # it has a mask for each frame
        moved["mask"] = np.moveaxis(mask, time if mask.ndim == ndim else 0, 0)
    with speaking_in_flags():
        frames = np.moveaxis(picture.pixels, time, 0)
        steady = deflicker(frames, **only(sequence.options, *TIMING), **moved)
        return picture.with_result(np.moveaxis(steady, 0, time), options)


def _time_axis(picture: Picture) -> int:
    """Return the axis T, or else the first that holds several images."""
    others = [letter for letter in picture.axes if letter not in "CYXS"]
    if others:
        return picture.axes.index("T" if "T" in others else others[0])
    if "C" in picture.axes and picture.pixels.shape[picture.axes.index("C")] > 4:
        note("It has no axis of time, so its many channels were taken for frames.")
        return picture.axes.index("C")
    raise Unsupported("It is a single image. Name a video, a stack, or a folder of frames.")
