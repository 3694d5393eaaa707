"""Computing a preview: first a quick draft of the part in view, then exactly what Apply gives."""

import contextlib
import functools
import itertools
import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core import Step
from .cache import Cache
from .findings import Findings, findings
from .fitting import CURVE_PIXELS, Fit, affordable_tiles, draft_fit, tile_counts
from .progress import Progress
from .reading import LoadedPart, Reader, at_level, within_budget
from .references import Read
from .request import Request
from .snapshot import Crop, Part, Snapshot, crop_at

DRAFT_PIXELS = 1 << 20  # about a screenful
DRAFT_SLICES = 8  # if more slices than this each need a fit, a draft saves little
DRAFT_PAUSE = 0.2  # seconds before the exact preview starts, in case a slider is still moving


class Previewed(NamedTuple):
    """The result for `source`, which is a part of the stack, and the fit that gave it."""

    source: Part
    result: Part
    fit: Fit | None


class Previewer:
    """Previews operations on one layer. It caches, so drop it when a layer or region changes."""

    def __init__(self) -> None:
        self._reader, self._fits, self._references = Reader(), Cache(2), Cache(2)

    def needs_draft(self, request: Request) -> bool:
        """Whether the exact preview would keep the user waiting, and a draft would not."""
        stack, step, (level, needed) = request.stack, request.step, request.fitted_on
        fitted = stack.parts()[level].cropped(needed)
        slices = fitted.size // math.prod(fitted.shape[axis] for axis in request.covered)
        if self._fits.find(self._key(request)):
            return _size(stack, request.view.level, request.shown) > DRAFT_PIXELS
        if step.over_time or slices > DRAFT_SLICES:
            return False
        many_tiles = step.has_tiles and math.prod(tile_counts(request)) > affordable_tiles(request)
        small = fitted.size <= DRAFT_PIXELS // 4 and self._reader.has(stack, level, needed)
        return many_tiles or not small or step.simplified() is not step

    def draft(self, request: Request, progress: Progress) -> Previewed:
        """Return the part in view, about as fine as the screen, from a fit of a few pixels."""
        stack, sliding = request.stack, bool(request.step.reach)
        most = DRAFT_PIXELS // (4 if sliding else 1) // (2 if stack.rgb else 1)
        seen = _centered(self._read_in_view(request, progress), most, stack.displayed)
        fit = None if sliding else self._fits.find(self._key(request))
        if not isinstance(fit, Fit):
            level, needed = request.fitted_on
            if not self._reader.has(stack, level, needed):
                needed = request.slices(level := stack.coarse_level())
            read = functools.partial(self._read_draft_reference, progress)
            step = self._step(request, read, draft=True).simplified()
            step = step.downscaled(fitted=np.ones(1), shown=seen.step[request.covered])
            fit = draft_fit(request, step, self._reader.read(stack, level, needed, progress))
        return Previewed(seen, replace(seen, pixels=fit(seen)), fit)

    def exact(self, request: Request, progress: Progress) -> Previewed:
        """Return the pixels that Apply would give, unless the request `is_estimate`."""
        stack = request.stack
        if request.is_estimate and request.step.over_time:
            raise ValueError("This stack is too large to preview. Apply works all the same.")
        shown = self._reader.read(stack, request.view.level, request.shown, progress).part
        needed = self._reader.read(stack, *request.fitted_on, progress)
        fit = self._fits.get(self._key(request), lambda: self._fit(request, needed, progress))
        progress.raise_if_cancelled()
        if isinstance(fit, Fit):
            return Previewed(shown, replace(shown, pixels=fit(shown)), fit)
        starts = np.rint((shown.edge - fit.edge) / fit.step).astype(int).tolist()
        crop = {axis: range(start, start + shown.shape[axis]) for axis, start in enumerate(starts)}
        return Previewed(shown, fit.cropped(crop), None)

    def prepare_drafts(self, request: Request, progress: Progress) -> None:
        """Use an idle moment to make the next draft more like its exact preview."""
        self._reader.read(request.stack, *request.fitted_on, progress).find_extremes()

    def measure(self, request: Request, previewed: Previewed, progress: Progress) -> Findings:
        """Measure a preview. A curve is measured on the whole slice, wherever the view is."""
        if previewed.fit is None or not request.step.has_curve:
            return findings(request, previewed.source, previewed.result, previewed.fit)
        level = request.stack.coarse_level()
        whole = self._reader.read(request.stack, level, request.slices(level), progress).part
        return findings(request, whole, None, previewed.fit)

    def _key(self, request: Request) -> tuple[object, ...]:
        return request.settings, request.covered, request.level, request.fitted_on

    def _fit(self, request: Request, needed: LoadedPart, progress: Progress) -> Fit | Part:
        """Return the fit. If that cannot be applied to a part, return the result."""
        covered, part = request.covered, needed.part
        step = self._step(request, functools.partial(self._read_reference, progress))
        if request.is_estimate and step.whole:
            step = step.simplified()
        shown = request.stack.parts()[request.view.level].step[covered]
        step = step.downscaled(fitted=part.step[covered], shown=shown).masked(needed.mask)
        if step.whole:
            return replace(part, pixels=step.run(part.pixels))
        return Fit.of(step, part, part.pixels)

    def _read_in_view(self, request: Request, progress: Progress) -> Part:
        stack, level, in_view = request.stack, request.view.level, request.in_view(0)
        if stack.multiscale:
            return self._reader.read(stack, level, in_view, progress).part
        whole = self._reader.read(stack, level, request.shown, progress).part
        return whole.cropped({axis: in_view[axis] for axis in request.view.area})

    def _step(self, request: Request, read: Read, draft: bool = False) -> Step:
        """Return the step for the slices in view, with a reference that is read only once."""
        stack, settings, crop = request.stack, request.settings, request.needed(0)
        key = settings.reference, crop, settings.layout(stack), draft
        found = self._references.get(key, lambda: settings.read_reference(stack, crop, read))
        return settings.step_for(stack, found)

    def _read_reference(self, progress: Progress, stack: Snapshot, crop: Crop) -> Part:
        return self._reader.read(stack, *within_budget(stack, 0, crop), progress).part

    def _read_draft_reference(self, progress: Progress, stack: Snapshot, crop: Crop) -> Part:
        level = stack.coarse_level()
        if not self._reader.has(stack, level, crop):
            crop = {**crop_at(stack.position), **crop}
        part = self._reader.read(stack, level, at_level(stack, crop, 0, level), progress).part
        return part.subsampled(CURVE_PIXELS, stack.order[-2:])


