"""Running a plan on Dask arrays: `fit` sums over the chunks, and `apply` is mapped over them.

What belongs to a slice, such as its histogram or its curve, is an *item*. Items are held in arrays
of objects, which have the shape of the stack and may be lazy.
"""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..aliases import Array, DType, Shape
from ..wording import Remedy
from .containers import is_lazy, like
from .layout import Layout
from .missing import loses_nan
from .plan import Plan, apply_fitted, items_for, measured, write
from .ranges import native
from .rereading import read_after
from .slices import Slices
from .stack import stack_of

_UNKNOWN = Ellipsis  # an argument that a task fills in

_at_once = contextvars.ContextVar("at_once", default=False)


@contextlib.contextmanager
def fitting_at_once() -> Iterator[None]:
    """Within a block, fit without delay, so that each chunk of a lazy result can be read alone."""
    token = _at_once.set(True)
    try:
        yield
    finally:
        _at_once.reset(token)


def object_array(items: Sequence[Any], shape: Shape) -> Array:
    """Return the items as an array of objects."""
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)


def computed(items: Any) -> Any:
    """Return an array of items, computed if it is lazy."""
    if not is_lazy(items):
        return items
    return items.compute() if items.ndim else items[None].compute().reshape(())


def map_items(function: Callable[[Any], Any], items: Any) -> Any:
    """Return an array of ``function(item)`` for each item. It is lazy if they are."""
    if not is_lazy(items):
        return object_array([function(item) for item in items.flat], items.shape)
    each = functools.partial(_each_item, function)
    return items.map_blocks(each, meta=items._meta, token="histeq-item")


def map_all_items(function: Callable[[Array], Array], items: Any) -> Any:
    """Return ``function(items)``, which gets all items at once. It is lazy if they are."""
    if not is_lazy(items):
        return function(items)
    return items.rechunk(-1).map_blocks(function, meta=items._meta, token="histeq-plan")


