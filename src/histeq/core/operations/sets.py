"""Fitting steps to a set of images, of which only one is in memory at a time."""

import contextlib
import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ..curves.histogram import Histogram
from ..pixels.containers import is_a
from .step import OF_THE_IMAGE, Measured, Step


def fitted_steps(
    steps: Sequence[Step], measure: Callable[[list[Step], Step], Measured]
) -> list[Step]:
    """Return the steps, each with one mapping.

    ``measure(earlier, step)`` adds up what a step measures of each image, after the earlier ones.
    """
    done: list[Step] = []
    for step in steps:
        step.check_one_mapping()
    for step in steps:
        stated = {name: step.given[name] for name in OF_THE_IMAGE if name in step.given}
        done.append(step if step.is_fitted else measure(done, step).fitted().for_image(**stated))
    return done


def fitted_to(steps: Sequence[Step], images: Any, options: dict[str, Any]) -> list[Step]:
    """Return the steps fitted to one image or to many, which these options describe."""
    if isinstance(images, Histogram):
        raise TypeError("images is a Histogram. Pass the images, or give it to histeq.fit.")
    is_one = hasattr(images, "shape") or is_a(images, "PIL.Image", "Image")
    if is_one or isinstance(images, str | bytes) or not isinstance(images, Iterable):
        images = [images]
    passes = sum(not step.is_fitted for step in steps)

    def measure(earlier: list[Step], step: Step) -> Measured:
        *before, step = (own.for_image(**options) for own in (*earlier, step))
        found = (_measured(before, step, image, number) for number, image in enumerate(again()))
        if (first := next(found, None)) is None:
            raise ValueError("images is empty. Pass at least one image.")
        return functools.reduce(operator.add, found, first)

    with _repeatable(images, passes) as again:
        fitted = fitted_steps(steps, measure)
    # A curve remembers how its images were laid out, and a color map must be told.
    return [step if step.has_curve else step.for_image(**options) for step in fitted]


def _measured(before: list[Step], step: Step, image: Any, number: int) -> Measured:
    for earlier in before:
        image = earlier.run(image)
    pixels = step.read(image, name=f"images[{number}]")
    if not pixels.shape:
        raise TypeError("images holds numbers, and not images. Pass an image as an array.")
    return step.measure(pixels)


@contextlib.contextmanager
def _repeatable(images: Iterable[Any], passes: int) -> Iterator[Callable[[], Iterable[Any]]]:
    """Yield a function that gives the images anew. Those of an iterator are kept in a file."""
    if passes < 2 or not isinstance(images, Iterator):
        yield lambda: images
        return
    import pickle
    import tempfile

    with tempfile.TemporaryFile() as file:
        count = 0

        def again() -> Iterator[Any]:
            nonlocal count
            file.seek(0)
            yield from (pickle.load(file) for _ in range(count))
            for image in images:
                pickle.dump(image, file)
                count += 1
                yield image

        yield again
