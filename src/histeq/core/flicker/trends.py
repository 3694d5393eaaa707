"""Separating a scene's quantiles into flicker and trend. The arrays have a row for each frame."""

from collections.abc import Iterator

import numpy as np

from ..aliases import Array
from .summary import WEIGHTS, contrast


def flicker_shifts(times: Array, quantiles: Array, sigma: float) -> Array:
    """Return the shift that takes each quantile to its Gaussian mean over time, within limits.

    A mean rounds the corners of a fade, which a running median does not. So the residuals from the
    median measure the flicker. They limit the shift, and the mean's distance from a narrower mean.
    """
    course = _without_events(quantiles)
    residuals = np.abs(course - _running_median(times, course, 2 * sigma))
    largest = np.array([residuals[near].max(axis=0) for near in _windows(times, 2 * sigma)])
    unit = residuals.max() or 1.0  # so that no square overflows
    usual = 1.5 * unit * np.sqrt(trend(times, (residuals / unit) ** 2, sigma, sloped=False).clip(0))
    narrow = trend(times, course, sigma / 4)
    mean = trend(times, course, sigma).clip(narrow - usual, narrow + usual)
    return np.asarray((mean - course).clip(-2 * largest, 2 * largest))


def _without_events(quantiles: Array) -> Array:
    """Leave out the rare steps that few pixels take and the rest do not, as when a cell fires."""
    steps = np.diff(quantiles, axis=0)
    if not steps.size:
        return quantiles
    sizes = np.abs(steps)
    common = _ninetieth_percentile(sizes)
    middle, usual = WEIGHTS.size // 2, np.median(sizes, axis=0)
    # A change of contrast moves a quantile the more, the further it lies from the median.
    widths = contrast(quantiles)[:, None]
    gain = np.diff(widths, axis=0) / np.where(widths[1:] > 0, widths[1:], np.inf)
    distances = np.abs(quantiles - quantiles[:, middle, None])
    by_contrast = np.abs(gain) * np.minimum(distances[1:], distances[:-1])
    is_event = sizes > 6 * usual + 3 * (common + by_contrast)
    # The flicker goes on through an event, in its usual proportion to the median's.
    events = (steps - steps[:, middle, None] * (usual / (usual[middle] or np.inf))) * is_event
    return np.vstack([quantiles[:1], quantiles[1:] - events.cumsum(axis=0)])


def _ninetieth_percentile(sizes: Array) -> Array:
    """Return for each row the size of step that nine in ten pixels do not exceed."""
    order = sizes.argsort(axis=1)
    rank = (WEIGHTS[order].cumsum(axis=1) < 0.9).sum(axis=1, keepdims=True)
    return np.take_along_axis(sizes, np.take_along_axis(order, rank, 1), 1)


def _windows(times: Array, reach: float) -> Iterator[slice]:
    """Return for each frame the rows of the frames within `reach` of it."""
    return map(slice, times.searchsorted(times - reach), times.searchsorted(times + reach, "right"))


def _running_median(times: Array, values: Array, reach: float) -> Array:
    """Return medians over windows that narrow toward the ends, so that a fade stays as it is."""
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
    """Return the least-squares slope of centered rows, less what flicker would give by chance."""
    unit = np.abs(y).max() or 1.0  # so that no square overflows
    taps = weights * x / (weights @ x**2)
    slope = taps @ (y / unit)
    chance = (weights @ (y / unit - np.outer(x, slope)) ** 2).sum() * (taps @ taps)
    return np.asarray(slope * unit * max(1 - chance / (slope @ slope or 1), 0))
