"""A stack that is read or computed frame by frame, and is never in memory whole."""

import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np

from ...core import Array, DType


@dataclasses.dataclass(frozen=True)
class Frames:
    """Stands in for a picture's pixels. Each loop over it goes along the first axis anew."""

    shape: tuple[int, ...]
    dtype: DType
    produce: Callable[[], Iterator[Array]]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def __iter__(self) -> Iterator[Array]:
        return self.produce()

    def whole(self) -> Array:
        return np.fromiter(self, np.dtype((self.dtype, self.shape[1:])), self.shape[0])
