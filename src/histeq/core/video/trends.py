"""Parting a scene's quantiles into flicker and what should stay. Rows are frames."""

from collections.abc import Iterator

import numpy as np

from ..aliases import Array
from .tones import WEIGHTS, contrast


def shifts_for(times: Array, quantiles: Array, sigma: float) -> Array:
    """Return how far each quantile lies from its Gaussian mean over time, if flicker put it there.

    A mean rounds the corners of a fade. A running median does not, so what that leaves shows how
    large the flicker is, and how far the mean may stray from a narrower one.
    """
    course = _without_events(quantiles)
    unrest = np.abs(course - _running_median(times, course, 2 * sigma))
    largest = np.array([unrest[near].max(axis=0) for near in _windows(times, 2 * sigma)])
    unit = unrest.max() or 1.0  # so that no square overflows
    usual = 1.5 * unit * np.sqrt(trend(times, (unrest / unit) ** 2, sigma, sloped=False).clip(0))
    narrow = trend(times, course, sigma / 4)
    mean = trend(times, course, sigma).clip(narrow - usual, narrow + usual)
    return np.asarray((mean - course).clip(-2 * largest, 2 * largest))


def _without_events(quantiles: Array) -> Array:
    """Leave out the rare steps that few pixels take and the rest do not, as when a cell fires."""
    steps = np.diff(quantiles, axis=0)
    if not steps.size:
        return quantiles
    sizes = np.abs(steps)
    common = _of_most_pixels(sizes)
    # A change of contrast moves a quantile the more, the further out it lies.
    middle, widths, usual = (
        WEIGHTS.size // 2,
        contrast(quantiles)[:, None],
        np.median(sizes, axis=0),
    )
    gain = np.diff(widths, axis=0) / np.where(widths[1:] > 0, widths[1:], np.inf)
    out = np.abs(quantiles - quantiles[:, middle, None])
    is_event = sizes > 6 * usual + 3 * (common + np.abs(gain) * np.minimum(out[1:], out[:-1]))
    # The flicker goes on through an event, in its usual proportion to the median's.
    events = (steps - steps[:, middle, None] * (usual / (usual[middle] or np.inf))) * is_event
    return np.vstack([quantiles[:1], quantiles[1:] - events.cumsum(axis=0)])


def _of_most_pixels(sizes: Array) -> Array:
    """Return for each row the size that nine in ten pixels do not pass."""
    order = sizes.argsort(axis=1)
    rank = (WEIGHTS[order].cumsum(axis=1) < 0.9).sum(axis=1, keepdims=True)
    return np.take_along_axis(sizes, np.take_along_axis(order, rank, 1), 1)


def _windows(times: Array, reach: float) -> Iterator[slice]:
    return map(slice, times.searchsorted(times - reach), times.searchsorted(times + reach, "right"))


def _running_median(times: Array, values: Array, reach: float) -> Array:
    """The windows narrow toward the ends, so that whatever only rises or falls stays as it is."""
    medians = values.copy()
    for i, near in enumerate(_windows(times, reach)):
        half = min(i - near.start, near.stop - 1 - i)
        medians[i] = np.sort(values[i - half : i + half + 1], axis=0)[half]
    return medians


def trend(times: Array, values: Array, sigma: float, *, sloped: bool = True) -> Array:
    """Return Gaussian means over time. `sloped` keeps a fade straight up to the ends."""
    means = values.copy()
    for i, near in enumerate(_windows(times, 4 * sigma)):
        if near.stop - near.start < 2:
            continue
        lags, differences = times[near] - times[i], values[near] - values[i]
        weights = np.exp(-((lags / sigma) ** 2) / 2)
        weights /= weights.sum()
        means[i] += (mean := weights @ differences)
        if sloped and lags.sum():  # the neighbors lie to one side
            center = weights @ lags
            means[i] -= center * _slope(lags - center, differences - mean, weights)
    return means


def _slope(x: Array, y: Array, weights: Array) -> Array:
    """Return the slope of centered rows, less what flicker would give by chance."""
    unit = np.abs(y).max() or 1.0  # so that no square overflows
    taps = weights * x / (weights @ x**2)
    slope = taps @ (y / unit)
    chance = (weights @ (y / unit - np.outer(x, slope)) ** 2).sum() * (taps @ taps)
    return np.asarray(slope * unit * max(1 - chance / (slope @ slope or 1), 0))
