"""Blending one plane's curves over time."""

from dataclasses import dataclass, replace

import numpy as np

from .adaptive import TILE_LEVELS
from .kernels.numpy_side import Array
from .levels import MOST_LEVELS, Levels
from .ranges import Output
from .tiled_transfer import TiledTransfer
from .transfer import Transfer

Curves = Transfer | TiledTransfer

LAG_RATE = 0.25  # how quickly the average lag forgets
SLACK = 0.01  # of a range: a smaller lag of the curve, or change of a pixel, goes unnoticed
MOST = 0.85  # of the pixels: once this many have changed, so has the picture


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The curves in use, with what it takes to tell flicker from a pan or a fade.

    The curves move slowly, and speed up only when two things hold. They lag behind each frame's
    own in one direction, where flicker averages out. And most of the picture has changed, so that
    no still background shows them moving.
    """

    curves: Curves
    picture: Array  # the samples, smoothed as the curves are
    lag: Array | None = None

    def follow(self, fresh: Curves, samples: Array, smoothing: float) -> "Smoothed":
        """Move toward a frame's own curves."""
        held = self.curves
        assert held.shares is not None
        assert fresh.shares is not None
        levels = _common(held, fresh)
        shares = _on(levels, held.levels, held.shares)
        error = _on(levels, fresh.levels, fresh.shares) - shares
        lag = LAG_RATE * error
        if self.lag is not None:
            lag += (1 - LAG_RATE) * _on(levels, held.levels, self.lag)

        change = samples - self.picture
        change[change != change] = 0
        seen, urge = levels.index(samples[samples == samples]), 0.0
        if seen.size and smoothing < 1:
            behind = float(np.abs(lag.take(seen, axis=-1)).mean())
            changed = np.count_nonzero(np.abs(change) > SLACK * (levels.high - levels.low))
            urge = (behind / SLACK) ** 2 * (int(changed) / seen.size / MOST) ** 8
        rate = 1 - smoothing / (1 + urge)

        output = held.output
        if fresh.output != output:  # ranges that follow the data move as smoothly
            low, high = (
                a + rate * (b - a)
                for a, b in [(output.low, fresh.output.low), (output.high, fresh.output.high)]
            )
            output = Output(output.dtype, low, high)
        curves = replace(fresh, levels=levels, shares=shares + rate * error, output=output)
        return Smoothed(curves, samples - (1 - rate) * change, lag)


def _common(held: Curves, fresh: Curves) -> Levels:
    """Return levels for both curves. They change seldom, since each change blurs binned curves."""
    old, new = held.levels, fresh.levels
    covered = old.low <= new.low and new.high <= old.high
    if not old.exact and new.high - new.low < (old.high - old.low) / 16:
        return new
    if covered:
        return old
    return old.union(new, TILE_LEVELS if isinstance(held, TiledTransfer) else MOST_LEVELS)


def _on(levels: Levels, own: Levels, tables: Array) -> Array:
    """Return tables over the levels `own`, read at other levels."""
    if levels == own:
        return tables
    at = own.positions(levels.values(levels.shares()))
    below = at.astype(np.intp)
    low = tables.take(below, axis=-1)
    if own.exact:
        return low
    return np.asarray(
        low + (tables.take(below + 1, axis=-1, mode="clip") - low) * (at - np.floor(at))
    )
