"""Equalization with a slope that is limited, at each level, by the image's own noise there."""

from typing import Annotated

import numpy as np

from ..aliases import Array
from ..kernels import spend
from .registry import About, Context, Counts, Table, method

ROUNDING = 0.2  # the noise of quantization, as a share of the gap between two occupied levels
MOST_ROOM = 6  # times a gap's fair step, so that a few hot pixels cannot take the range


@method("quiet", "Noise-bounded", cite="histeq", noise=True)
def quiet(
    counts: Counts,
    context: Context,
    *,
    noise: Annotated[
        float,
        About("The noise to aim for, as a share of the range. A noisy image exceeds it.", 0.001, 1),
    ] = 0.02,
) -> Table:
    """Measure the noise, and equalize as far as that allows, but always fill the range."""
    assert context.noise
    deviations, whole = context.noise
    occupied = np.flatnonzero(whole != 0)
    places = context.places[occupied]
    gaps = np.maximum(np.diff(places), 1e-100)  # the finest bins may round to one place
    fair = _weights(whole[occupied], gaps)  # the step across each gap, were there no noise
    deviation = (deviations[occupied[:-1]] + deviations[occupied[1:]]) / 2
    most = np.minimum(noise / np.maximum(deviation / gaps, ROUNDING), MOST_ROOM * fair)
    if most.sum() < 1:  # the limits cannot fill the range, so the noisiest levels exceed theirs
        steps = spend(1, gaps, least=most, most=MOST_ROOM * fair)
    else:  # the room that the limits free goes where `counts` has pixels, which may be one tile's
        own = counts[occupied]
        crowds = np.minimum(own[:-1], own[1:]) + 1e-6 * fair
        steps = spend(1, crowds, least=np.minimum(_weights(own, gaps), most), most=most)
    reached = np.append(0, steps.cumsum()) * (counts.size - 1)
    return np.asarray(np.interp(context.places, places, reached))


def _weights(counts: Counts, gaps: Array) -> Array:
    """Return each gap's share of the density's square root.

    The emptier of its two levels gives the density, so that a spike in the histogram gains nothing.
    """
    weights = np.sqrt(np.minimum(counts[:-1], counts[1:]) * gaps)
    return np.asarray(weights / (weights.sum() or 1))
