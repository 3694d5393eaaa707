"""An image in memory as the kernels take it: a stack of slices, each with a curve of its own."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..aliases import Array, Box, DType, Shape
from ..threads import threads_for
from .layout import PLAIN
from .ranges import as_stored, native, working_type
from .stack import Stack, Weights, stack_of

Result = TypeVar("Result")

BLOCK = 1 << 17  # pixels: few enough that NumPy's temporaries stay in the cache
_PER_PIXEL = "values", "mask", "hidden", "alpha"


class Slices(NamedTuple):
    """`depth` slices of an image, from `start` on, with all that says which pixels count.

    The arrays are views with any strides. native/python/arguments.hpp reads the fields by name.
    """

    values: Array  # has the stack's axes, a slice's, and one of channels if there are `weights`
    stack_axes: int
    start: int
    depth: int
    weights: Weights | None  # of the channels in a color pixel's brightness
    dtype: DType
    shape: Shape  # of a slice
    pooled: bool  # whether a slice's first axis is of channels, which are not neighbors
    threads: int
    mask: Array | None = None  # these three have an entry for each pixel
    hidden: Array | None = None  # a masked array's mask
    alpha: Array | None = None
    nodata: Array | None = None  # one value, in the working type
    by_channel: bool = False  # whether a color pixel's channels are counted, and not its brightness
    nan_is_black: bool = False  # whether the image has NaN that the result's type cannot hold
    origin: Shape | None = None  # where these pixels start, if they are part of larger slices
    interior: Box | None = None  # the part that is not a margin borrowed from other chunks

    @classmethod
    def of(cls, image: Array, stack: Stack | None = None, mask: Array | None = None) -> "Slices":
        """Return all slices of an image. `mask` is one that `Layout.fit_mask` gave."""
        data, stack = np.asarray(image), stack or stack_of(PLAIN, image.shape)
        slices = cls(
            stack.arrange(data),
            len(stack.shape),
            0,
            stack.depth,
            stack.weights,
            native(data.dtype),
            stack.slice_shape,
            stack.pooled,
            threads_for(stack.pixels),
        )
        if mask is None and stack.layout.nodata is None and data is image and not stack.has_alpha:
            return slices
        flags = mask if mask is None or mask.itemsize == 1 else mask != 0
        nodata = as_stored(stack.layout.nodata, slices.dtype)
        return slices._replace(
            mask=_per_pixel(flags, data.shape, stack, np.all),
            hidden=_per_pixel(getattr(image, "mask", None), data.shape, stack, np.any),
            alpha=_per_pixel(stack.layout.alpha(data), data.shape, stack, np.all),
            nodata=None if nodata is None else np.array([nodata], working_type(slices.dtype)),
        )

    # Finding a curve goes through these two, so that it also works on Dask. There they return lazy
    # values, which may be passed on to either but not looked into.

    def sum(self, measure: Callable[..., Result], *arguments: Any, margin: int = 0) -> Result:
        """Return ``measure(self, *arguments)``, which must add up over the parts of a slice.

        It may look at neighbors up to `margin` pixels away, along the last two axes.
        """
        return measure(self, *arguments)

    def then(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Return ``function(*arguments)``, once those are known."""
        return function(*arguments)

    def place(self, i: int) -> tuple[Any, ...]:
        """Return the index of the i-th of these slices, in an array arranged like `values`."""
        return np.unravel_index(self.start + i, self.values.shape[: self.stack_axes])

    def single(self, i: int) -> "Slices":
        """Return the i-th of these slices, with no axes of a stack."""
        return self._indexed(self.place(i), stack_axes=0, start=0, depth=1)

    def singles(self) -> "Iterator[Slices]":
        return map(self.single, range(self.depth))

    def crop(self, region: Box) -> "Slices":
        """Return a region of a single slice, for one thread."""
        spans = [range(n)[part] for n, part in zip(self.shape, region, strict=True)]
        corner = self.origin or (0,) * len(spans)
        origin = tuple(at + span.start for at, span in zip(corner, spans, strict=True))
        shape = tuple(map(len, spans))
        return self._indexed(region, shape=shape, origin=origin, interior=None, threads=1)

    def with_axis(self, axis: int) -> "Slices":
        """Return a single slice with a new axis of length 1."""

        def inserted(items: Any, item: Any) -> Any:
            return items and (*items[:axis], item, *items[axis:])

        return self._indexed(
            (*[slice(None)] * axis, None),
            shape=inserted(self.shape, 1),
            origin=inserted(self.origin, 0),
            interior=inserted(self.interior, slice(0, 1)),
        )

    def patches(self, sides: Shape, corners: tuple[Array, ...]) -> "Slices":
        """Return a copy of some boxes of a single slice, as one slice with a row for each."""
        shape = corners[0].size, math.prod(sides)
        changes: dict[str, Any] = {"shape": shape, "origin": None, "interior": None}
        for name in _PER_PIXEL:
            if (array := getattr(self, name)) is not None:
                channels = array.shape[len(sides) :]
                boxes = np.lib.stride_tricks.sliding_window_view(array, sides + channels)[corners]
                changes[name] = boxes.reshape(shape + channels)
        return self._replace(**changes)

    def _indexed(self, index: tuple[Any, ...], **changes: Any) -> "Slices":
        for name in _PER_PIXEL:
            if (array := getattr(self, name)) is not None:
                changes[name] = array[index]
        return self._replace(**changes)

    @property
    def region(self) -> Box:
        """The part of a slice to work on."""
        return self.interior or tuple(slice(0, length) for length in self.shape)

    @property
    def outer_axes(self) -> int:
        """How many of a slice's axes come before the last two, along which neighbors lie."""
        return max(len(self.shape) - 2, self.pooled)

    def blocks(self) -> list[Box]:
        """Return the regions in which NumPy works through a slice."""
        return split(self.region, BLOCK)


