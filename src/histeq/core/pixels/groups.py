"""Going through a stack in memory, a group of slices at a time, so that its tables stay small."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..aliases import Array, Shape
from ..threads import each, threads_for
from .output import convert_alpha
from .ranges import native
from .slices import Slices
from .stack import Stack

Result = TypeVar("Result")

GROUP_ENTRIES = 1 << 16  # in all of a group's tables
GROUP_PIXELS = 1 << 19  # so that they are still in the cache when they are read again


@dataclass(slots=True)
class Steps:
    """An operation on slices: ``apply(fit(slices), slices, out)``.

    `fit` reads pixels through `Slices.sum` alone. With none, `apply` gets `Slices.given`.
    """

    fit: Callable[[Slices], Any] | None
    apply: Callable[[Any, Slices, Array], None]
    group: int | None = None  # the most slices at a time, if not the default
    whole: str | None = None  # the operation's name, if it cannot work on part of a slice
    margins: Shape = ()  # how far `apply` looks around a pixel, along a slice's last axes

    def run(self, slices: Slices, out: Array) -> None:
        self.apply(self.fit(slices) if self.fit else slices.given, slices, out)


def in_groups(
    action: Callable[[Slices, tuple[Any, ...]], Result], slices: Slices, group: int | None
) -> list[Result]:
    """Return ``action(some slices, index)`` for each group. `index` finds them in a result.

    A group of one has no axes of a stack.
    """
    if not slices.stack_axes:
        return [action(slices, ())]
    pixels = math.prod(slices.shape)
    most = GROUP_ENTRIES // 256**slices.dtype.itemsize if group is None else group
    size = max(min(most, GROUP_PIXELS // max(pixels, 1)), 1)
    if group != 1 and (last := slices.values.shape[slices.stack_axes - 1]) <= 4:
        size += -size % max(last, 1)  # a pixel's channels are written fastest together
    starts = range(0, slices.depth, size)
    # Threads split each group if that keeps them all busy, and else take a group each.
    splits = threads_for(size * pixels) >= slices.threads
    side_by_side = 1 if splits else min(slices.threads, len(starts))
    every = slices._replace(threads=slices.threads // side_by_side)

    def run(start: int) -> Result:
        if size == 1:
            return action(every.single(start), every.place(start))
        stop = min(start + size, slices.depth)
        given = every.given and every.given[start:stop]
        return action(every._replace(start=start, depth=stop - start, given=given), ())

    return each(run, starts, side_by_side)


def with_given(slices: Slices, given: Array | None) -> Slices:
    """Hand each slice its item of an array that broadcasts to the stack."""
    if given is None:
        return slices
    stack_shape = slices.values.shape[: slices.stack_axes]
    items = given if given.shape == stack_shape else np.broadcast_to(given, stack_shape)
    return slices._replace(given=items.ravel().tolist())


def write(steps: Steps, slices: Slices, stack: Stack, image: Array, out: Array) -> None:
    """Run the steps on all slices of an image, and give the result its alpha."""
    arranged = stack.arrange(out)
    if slices.stack_axes:
        in_groups(lambda some, index: steps.run(some, arranged[index]), slices, steps.group)
    else:
        steps.run(slices, arranged)
    if slices.alpha is None:
        return
    dtype = native(out.dtype)
    carried = slices.weights and dtype == slices.dtype != np.float16  # the writer copied it
    alpha, opacity = stack.layout.alpha(np.asarray(image)), stack.layout.alpha(out)
    if not carried and alpha is not None and opacity is not None:
        opacity[...] = convert_alpha(alpha.astype(slices.dtype, copy=False), dtype)
