"""What a slice holds beside its noise. Each judgement is gradual, or video would flash."""

from typing import NamedTuple

import numpy as np

from ..curves.patches import REACH, Statistics

MOST_BLUR = 3  # in a picture, a greater ratio of coarse to fine is its texture


class Signal(NamedTuple):
    """The first four are evidence, from 0 to 1."""

    spots: float = 1.0  # some patches hold objects
    structure: float = 1.0  # the frame is more than noise, if only shaded
    clarity: float = 1.0  # the signal is worth showing at any cost in noise
    scenery: float = 0.0  # there is detail all over, and not only in a few objects
    darkest: float = 0.0  # the least mean of a patch
    ground: float = 0.0  # from 0 if all objects are lighter than the rest, to 1 if darker

    @classmethod
    def of(cls, patches: Statistics, noise: float, blur: float) -> "Signal":
        """Judge patches in the order of their means, given the usual coarse noise and its blur."""
        means, coarse, fine, errors = patches
        size, widening = means.size, 1 + 0.22 * (blur - 1)  # blurred noise averages out less
        averaging = float(errors.sum() / coarse.sum()) if coarse.any() else 1 / (2 * REACH + 1)
        chance = noise * averaging * widening  # the deviation that noise gives to the means
        low, shade, median, high = means[[size // 200, size // 6, size // 2, -1 - size // 200]]

        # An object stands out of both noise and shading, or else is coarser than noise. A hot pixel
        # is neither, as it raises its own patch's fine band.
        lighter = (means - median) / np.maximum(
            chance * np.maximum(fine / noise, 1), 0.7 * (median - shade)
        )
        coarser = 2.8 * (coarse / np.maximum(blur * fine, noise) - 1)
        outstanding = float((np.maximum(lighter, coarser) - 3).clip(0, 6).mean())

        spread = float(means.std()) / chance
        structure = ramp(spread, 1.4, 2.6)
        below, above = np.maximum(np.array([median - low, high - median]) - 3 * chance, 0)
        return cls(
            spots=ramp(outstanding**0.5, 0.04, 0.23),
            structure=structure,
            clarity=structure * ramp(spread * widening * min(blur, MOST_BLUR), 4, 12),
            scenery=ramp(float(np.sort(coarse)[3 * size // 4]) / noise, 1.3, 1.6),
            darkest=float(means[0]),
            ground=float(below / (below + above + chance)),
        )


def ramp(value: float, start: float, stop: float) -> float:
    """Rise smoothly from 0 at `start` to 1 at `stop`."""
    along = min(max((value - start) / (stop - start), 0), 1)
    return along * along * (3 - 2 * along)
