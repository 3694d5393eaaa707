"""Comparing all methods on one slice: a thumbnail and a score for each."""

import csv
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import Score, equalize, methods
from ...core import Array, Pixels, Range, replacing, share_of, type_range
from ...core.quality.comparison import brightness_of, score
from .findings import MEASURED_PIXELS
from .previewer import Previewer
from .progress import Progress
from .request import Request
from .settings import Settings
from .snapshot import Scope, Snapshot, View
from .tasks import CLAHE, COMMON, SLIDING, Task

NAMES = {CLAHE: "clahe", SLIDING: "sliding"}  # in a `Score`; other tasks use their method's name


class Entry(NamedTuple):
    """A task's 8-bit RGB thumbnail and its score. The input's entry has only the picture."""

    picture: Array
    task: Task | None = None
    score: Score | None = None
    span: Range = (0, 1)  # of the result's values

    @property
    def title(self) -> str:
        return self.task.title if self.task else "Input"

    @property
    def shares(self) -> dict[str, float]:
        """The figures of the score that are in the result's units, as shares of its range."""
        assert self.score
        (low, high), score = map(float, self.span), self.score
        return {
            "ambe": score.ambe / (high - low),
            "background_level": (score.background_level - low) / (high - low),
            "pixel_distance": score.pixel_distance / (high - low),
        }


def gallery(
    stack: Snapshot,
    direction: str,
    color: str,
    colorize: Callable[[Array], Array],
    progress: Progress,
) -> Iterator[Entry]:
    """Yield the slice in view, which must be flat, and then each task's and method's result.

    `colorize` turns shares of the range into a picture.
    """
    previewer, view = Previewer(), View.of_all(stack)
    layout: dict[str, Any] = stack.layout(Scope.THIS_SLICE, color) | {"axes": (0, 1)}

    def run(function: Callable[..., Any], **options: Any) -> Array:
        settings = Settings.of(function, options, Scope.THIS_SLICE, color)
        result = previewer.exact(Request(stack, view, settings), progress).result
        pixels = result.subsampled(MEASURED_PIXELS).pixels.squeeze(tuple(stack.position))
        return np.asarray(
            pixels if stack.displayed == list(stack.order[-2:]) else pixels.swapaxes(0, 1)
        )

    linear = run(equalize, method="he", strength=0)
    span, before = type_range(linear.dtype), brightness_of(Pixels(linear, **layout))
    yield Entry(colorize(share_of(*span, linear)))
    tasks = dict.fromkeys([*COMMON, *(Task(equalize, name) for name in methods())])
    for done, task in enumerate(tasks):
        progress.begin("Comparing", len(tasks))
        progress.advance(done)
        options, field = dict(task.step.given), task.step.fields().get("direction")
        way = direction if field and direction in field.parameter.choices else "forward"
        result = run(task.function, **options, **({"direction": way} if field else {}))
        after = brightness_of(Pixels(result, **layout))
        scored = score(NAMES.get(task) or task.method or task.step.name, way, before, after, span)
        yield Entry(colorize(share_of(*span, result)), task, scored, span)


def save_csv(scores: Iterable[Score], path: Path) -> None:
    """Write a row for each score, under the names of its fields."""
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([Score._fields, *scores])
