"""Inverting a curve: from its outputs back to its inputs."""

import numpy as np

from ..aliases import Array
from .rows import Ranges


def invert(ranges: Ranges, shares: Array | None, wanted: Array) -> Array:
    """Return the input behind each wanted output of one slice's curve, as float64."""
    if ranges.identity:
        return wanted
    levels, output = ranges.levels, ranges.output
    inputs = levels.values(levels.shares()).astype(np.float64)
    # The outputs as they are rounded, so that a pixel's result leads back to its own value.
    outputs = output.cast(levels.shares() if shares is None else shares, ranges.ties_down)
    outputs = np.maximum.accumulate(outputs.astype(np.float64))
    # Of the inputs that saturate, only the innermost tells where the picture ends.
    black, white = output.gamut
    first = max(int(outputs.searchsorted(black, "right")) - 1, 0)
    kept = slice(first, max(int(outputs.searchsorted(white)), first) + 1)
    inputs, outputs = inputs[kept], outputs[kept]
    if ranges.ties_down:  # a backward curve is flat before an occupied level, and not after it
        return -_first_reaching(-wanted, -inputs[::-1], -outputs[::-1]) + 0.0
    return _first_reaching(wanted, inputs, outputs)


def _first_reaching(wanted: Array, inputs: Array, outputs: Array) -> Array:
    """Return the least input at which the line through the points reaches each wanted output."""
    wanted = wanted.clip(outputs[0], outputs[-1])
    above = outputs.searchsorted(wanted).clip(max=outputs.size - 1)
    below = (above - 1).clip(min=0)
    rise = outputs[above] / 2 - outputs[below] / 2  # in halves, so that no difference overflows
    back = (outputs[above] / 2 - wanted / 2) / np.where(rise > 0, rise, 1)
    return np.asarray(inputs[above] - 2 * back * (inputs[above] / 2 - inputs[below] / 2))
