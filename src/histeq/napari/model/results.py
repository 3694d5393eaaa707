"""Running an operation on all of a layer's pixels, and undoing one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import Curve, Histogram, histogram, restore
from ...core import Array, Range, layout_of
from .chunks import as_dask, in_memory
from .operation import Operation, widened
from .progress import Progress
from .skipped import skipped_slices
from .stack import Cut, Part, Stack, cut_at

KEPT_BYTES = 1 << 30  # a lazy result that is costly to look at is kept in memory up to this size


@dataclass(frozen=True, eq=False)
class Result:
    """The pixels of a new layer. `record` is what it should remember about their making."""

    pyramid: list[Any]
    origin: Array  # of its first pixel, in the source's indices
    label: str
    record: dict[str, Any]
    limits: Range | None  # the contrast limits that suit it, unless the source's do
    note: str = ""


def curve_of(stack: Stack, operation: Operation, progress: Progress) -> Curve:
    """Return the curve that `applied` would use."""
    return _Run(stack, operation, progress).fit()


def applied(stack: Stack, operation: Operation, progress: Progress) -> Result:
    """Return the operation's result, which is lazy unless the source is one array in memory."""
    run = _Run(stack, operation, progress)
    note = skipped_slices(run.full, stack.covered(operation.scope))
    pyramid = run.through_curve() if operation.has_curve else run.without_curve()
    record = {
        "function": operation.function.__name__,
        "settings": {**operation.options, **run.layout},
        "histogram": run.count() if operation.can_be_restored else None,
    }
    return Result(pyramid, run.full.origin, operation.label, record, operation.limits, note)


def restored(stack: Stack, original: Histogram, estimate: str, progress: Progress) -> Result:
    """Return the image as it probably was when it had the `original` histogram."""
    full, *coarser = stack.parts()
    pixels = _in_whole_planes(as_dask(full.pixels), layout_of(original).axes)
    result = restore(pixels, original, estimate=estimate)
    if _is_kept(stack, result):
        watched = progress.watch("Restoring", pixels, 1)
        result = _keep(stack, restore(watched, original, estimate=estimate))
    # The histogram describes the full size alone, so the other resolutions are drawn from that.
    pyramid = [result, *(_resampled(result, dict(enumerate(part.shape))) for part in coarser)]
    limits = widened(original.in_range)
    return Result(pyramid, full.origin, "restored", {"function": "restore"}, limits)


class _Run:
    """An operation bound to the pixels that it covers."""

    def __init__(self, stack: Stack, operation: Operation, progress: Progress) -> None:
        pins = stack.pins(operation.scope)
        self.stack, self.progress, self.layout = stack, progress, operation.layout(stack)
        self.operation = operation.bound(stack, cut_at(pins), _full_size)
        self.full, *self.coarser = (part.lazy().pinned(pins) for part in stack.parts())
        # Types of more than 16 bits are read once for their range, and again for their counts.
        self.readings = 1 if self.full.pixels.dtype.itemsize <= 2 else 2

    def count(self) -> Histogram:
        """Count every pixel: the curve also touches those outside the region, and outliers."""
        pixels = self.progress.watch("Counting", self.full.pixels, self.readings)
        in_range = "auto" if pixels.dtype.itemsize == 1 else "image"
        return histogram(pixels, in_range=in_range, **self.layout)

    def fit(self, lengths: dict[int, int] | None = None) -> Curve:
        """Fit the full-size pixels, of all slices or of as many as `lengths` gives by axis."""
        pixels, mask = (_resampled(a, lengths or {}) for a in (self.full.pixels, self.full.mask()))
        watched = self.progress.watch("Fitting", pixels, self.readings)
        return self.operation.fit(watched, mask=mask, **self.layout)

    def through_curve(self) -> list[Any]:
        curve = self.fit()
        if _is_plain(self.stack):
            return [_keep(self.stack, curve(self.progress.watch("Applying", self.full.pixels, 1)))]
        pyramid = [curve(self.full.pixels)]
        for part in self.coarser:
            # A resolution with fewer slices takes the curves of the full-size slices it shows.
            fewer = {a: n for a, n in self._slices(part).items() if n != self.full.shape[a]}
            pyramid.append((self.fit(fewer) if fewer else curve)(part.pixels))
        return pyramid

    def _slices(self, part: Part) -> dict[int, int]:
        """Return the lengths of the axes along which each slice has its own curve."""
        ndim, axes = part.pixels.ndim, self.layout.get("axes")
        return {a: n for a, n in enumerate(part.shape) if axes and a - ndim not in axes}

    def without_curve(self) -> list[Any]:
        return [self._run(part) for part in (self.full, *self.coarser)]

    def _run(self, part: Part) -> Any:
        step = part.step[self.stack.covered(self.operation.scope)]
        operation, readings = self.operation.shrunk(tiles=step, window=step), self.readings + 2
        if operation.is_exact:
            part = replace(part, pixels=_in_whole_planes(part.pixels, self.layout.get("axes")))
            readings = 1
        options = {"mask": part.mask(), **self.layout}
        if not _is_kept(self.stack, part.pixels):
            return operation.run(part.pixels, **options)
        watched = self.progress.watch("Applying", part.pixels, readings)
        return _keep(self.stack, operation.run(watched, **options))


def _full_size(stack: Stack, cut: Cut) -> Part:
    whole = stack.parts()[0]
    return (whole if in_memory(whole.pixels) else whole.lazy()).cropped(cut)


def _is_plain(stack: Stack) -> bool:
    return not stack.multiscale and in_memory(stack.pyramid[0])


def _is_kept(stack: Stack, lazy: Any) -> bool:
    """Whether to compute now what has no curve. Showing one chunk of it reads all its neighbors."""
    return _is_plain(stack) or lazy.nbytes <= KEPT_BYTES


def _keep(stack: Stack, lazy: Any) -> Any:
    """Compute a result, as the same kind of array as its source."""
    if not _is_plain(stack):
        return lazy.persist()
    pixels = np.empty(lazy.shape, lazy.dtype)
    lazy.store(pixels, lock=False)
    return pixels


def _in_whole_planes(lazy: Any, axes: tuple[int, ...] | None) -> Any:
    return lazy.rechunk(-1 if axes is None else dict.fromkeys(axes, -1))


def _resampled(lazy: Any, lengths: dict[int, int]) -> Any:
    """Return evenly spaced slices, as many along each axis as `lengths` says."""
    for axis, length in lengths.items():
        if lazy is not None and length != lazy.shape[axis]:
            lazy = lazy[(slice(None),) * axis + (np.arange(length) * lazy.shape[axis] // length,)]
    return lazy
