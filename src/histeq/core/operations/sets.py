"""Fitting steps to a set of images, of which only one is in memory at a time."""

import contextlib
import functools
import operator
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..curves.histogram import Histogram
from ..pixels.containers import is_a
from .step import OF_THE_IMAGE, Measured, Step


def fitted_steps(
    steps: Sequence[Step],
    measure: Callable[[list[Step], Step], Measured],
    remembered: Collection[str] = (),
) -> list[Step]:
    """Return the steps, each with one mapping.

    ``measure(earlier, step)`` adds up what a step measures of each image, after the earlier ones.
    A fitted step keeps its layout options as given, but for those that are only `remembered`: a
    file may replace those.
    """
    done: list[Step] = []
    dropped = {*remembered, "mask"}  # a mask has done its work, and may not fit the next image
    for step in steps:
        step.check_one_mapping()
    for step in steps:
        names = [name for name in OF_THE_IMAGE if name in step.given and name not in dropped]
        stated = {name: step.given[name] for name in names}
        stated["channels_may_move"] = step.channels_may_move
        done.append(step if step.is_fitted else measure(done, step).fitted().for_image(**stated))
    return done


def fitted_to(steps: Sequence[Step], images: Any, *, remembered: Collection[str]) -> list[Step]:
    """Return the steps fitted to one image or to many."""
    if isinstance(images, Histogram):
        raise TypeError("images is a Histogram. Pass the images, or give it to histeq.fit.")

    def measure(earlier: list[Step], step: Step) -> Measured:
        found = (_measured(earlier, step, image, number) for number, image in enumerate(again()))
        if (first := next(found, None)) is None:
            raise ValueError("images is empty. Pass at least one image.")
        return functools.reduce(operator.add, found, first)

    passes = sum(not step.is_fitted for step in steps)
    with _repeatable([images] if _is_one(images) else images, passes) as again:
        return fitted_steps(steps, measure, remembered)


def _is_one(images: Any) -> bool:
    """Whether it is anything but a collection of images. A list of rows of numbers is an image."""
    if isinstance(images, list | tuple) and images and isinstance(row := images[0], list | tuple):
        return bool(row) and np.isscalar(row[0])
    is_array = hasattr(images, "shape") or is_a(images, "PIL.Image", "Image")
    return is_array or isinstance(images, str | bytes) or not isinstance(images, Iterable)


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
