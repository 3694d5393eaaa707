"""Measuring a preview: the report to plot, the values chosen for "auto", and any hint."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ... import histogram
from ...core import Array, Range, between, share_of, type_range
from .fitting import Fit
from .report import Report, report
from .request import Request
from .settings import widened
from .snapshot import Part, Scope

MEASURED_PIXELS = 512 * 512
RAMP = np.linspace(0, 1, 256)

ESTIMATE = "This layer is large, so the preview counts only a part of it. Apply counts it all."
NO_REGION = "This slice has no pixel inside the region, so it stays as it is."
NO_PIXEL = "This slice has no valid pixel."


class Findings(NamedTuple):
    report: Report | None = None
    chosen: dict[str, list[Any]] = {}  # noqa: RUF012 (it is never changed)
    note: str = ""


def findings(request: Request, source: Part, result: Part | None, fit: Fit | None) -> Findings:
    """Measure a part and its result. If `result` is None, the fit's curve computes it."""
    settings, few = request.settings, source.subsampled(MEASURED_PIXELS)
    before, mask = few.pixels, few.mask()
    layout = request.stack.layout(Scope.WHOLE_STACK, settings.color)
    if result is None:
        assert fit is not None
        after = fit(few)
    else:
        after = result.subsampled(MEASURED_PIXELS).pixels
    layout["axes"] = tuple(range(len(few.shape)))
    span = widened(histogram(before, mask=mask, **layout).in_range)
    limits = widened(type_range(after.dtype))
    if settings.limits != limits:  # as after a match, the result does not fill its type's range
        limits = widened(histogram(after, mask=mask, **layout).in_range)
        if after.dtype == before.dtype:
            span = limits = min(span[0], limits[0]), max(span[1], limits[1])
    curves = np.empty((0, RAMP.size))
    if fit and request.step.has_curve:
        curves = share_of(*limits, _curves(request, fit, few, span)).clip(0, 1)
    found = report((before, after), (span, limits), curves, mask, layout)
    note = ESTIMATE if request.is_estimate else ""
    if found is None:
        note = NO_PIXEL if mask is None else NO_REGION
    return Findings(found, fit.chosen if fit else {}, note)


def _curves(request: Request, fit: Fit, place: Part, span: Range) -> Array:
    """Pass a gray ramp through the fit. Return a row for each channel with its own curve."""
    dtype, channels = place.pixels.dtype, place.pixels.shape[len(place.shape) :]
    values, shape = between(*span, RAMP), [1] * len(place.shape)
    shape[request.covered[-1]] = RAMP.size
    ramp = np.empty((RAMP.size, *(channels or [1])), dtype)
    with np.errstate(invalid="ignore"):
        ramp[:] = (values if dtype.kind == "f" else np.rint(values))[:, None]
    ramp[:, 3:] = 1  # opaque enough to count
    rows = fit(replace(place, pixels=ramp.reshape(*shape, *channels))).reshape(RAMP.size, -1).T
    return rows[: 3 if request.settings.color == "each" else 1]
