"""Smoothing one slice's curve over time, for `Stream`."""

from typing import NamedTuple

import numpy as np

from ..adaptive.bins import TILE_LEVELS
from ..aliases import Array
from ..curves.rows import Ranges
from ..pixels.levels import MOST_LEVELS, Levels
from ..pixels.output import Output
from .samples import visible_width

LAG_RATE = 0.25  # the newest frame's weight in the running mean of the lag
SLACK = 0.01  # of a range: a smaller lag of the curve, or change of a pixel, goes unnoticed
MOTION = 2.5  # times SLACK: the further lag that is allowed where things move in a steady light
MOST_PIXELS = 0.85  # once this share of the pixels has changed, the whole picture has
KEPT = 0.75  # old bins stay in use while they tell apart this share of what a frame's own do


class SmoothedCurve(NamedTuple):
    """The curve in use, with what it takes to tell flicker from a pan or a fade.

    The curve moves slowly, and speeds up only when two things hold. It lags behind each frame's
    own in one direction, where flicker averages out. And most of the picture has changed, so that
    no still background shows it moving. Motion often turns back, so it is followed less closely
    than a change of light.
    """

    ranges: Ranges
    shares: Array  # ([tiles,] levels)
    picture: Array  # the samples of the `SampleGrid`, smoothed as the curve is
    lag: Array | None = None  # the running mean of each frame's own shares less these

    def follow(self, frame: "SmoothedCurve", smoothing: float) -> "SmoothedCurve":
        """Return the curve after one step toward a frame's own."""
        held, fresh, samples = self.ranges, frame.ranges, frame.picture
        levels = _common_levels(held.levels, fresh.levels, samples, tiled=self.shares.ndim > 1)
        shares = _resampled(levels, held.levels, self.shares)
        error = _resampled(levels, fresh.levels, frame.shares) - shares
        lag = LAG_RATE * error
        if self.lag is not None:
            lag += (1 - LAG_RATE) * _resampled(levels, held.levels, self.lag)

        change = samples - self.picture
        change[change != change] = 0
        seen, urgency = levels.scale.levels(samples[samples == samples]), 0.0
        if seen.size and smoothing < 1:
            behind = float(np.abs(lag.take(seen, axis=-1)).mean())
            width = visible_width(levels.high - levels.low, fresh.levels, samples)
            changed = np.count_nonzero(np.abs(change) > SLACK * width)
            slack = SLACK * (1 + MOTION * _cancelling_share(change))
            urgency = (behind / slack) ** 2 * (int(changed) / seen.size / MOST_PIXELS) ** 8
        rate = 1 - smoothing / (1 + urgency)

        output = held.output
        if fresh.output != output:  # ranges that follow the data move as smoothly
            low = output.low + rate * (fresh.output.low - output.low)
            high = output.high + rate * (fresh.output.high - output.high)
            output = Output(output.dtype, low, high)
        grain = fresh.grain
        if held.grain and grain:
            grain = tuple((held.grain + rate * np.subtract(grain, held.grain)).tolist())
        ranges = fresh._replace(levels=levels, output=output, grain=grain)
        return SmoothedCurve(ranges, shares + rate * error, samples - (1 - rate) * change, lag)


def _cancelling_share(change: Array) -> float:
    """Return the share of the changes that cancel out: none in a fade, and most in motion."""
    parts = change / change.size
    return 1 - abs(float(parts.sum())) / (float(np.abs(parts).sum()) or 1)


def _common_levels(old: Levels, new: Levels, samples: Array, *, tiled: bool) -> Levels:
    """Return levels for both curves. They change seldom, since each change blurs binned curves."""
    covered = old.low <= new.low and new.high <= old.high
    if not old.exact and new.high - new.low < (old.high - old.low) / 16:
        return new
    common = old if covered else old.union(new, TILE_LEVELS if tiled else MOST_LEVELS)
    if new.focus and not common.exact:  # most pixels may now lie where the old bins are coarse
        kept, wanted = (np.unique(own.scale.levels(samples)).size for own in (common, new))
        return new if kept < KEPT * wanted else common
    return common


def _resampled(levels: Levels, own: Levels, tables: Array) -> Array:
    """Return tables that are given at the levels `own`, interpolated at `levels`."""
    if levels == own:
        return tables
    at = own.scale.positions(levels.values(levels.shares())).astype(np.float32)
    below = at.astype(np.intp)
    low = tables.take(below, axis=-1)
    if own.exact:
        return low
    high = tables.take(below + 1, axis=-1, mode="clip")
    return np.asarray(low + (high - low) * (at - np.floor(at)))
