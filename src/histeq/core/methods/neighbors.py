"""Methods that weigh each pixel by how much it differs from its neighbors."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from .. import kernels
from ..aliases import Array
from ..wording import OptionValueError
from .registry import About, Counts, Neighbors, Table, method
from .segments import equalize


def _busy(levels: Array, counted: Array | None, size: int, params: Mapping[str, Any]) -> Array:
    """Whether each pixel differs by more than the threshold from the one two to its left."""
    here, left = levels[:, 2:], levels[:, :-2]
    difference = np.maximum(here, left)
    difference -= np.minimum(here, left)
    busy = np.zeros(levels.shape, bool)
    np.greater(difference, int(params["threshold"] * size / 256), out=busy[:, 2:])
    if counted is not None:
        busy[:, 2:] &= counted[:, 2:] & counted[:, :-2]
    return busy


def _swap_ends(params: Mapping[str, Any]) -> dict[str, Any]:
    return {"black": 255 - params["white"], "white": 255 - params["black"]}


@method(
    "hma",
    "Histogram modification framework",
    cite="Arici, Dikbas and Altunbasak 2009",
    neighbors=Neighbors(_busy, reach=lambda params: 2),
    mirror=_swap_ends,
)
def hma(
    counts: Counts,
    *,
    weight: Annotated[float, About("Share of the counts against a flat histogram.", 0, 1)] = 0.5,
    threshold: Annotated[float, About("A busy pixel's difference, in 256ths.", 0, 255)] = 5,
    black: Annotated[int, About("Levels up to this are darkened, in 256ths.", 0, 255)] = 23,
    white: Annotated[int, About("Levels from this on are brightened, in 256ths.", 0, 255)] = 230,
    alpha: Annotated[float, About("How strongly those two ends are squeezed.", 0, 100)] = 2,
) -> Table:
    """Count only busy pixels, so that flat areas get no contrast, and stretch black and white."""
    weights = (1 - weight) * counts.mean() + weight * counts
    band = np.arange(counts.size) * 256 // counts.size
    ends = (band <= black) | (255 - band[::-1] >= white)
    return equalize(np.where(ends, weights / (1 + alpha), weights))


def _reach(params: Mapping[str, Any]) -> int:
    if params["window"] % 2 == 0:
        cause = "has no center pixel."
        raise OptionValueError("window", cause, "Use an odd width.", value=params["window"])
    return int(params["window"] // 2)


def _contrast(levels: Array, counted: Array | None, _: int, params: Mapping[str, Any]) -> Array:
    """Each pixel's sum of |pixel - neighbor| + 1 over its window."""
    return kernels.contrast(levels, counted, _reach(params))


@method(
    "2dhe",
    "Two-dimensional histogram",
    cite="Celik 2012",
    neighbors=Neighbors(_contrast, _reach, weighs_levels=True),
)
def two_dimensional(
    counts: Counts,
    *,
    window: Annotated[int, About("The odd width of the neighborhood, in pixels.", 1, 31)] = 7,
) -> Table:
    """Give each level room by how much its pixels differ from their neighbors."""
    return np.ceil(equalize(counts, 0, counts.size) - 1.5 - 1e-9)
