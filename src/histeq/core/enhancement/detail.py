"""How much is smoothed away, and how much local contrast is gained, at each brightness."""

import numpy as np

from ..aliases import Array
from ..kernels.arguments import DETAIL_LEVELS, Detail, Lookup
from ..kernels.twin.detail import FINE_WEIGHT

OUTPUTS = np.linspace(0, 1, DETAIL_LEVELS)
GRAIN_SIZE = 1 + 2 * DETAIL_LEVELS

GAIN = 6.0  # of faint detail, where the global curve has its average slope and noise sets no limit
MAKEUP = 0.3  # the power by which that gain makes up for a flatter or a steeper curve
BLOTCHES = 0.24  # the share of the coarse band's noise that is too coarse to smooth
BUDGET = 0.3  # the share of `noise` that each band may keep
MOST_REMOVED = 0.9  # of a band: what is left keeps a smoothed area from looking like wax
CERTAINTY = 1.9  # a place is all noise up to this many times the energy of noise
GRAVEL = 0.022  # of the range: where the coarse noise exceeds the fine by this, half is believed
COLOR_FLOOR = 3.5  # deviations of noise: colors that are darker than this gain less
# White noise of deviation 1 has these in the fine and the coarse band, and in all but the fine.
FINE, COARSE, BLURRED = 0.8, 0.25, 0.45


def smoothing_for(amount: float) -> float:
    """Return how much of the smoothing is done. It sets in gradually, and soon."""
    return min(4 * amount, 1)


def detail_for(
    tone: Lookup, inputs: Array, grain: Array, *, amount: float, noise: float, zoom: float
) -> Detail:
    """Return what the kernel needs.

    `inputs` are the shares of the range that the global curve takes to `OUTPUTS`. `grain` has the
    evidence of a signal, from 0 to 1, and then the fine and the coarse noise at those outputs.
    Each pixel stands for `zoom` across.
    """
    signal, (fine, coarse) = min(grain[0], 1), np.maximum(grain[1:].reshape(2, -1), 1e-6)
    runs = np.gradient(inputs) * (DETAIL_LEVELS - 1)  # the inverse of the slope
    flatness = np.clip(runs / (runs[3:-3].mean() or 1), 1 / 3, 3)
    gain = np.minimum(GAIN * flatness**MAKEUP, noise / (BLOTCHES * coarse))
    added = (gain.clip(1) - 1) * signal * amount / zoom

    smoothing, allowed = smoothing_for(amount), BUDGET * noise / (1 + added)
    removed = [
        smoothing * np.clip(1 - allowed / band, 0, MOST_REMOVED)
        for band in (fine, BLURRED * coarse)
    ]
    energy = FINE_WEIGHT * (FINE * fine) ** 2 + (COARSE * coarse) ** 2
    # What is both strong and blurred is rather a texture that fills the picture, such as gravel.
    belief = CERTAINTY / (1 + ((coarse - fine).clip(0) / GRAVEL) ** 2)
    energy *= signal * belief + (1 - signal) * 2 * CERTAINTY

    low, high = tone.in_range
    of_colors = (high / 2 - low / 2) / (high / 2 - min(low, 0) / 2)  # whose range starts at black
    floor = smoothing * COLOR_FLOOR * float(np.sort(fine * runs)[DETAIL_LEVELS // 2]) * of_colors
    return Detail(tone, np.array([energy, *removed, added], np.float32), max(floor, 1e-9))