# Slow exact previews run one at a time, so that stale ones leave the cores to the drafts.
_exact_lock = threading.Lock()


def preview_stages(
    jobs: Sequence[tuple[Previewer, Request]], progress: Progress
) -> Iterator[list[Part] | Findings]:
    """Yield the drafts, if any are needed, and then the exact previews.

    Each stage yields a part for every layer, and then the findings on the first layer.
    Only a curve's draft is measured.
    """
    (first, request), drafted = jobs[0], [own.needs_draft(asked) for own, asked in jobs]
    if any(drafted):
        found = [
            (own.draft if draft else own.exact)(asked, progress)
            for (own, asked), draft in zip(jobs, drafted, strict=True)
        ]
        yield [previewed.result for previewed in found]
        if request.step.has_curve:
            yield first.measure(request, found[0], progress)
        progress.sleep(DRAFT_PAUSE)
    with progress.holding(_exact_lock) if any(drafted) else contextlib.nullcontext():
        found = [own.exact(asked, progress) for own, asked in jobs]
        yield [previewed.result for previewed in found]
        yield first.measure(request, found[0], progress)
        for own, asked in itertools.compress(jobs, drafted):
            own.prepare_drafts(asked, progress)


def _size(stack: Snapshot, level: int, crop: Crop) -> int:
    return stack.parts()[level].cropped(crop).size


def _centered(part: Part, most: int, axes: list[int]) -> Part:
    """Subsample a part, and place the result so that it begins at the same edge."""
    few = part.subsampled(most, axes)
    return replace(few, origin=part.edge + (few.step - 1) / 2)
