"""One plane's curves, one per tile."""

import functools
from dataclasses import dataclass

import numpy as np

from .kernels.numpy_side import Array
from .levels import Levels
from .paint import paint
from .plane import Plane, Region
from .ranges import Output, capacity
from .tiles import Grid

_NUDGE = 2**-15  # of an output level: more than float32 loses in 8 bits, so halves round one way


@dataclass(frozen=True, eq=False)
class TiledTransfer:
    """`shares` gives each tile's output at each level, from 0 to 1."""

    levels: Levels
    shares: Array
    output: Output
    ties_down: bool
    grid: Grid
    is_idle = False

    @functools.cached_property
    def _tables(self) -> tuple[Array, bool]:
        """The tables to blend, and whether they are in the output's units or still in shares."""
        output = self.output
        if output == Output(np.dtype(np.float32), 0, 1):
            return self.shares, True
        fits = output.low >= 0 and output.high <= capacity(output.dtype)[1]
        if output.dtype not in (np.uint8, np.uint16) or not fits:
            return self.shares, False
        tables = self.shares * np.float32(output.high - output.low)
        tables += np.float32(output.low + (-_NUDGE if self.ties_down else _NUDGE))
        return tables, True

    def paint(self, plane: Plane, out: Array) -> None:
        """Write the plane, passed through the blend of the curves, into `out`."""
        tables, final = self._tables

        def shade(region: Region, values: Array, into: Array) -> None:
            found = into if final else np.empty(values.shape, np.float32)
            self.grid.blend(plane, region, self.levels.positions(values), tables, found)
            if not final:
                self.output.write(found, into, self.ties_down)
            elif into.dtype.kind == "f":  # the weights' rounding may overshoot
                into.clip(0, 1, out=into)

        paint(plane, self.grid.blocks(plane), shade, self.levels.span, self.output, out)