class Chunks:
    """Stands in for `Slices` while a fit builds its graph. The fit sees a single slice.

    What `sum` and `then` return is a lazy array, with the result for each slice.
    """

    depth = 1

    def __init__(
        self, image: Any, mask: Any, layout: Layout, *, per_slice: Any, whole: str | None
    ) -> None:
        import dask.array as da

        self.layout, self.dtype = layout, native(image.dtype)
        stack = stack_of(layout, image.shape)
        self.weights, self.shape = stack.weights, stack.slice_shape
        self.axes, self.covered = tuple(range(image.ndim)), layout.covered(image.ndim)
        if whole and any(image.numblocks[axis] > 1 for axis in self.covered):
            if not layout.leading(image.ndim):
                raise ValueError(
                    f"{whole} needs each plane whole, and this image is in "
                    f"{image.npartitions} chunks. {Remedy.WHOLE_PLANES}"
                )
            image = image.rechunk({a: -1 if a in self.covered else "auto" for a in self.axes})
        if layout.channel_axis is not None:
            image = image.rechunk({layout.channel_axis: -1})
        if mask is not None:
            pairs = zip(image.chunks, mask.shape, strict=True)
            fitted = tuple(sizes if n > 1 else (n,) for sizes, n in pairs)
            mask = da.broadcast_to(da.asarray(mask).rechunk(fitted), image.shape, image.chunks)
        self.image, self.mask = image, mask
        self.last_sum: Any = None  # the next reading of the image waits for it

        self.stack_shape, self.stack_axes = stack.shape, layout.leading(image.ndim)
        chunks = [image.chunks[axis] for axis in self.stack_axes]
        if len(self.stack_shape) > len(chunks):  # each channel is a slice
            self.stack_axes.append(self.axes[layout.channel_axis or 0])
            chunks.append(self.stack_shape[-1:])
        self.stack_chunks = tuple(chunks)
        self.items_are_lazy = is_lazy(per_slice)
        self.items = None if per_slice is None else self._for_each_slice(per_slice)

    def measure(self, measure: Callable[..., Any]) -> Any:
        """Return a lazy array of what a function such as `Plan.fit` finds in each slice."""
        items = None if self.items is None else self.then(_listed, self.items)
        return measured(measure, cast(Slices, self), items)

    def transform(self, plan: Plan, dtype: DType) -> Any:
        """Return the lazy image that a plan writes."""
        import dask.array as da

        nan_is_black: Any = False
        if loses_nan(self.dtype, dtype):
            nan_is_black = da.isnan(self.image).any()
        plan = replace(plan, per_slice=None)  # tasks get their own items, and not all of them
        items, is_split = self.items, any(self.image.numblocks[axis] > 1 for axis in self.covered)
        if plan.fit and is_split:
            items = self.measure(plan.fit)
            fitted = functools.partial(apply_fitted, plan.apply)
            plan = replace(plan, fit=None, apply=fitted, group=1)
        pending = self.items_are_lazy or self.last_sum is not None
        if _at_once.get():
            items, pending = items if items is None else items.persist(), False
            nan_is_black, self.last_sum = bool(nan_is_black), None
        image, mask = self._read_after(items if pending else None, nan_is_black)
        arrays, sizes, reach = self._overlapped((image, mask), plan.margins if is_split else ())
        result = da.blockwise(
            functools.partial(_transform_chunk, plan, self.layout, dtype, reach),
            self.axes,
            *self._per_pixel(*arrays),
            *self._per_slice(items),
            nan_is_black,
            () if is_lazy(nan_is_black) else None,
            *self._indices(sizes) if is_split else (),
            adjust_chunks=dict(zip(self.axes, sizes, strict=True)),
            meta=image._meta.astype(dtype),
            align_arrays=False,
            token="histeq-apply",
        )
        return result.rechunk(image.chunks) if tuple(sizes) != image.chunks else result

    def then(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """As `Slices.then`: a task for each slice, unless all arguments are known already."""
        import dask.array as da

        call, lazy = _bind_known(function, arguments)
        if not lazy:
            return call()
        return da.blockwise(
            functools.partial(_each_item, call),
            tuple(self.stack_axes),
            *self._per_slice(*lazy),
            meta=_object_meta(self.stack_axes),
            token="histeq-fit",
        )

    def sum(self, measure: Callable[..., Any], *arguments: Any, margin: int = 0) -> Any:
        """As `Slices.sum`: a task for each chunk, and a tree of sums for each slice."""
        import dask.array as da

        covered, margins = self.covered, (margin, margin) if margin else ()
        arrays, sizes, reach = self._overlapped(self._read_after(self.last_sum), margins)
        call, lazy = _bind_known(measure, (_UNKNOWN, *arguments))
        axes = (*self.stack_axes, *covered)
        parts = da.blockwise(
            functools.partial(_measure_chunk, call, self.layout, reach),
            axes,
            *self._per_pixel(*arrays),
            *self._indices(sizes),
            *self._per_slice(*lazy),
            adjust_chunks=dict(zip(axes, [*self.stack_chunks, *[1] * len(covered)], strict=True)),
            meta=_object_meta(axes),
            align_arrays=False,
            concatenate=True,
            token="histeq-count",
        )
        self.last_sum = da.reduction(
            parts,
            _add_chunks,
            _add_chunks,
            axis=tuple(range(len(self.stack_axes), len(axes))),
            dtype=object,
            concatenate=False,
            name="histeq-sum",
            meta=_object_meta(self.stack_axes),
        )
        return self.last_sum

    def _overlapped(self, arrays: Sequence[Any], margins: Shape) -> tuple[Any, Any, list[int]]:
        """Give each chunk the margins of its neighbors, along the last covered axes.

        Returns the arrays, the sizes of the chunks' own parts, and each covered axis's margin.
        """
        from dask.array.overlap import ensure_minimum_chunksize, overlap

        sizes, reach = list(self.image.chunks), {}
        for axis, margin in zip(self.covered[::-1], margins[::-1], strict=False):
            if margin and (length := sum(sizes[axis])):
                sizes[axis] = ensure_minimum_chunksize(min(margin, length), sizes[axis])
                reach[axis] = margin if len(sizes[axis]) > 1 else 0
        arrays = [a if a is None else a.rechunk(tuple(sizes)) for a in arrays]
        if any(reach.values()):
            arrays = [a if a is None else overlap(a, reach, "none") for a in arrays]
        return arrays, sizes, [reach.get(axis, 0) for axis in self.covered]

    def _read_after(self, *earlier: Any) -> Sequence[Any]:
        """Return the image and the mask, with chunks that are read anew once `earlier` is done."""
        pending = list(filter(is_lazy, earlier))
        if not pending or self.image.npartitions == 1:
            return self.image, self.mask
        if self.last_sum is None:  # the mask has not been read
            return *read_after([self.image], pending), self.mask
        return read_after([self.image, self.mask], pending)

    def _for_each_slice(self, per_slice: Any) -> Any:
        """Return a lazy array with an item for each slice, from one that broadcasts to that."""
        import dask.array as da

        shape = self.stack_shape
        items = per_slice if is_lazy(per_slice) else da.from_array(per_slice, chunks=-1, name=False)
        if items.shape != shape:
            items = items.rechunk(-1).map_blocks(
                np.broadcast_to,
                shape,
                chunks=tuple((n,) for n in shape),
                new_axis=list(range(len(shape) - items.ndim)),
                meta=np.empty((0,) * len(shape), items.dtype),
            )
        return items.rechunk(self.stack_chunks)

    # These three give arguments of `blockwise`: arrays, each followed by its axes.

    def _per_pixel(self, image: Any, mask: Any) -> list[Any]:
        return [image, self.axes, mask, None if mask is None else self.axes]

    def _per_slice(self, *arrays: Any) -> list[Any]:
        return [x for a in arrays for x in (a, None if a is None else tuple(self.stack_axes))]

    def _indices(self, sizes: Any) -> list[Any]:
        """The indices of each chunk's own pixels, along the covered axes."""
        import dask.array as da

        pairs = ((da.arange(sum(sizes[a]), chunks=(sizes[a],)), (a,)) for a in self.covered)
        return [x for pair in pairs for x in pair]


def _object_meta(axes: Sequence[int]) -> Array:
    return np.empty((0,) * len(axes), object)


def _listed(item: Any) -> list[Any]:
    return [item]


def _bind_known(function: Callable[..., Any], arguments: Sequence[Any]) -> tuple[Any, list[Any]]:
    """Return a function of the arguments that are not known yet, and the lazy ones of those."""
    known = [_UNKNOWN if is_lazy(argument) else argument for argument in arguments]
    return functools.partial(_call, function, known), list(filter(is_lazy, arguments))


def _call(function: Callable[..., Any], known: list[Any], *others: Any) -> Any:
    rest = iter(others)
    return function(*(next(rest) if argument is _UNKNOWN else argument for argument in known))


def _each_item(function: Callable[..., Any], *arrays: Array) -> Array:
    rows = zip(*(array.flat for array in arrays), strict=True)
    return object_array([function(*row) for row in rows], arrays[0].shape)


def _plus(a: Any, b: Any) -> Any:
    return list(map(_plus, a, b)) if isinstance(a, list) else a + b


def _add_chunks(parts: Any, axis: tuple[int, ...], keepdims: bool, **_: Any) -> Array:
    """Add arrays of items, which Dask hands over in nested lists."""
    total = parts
    if isinstance(parts, list):
        terms = (_add_chunks(part, axis, True) for part in parts)
        total = functools.reduce(functools.partial(_each_item, _plus), terms)
    return np.asarray(total if keepdims else total.squeeze(axis))


def _chunk_slices(
    image: Array, mask: Array | None, layout: Layout, indices: Sequence[Array], reach: list[int]
) -> Slices:
    """Return the slices of a chunk that holds these indices, and a margin of `reach` around."""
    slices = Slices.of(image, stack_of(layout, image.shape), mask)
    if not indices:  # the chunk holds whole slices
        return slices
    origin, interior = [0] * len(slices.shape), list(slices.region)
    for axis, (along, margin) in enumerate(zip(indices, reach, strict=True), layout.pooled):
        start = int(along[0]) if along.size else 0
        before = min(margin, start)
        origin[axis], interior[axis] = start - before, slice(before, before + along.size)
    return slices._replace(origin=tuple(origin), interior=tuple(interior))


def _measure_chunk(
    measure: Callable[..., Any],
    layout: Layout,
    reach: list[int],
    image: Array,
    mask: Array | None,
    *others: Array,
) -> Array:
    """The task of `Chunks.sum`. `others` are the chunk's indices, and then the lazy arguments."""
    indices, arguments = others[: len(reach)], others[len(reach) :]
    slices = _chunk_slices(image, mask, layout, indices, reach)
    found = list(map(measure, slices.singles(), *(argument.flat for argument in arguments)))
    return object_array(found, stack_of(layout, image.shape).shape + (1,) * len(indices))


def _transform_chunk(
    plan: Plan,
    layout: Layout,
    dtype: DType,
    reach: list[int],
    image: Array,
    mask: Array | None,
    per_slice: Array | None,
    nan_is_black: Any,
    *indices: Array,
) -> Array:
    """The task of `Chunks.transform`. It returns the chunk's result without the margins."""
    out = np.empty(image.shape, dtype)
    slices = _chunk_slices(image, mask, layout, indices, reach)
    slices = slices._replace(nan_is_black=bool(nan_is_black))
    write(plan, slices, items_for(slices, per_slice), stack_of(layout, image.shape), image, out)
    result: Array = like(image, out)
    if not any(reach):
        return result
    own = dict(zip(layout.covered(image.ndim), slices.region[layout.pooled :], strict=True))
    return result[*(own.get(axis, slice(None)) for axis in range(image.ndim))].copy()
