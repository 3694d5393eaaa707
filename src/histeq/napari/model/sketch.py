"""Previews: at once a draft of the part in view, and then just what Apply would give there."""

import contextlib
import functools
import itertools
import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import deflicker, equalize_sliding
from .findings import Findings, findings
from .fitting import (
    CURVE_PIXELS,
    Fit,
    affordable_tiles,
    rough_fit,
    simplified,
    tile_counts,
)
from .operation import Operation
from .progress import Progress
from .reading import Loaded, Memory, Reader, affordable, at_level
from .references import Read
from .request import Request
from .stack import Cut, Part, Stack, cut_at

DRAFT_PIXELS = 1 << 20  # about a screenful
DRAFT_SLICES = 8  # with a fit for each of more, a draft saves little
REST = 0.2  # seconds after a draft, in which the next move of a slider saves the costly work


class Sketch(NamedTuple):
    """The result for `source`, which is a part of the stack, and the fit that gave it."""

    source: Part
    result: Part
    fit: Fit | None


class Sketcher:
    """Previews operations on one layer. It must be dropped when pixels that it has read change."""

    def __init__(self) -> None:
        self._reader, self._fits, self._references = Reader(), Memory(2), Memory(2)

    def needs_draft(self, request: Request) -> bool:
        """Whether the exact preview would keep the user waiting, and a draft would not."""
        stack, operation, (level, unit) = request.stack, request.operation, request.fitted_on
        fitted = stack.parts()[level].cropped(unit)
        slices = fitted.size // math.prod(fitted.shape[axis] for axis in request.covered)
        if self._fits.find(self._key(request)):
            return _size(stack, request.view.level, request.shown) > DRAFT_PIXELS
        if operation.function is deflicker or slices > DRAFT_SLICES:
            return False
        many_tiles = operation.has_tiles and (
            math.prod(tile_counts(request)) > affordable_tiles(request)
        )
        small = fitted.size <= DRAFT_PIXELS // 4 and self._reader.has(stack, level, unit)
        return many_tiles or not small or simplified(operation) != operation

    def draft(self, request: Request, progress: Progress) -> Sketch:
        """Return the part in view, about as fine as the screen, from a fit of a few pixels."""
        stack, operation = request.stack, simplified(request.operation)
        most = (
            DRAFT_PIXELS // (4 if operation.function is equalize_sliding else 1) // (1 + stack.rgb)
        )
        seen = _centered(self._seen(request, progress), most, stack.shown)
        fit = (
            None if operation.function is equalize_sliding else self._fits.find(self._key(request))
        )
        if not isinstance(fit, Fit):
            level, unit = request.fitted_on
            if not self._reader.has(stack, level, unit):
                unit = request.slices(level := stack.coarse_level())
            read = functools.partial(self._few, progress)
            operation = self._bound(request, operation, read, rough=True)
            operation = operation.shrunk(tiles=np.ones(1), window=seen.step[request.covered])
            fit = rough_fit(request, operation, self._reader.read(stack, level, unit, progress))
        return Sketch(seen, replace(seen, pixels=fit(seen)), fit)

    def exact(self, request: Request, progress: Progress) -> Sketch:
        """Return the pixels that Apply would give, unless the request `is_estimate`."""
        stack = request.stack
        if request.is_estimate and request.operation.function is deflicker:
            raise ValueError("This stack is too large to preview. Apply works all the same.")
        shown = self._reader.read(stack, request.view.level, request.shown, progress).part
        unit = self._reader.read(stack, *request.fitted_on, progress)
        fit = self._fits.get(self._key(request), lambda: self._fit(request, unit, progress))
        progress.advance(0)
        if isinstance(fit, Fit):
            return Sketch(shown, replace(shown, pixels=fit(shown)), fit)
        starts = np.rint((shown.edge - fit.edge) / fit.step).astype(int).tolist()
        cut = {axis: range(start, start + shown.shape[axis]) for axis, start in enumerate(starts)}
        return Sketch(shown, fit.cropped(cut), None)

    def prepare_drafts(self, request: Request, progress: Progress) -> None:
        """Use an idle moment to make the next draft more like its exact preview."""
        self._reader.read(request.stack, *request.fitted_on, progress).find_extremes()

    def measure(self, request: Request, sketch: Sketch, progress: Progress) -> Findings:
        """Describe a sketch. A curve is measured on the whole slice, wherever the view is."""
        if sketch.fit is None or not request.operation.has_curve:
            return findings(request, sketch.source, sketch.result, sketch.fit)
        level = request.stack.coarse_level()
        whole = self._reader.read(request.stack, level, request.slices(level), progress).part
        return findings(request, whole, None, sketch.fit)

    def _key(self, request: Request) -> tuple[object, ...]:
        return request.operation, request.covered, request.level, request.fitted_on

    def _fit(self, request: Request, unit: Loaded, progress: Progress) -> Fit | Part:
        """Return the fit, or the whole result of what cannot be applied to a part."""
        stack, covered, operation = request.stack, request.covered, request.operation
        if request.is_estimate and operation.is_exact:
            operation = simplified(operation)
        operation = self._bound(request, operation, functools.partial(self._all, progress))
        window = stack.parts()[request.view.level].step[covered]
        operation = operation.shrunk(tiles=unit.part.step[covered], window=window)
        pixels, options = unit.part.pixels, {"mask": unit.mask, **operation.layout(stack)}
        if operation.is_exact:
            return replace(unit.part, pixels=operation.run(pixels, **options))
        return Fit.of(operation, unit.part, pixels, **options)

    def _seen(self, request: Request, progress: Progress) -> Part:
        stack, level, around = request.stack, request.view.level, request.around(0)
        if stack.multiscale:
            return self._reader.read(stack, level, around, progress).part
        whole = self._reader.read(stack, level, request.shown, progress).part
        return whole.cropped({axis: around[axis] for axis in request.view.area})

    def _bound(
        self, request: Request, operation: Operation, read: Read, rough: bool = False
    ) -> Operation:
        if (reference := operation.reference) is None:
            return operation
        arguments = request.stack, request.unit(0), operation.layout(request.stack)
        key = reference, arguments[1:], rough
        options = self._references.get(key, lambda: reference.options(*arguments, read))
        return operation.changed(**options)

    def _all(self, progress: Progress, stack: Stack, cut: Cut) -> Part:
        return self._reader.read(stack, *affordable(stack, 0, cut), progress).part

    def _few(self, progress: Progress, stack: Stack, cut: Cut) -> Part:
        level = stack.coarse_level()
        if not self._reader.has(stack, level, cut):
            cut = {**cut_at(stack.here), **cut}
        part = self._reader.read(stack, level, at_level(stack, cut, 0, level), progress).part
        return part.thinned(CURVE_PIXELS, stack.order[-2:])


