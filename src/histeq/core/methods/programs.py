"""The rules that people know from other programs."""

from typing import Annotated

import numpy as np

from .registry import About, Context, Counts, Table, method
from .segments import occupied_range, straight


@method("stretch", "Saturated stretch", cite="after ImageJ")
def stretch(
    counts: Counts,
    context: Context,
    *,
    saturated: Annotated[
        float, About("Share of the pixels that saturate, half at each end.", 0, 0.99)
    ] = 0.0035,
) -> Table:
    """Draw a straight line that saturates a few pixels, as Fiji's Enhance Contrast does."""
    places, beyond = context.places, saturated / 2 * counts.sum()
    low = places[counts.cumsum().searchsorted(beyond, "right")]
    high = places[-1 - counts[::-1].cumsum().searchsorted(beyond, "right")]
    line = (places - low) / (high - low) if low < high else places
    return np.asarray(line * (counts.size - 1))


@method("pillow", "Pillow's equalization", cite="after Pillow")
def pillow(counts: Counts, context: Context) -> Table:
    """Equalize by the rule that Pillow, torchvision and kornia share."""
    below, top = np.append(0, counts.cumsum()[:-1]), counts.size - 1
    spread = below[occupied_range(counts)[1]]  # all pixels but the brightest
    if context.of_bytes:
        step = spread // top
        return np.asarray((below + step // 2) // step) if step else straight(counts)
    return np.asarray((below / spread if spread else context.places) * top)
