"""A method with all its options: what turns a plane's histogram into its curve."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import checks, ranges
from .job import Job, Stage
from .kernels.numpy_side import Array
from .levels import Levels
from .methods import registry
from .methods.operators import DIRECTIONS, Candidate, Run
from .plane import Plane
from .ranges import DType, Output, RangeSpec
from .tally import Tally, counting
from .transfer import Transfer, steady_in_bins
from .weighing import weigh

IN_WORDS = ("auto", "dtype", "image")
OUT_WORDS = ("dtype", "input", "image")


@functools.lru_cache(maxsize=8)
def _line(levels: Levels) -> Array:
    return levels.shares()


def weakened(shares: Array, levels: Levels, strength: float) -> Array:
    """Blend from the straight line to the curve."""
    return shares if strength == 1 else (1 - strength) * _line(levels) + strength * shares


@dataclass(frozen=True)
class Recipe:
    """The checked options of an equalization."""

    run: Run
    direction: str
    strength: float
    in_range: RangeSpec
    out_range: RangeSpec
    dtype: DType  # of the result

    @classmethod
    def of(
        cls,
        method: Any,
        direction: Any,
        modify: Any,
        strength: Any,
        in_range: Any,
        out_range: Any,
        dtype: DType,
        params: Mapping[str, Any],
    ) -> "Recipe":
        entry = registry.find(method)
        checked = registry.check_parameters(entry.name, entry.parameters, params)
        if entry._neighbors:
            entry._neighbors.reach(checked)
        return cls(
            Run(entry, checked, checks.flag("modify", modify)),
            checks.choice("direction", direction, DIRECTIONS),
            checks.number("strength", strength, 0, 1),
            ranges.parse("in_range", in_range, IN_WORDS),
            ranges.check_output(dtype, out_range, OUT_WORDS),
            ranges.native(dtype),
        )

    def job(self, source: DType) -> Job:
        """Return the job that gives each plane's `Transfer`."""
        neighbors = self.run.method._neighbors
        stages = counting(source, self.in_range, even=bool(neighbors)).stages()
        if neighbors:
            stages.append(Stage(self._weigh, _with_weights, neighbors.reach(self.run.params)))
        return Job(stages, self.transfer)

    def _weigh(self, plane: Plane, tally: Tally) -> Array:
        assert self.run.method._neighbors
        return weigh(plane, plane.region, tally.levels, self.run.method._neighbors, self.run.params)

    def is_idle(self, tally: Tally) -> bool:
        """Whether there is nothing to do. From bool to bool, a curve can only lose detail."""
        return tally.is_idle or self.dtype.kind == tally.levels.dtype.kind == "b"

    def output(self, tally: Tally) -> Output:
        span = tally.levels.span
        extent = tally.extent if self.out_range == "image" else span
        output = Output.choose(self.dtype, self.out_range, span, extent)
        ranges.check_fit(self.dtype, (output.low, output.high))
        return output

    def transfer(self, tally: Tally, _: object = None) -> Transfer:
        """Return the curve for a histogram."""
        if self.is_idle(tally):
            return Transfer.idle(tally.levels, self.dtype, self.out_range)
        output = self.output(tally)
        shares, ties_down = self.shares(tally, output)
        if not tally.levels.exact:
            steady_in_bins(shares, tally.counts)
        return Transfer(
            tally.levels, weakened(shares, tally.levels, self.strength), output, ties_down
        )

    def shares(self, tally: Tally, output: Output) -> Candidate:
        """Return the full-strength table, from 0 to 1."""
        levels, top = tally.levels, tally.levels.size - 1
        counts = (tally.counts if tally.weights is None else tally.weights).astype(
            np.float64, copy=False
        )
        bands = None
        if levels.focus:
            count = self.run.method._levels or levels.size
            bands = np.minimum(_line(levels) * count, count - 1).astype(np.intp)
        found = [
            Candidate(table / top, down)
            for table, down in self.run.candidates(counts, self.direction, bands)
        ]
        if len(found) == 1:
            return found[0]

        def brightness_error(candidate: Candidate) -> float:
            values = output.cast(
                weakened(candidate.table, levels, self.strength), candidate.ties_down
            )
            shift = ranges.share_of(output.low, output.high, values) - _line(levels)
            return float(abs((tally.counts * shift).sum()))

        return min(found, key=brightness_error)


def _with_weights(weights: Array, tally: Tally) -> Tally:
    return replace(tally, weights=weights)
