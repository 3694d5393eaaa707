"""The input levels and the output range that a curve's shares join, and blending by `strength`."""

from typing import Any, NamedTuple

from ..aliases import Array, DType, RangeSpec
from ..pixels.levels import Levels
from ..pixels.output import Output
from ..pixels.ranges import type_range


class Ranges(NamedTuple):
    """One slice's input levels and output range."""

    levels: Levels
    output: Output
    ties_down: bool = False  # whether halves round downward, as a mirrored table's do
    constant: bool = False  # whether there was nothing to equalize, so that the curve is straight
    identity: bool = False  # whether pixels keep their very values

    @classmethod
    def of_constant(cls, levels: Levels, dtype: DType, out_range: RangeSpec) -> "Ranges":
        """Return the ranges for a slice with nothing to equalize."""
        span = levels.span if levels.low < levels.high else type_range(levels.dtype)
        if isinstance(out_range, str):
            ends = type_range(dtype) if out_range == "dtype" else span
            identity = ends == span and (out_range != "dtype" or dtype == levels.dtype)
        else:
            ends, identity = out_range, False
        line = Levels.over(levels.dtype, span, most=2)
        return cls(line, Output(dtype, *ends), constant=True, identity=identity)

    def plain(self) -> tuple[Any, ...]:
        """Return the fields, for a pickle."""
        return self.levels.plain(), tuple(self.output), *self[2:]

    @classmethod
    def from_plain(cls, levels: Any, output: Any, *flags: bool) -> "Ranges":
        return cls(Levels(*levels), Output(*output), *flags)


def weakened(shares: Array, levels: Levels, strength: float) -> Array:
    """Blend from the straight line to the curve."""
    return shares if strength == 1 else (1 - strength) * levels.shares() + strength * shares
