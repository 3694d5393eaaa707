"""The named histograms that a reference may be.

Each gives the relative counts at `x`. That and the parameters are shares of the output's range.
"""

from collections.abc import Callable
from typing import Annotated

import numpy as np

from ..aliases import Array
from ..fields import About, parameters_of


def uniform(x: Array) -> Array:
    return np.ones_like(x)


def gaussian(
    x: Array,
    *,
    mean: Annotated[float, About("The center of the bell.", 0, 1)] = 0.5,
    std: Annotated[float, About("Its standard deviation.", 0.001, 10)] = 0.15,
) -> Array:
    exponent = -0.5 * ((x - mean) / std) ** 2
    return np.asarray(np.exp(exponent - exponent.max()))


def rayleigh(
    x: Array, *, scale: Annotated[float, About("Where the peak lies.", 0.001, 10)] = 0.3
) -> Array:
    # Relative to the second level, so that a narrow shape does not underflow to all zeros.
    return np.asarray(x * np.exp(0.5 * (x[1] ** 2 - np.maximum(x, x[1]) ** 2) / scale**2))


def exponential(
    x: Array, *, scale: Annotated[float, About("Where it has fallen to 1/e.", 0.001, 10)] = 0.25
) -> Array:
    return np.exp(-x / scale)


SHAPES: dict[str, Callable[..., Array]] = {
    shape.__name__: shape for shape in (uniform, gaussian, rayleigh, exponential)
}
SHAPE_PARAMETERS = {name: parameters_of(shape) for name, shape in SHAPES.items()}
