"""The global curve: part stretch and part equalization, as far as the noise allows."""

from typing import NamedTuple

import numpy as np

from ..aliases import Array, Range
from ..kernels import spend
from .grain import Grain
from .signal import ramp

SATURATED = 0.003  # of the pixels, at each end of the stretch
BURNT = 0.06  # and of the objects, where those are rare
STRETCH = 0.62  # the stretch's share of the curve, which keeps highlights apart
DENSITY = 0.65  # the power of the histogram that the rest equalizes; 1 would be the classic way
SHOULDER = 0.5  # the share of that equalization which is kept beyond the stretch's white
BACKGROUND = 0.4  # so many of the pixels, within the noise of one level, are a plain ground
FLATTEST = 0.5  # times the stretch's slope, unless noise allows less
LIGHTS = 0.8  # a bend takes the ninth decile no higher than this
BENDS = 0.4, 3  # the least and the most that a bend multiplies the slope at black by
STEEPEST = 2.5  # times the stretch's slope: a clear signal gets that much, whatever its noise
SMOOTHED = 0.2  # the share of white noise that smoothing leaves
CONTOURS = 1.5  # times the noise of quantization: that much stays, as contours in smooth areas
# The multiples of `noise` for an empty frame, one that may be only shaded, and one with objects.
EMPTY, SHADED, SPOTTED = 0.5, 0.7, 1.6
TAIL = 3.5  # a white that lies this many times beyond nearly all pixels begins to be glare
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

    def below(self, places: Array) -> Array:
        return np.asarray(np.interp(places, self.places, self.shares))


def tone_curve(
    places: Array, counts: Array, grain: Grain, span: Range, *, noise: float, smoothing: float
) -> tuple[Array, Array]:
    """Return the knots and their outputs, for two or more occupied levels at these `places`.

    `span` is the range in multiples of the type's white. `smoothing`, from 0 to 1, is how fully
    the noise will be smoothed afterwards.
    """
    every, picture = Ranks.of(places, counts), Ranks.of(places, _without_spikes(counts))
    black, white = _black_and_white(every, picture, grain)
    tails = picture.quantile(_RANKS)
    knots = np.unique(np.append(tails[tails > black], np.linspace(black, white, 33)))
    widths, middles = np.diff(knots), (knots[1:] + knots[:-1]) / 2

    stretched = np.where(middles < white, widths / (white - black), 0)
    equalized = _equalized(picture, knots, grain) * np.where(middles < white, 1, SHOULDER)
    steps = STRETCH * stretched + (1 - STRETCH) * equalized / (equalized.sum() or 1)
    outputs = np.append(0, steps.cumsum()) / steps.sum()
    median, upper = (every.quantile(np.array([0.5, 0.9])) - black) / (white - black)
    lit = _lit(median, upper) * grain.signal.clarity
    bend = _bend(np.interp(picture.quantile(_BULK), knots, outputs)) ** lit
    steps = np.diff(bend * outputs / (1 + (bend - 1) * outputs))

    slopes = _steepest(grain, middles, white - black, noise, smoothing)
    most = slopes * widths
    if most.sum() >= 1:
        steps = spend(1, steps.clip(1e-12), least=np.minimum(FLATTEST * stretched, most), most=most)
        return knots, np.append(0, steps.cumsum()).clip(0, 1)

    # There is too little signal to fill the range, so the frame stays about as light as it was.
    # With objects in it, its ground goes dark or light to leave room for them.
    outputs, center = np.append(0, most.cumsum()), float(every.quantile(0.5))
    lightness = (1 - center) * span[0] + center * span[1]
    lightness = 1 / lightness if lightness > 1 else lightness  # as in counts of photons
    lightness += (grain.signal.ground - lightness) * grain.signal.spots
    outputs += np.clip(lightness - np.interp(center, knots, outputs), 0, 1 - outputs[-1])
    first, last = knots[0] - outputs[0] / slopes[0], knots[-1] + (1 - outputs[-1]) / slopes[-1]
    return np.r_[first, knots, last], np.r_[0, outputs, 1]


def _without_spikes(counts: Array) -> Array:
    """Discount padding and clipped pixels, which pile up at the ends."""
    kept = counts.astype(float)
    kept[[0, -1]] = np.minimum(kept[[0, -1]], SPIKE * kept[[1, -2]])
    return kept