@functools.lru_cache(maxsize=64)
def sparse(shape: Shape, size: int, origin: Shape | None = None) -> Box:
    """Return a symmetric grid of about `size` of a slice's pixels, for its part at `origin`."""
    region, left = [slice(0)] * len(shape), float(size)
    for done, axis in enumerate(sorted(range(len(shape)), key=shape.__getitem__)):
        # An odd step can leave the same at both ends. Long axes make up for short ones.
        step = int(shape[axis] / left ** (1 / (len(shape) - done))) | 1
        first = (shape[axis] - 1) * (step + 1) // 2 - (origin[axis] if origin else 0)
        region[axis] = slice(first % step, None, step)
        left /= max(shape[axis] // step, 1)
    return tuple(region)


def _per_pixel(array: Array | None, shape: Shape, stack: Stack, over_channels: Any) -> Array | None:
    """Arrange an array that broadcasts to the image, with one entry for each color pixel."""
    if array is None:
        return None
    view = stack.arrange(np.broadcast_to(array, shape))
    if not stack.weights:
        return view
    return view[..., 0] if view.strides[-1] == 0 else over_channels(view[..., :3], axis=-1)


def split(region: Box, size: int) -> list[Box]:
    """Cut a region into blocks of about `size` pixels or fewer, keeping the last axes whole."""
    cuts: list[Sequence[slice]] = []
    for axis in reversed(region):
        length = axis.stop - axis.start
        if length <= 0:
            return []
        step = math.ceil(length / math.ceil(length / max(size, 1)))
        starts = range(axis.start, axis.stop, step)
        cuts.append([slice(at, min(at + step, axis.stop)) for at in starts])
        size //= length
    return list(itertools.product(*reversed(cuts)))


def with_margin(box: Box, margin: int, *, outer_axes: int) -> tuple[Box, Box]:
    """Return a box grown along all but its outer axes, and where the box lies within that."""
    grown = box[:outer_axes] + tuple(
        slice(max(span.start - margin, 0), span.stop + margin) for span in box[outer_axes:]
    )
    pairs = zip(box, grown, strict=True)
    return grown, tuple(slice(own.start - wide.start, own.stop - wide.start) for own, wide in pairs)
