"""The curve of greatest entropy that keeps the mean and bounds its slope."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from ..aliases import Array
from ..kernels import spend
from .choices import report_choice
from .registry import About, Counts, Table, method
from .roots import falling_root
from .segments import mean, straight


def _mirror_brightness(params: Mapping[str, Any]) -> dict[str, Any]:
    return {} if params["brightness"] is None else {"brightness": 1 - params["brightness"]}


@method("balanced", "Balanced", cite="histeq", mirror=_mirror_brightness)
def balanced(
    counts: Counts,
    *,
    max_gain: Annotated[float, About("The steepest slope: the most noise gains.", 1, 1000)] = 4,
    min_gain: Annotated[float, About("The flattest slope: the most detail shrinks.", 0, 1)] = 0.5,
    brightness: Annotated[
        float | None, About("The mean to aim for. Unset: the input's.", 0, 1)
    ] = None,
) -> Table:
    """Equalize as far as a natural look allows: the mean is kept, and noise gain is bounded."""
    top, occupied = counts.size - 1, np.flatnonzero(counts > 0)
    p, gaps = counts[occupied] / counts.sum(), np.diff(occupied)
    weights, least, most = (p[:-1] + p[1:]) / 2, min_gain * gaps, max_gain * gaps
    below, above = p.cumsum()[:-1], p[::-1].cumsum()[-2::-1][: gaps.size]
    wanted = mean(counts) if brightness is None else brightness * top
    report_choice({"brightness": wanted / max(top, 1)})
    mu = min(max(wanted, (least * above).sum()), top - (least * below).sum())
    tolerance = 1e-9 * top

    # The darkest level lands at mu - sum(steps * above), the brightest at mu + sum(steps * below).
    # One blend of those two limits has the same best steps as both together.
    def steps_for(blend: float) -> Array:
        price = (1 - blend) * above + blend * below
        budget = (1 - blend) * mu + blend * (top - mu)
        return np.asarray(spend(budget, weights, least=least * price, most=most * price) / price)

    def imbalance(blend: float) -> float:
        steps = steps_for(blend)
        too_dark, too_bright = (steps * above).sum() - mu, (steps * below).sum() - (top - mu)
        return float(too_bright - too_dark) if max(too_dark, too_bright) > tolerance else 0

    steps = steps_for(falling_root(imbalance, 0, 1, tolerance))
    reached = mu - (steps * above).sum() + np.append(0, steps.cumsum())
    return _extend(straight(counts), occupied, reached, min_gain, max_gain)


def _extend(
    levels: Table, occupied: Array, reached: Array, flattest: float, steepest: float
) -> Table:
    """Join the occupied levels, and head for black and white beyond them within the limits."""
    before, after = occupied[0] + 1, levels[-1] - occupied[-1] + 1
    down = np.clip(reached[0] / max(before - 1, 1), flattest, steepest) * before
    up = np.clip((levels[-1] - reached[-1]) / max(after - 1, 1), flattest, steepest) * after
    knots = np.concatenate(([-1], occupied, [levels.size]))
    return np.asarray(
        np.interp(levels, knots, np.concatenate(([reached[0] - down], reached, [reached[-1] + up])))
    )
