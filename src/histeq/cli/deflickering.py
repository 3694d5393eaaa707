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
from .operations import only, without
from .options import Options
from .outputs import folders
from .settings import Settings
from .tasks import Task

TIMING = "sigma", "cuts"


def run(sources: Sequence[Path], destination: str, options: Options, settings: Settings) -> None:
    sequence, plan = _Sequence(options), tasks.plan(sources, destination, recursive=False)
    with (
        folders({task.destination.parent for task in plan.tasks if plan.to_folder}),
        about(plan.name),
    ):
        if plan.is_batch:
            _files(plan.tasks, sequence, settings)
            return
        (task,) = plan.tasks
        task.check(settings.overwrite)
        (_video if video.is_video(task.source) else _file)(task, sequence, settings)


class _Sequence:
    """Pictures that are one frame each. They are corrected in the order of their measuring."""

    def __init__(self, options: Options) -> None:
        self.options, self._indices = {"color": "each", **options}, itertools.count()
        with speaking_in_flags():
            self._deflickering = Deflickering(**only(options, TIMING))

    def measure(self, frame: Picture) -> None:
        with speaking_in_flags():
            self._deflickering.measure(frame.pixels, **self.counting(frame))

    def correct(self, frame: Picture) -> Picture:
        options = self.counting(frame)
        with speaking_in_flags():
            pixels = self._deflickering.correct(next(self._indices), frame.pixels, **options)
        return frame.with_result(pixels, options)

    def counting(self, picture: Picture) -> Options:
        """Return the options for a picture's pixels. Their type and range stay."""
        return without(picture.options(self.options), *TIMING, "in_range", "out_range", "dtype")


def _video(task: Task, sequence: _Sequence, settings: Settings) -> None:
    for frame in video.frames(task.source, settings, in_color=True):
        sequence.measure(frame)
    video.convert(*task, lambda frame: sequence.correct(frame).pixels, settings, in_color=True)


def _files(every: Sequence[Task], sequence: _Sequence, settings: Settings) -> None:
    """Each frame depends on the others, so one that fails ends it before any is written."""
    for task in every:
        task.check(settings.overwrite)
    for task in terminal.tracked(f"measuring {len(every)} files", every):
        with about(task.source):
            pictures = None if video.is_video(task.source) else formats.read(task.source, settings)
            if pictures is None or any("T" in picture.axes for picture in pictures):
                raise Unsupported("It is a series of its own, and no frame. Deflicker it alone.")
            for picture in pictures:
                sequence.measure(picture)
    for task in terminal.tracked(f"writing {len(every)} files", every):
        with about(task.source):
            pictures = [sequence.correct(p) for p in formats.read(task.source, settings)]
            formats.write(task.destination, pictures, settings)


def _file(task: Task, sequence: _Sequence, settings: Settings) -> None:
    with formats.reading(task.source, settings) as pictures:
        if len(pictures) > 1 and all(set(p.axes) <= set("CYXS") for p in pictures):
            for page in pictures:
                sequence.measure(page)
            results = [sequence.correct(page) for page in pictures]
        else:
            results = [_stack(picture, sequence) for picture in pictures]
        formats.write(task.destination, results, settings)


def _stack(picture: Picture, sequence: _Sequence) -> Picture:
    time = _time_axis(picture)
    seen = picture.but(axes=f"{picture.axes[:time]}T{picture.axes[time + 1 :]}")
    options, ndim = sequence.counting(seen), len(picture.axes)

    def moved(axis: Any) -> Any:
        """Return where an axis lies with time in front, from the end. The library checks it."""
        if not isinstance(axis, int) or not -ndim <= axis < ndim:
            return axis
        return [time, *range(time), *range(time + 1, ndim)].index(axis % ndim) - ndim

    own = {**options, "channel_axis": moved(options["channel_axis"])}
    if (axes := options.get("axes")) is not None:
        listed = map(moved, axes if isinstance(axes, tuple) else [axes])
        own["axes"] = tuple(axis for axis in listed if axis != -ndim)
    timing, mask = only(sequence.options, TIMING), options.get("mask", np.True_)
    has_masks = mask.ndim >= ndim - (options["channel_axis"] is not None)
    if has_masks:  # one for each frame
        own["mask"] = np.moveaxis(mask, time if mask.ndim == ndim else 0, 0)
    with speaking_in_flags():
        frames = np.moveaxis(picture.pixels, time, 0)
        return picture.with_result(
            np.moveaxis(deflicker(frames, **timing, **own), 0, time), options
        )


def _time_axis(picture: Picture) -> int:
    """Return the axis T, or else the first that holds several images."""
    others = [letter for letter in picture.axes if letter not in "CYXS"]
    if others:
        return picture.axes.index("T" if "T" in others else others[0])
    if "C" in picture.axes and picture.pixels.shape[picture.axes.index("C")] > 4:
        note("It has no axis of time, so its many channels were taken for frames.")
        return picture.axes.index("C")
    raise Unsupported("It is a single image. Name a video, a stack, or a folder of frames.")
