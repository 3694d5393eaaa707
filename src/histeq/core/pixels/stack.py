"""How an image of some shape and layout divides into a stack of slices."""

import functools
import math
from dataclasses import dataclass
from typing import Any

from ..aliases import Array, Shape
from .layout import Layout

Weights = tuple[int, int, int]

REC_601: Weights = (9798, 19235, 3735)  # of red, green and blue, in 32768ths
LARGEST: Weights = (0, 0, 0)  # stands for HSV's value, the largest channel


@dataclass(frozen=True, slots=True)
class Stack:
    """Each slice has a curve of its own. Without `axes` or separate channels, there is one."""

    layout: Layout
    shape: Shape  # the leading axes, then any separate channels
    depth: int  # the number of slices
    slice_shape: Shape  # pooled channels come first
    pixels: int  # in all slices
    pooled: bool
    weights: Weights | None  # how brightness is measured, if a slice holds color pixels
    has_alpha: bool
    view: tuple[list[int], tuple[Any, ...]] | None  # the order of axes and the index, if needed

    def arrange(self, array: Array) -> Array:
        """Return a view with the axes of the stack, then those of a slice, then any of color."""
        return array.transpose(self.view[0])[self.view[1]] if self.view else array


@functools.lru_cache(maxsize=256)
def stack_of(layout: Layout, shape: Shape) -> Stack:
    leading, covered = layout.leading(len(shape)), layout.covered(len(shape))
    channel = [] if layout.channel_axis is None else [layout.channel_axis + len(shape)]
    colors, by_brightness = layout.color_count(shape), layout.by_brightness
    stacked, lengths = (tuple(shape[axis] for axis in axes) for axes in (leading, covered))
    whole = [slice(None)] * len(leading)
    within = [...] if covered else [None]  # a slice has at least one axis
    weights, lengths = None, lengths or (1,)
    index: tuple[Any, ...]
    if by_brightness and colors == 3:
        luma = REC_601 if layout.channel_order == "rgb" else REC_601[::-1]
        weights = luma if layout.color == "luma" else LARGEST
        order, index = leading + covered + channel, (*whole, *within)
    else:
        chosen = [0 if by_brightness else slice(colors)] * len(channel)
        order, index = leading + channel + covered, (*whole, *chosen, *within)
    if layout.pooled:
        lengths = (colors, *lengths)
    elif channel and not by_brightness:
        stacked = (*stacked, colors)
    return Stack(
        layout=layout,
        shape=stacked,
        depth=math.prod(stacked),
        slice_shape=lengths,
        pixels=math.prod(stacked + lengths),
        pooled=layout.pooled,
        weights=weights,
        has_alpha=any(shape[axis] > colors for axis in channel),
        view=(order, index) if leading or channel or not covered else None,
    )
