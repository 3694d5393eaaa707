"""Global equalization: count the pixels, fit a curve to the counts, and apply it."""

import math
from dataclasses import dataclass

import numpy as np

from . import kernels
from .aliases import Array, DType, RangeSpec
from .curves.counting import count
from .curves.curve import Curve
from .curves.histogram import Histogram
from .curves.neighbors import weigh_slices
from .curves.noise import measure_patches, noise_of
from .curves.patches import Statistics
from .curves.rows import Ranges, extent_of, joined, runs, weakened
from .curves.tally import Tally
from .methods import registry
from .methods.operators import Candidate, Variant, slopes_clipped
from .methods.registry import Context, Noise
from .pixels.levels import Levels
from .pixels.output import Output, check_fit
from .pixels.ranges import share_of
from .pixels.slices import Slices

OWN_UNITS = ("input", "image")
OUT_WORDS = ("dtype", *OWN_UNITS)

_CLASSIC = Variant(registry.find("he"), {}, modify=False)


@dataclass(slots=True)
class Equalization:
    """A method with all its options, for results of one type."""

    dtype: DType
    variant: Variant = _CLASSIC
    direction: str = "forward"
    strength: float = 1.0
    in_range: RangeSpec = "auto"
    out_range: RangeSpec = "dtype"
    keeps_units: bool = False

    def fit(self, slices: Slices) -> Curve:
        """Count some slices, and return their curve."""
        histogram, weights, patches = self._measure(slices)
        return slices.then(self.curve, histogram, weights, patches)

    def tally(self, slices: Slices) -> Tally:
        """Return what `curve` needs of some slices."""
        neighbors = self.variant.method._neighbors
        return slices.then(
            Tally, *self._measure(slices), bool(neighbors and neighbors.weighs_levels)
        )

    def _measure(self, slices: Slices) -> tuple[Histogram, Array | None, list[Statistics] | None]:
        method, params = self.variant.method, self.variant.params
        neighbors, weights = method._neighbors, None
        # Neighbors are compared by their levels, which should then be evenly spaced.
        histogram = count(slices, self.in_range, even=bool(neighbors))
        if neighbors:
            margin = neighbors.reach(params)
            weights = slices.sum(weigh_slices, histogram, neighbors, params, margin=margin)
        return histogram, weights, measure_patches(slices, histogram) if method._noise else None

    def curve(
        self,
        histogram: Histogram,
        weights: Array | None = None,
        patches: list[Statistics] | None = None,
    ) -> Curve:
        """Return the curve for the parts of a `Tally`."""
        blocks, each = [], []
        for ranges, start, stop in self.ranges(histogram):
            shares = counts = histogram._counts[start:stop, : ranges.levels.size]
            if not ranges.constant:
                seen = counts if weights is None else weights[start:stop, : ranges.levels.size]
                noise = noise_of(patches[start], histogram, start) if patches else None
                shares, ranges = self.shares(ranges, counts, seen, noise)
            blocks.append(shares)
            each += [ranges] * (stop - start)
        return Curve._of(joined(blocks), each, histogram._image, self.dtype, grid=None)

    def ranges(self, histogram: Histogram, *, alone: bool = False) -> list[tuple[Ranges, int, int]]:
        """Return the ranges of each run of slices that share them, with its start and stop.

        `alone` makes each slice a run.
        """
        counts, found = histogram._counts, []
        # With these, each slice has ranges or a context of its own.
        alone |= self.out_range == "image" or self.direction == "auto" or self.variant.method._noise
        occupied = kernels.occupied(counts)
        for start, stop in runs(histogram._levels, occupied, alone=alone):
            levels = histogram._levels[start]
            # From bool to bool, a curve can only lose detail.
            if occupied[start] < 2 or self.dtype.kind == "b" == levels.dtype.kind:
                ranges = Ranges.of_constant(levels, self.dtype, self.out_range)
                ranges = ranges._replace(keeps_units=self.keeps_units)
            else:
                output, backward = self._output(levels, counts, start), self.direction == "backward"
                ranges = Ranges(levels, output, backward, keeps_units=self.keeps_units)
            found.append((ranges, start, stop))
        return found

    def _output(self, levels: Levels, counts: Array, row: int) -> Output:
        if (span := self.out_range) == "dtype":
            return Output.of_type(self.dtype)
        if isinstance(span, str):
            span = levels.span if span == "input" else extent_of(levels, counts[row])
            check_fit(self.dtype, span)
        return Output(self.dtype, *span)

    def shares(
        self,
        ranges: Ranges,
        counts: Array,
        weights: Array,
        noise: Noise | None,
        clip_limit: float = math.inf,
    ) -> tuple[Array, Ranges]:
        """Run the method on rows with the same ranges. Return their shares, and those ranges.

        With ``direction="auto"``, the ranges come back with the last row's `ties_down`.
        """
        levels, variant, bands = ranges.levels, self.variant, None
        # A method that goes by more than its counts would not feel a limit on those.
        takes_context, limited = variant.method._takes_context, clip_limit < math.inf
        if limited and not takes_context:
            weights = kernels.clip(weights, clip_limit)
        if takes_context:
            of_bytes = levels.dtype.itemsize == 1 and levels.size == 256
            variant = variant.within(Context(levels.shares(), of_bytes, noise))
        elif levels.focus:
            most = variant.method._levels or levels.size
            bands = np.minimum(levels.shares() * most, most - 1).astype(np.intp)
        if self.direction == "auto":
            rows = zip(counts, weights, strict=True)
            best = [self._best(ranges, own, variant.candidates(seen, bands)) for own, seen in rows]
            shares = np.array([candidate.table for candidate in best])
            ranges = ranges._replace(ties_down=best[-1].ties_down)
        else:
            shares = variant.tables(weights, ranges.ties_down, bands)
        if limited and takes_context:
            shares = slopes_clipped(shares, clip_limit)
        kernels.to_shares(shares, levels.size - 1, levels, counts)
        return weakened(shares, levels, self.strength), ranges

    def _best(self, ranges: Ranges, counts: Array, candidates: list[Candidate]) -> Candidate:
        """Return the direction's table that changes the mean brightness least."""
        levels, output, line = ranges.levels, ranges.output, ranges.levels.shares()

        def brightness_error(candidate: Candidate) -> float:
            shares = weakened(candidate.table / (levels.size - 1), levels, self.strength)
            values = output.cast(shares, candidate.ties_down)
            shift = share_of(output.low, output.high, values) - line
            return float(abs((counts * shift).sum()))

        return min(candidates, key=brightness_error)
