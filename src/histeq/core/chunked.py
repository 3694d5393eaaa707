"""Running jobs on Dask arrays: each stage is summed over the chunks, and the result mapped."""

import functools
import itertools
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import job
from .kernels.numpy_side import Array
from .layout import Layout
from .ranges import DType


def compute(lazy: Any) -> Array:
    """Compute a lazy array of per-plane items."""
    found = lazy.compute()
    return found if isinstance(found, np.ndarray) else job.stack([found], ())


def measure(work: job.Job, layout: Layout, image: Any, mask: Any, given: Any) -> Any:
    """Return a lazy array of what the job gives for each plane."""
    return _Chunks.of(work, layout, image, mask).settle(work, given)


def render(work: job.Job, layout: Layout, image: Any, mask: Any, given: Any, dtype: DType) -> Any:
    """Return the lazy image that the job paints."""
    import dask.array as da

    chunks = _Chunks.of(work, layout, image, mask)
    gaps: Any = False
    if job.loses_nan(image.dtype, dtype):
        gaps = da.isnan(image).any()
        chunks = chunks.after(gaps)
    if work.stages and not chunks.hold_whole_planes:
        work, given = job.APPLY, chunks.settle(work, given)
    chunks = chunks.after(given)
    return da.blockwise(
        functools.partial(_render, work, layout, dtype),
        chunks.axes,
        *chunks.arguments(),
        *chunks.per_plane(given),
        gaps,
        None if gaps is False else (),
        *chunks.places(chunks.image.chunks),
        meta=chunks.image._meta.astype(dtype),
        align_arrays=False,
        token="histeq-paint",
    )


@dataclass(frozen=True)
class _Chunks:
    """An image and its mask, chunked alike, with each pixel's channels in one chunk."""

    layout: Layout
    image: Any
    mask: Any

    @classmethod
    def of(cls, work: job.Job, layout: Layout, image: Any, mask: Any) -> "_Chunks":
        import dask.array as da
        from dask.array.overlap import ensure_minimum_chunksize

        covered, sizes = layout.covered(image.ndim), list(image.chunks)
        if work.whole and any(len(sizes[axis]) > 1 for axis in covered):
            if not layout.leading(image.ndim):
                raise ValueError(
                    f"{work.whole} needs each plane whole, and this image is in "
                    f"{image.npartitions} chunks. Pass axes=(-2, -1) to work slice by slice, "
                    "or call its compute() first if it fits in memory."
                )
            image = image.rechunk({a: -1 if a in covered else "auto" for a in range(image.ndim)})
            sizes = list(image.chunks)
        if layout.channel_axis is not None:
            sizes[layout.channel_axis] = (image.shape[layout.channel_axis],)
        margin = max((stage.margin for stage in work.stages), default=0)
        for axis in covered[-2:] if margin else ():
            sizes[axis] = ensure_minimum_chunksize(min(margin, image.shape[axis]), sizes[axis])
        image = image.rechunk(tuple(sizes))
        if mask is not None:
            fitted = tuple(
                c if n > 1 else (n,) for c, n in zip(image.chunks, mask.shape, strict=True)
            )
            mask = da.broadcast_to(da.asarray(mask).rechunk(fitted), image.shape, image.chunks)
        return cls(layout, image, mask)

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(range(self.image.ndim))

    @property
    def covered(self) -> list[int]:
        return self.layout.covered(self.image.ndim)

    @property
    def stack_axes(self) -> tuple[int, ...]:
        """The axes of the array of per-plane items."""
        leading = self.layout.leading(self.image.ndim)
        separate = len(self.layout.stack_shape(self.image.shape)) > len(leading)
        return (*leading, self.axes[self.layout.channel_axis or 0]) if separate else tuple(leading)

    @property
    def stack_chunks(self) -> tuple[tuple[int, ...], ...]:
        leading = [self.image.chunks[axis] for axis in self.layout.leading(self.image.ndim)]
        return (
            *leading,
            *((n,) for n in self.layout.stack_shape(self.image.shape)[len(leading) :]),
        )

    @property
    def hold_whole_planes(self) -> bool:
        return all(self.image.numblocks[axis] == 1 for axis in self.covered)

    def after(self, earlier: Any) -> "_Chunks":
        """Return chunks that are read anew once `earlier` is done.

        Dask would otherwise hold every chunk in memory from one reading to the next.
        """
        from dask import is_dask_collection
        from dask.graph_manipulation import bind

        if not is_dask_collection(earlier) or self.image.npartitions == 1:
            return self
        return _Chunks(self.layout, *bind((self.image, self.mask), earlier))

    def arguments(self) -> tuple[Any, ...]:
        return self.image, self.axes, self.mask, None if self.mask is None else self.axes

    def per_plane(self, items: Any) -> tuple[Any, Any]:
        """Return per-plane items as an argument of `blockwise`."""
        import dask.array as da

        if items is None:
            return None, None
        shape = self.layout.stack_shape(self.image.shape)
        if isinstance(items, np.ndarray):
            items = da.from_array(items, chunks=-1, name=False)
        if items.shape != shape:
            items = items.rechunk(-1).map_blocks(
                np.broadcast_to,
                shape,
                chunks=tuple((n,) for n in shape),
                dtype=object,
                new_axis=list(range(len(shape) - items.ndim)),
                meta=np.empty((0,) * len(shape), object),
            )
        return items.rechunk(self.stack_chunks), self.stack_axes

    def places(self, sizes: Any) -> list[Any]:
        """Return each chunk's indices along the covered axes, as arguments of `blockwise`."""
        import dask.array as da

        pairs = ((da.arange(sum(sizes[a]), chunks=(sizes[a],)), (a,)) for a in self.covered)
        return list(itertools.chain.from_iterable(pairs))

    def settle(self, work: job.Job, given: Any) -> Any:
        """Run the job's stages and its finish."""
        states = None
        for stage in work.stages:
            totals = self.after(states)._summed(stage, states)
            states = self._elementwise(stage.settle, totals, states)
        return self._elementwise(work.finish, states, given)

    def _elementwise(self, function: Any, first: Any, second: Any) -> Any:
        import dask.array as da

        return da.blockwise(
            functools.partial(_pairwise, function),
            self.stack_axes,
            *self.per_plane(first),
            *self.per_plane(second),
            meta=np.empty((0,) * len(self.stack_axes), object),
            token="histeq-settle",
        )

    def _summed(self, stage: job.Stage, states: Any) -> Any:
        import dask.array as da

        covered, sizes = self.covered, self.image.chunks
        reach = {a: stage.margin for a in covered[-2:] if stage.margin and len(sizes[a]) > 1}
        padded = self
        if reach:
            arrays = (self.image, self.mask)
            padded = _Chunks(
                self.layout,
                *(a if a is None else da.overlap.overlap(a, reach, "none") for a in arrays),
            )
        axes = (*self.stack_axes, *covered)
        parts = da.blockwise(
            functools.partial(_measure, stage, self.layout, [reach.get(a, 0) for a in covered]),
            axes,
            *padded.arguments(),
            *self.per_plane(states),
            *self.places(sizes),
            adjust_chunks=dict(zip(axes, [*self.stack_chunks, *[1] * len(covered)], strict=True)),
            meta=np.empty((0,) * len(axes), object),
            align_arrays=False,
            concatenate=True,
            token="histeq-count",
        )
        summed = tuple(range(len(self.stack_axes), len(axes)))
        return da.reduction(
            parts,
            _add,
            _add,
            axis=summed,
            dtype=object,
            concatenate=False,
            name="histeq-sum",
            meta=np.empty((0,) * len(self.stack_axes), object),
        )


