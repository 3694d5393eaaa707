"""Running a step that needs a whole series: on a stack, on pages, or on frames one by one."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core import Step
from .failures import Unsupported, note
from .formats.picture import Picture


class FrameSeries:
    """Frames that come one by one: first all to `add`, then in that order to a `corrector`."""

    def __init__(self, step: Step) -> None:
        self._step, self._measured = step, step.series()

    def add(self, frame: Picture) -> None:
        self._measured.add(frame.described_to(self._step).read_frame(frame.pixels))

    def corrector(self, first: int = 0) -> Callable[[Picture], Picture]:
        indices = itertools.count(first)

        def correct(frame: Picture) -> Picture:
            step = frame.described_to(self._step)
            pixels = step.read_frame(frame.pixels)
            plan = self._measured.plan(next(indices), pixels)
            return frame.with_result(pixels.transform(plan, step.result_type(pixels)), step)

        return correct


def changed_series(step: Step, pictures: Sequence[Picture]) -> list[Picture]:
    """Change a file whose pages are the frames, or else each stack in it."""
    if len(pictures) == 1 or not all(set(page.axes) <= set("CYXS") for page in pictures):
        return [_changed_stack(step, picture) for picture in pictures]
    series = FrameSeries(step)
    for page in pictures:
        series.add(page)
    return list(map(series.corrector(), pictures))


def _changed_stack(step: Step, picture: Picture) -> Picture:
    """Run a step along a stack's time axis, which it needs in front."""
    time, ndim = _time_axis(picture), len(picture.axes)
    labeled = picture.but(axes=f"{picture.axes[:time]}T{picture.axes[time + 1 :]}")
    step = labeled.described_to(step)

    def renumbered(axis: Any) -> Any:
        """Return an axis's number, from the end, once time is in front."""
        if not isinstance(axis, int) or not -ndim <= axis < ndim:
            return axis  # for the step to refuse
        return [time, *range(time), *range(time + 1, ndim)].index(axis % ndim) - ndim

    moved = {"channel_axis": renumbered(step.channel_axis)}
    if step.axes is not None:
        moved["axes"] = tuple(axis for axis in map(renumbered, step.axes) if axis != -ndim)
    mask = step.mask
    if mask is not None and mask.ndim >= ndim - (step.channel_axis is not None):  # one per frame
        moved["mask"] = np.moveaxis(mask, time if mask.ndim == ndim else 0, 0)
    steady = step.but(**moved).run(np.moveaxis(picture.pixels, time, 0))
    return picture.with_result(np.moveaxis(steady, 0, time), step)


def _time_axis(picture: Picture) -> int:
    """Return the axis T, or else the first that holds several images."""
    others = [letter for letter in picture.axes if letter not in "CYXS"]
    if others:
        return picture.axes.index("T" if "T" in others else others[0])
    if "C" in picture.axes and picture.pixels.shape[picture.axes.index("C")] > 4:
        note("It has no axis of time, so its many channels were taken for frames.")
        return picture.axes.index("C")
    raise Unsupported("It is a single image. Name a video, a stack, or a folder of frames.")
