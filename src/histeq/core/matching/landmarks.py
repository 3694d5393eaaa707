"""Matching by landmarks: straight lines between a few quantiles (Nyul and Udupa 2000)."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..aliases import Array, Range
from ..curves.curve import Row
from ..curves.quantiles import offsets, quantiles
from ..curves.rows import Ranges, occupied
from ..pixels.levels import Levels, is_small
from ..pixels.output import Output
from ..pixels.ranges import capacity
from ..wording import OptionTypeError, OptionValueError, Remedy
from .gamut import color_gamut
from .target import Target

DECILES = 0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99
REACH = 256  # an extended curve runs on for this many times the distance of the outer landmarks


def check_landmarks(name: str, landmarks: Any) -> bool | tuple[float, ...]:
    """Return the option `landmarks` as a flag, or as its shares."""
    if isinstance(landmarks, bool | np.bool_):
        return bool(landmarks)
    if not isinstance(landmarks, Iterable) or isinstance(landmarks, str):
        wanted = "True, or a sequence of shares such as (0.01, 0.5, 0.99)"
        raise OptionTypeError(name, f"must be {wanted}, not {landmarks!r:.80}.")
    shares = [checks.number(name, share) for share in landmarks]
    if len(shares) < 2 or (np.diff(shares) <= 0).any() or shares[0] < 0 or shares[-1] > 1:
        wanted = "two or more rising shares from 0 to 1, such as 0.01, 0.5 and 0.99"
        raise OptionValueError(name, f"must be {wanted}, not {shares!r:.80}.")
    return tuple(shares)


class Landmarks(NamedTuple):
    """The shares of the pixels at which image and reference are made to agree."""

    shares: Array
    extended: bool  # whether the curve goes beyond the image's own range, to serve other images

    def row(self, levels: Levels, counts: Array, target: Target, strength: float) -> Row | None:
        """Return one slice's curve, or None if its landmarks coincide."""
        shares, found = occupied(levels, counts)
        x = quantiles(offsets(levels, shares, levels.low), found, self.shares)
        y = quantiles(target.shares, target.counts, self.shares)
        if x[0] == x[-1]:
            checks.warn(
                "Nearly all pixels have one value, so the landmarks coincide and nothing was "
                f"matched. {Remedy.BACKGROUND}"
            )
            return None
        wide = _extended_levels(levels, x, target.colored) if self.extended else levels
        at = offsets(wide, wide.shares(), levels.low)
        line = _line_through(x, y, at)
        if not levels.exact:
            for tie in np.unique(x[1:][np.diff(x) == 0]).tolist():
                # The jump moves below the tie's bin, so that all of that gets the upper value.
                first = max(int(at.searchsorted(_bin_below(levels, tie), "right")) - 1, 0)
                line[first:] = np.maximum(line[first:], np.interp(tie, x, y))
        line = strength * line + (1 - strength) * (at / float(levels.high - levels.low))
        output, (start, stop) = _output_for(target, (float(line[0]), float(line[-1])))
        return Ranges(wide, output), ((line - start) / (stop - start)).clip(0, 1)


def _line_through(x: Array, y: Array, at: Array) -> Array:
    """Join the points, and let the outer lines run on. An outer line of no width runs on flat."""
    line = np.interp(at, x, y)
    for end, inner, beyond in (0, 1, at < x[0]), (-1, -2, at > x[-1]):
        if width := x[end] - x[inner]:
            line[beyond] += (at[beyond] - x[end]) / width * (y[end] - y[inner])
    return np.asarray(line)


def _bin_below(levels: Levels, offset: float) -> float:
    """Return where the bin before that of a value begins."""
    position = np.floor(levels.scale.positions(np.array([levels.low + offset])))
    return float(offsets(levels, levels.shares((position - 1).clip(0)), levels.low)[0])


def _extended_levels(levels: Levels, x: Array, colored: bool) -> Levels:
    """Return levels that go far beyond the landmarks, and are finest where those lie closest."""
    dtype, (least, most) = levels.dtype, capacity(levels.dtype)
    least = min(levels.low, 0) if colored else least  # since a color's black is the range's bottom
    if is_small(dtype):
        return Levels.over(dtype, (least, most))
    gaps, width = np.where(np.diff(x) > 0, np.diff(x), np.inf), float(x[-1] - x[0])
    beyond = REACH * width if dtype.kind == "f" else math.ceil(REACH * width)
    low, high = max(levels.low - beyond, least), min(levels.high + beyond, most)
    if not math.isfinite(span := high - low):
        return levels
    closest = int(gaps.argmin())
    center = (levels.low - low + float(x[closest])) / span
    return Levels.over(
        dtype, (low, high), focus=(center, min(16 * float(gaps[closest]), width) / span)
    )


def _output_for(target: Target, ends: Range) -> tuple[Output, Range]:
    """Return the output for a line with these ends, and that output's own ends.

    Both pairs of ends are shares of the target's range, and may lie beyond it.
    """
    own = target.output
    width = own.high - own.low
    if target.colored:
        wide = color_gamut(own)
    elif target.open_ended:
        (least, most), whole = capacity(own.dtype), own.dtype.kind != "f"
        below, above = max(-ends[0], 0) * width, max(ends[1] - 1, 0) * width
        below, above = (math.ceil(below), math.ceil(above)) if whole else (below, above)
        wide = Output(own.dtype, max(own.low - below, least), min(own.high + above, most))
    else:
        wide = own
    if not width:  # the reference is constant
        return own, (0, 1)
    return wide, ((wide.low - own.low) / width, (wide.high - own.low) / width)