def _black_and_white(every: Ranks, picture: Ranks, grain: Grain) -> tuple[float, float]:
    white = float(max(every.quantile(1 - SATURATED), picture.quantile(1 - SATURATED)))
    white = _above_rare_objects(every, grain, white)
    black = float(picture.quantile(SATURATED))
    # The gap down to any padding stays only if it is wide, as below an object on a blank ground.
    if (gap := black - float(every.quantile(SATURATED))) > 0:
        black -= gap * gap / (gap + white - black)
    # Where nearly all is noise, its dark tail would lift the background to gray.
    darkest = grain.signal.darkest
    floor = min(darkest - float(grain.fine_at(darkest)), float(picture.quantile(0.25)))
    black += max(floor - black, 0) * (1 - grain.signal.clarity)
    return black, black + (white - black) / _glare(every, grain, black, white)


def _above_rare_objects(every: Ranks, grain: Grain, white: float) -> float:
    """Raise a white that would saturate most objects, as in a stack of mostly empty planes."""
    median, signal = every.quantile(0.5), grain.signal
    noise = float(grain.coarse_at(median))
    objects = 1 - float(every.below(median + 6 * noise))
    raised = max(float(every.quantile(1 - BURNT * objects)), white)
    # Beside a faint signal, the bright few may be hot pixels, and must not take its range.
    faint = max(signal.spots, signal.structure) * (1 - signal.clarity)
    share = ramp(float(raised - median) / noise, 8, 20) * (1 - faint) * (1 - signal.scenery)
    return white + share * (raised - white)


def _glare(every: Ranks, grain: Grain, black: float, white: float) -> float:
    """Return how many times too wide the stretch is, where a lamp or an engine outshines all.

    In a dark field the bright few are the picture. Its darker half is only noise and shading.
    """
    low, median, high = every.quantile(np.array([0.1, 0.5, 0.96]))
    scene = grain.signal.scenery * ramp(float((median - low) / grain.coarse_at(median)), 4, 12)
    tail = float((white - black) / max(high - black, 1e-9 * (white - black)))
    return float((tail / max(TAIL**2 / tail, 1.3)) ** scene) if tail > TAIL else 1


def _equalized(picture: Ranks, knots: Array, grain: Grain) -> Array:
    """Return a step between each two knots: larger where pixels are many, and not just noise."""
    widths, middles = np.diff(knots), (knots[1:] + knots[:-1]) / 2
    reach = 3 * grain.coarse_at(middles)
    alike = picture.below(middles + reach) - picture.below(middles - reach)
    density = np.diff(picture.below(knots)).clip(0) / widths / (1 + (alike / BACKGROUND) ** 4)
    return np.asarray(density**DENSITY * widths)


def _lit(median: float, upper: float) -> float:
    """Return 1 for a scene that is lit all over, and 0 for objects on black or on white.

    It goes by where the stretch puts the median and the ninth decile.
    """
    return ramp(median, 0.02, 0.12) * ramp(upper, 0.17, 0.45) * ramp(1 - median, 0.08, 0.2)


def _bend(bulk: Array) -> float:
    """Return the bend that takes some quantiles' mean to the middle, but washes out no light."""

    def odds(share: float) -> float:
        return max(share, 0.01) / max(1 - share, 0.01)

    sparing = max(odds(LIGHTS) / odds(bulk[-3]), 1)
    return float(np.clip(min(1 / odds(bulk.mean()), sparing), *BENDS))


def _steepest(grain: Grain, places: Array, width: float, noise: float, smoothing: float) -> Array:
    """Return the slopes at which the noise that smoothing leaves comes to `noise`.

    Signal raises them. Blurred noise yields to it sooner, since that may be texture.
    """
    fine, blur, signal = grain.fine_at(places), grain.blur, grain.signal
    noise *= EMPTY + max((SHADED - EMPTY) * signal.structure, (SPOTTED - EMPTY) * signal.spots)
    sharp = np.maximum(fine * (1 + smoothing * (SMOOTHED - 1)), CONTOURS * grain.rounding)
    blurred = fine * blur * (0.6 + smoothing * (SMOOTHED * blur**0.25 - 0.6))
    return np.asarray(
        np.minimum(
            np.maximum(noise / sharp, STEEPEST * signal.clarity / width),
            np.maximum(noise / blurred, STEEPEST * signal.structure / width),
        )
    )
