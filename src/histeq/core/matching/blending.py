"""Blending a match with the input's own values, which may lie in another range."""

import numpy as np

from ..aliases import Array
from ..curves.curve import Row
from ..curves.rows import Ranges, extent_of
from ..pixels.levels import Levels
from ..pixels.output import Output
from ..pixels.ranges import between, capacity
from ..wording import option
from .target import Target


def blended(ranges: Ranges, shares: Array | None, blend: float) -> Row:
    """Return the row of a curve that gives ``(1 - blend) * input + blend * match``."""
    levels, output = ranges.levels, ranges.output
    if ranges.identity or not blend:
        return Ranges.of_constant(levels, output.dtype, "input"), None
    mixed = None if shares is None else mix(levels.shares(), shares, levels, output, blend)
    return ranges._replace(output=blended_output(levels, output, blend)), mixed


def blended_output(levels: Levels, output: Output, blend: float) -> Output:
    """Return the range that a blend lies in."""
    ends = zip(levels.span, (output.low, output.high), strict=True)
    return Output(output.dtype, *(b if blend == 1 else _between(a, b, blend) for a, b in ends))


def mix(own: Array, matched: Array, levels: Levels, output: Output, blend: float) -> Array:
    """Blend shares of the input's range with shares of the match's, into `blended_output`'s."""
    kept = (1 - blend) * (levels.high / 2 - levels.low / 2)
    taken = blend * (output.high / 2 - output.low / 2)
    if not kept:
        return matched
    width = kept + taken
    return np.asarray((own * (kept / width) + matched * (taken / width)).clip(0, 1))


def check_blend(levels: Levels, counts: Array, target: Target, blend: float) -> None:
    """Refuse a blend that the result's type would clip."""
    if blend == 1 or not counts.any():
        return
    output = target.output
    matched = between(output.low, output.high, target.shares[[0, -1]]).tolist()
    low, high = map(_between, extent_of(levels, counts), matched, (blend, blend))
    least, most = capacity(output.dtype)
    if low < least or high > most:
        wide = np.promote_types(levels.dtype, output.dtype)
        raise ValueError(
            f"With {option('blend', blend)} the result reaches from {low:g} to {high:g}, which its "
            f"type, {output.dtype}, cannot hold. Pass {option('dtype', wide.name)}."
        )


def _between(own: float, matched: float, blend: float) -> float:
    return own if own == matched else (1 - blend) * own + blend * matched
