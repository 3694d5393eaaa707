"""A `Plan`, and running one in memory a group of slices at a time, to keep its tables small."""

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
class Plan:
    """What is done to an image's slices: ``apply(fit(slices), slices, out)``.

    `fit` reads pixels through `Slices.sum` alone. `per_slice` is an array of objects that
    broadcasts to the stack, such as each slice's target. `fit` then gets its slices' items as a
    second argument. With no `fit`, they go to `apply`.
    """

    fit: Callable[..., Any] | None
    apply: Callable[[Any, Slices, Array], None]
    group: int | None = None  # the most slices at a time, if not the default
    whole: str | None = None  # the operation's name, if it cannot work on part of a slice
    margins: Shape = ()  # how far `apply` looks around a pixel, along a slice's last axes
    per_slice: Any = None

    def run(self, slices: Slices, out: Array, items: list[Any] | None) -> None:
        self.apply(measured(self.fit, slices, items) if self.fit else items, slices, out)


def measured(measure: Callable[..., Result], slices: Slices, items: Any) -> Result:
    """Call a function such as `Plan.fit`, with the slices' items if they have any."""
    return measure(slices) if items is None else measure(slices, items)


def apply_fitted(apply: Callable[..., None], fits: list[Any], one: Slices, out: Array) -> None:
    """Run an `apply` on a single slice, whose item of `per_slice` is its fit."""
    apply(fits[0], one, out)


def items_for(slices: Slices, per_slice: Array | None) -> list[Any] | None:
    """Return each slice's item of an array that broadcasts to the stack."""
    if per_slice is None:
        return None
    shape = slices.values.shape[: slices.stack_axes]
    items = per_slice if per_slice.shape == shape else np.broadcast_to(per_slice, shape)
    listed: list[Any] = items.ravel().tolist()
    return listed


def in_groups(
    action: Callable[[Slices, tuple[Any, ...], list[Any] | None], Result],
    slices: Slices,
    items: list[Any] | None,
    group: int | None,
) -> list[Result]:
    """Return ``action(some slices, index, their items)`` for each group.

    `index` finds the slices in a result. A group of one has no axes of a stack.
    """
    if not slices.stack_axes:
        return [action(slices, (), items)]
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
        stop = min(start + size, slices.depth)
        own = items and items[start:stop]
        if size == 1:
            return action(every.single(start), every.place(start), own)
        return action(every._replace(start=start, depth=stop - start), (), own)

    return each(run, starts, side_by_side)


def write(
    plan: Plan, slices: Slices, items: list[Any] | None, stack: Stack, image: Array, out: Array
) -> None:
    """Run a plan on all slices of an image, and give the result its alpha."""
    arranged = stack.arrange(out)
    if slices.stack_axes:
        in_groups(
            lambda some, at, own: plan.run(some, arranged[at], own), slices, items, plan.group
        )
    else:
        plan.run(slices, arranged, items)
    if slices.alpha is None:
        return
    dtype = native(out.dtype)
    carried = slices.weights and dtype == slices.dtype != np.float16  # the writer copied it
    alpha, opacity = stack.layout.alpha(np.asarray(image)), stack.layout.alpha(out)
    if not carried and alpha is not None and opacity is not None:
        opacity[...] = convert_alpha(alpha.astype(slices.dtype, copy=False), dtype)
