"""What applies to every method: direction, modification, a slope limit, and merged levels."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import kernels
from ..aliases import Array
from .choices import translating
from .registry import Context, Counts, Method, Table
from .segments import Split, segments, straight

DIRECTIONS = ("forward", "backward", "auto")


class Candidate(NamedTuple):
    """A table, and whether its halves round downward, as a mirrored table's do."""

    table: Table
    ties_down: bool = False


class Variant:
    """A method with its checked parameters and `modify`, which turns counts into tables.

    Most methods expect evenly spaced levels, and some at most 256. Where the levels are others,
    `bands` gives the even band that each falls in, and the method runs on the bands.
    """

    __slots__ = ("context", "method", "modify", "params")

    def __init__(
        self,
        method: Method,
        params: Mapping[str, Any],
        modify: bool,
        context: Context | None = None,
    ) -> None:
        self.method, self.modify, self.context = method, modify, context
        self.params = {**method._defaults, **params} if params else method._defaults

    def within(self, context: Context) -> "Variant":
        """Return the variant for a method that takes a `Context`, with this one."""
        return Variant(self.method, self.params, self.modify, context)

    def tables(self, counts: Counts, backward: bool, bands: Array | None = None) -> Table:
        """Return a table for each row of counts."""
        if self.method._levels:
            bands = self._bands(counts, bands)
        if backward:
            mirror = self.method._mirror
            params = {**self.params, **mirror(self.params)} if mirror else self.params
            flipped = None if bands is None else bands[-1] - bands[::-1]
            context = self.context and self.context.mirrored()
            mirrored = Variant(self.method, params, self.modify, context)
            with translating(mirror):
                return _flip(mirrored.tables(counts[:, ::-1], False, flipped))
        if self.method._stacks and bands is None and not self.modify:
            tables: Table = self.method._function(counts, **self.params)
            return tables
        return np.array([_on_bands(self._forward, row, bands) for row in _floats(counts)], float)

    def candidates(self, counts: Counts, bands: Array | None = None) -> list[Candidate]:
        """Return the tables for one row that ``direction="auto"`` chooses from."""
        found = [Candidate(self.tables(counts[None], way, bands)[0], way) for way in (False, True)]
        if self.method._splits:
            bands = self._bands(counts, bands)
            table = _on_bands(self._best_direction_by_segment, _floats(counts), bands)
            found.append(Candidate(table))
        return found

    def _bands(self, counts: Counts, bands: Array | None) -> Array | None:
        """Return `bands`, or else those that merge more levels than the method takes."""
        size, most = counts.shape[-1], self.method._levels
        return np.arange(size) * most // size if bands is None and most and size > most else bands

    def _forward(self, counts: Counts) -> Table:
        if not _any(counts):
            return straight(counts)
        function, params = self.method._function, self.params
        if self.method._splits:
            return self._equalize(function(counts, **params), counts)
        if self.modify:
            counts = (self.method._modify or modify_ends)(counts)
            if not _any(counts):
                return straight(counts)
        arguments = (counts, self.context) if self.context else (counts,)
        return _in_range(function(*arguments, **params))

    def _equalize(self, split: Split, counts: Counts) -> Table:
        """Return a split method's table. `modify` applies to each segment."""
        if self.modify:
            parts = segments(split.cuts, counts.size)
            counts = np.concatenate([modify_ends(counts[s]) for s in parts])
        return split.equalize(counts, split.cuts) if _any(counts) else straight(counts)

    def _best_direction_by_segment(self, counts: Counts) -> Table:
        """Give each segment the direction that, with the others', keeps the mean best."""
        if not _any(counts):
            return straight(counts)
        split: Split = self.method._function(counts, **self.params)
        mirrored = split._replace(cuts=[counts.size - 2 - cut for cut in reversed(split.cuts)])
        table, other = self._equalize(split, counts), _flip(self._equalize(mirrored, counts[::-1]))
        parts, rounded = segments(split.cuts, counts.size), np.floor(table + 0.5)
        error = (counts * (rounded - straight(counts))).sum()
        changes = np.add.reduceat(
            counts * (np.floor(other + 0.5) - rounded), [s.start for s in parts]
        )
        for s in itertools.compress(parts, _changes_that_cancel(error, changes)):
            table[s] = other[s]
        return table


def modify_ends(counts: Counts) -> Counts:
    """Drop the first occupied count, and lower the last to the one before it if that is less."""
    occupied, edited = np.flatnonzero(counts > 0), counts.copy()
    if occupied.size:
        edited[occupied[-1]] = counts[occupied[-2:]].min()
        edited[occupied[0]] = 0
    return edited


def slopes_clipped(tables: Table, limit: float) -> Table:
    """Clip the tables' steps as CLAHE clips counts, and spread the excess evenly."""
    steps = np.rint(np.diff(tables) * 2.0**30).astype(np.int64)  # the kernel takes whole numbers
    clipped = tables.copy()
    clipped[:, 1:] = tables[:, :1] + kernels.clip(steps, limit).cumsum(axis=1) / 2.0**30
    return clipped.clip(0, tables.shape[1] - 1)


def _any(counts: Counts) -> bool:
    return bool(counts[counts.argmax()] > 0)  # several times quicker than any() on 256 levels


def _floats(counts: Array) -> Counts:
    return counts.astype(np.float64, copy=False)


def _flip(table: Table) -> Table:
    """Return the table with dark and bright swapped, on the input and on the output."""
    return np.asarray(table.shape[-1] - 1 - table[..., ::-1])


def _in_range(table: Table) -> Table:
    """Clip a rising table, whose ends show whether that is needed."""
    top = table.size - 1
    return table if table[0] >= 0 and table[-1] <= top else table.clip(0, top)


def _changes_that_cancel(error: float, changes: Array, searched: int = 12) -> Sequence[bool]:
    """Choose the changes that best cancel the error: the largest greedily, the rest by search."""
    order = np.argsort(np.abs(changes), kind="stable")
    chosen, small = np.zeros(changes.size, bool), order[:searched]
    middle = changes[small].sum() / 2
    for i in order[searched:][::-1]:
        if abs(error + changes[i] + middle) < abs(error + middle):
            chosen[i], error = True, error + changes[i]
    totals = np.array([error])
    for change in changes[small]:
        totals = np.concatenate((totals, totals + change))
    chosen[small] = int(np.abs(totals).argmin()) >> np.arange(small.size) & 1
    return list(chosen)


def _on_bands(table_of: Callable[[Counts], Table], counts: Counts, bands: Array | None) -> Table:
    """Run on bands of levels, then share each band's step among its levels by their counts."""
    if bands is None:
        return table_of(counts)
    totals = np.bincount(bands, counts)
    ends = table_of(totals) * ((counts.size - 1) / (totals.size - 1))
    weights = np.where(totals[bands] > 0, counts, 1)
    cumulative, sizes = weights.cumsum(), np.bincount(bands, weights)
    part = 1 - (sizes.cumsum()[bands] - cumulative) / sizes[bands]
    starts = np.append(0, ends[:-1])
    table = starts[bands] + (ends - starts)[bands] * part.clip(0, 1)
    return _in_range(np.maximum.accumulate(table))
