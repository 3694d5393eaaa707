"""The global curve: part stretch and part equalization, as far as the noise allows."""

from typing import NamedTuple

import numpy as np

from ..aliases import Array
from ..kernels import spend
from .grain import Grain, ramp

SATURATED = 0.002  # of the pixels, at each end of the stretch
STRETCH = 0.52  # its share of the curve, which keeps highlights apart
DENSITY = 0.6  # the rest rises by this power of the histogram; 1 would be classic equalization
SHOULDER = 0.5  # of that rise is kept beyond the stretch's white
MIDDLE = 0.5  # the mean brightness that a lit scene is bent toward
BENDS = 0.4, 3  # the least and the most that this multiplies the slope at black by
STEEPEST = 2.5  # times the stretch's slope: a clear signal gets that much, whatever its noise
SMOOTHED = 0.2  # the share of white noise that smoothing leaves
SPIKE = 4  # an end level counts as at most this many times the next

_RANKS = 1 / (1 + np.exp(-np.linspace(-9, 9, 97)))  # of the knots, which crowd toward the tails
_BULK = np.linspace(0.04, 0.96, 24)


class Ranks(NamedTuple):
    """The occupied levels' places in the range, and the share of the pixels below each's middle."""

    places: Array
    shares: Array

    @classmethod
    def of(cls, places: Array, counts: Array) -> "Ranks":
        cumulative = counts.cumsum()
        return cls(places, (cumulative - counts / 2) / cumulative[-1])

    def quantile(self, share: Array | float) -> Array:
        return np.asarray(np.interp(share, self.shares, self.places))

    def between(self, knots: Array) -> Array:
        """Return the share of the pixels between each two knots."""
        return np.diff(np.interp(knots, self.places, self.shares))


class Tone(NamedTuple):
    """A curve of straight pieces, from shares of one range to shares of another."""

    knots: Array
    outputs: Array

    def __call__(self, places: Array) -> Array:
        return np.asarray(np.interp(places, self.knots, self.outputs))


def tone_curve(
    places: Array,
    counts: Array,
    grain: Grain,
    *,
    darkest: float,
    resting: Tone,
    noise: float,
    smoothing: float,
) -> Tone:
    """Return the curve for two or more occupied levels, at these `places` in the range.

    `darkest` is the least mean of a patch. A frame with too little signal to fill the range stays
    near where `resting` puts it. `smoothing`, from 0 to 1, is how much of it will follow.
    """
    every, picture = Ranks.of(places, counts), Ranks.of(places, _without_spikes(counts))
    black, white = _black_and_white(every, picture, grain, darkest)
    tails = picture.quantile(_RANKS)
    knots = np.unique(np.append(tails[tails > black], np.linspace(black, white, 33)))
    widths, middles = np.diff(knots), (knots[1:] + knots[:-1]) / 2

    stretched = np.where(middles < white, widths / (white - black), 0)
    equalized = picture.between(knots).clip(0) ** DENSITY * widths ** (1 - DENSITY)
    equalized[middles > white] *= SHOULDER
    steps = STRETCH * stretched + (1 - STRETCH) * equalized / (equalized.sum() or 1)
    outputs = np.append(0, steps.cumsum()) / steps.sum()

    # A dark field is bright in few places, and its background must stay dark. A dim scene is lit
    # all over, and is bent toward the middle.
    median, upper = (every.quantile(np.array([0.5, 0.9])) - black) / (white - black)
    lit = ramp(median, 0.02, 0.12) * ramp(upper, 0.2, 0.55) * grain.structure
    mean = np.interp(picture.quantile(_BULK), knots, outputs).mean().clip(0.01, 0.99)
    bend = np.clip(MIDDLE * (1 - mean) / (mean * (1 - MIDDLE)), *BENDS) ** lit
    steps = np.diff(bend * outputs / (1 + (bend - 1) * outputs))

    slopes = _steepest(grain, middles, white - black, noise, smoothing)
    most = slopes * widths
    if most.sum() >= 1:
        steps = spend(1, steps.clip(1e-12), least=np.zeros(steps.size), most=most)
        return Tone(knots, np.append(0, steps.cumsum()).clip(0, 1))
    outputs, center = np.append(0, most.cumsum()), every.quantile(0.5)
    outputs += np.clip(resting(center) - np.interp(center, knots, outputs), 0, 1 - outputs[-1])
    first, last = knots[0] - outputs[0] / slopes[0], knots[-1] + (1 - outputs[-1]) / slopes[-1]
    return Tone(np.r_[first, knots, last], np.r_[0, outputs, 1])


def _without_spikes(counts: Array) -> Array:
    """Discount padding and clipped pixels, which pile up at the ends."""
    kept = counts.astype(float)
    kept[[0, -1]] = np.minimum(kept[[0, -1]], SPIKE * kept[[1, -2]])
    return kept


def _black_and_white(
    every: Ranks, picture: Ranks, grain: Grain, darkest: float
) -> tuple[float, float]:
    white = float(max(every.quantile(1 - SATURATED), picture.quantile(1 - SATURATED)))
    black = float(picture.quantile(SATURATED))
    # The gap down to any padding stays only if it is wide, as below an object on a blank ground.
    if (gap := black - float(every.quantile(SATURATED))) > 0:
        black -= gap * gap / (gap + white - black)
    # Where nearly all is noise, its dark tail would lift the background to gray.
    floor = min(darkest - float(grain.at(darkest)), float(picture.quantile(0.25)))
    return black + max(floor - black, 0) * (1 - grain.structure), white


def _steepest(grain: Grain, places: Array, width: float, noise: float, smoothing: float) -> Array:
    """Return the slopes at which the noise that smoothing leaves comes to `noise`.

    Signal raises them. Blurred noise yields to it sooner, since that may be texture.
    """
    fine, blur = grain.at(places), grain.blur
    white = 1 + smoothing * (SMOOTHED - 1)
    blurred = blur * (0.6 + smoothing * (SMOOTHED * blur**0.25 - 0.6))
    return np.asarray(
        np.minimum(
            np.maximum(noise / (white * fine), STEEPEST * grain.clarity / width),
            np.maximum(noise / (blurred * fine), STEEPEST * grain.structure / width),
        )
    )