def _origin(layout: Layout, starts: list[int]) -> tuple[int, ...]:
    return (0,) * layout.pooled + tuple(starts)


def _start(indices: Array) -> int:
    return int(indices[0]) if indices.size else 0


def _measure(
    stage: job.Stage,
    layout: Layout,
    reach: list[int],
    image: Array,
    mask: Array | None,
    states: Array | None,
    *places: Array,
) -> Array:
    """Measure one chunk's part of each plane. The chunk has a margin of `reach` from others."""
    shape = layout.stack_shape(image.shape)
    before = [min(margin, _start(at)) for margin, at in zip(reach, places, strict=True)]
    core = tuple(slice(n, n + at.size) for n, at in zip(before, places, strict=True))
    origin = _origin(layout, [_start(at) - n for n, at in zip(before, places, strict=True)])
    found = []
    for plane, state in zip(layout.planes(image, mask), job.per_plane(states, shape), strict=True):
        plane.origin, plane.region = origin, plane.region[: layout.pooled] + core
        found.append(stage.measure(plane, state))
    return job.stack(found, shape + (1,) * len(places))


def _add(parts: Any, axis: tuple[int, ...], keepdims: bool, **_: Any) -> Array:
    """Add arrays of per-plane items, which Dask hands over in nested lists."""
    total = parts
    if isinstance(parts, list):
        total = functools.reduce(
            functools.partial(_pairwise, operator.add), (_add(part, axis, True) for part in parts)
        )
    return np.asarray(total if keepdims else total.squeeze(axis))


def _pairwise(function: Any, first: Array, second: Array | None) -> Array:
    pairs = zip(first.flat, job.per_plane(second, first.shape), strict=True)
    return job.stack([function(a, b) for a, b in pairs], first.shape)


def _render(
    work: job.Job,
    layout: Layout,
    dtype: DType,
    image: Array,
    mask: Array | None,
    given: Array | None,
    gaps: Any,
    *places: Array,
) -> Array:
    out = np.empty(image.shape, dtype)
    origin = _origin(layout, [_start(at) for at in places])
    job.render(work, layout, image, mask, given, out, bool(gaps), origin)
    return job.like(image, out)
