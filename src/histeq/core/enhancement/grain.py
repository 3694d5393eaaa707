"""A slice's noise at each brightness, in the two bands that `enhance` smooths.

Texture can pass for noise. So the calmest patches speak for their brightness, and no brightness
may be much noisier than those near it.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..aliases import Array
from ..curves.noise import groups_of
from ..curves.patches import Patches, Statistics
from .signal import MOST_BLUR, Signal

CALM = 0.2  # the quantile of a group's patches that stands for its noise
FINE_SHORTFALL, COARSE_SHORTFALL = 0.85, 0.68  # there, white noise shows these shares of itself
# How fast the variance may grow with the distance from a calmer level, per deviation at that level.
# Photon noise grows toward the bright end. After a gamma or an inversion, it may fall instead.
GROWTH_UP, GROWTH_DOWN = 0.5, 0.03
PADDING = 0.005  # of the range: it grows as from this deviation at least, as padding has no noise
BANDING = 4  # times the noise of quantization


def band_statistics(patches: Patches, places: Array) -> Statistics:
    """Measure the patches, with the coarse band as their deviation and the fine as roughness."""
    values, means, sizes = patches.centered(places)
    rows, columns, _ = values.shape
    shares = np.full(means.shape, sizes / (rows * columns))
    of_white = _of_white_noise(rows, columns)
    pairs = zip(_band_energies(values.astype(np.float32)), of_white, strict=True)
    coarse, fine = (np.sqrt(energy / (shares * unit)) for energy, unit in pairs)
    useful = 3 * shares > 1
    return Statistics(*(each[useful] for each in (means, coarse, fine, coarse / sizes**0.5)))


def _band_energies(values: Array) -> tuple[Array, Array]:
    """Return the energy of what a blur keeps, less its plane, and of what the blur takes away."""
    blurred = inner = values
    for _ in "yx":
        if len(blurred) > 2:
            blurred, inner = (blurred[:-2] + blurred[2:] + 2 * blurred[1:-1]) / 4, inner[1:-1]
        blurred, inner = blurred.swapaxes(0, 1), inner.swapaxes(0, 1)
    rows, columns, _ = blurred.shape
    bumps = blurred - _sum(blurred) / (rows * columns)
    for ramp in np.indices((rows, columns, 1), values.dtype)[:2]:
        ramp -= ramp.mean()
        bumps -= ramp * (_sum(bumps * ramp) / (_sum(ramp**2).item() or 1))
    return _sum(bumps**2), _sum((inner - blurred) ** 2)


def _sum(values: Array) -> Array:
    """Add up each patch, in an order that does not depend on how many there are."""
    return np.asarray(functools.reduce(np.add, functools.reduce(np.add, values)))


@functools.cache
def _of_white_noise(rows: int, columns: int) -> list[float]:
    impulses = np.eye(rows * columns).reshape(rows, columns, -1)
    return [max(float(energy.sum()), 1e-6) for energy in _band_energies(impulses)]


class Grain(NamedTuple):
    """The noise, as the deviation of white noise that would look like it, in shares of a range."""

    centers: Array  # the brightnesses at which `fine` is known
    fine: Array
    rounding: float  # the noise of quantization
    blur: float  # the coarse band's noise over the fine one's: 1 if white, more in JPEG or CT
    signal: Signal

    @classmethod
    def of(cls, patches: Statistics, rounding: float) -> "Grain":
        """Estimate it from `band_statistics`."""
        if not patches.means.size:
            return cls(np.zeros(1), np.full(1, rounding), rounding, 1, Signal())
        order = np.lexsort(patches[::-1])  # so that chunks in any order give the same sums
        patches = Statistics(*(column[order] for column in patches))
        means, groups = patches.means, groups_of(patches.means)
        centers = np.array([means[group].sum() / group.size for group in groups])

        def noise_in(band: Array, shortfall: float) -> Array:
            return np.maximum([_calm(band[group]) / shortfall for group in groups], rounding)

        fine = noise_in(patches.roughness, FINE_SHORTFALL)
        coarse = noise_in(patches.deviations, COARSE_SHORTFALL)
        blur = max(_calm(coarse / fine, 0.25), 1)
        signal = Signal.of(patches, _calm(coarse, 0.5), blur)
        blur += (min(blur, MOST_BLUR) - blur) * signal.structure
        up, paces = centers[:, None] - centers, np.maximum(fine, PADDING * np.ptp(centers))
        variances = fine**2 + paces * np.maximum(GROWTH_UP * up, -GROWTH_DOWN * up)
        return cls(centers, np.sqrt(variances.min(axis=1)), rounding, blur, signal)

    def fine_at(self, places: Array | float) -> Array:
        """Return the fine band's noise at some brightnesses."""
        return np.asarray(np.interp(places, self.centers, self.fine))

    def coarse_at(self, places: Array) -> Array:
        """Return the coarse band's. The steps between levels show there, where nothing dithers."""
        return np.asarray(np.maximum(self.blur * self.fine_at(places), BANDING * self.rounding))


def _calm(values: Array, quantile: float = CALM) -> float:
    return float(np.sort(values)[int(quantile * values.size)])
