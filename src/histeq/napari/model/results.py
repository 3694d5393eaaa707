"""Running an operation on all of a layer's pixels, and undoing one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import Curve, Histogram, Operation, histogram
from ...core import Array, Range, Step, layout_of
from .chunks import as_dask, in_memory
from .progress import Progress
from .settings import Settings, widened
from .skipped import skipped_slices
from .snapshot import Crop, Part, Snapshot, crop_at

KEPT_BYTES = 1 << 30  # up to this size, a lazy result without a curve is kept in memory


@dataclass(frozen=True, eq=False)
class Result:
    """The pixels of a new layer. `record` says how they were made, and goes into its metadata."""

    pyramid: list[Any]
    origin: Array  # of its first pixel, in the source's indices
    label: str
    record: dict[str, Any]
    limits: Range | None  # its contrast limits, or None to use the source's
    note: str = ""


def fit_curve(stack: Snapshot, settings: Settings, progress: Progress) -> Curve:
    """Return the curve that `apply_operation` would use."""
    return _Run(stack, settings, progress).fit()


def apply_operation(stack: Snapshot, settings: Settings, progress: Progress) -> Result:
    """Return the operation's result, which is lazy unless the source is one array in memory."""
    run = _Run(stack, settings, progress)
    note = skipped_slices(run.full, run.covered)
    pyramid = run.through_curve() if run.step.has_curve else run.without_curve()
    record = {
        "function": run.step.name,
        "settings": run.step.arguments(),
        "operation": _for_any_file(run.step, stack, run.covered),
        "histogram": run.count() if run.step.can_be_undone else None,
    }
    return Result(pyramid, run.full.origin, settings.label, record, settings.limits, note)


def _for_any_file(step: Step, stack: Snapshot, covered: list[int]) -> Operation:
    """Return a step's operation without the layer's channels, which a file tells by itself."""
    options, ndim = step.arguments(), len(stack.shape)
    if len(covered) == ndim or covered == [ndim - 2, ndim - 1]:
        axes = None if len(covered) == ndim else "YX"
        options = {k: v for k, v in options.items() if k not in ("channel_axis", "has_alpha")}
        options["axes"] = axes
    if options.get("color") == "luma" and not step.insists_on:
        del options["color"]
    return Operation(step.name, **options)


def restore_original(
    stack: Snapshot, original: Histogram, estimate: str, progress: Progress
) -> Result:
    """Return the image as it probably was when it had the `original` histogram."""
    full, *coarser = stack.parts()
    pixels = _in_whole_planes(as_dask(full.pixels), layout_of(original).axes)
    restore = Operation("restore", original=original, estimate=estimate)
    result = restore(pixels)
    if _is_computed_now(stack, result):
        tracked = progress.track("Restoring", pixels, 1)
        result = _compute(stack, restore(tracked))
    # The histogram describes the full size alone, so the coarser levels are sampled from that.
    pyramid = [result, *(_resampled(result, dict(enumerate(part.shape))) for part in coarser)]
    limits = widened(original.in_range)
    record = {"function": "restore", "operation": restore}
    return Result(pyramid, full.origin, "restored", record, limits)


class _Run:
    """One run of an operation on a stack, over all levels of its pyramid."""

    def __init__(self, stack: Snapshot, settings: Settings, progress: Progress) -> None:
        fixed_indices = stack.fixed_indices(settings.scope)
        self.stack, self.progress, self.layout = stack, progress, settings.layout(stack)
        self.covered, crop = stack.covered(settings.scope), crop_at(fixed_indices)
        self.step = settings.step_for(stack, settings.read_reference(stack, crop, _read_full_size))
        self.full, *self.coarser = (part.lazy().sliced_at(fixed_indices) for part in stack.parts())
        # Types of more than 16 bits are read once for their range, and again for their counts.
        self.readings = 1 if self.full.pixels.dtype.itemsize <= 2 else 2

    def count(self) -> Histogram:
        """Count for Restore, which needs all pixels: outliers, and those outside the region."""
        pixels = self.progress.track("Counting", self.full.pixels, self.readings)
        in_range = "auto" if pixels.dtype.itemsize == 1 else "image"
        return histogram(pixels, in_range=in_range, **self.layout)

    def fit(self, lengths: dict[int, int] | None = None) -> Curve:
        """Fit the full-size pixels, of all slices or of as many as `lengths` gives by axis."""
        pixels, mask = (_resampled(a, lengths or {}) for a in (self.full.pixels, self.full.mask()))
        tracked = self.progress.track("Fitting", pixels, self.readings)
        step = self.step.masked(mask)
        return step.curve_for(step.read(tracked))

    def through_curve(self) -> list[Any]:
        curve = self.fit()
        if _is_in_memory(self.stack):
            tracked = self.progress.track("Applying", self.full.pixels, 1)
            return [_compute(self.stack, curve(tracked))]
        pyramid = [curve(self.full.pixels)]
        for part in self.coarser:
            # A level with fewer slices takes the curves of the full-size slices it shows.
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
        apart, readings = part.step[self.covered], self.readings + 2
        if self.step.whole:
            part = replace(part, pixels=_in_whole_planes(part.pixels, self.layout.get("axes")))
            readings = 1
        step = self.step.downscaled(fitted=apart, shown=apart).masked(part.mask())
        if not _is_computed_now(self.stack, part.pixels):
            return step.run(part.pixels)
        return _compute(
            self.stack, step.run(self.progress.track("Applying", part.pixels, readings))
        )


def _read_full_size(stack: Snapshot, crop: Crop) -> Part:
    whole = stack.parts()[0]
    return (whole if in_memory(whole.pixels) else whole.lazy()).cropped(crop)


def _is_in_memory(stack: Snapshot) -> bool:
    return not stack.multiscale and in_memory(stack.pyramid[0])


def _is_computed_now(stack: Snapshot, lazy: Any) -> bool:
    """Whether to compute a result without a curve at once. Left lazy, it is slow to browse."""
    return _is_in_memory(stack) or lazy.nbytes <= KEPT_BYTES


def _compute(stack: Snapshot, lazy: Any) -> Any:
    """Compute a result, as the same kind of array as its source."""
    if not _is_in_memory(stack):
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