_costly = threading.Lock()  # so that stale work does not pile up, and drafts find a free core


def sketches(
    jobs: Sequence[tuple[Sketcher, Request]], progress: Progress
) -> Iterator[list[Part] | Findings]:
    """Yield what the canvas should show of each layer, and then the findings on the first."""
    (first, request), drafted = jobs[0], [own.needs_draft(asked) for own, asked in jobs]
    if any(drafted):
        found = [
            (own.draft if draft else own.exact)(asked, progress)
            for (own, asked), draft in zip(jobs, drafted, strict=True)
        ]
        yield [sketch.result for sketch in found]
        if request.operation.has_curve:
            yield first.measure(request, found[0], progress)
        progress.rest(REST)
    with progress.holding(_costly) if any(drafted) else contextlib.nullcontext():
        found = [own.exact(asked, progress) for own, asked in jobs]
        yield [sketch.result for sketch in found]
        yield first.measure(request, found[0], progress)
        for own, asked in itertools.compress(jobs, drafted):
            own.prepare_drafts(asked, progress)


def _size(stack: Stack, level: int, cut: Cut) -> int:
    return stack.parts()[level].cropped(cut).size


def _centered(part: Part, most: int, axes: list[int]) -> Part:
    """Thin a part, and let the pixels that are kept cover just what all of them did."""
    few = part.thinned(most, axes)
    return replace(few, origin=part.edge + (few.step - 1) / 2)
