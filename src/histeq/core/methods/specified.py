"""Specification: the table that turns one histogram into another."""

import math

import numpy as np

from ..aliases import Array
from .registry import Counts, Table, method
from .roots import falling_root
from .segments import mean, straight


def specify(counts: Counts, target: Counts, steps: int | None = None) -> Array:
    """Return for each level the occupied target level whose cumulative share is nearest its own.

    A tie goes to the lower. With `steps`, both shares are first rounded to that many steps.
    """
    candidates = np.flatnonzero(target > 0)
    have, want = counts.cumsum(dtype=np.float64), target[candidates].cumsum(dtype=np.float64)
    if steps:
        have, want = (np.floor(steps * c / c[-1] + 0.5 + 1e-9) for c in (have, want))
    else:  # cross-multiplied, so that ties between whole counts are exact
        have, want = have * want[-1], want * have[-1]
    distinct = np.flatnonzero(np.diff(want, prepend=-1) > 0)
    midway = (want[distinct[:-1]] + want[distinct[1:]]) / 2
    return np.asarray(candidates[distinct[midway.searchsorted(have)]])


@method("bpheme", "Brightness-preserving maximum entropy", cite="Wang and Ye 2005")
def bpheme(counts: Counts) -> Table:
    """Match the histogram of greatest entropy that has the image's mean: an exponential."""
    top = counts.size - 1
    exponents = exponential_rate(mean(counts) / top) * straight(counts) / top
    return specify(counts, np.exp(exponents - exponents.max()), steps=top).astype(np.float64)


def exponential_rate(brightness: float) -> float:
    """Return the rate at which ``exp(rate * x)``, for x from 0 to 1, has this mean."""
    if brightness > 0.5:
        return -exponential_rate(1 - brightness)
    wanted = max(brightness, 1e-12)

    def excess(decay: float) -> float:
        if decay < 1e-4:
            return 0.5 - decay / 12 - wanted
        return 1 / decay + math.exp(-decay) / math.expm1(-decay) - wanted

    return -falling_root(excess, max(1 / wanted - 2, 0), 1 / wanted, 1e-11 * wanted)
