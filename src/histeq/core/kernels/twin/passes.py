"""The passes over pixels. They go through the slices in blocks, so that memory stays small."""

import functools
import itertools

import numpy as np

from ...aliases import Array, Box
from ...pixels.output import Output
from ...pixels.ranges import Extent
from ...pixels.scale import Scale
from ...pixels.slices import BLOCK, Slices, split
from ...threads import add_up, each
from ..arguments import Lookup
from ..grid import Grid
from .mapping import mapping_of
from .reader import Block
from .writer import write_slice


def count(
    slices: Slices, scales: list[Scale], grid: Grid | None, counts: Array, threads: int
) -> None:
    for i, scale in zip(range(slices.depth), itertools.cycle(scales)):
        one, size = slices.single(i), scale.level_count
        rows = counts[i] if grid else counts[i, None]
        for row, blocks in zip(rows, _tiles(grid) if grid else [one.blocks()], strict=True):
            measure = functools.partial(_count_block, one, scale)
            found = add_up(measure, blocks, threads, zero=np.zeros(size, np.int64))
            row[:size] += found.astype(row.dtype)


def _tiles(grid: Grid) -> list[list[Box]]:
    """Return the blocks that each tile counts."""
    runs = ([axis.runs_of(tile) for tile in range(axis.tiles)] for axis in grid)
    return [
        [block for box in itertools.product(*tile) for block in split(box, BLOCK)]
        for tile in itertools.product(*runs)
    ]


def _count_block(one: Slices, scale: Scale, region: Box) -> Array:
    return np.bincount(scale.levels(Block(one, region).to_count()), minlength=scale.level_count)


def merge_cells(counts: Array, lows: Array, highs: Array) -> tuple[Array, Array, Array]:
    """Merge the entries of a survey that share a cell. They come in rising order."""
    if not counts.size:
        return counts, lows, highs
    with np.errstate(over="ignore", under="ignore"):
        cells = lows.astype(np.float32).view(np.uint32) >> 16
    cells[cells == 0x8000] = 0  # the two zeros are equal, and so sort together
    starts = np.flatnonzero(np.concatenate(([True], cells[1:] != cells[:-1])))
    return np.add.reduceat(counts, starts), lows[starts], np.maximum.reduceat(highs, starts)


def survey(slices: Slices, threads: int) -> list[tuple[bytes, ...]]:
    def survey_block(one: Slices, region: Box) -> list[bytes]:
        values = np.sort(Block(one, region).to_count())
        return [a.tobytes() for a in merge_cells(np.ones(values.size, np.int64), values, values)]

    singles = slices.singles()
    found = (each(functools.partial(survey_block, one), one.blocks(), threads) for one in singles)
    return [tuple(b"".join(block[k] for block in blocks) for k in range(3)) for blocks in found]


def extent(one: Slices, table: Lookup | None, ends: Array, threads: int) -> bool:
    mapping = table and mapping_of(table._replace(output=Output.of_type(ends.dtype)), 0)

    def measure(region: Box) -> Extent:
        block = Block(one, region)
        gray = mapping(region, block.gray()) if mapping else block.gray()
        return Extent.of(gray, block.counted())

    found = add_up(measure, one.blocks(), threads, zero=Extent())
    if found:
        ends[:] = found.low, found.high
    return bool(found)


def read(one: Slices, scale: Scale | None, infinities: bool, gray: Array, counted: Array) -> bool:
    for region in split(tuple(slice(0, length) for length in one.shape), BLOCK):
        block = Block(one, region)
        gray[region] = scale.levels(block.gray()) if scale else block.gray()
        counted[region] = True if (chosen := block.counted(infinities)) is None else chosen
    return bool(counted.all())


def apply(
    slices: Slices,
    tables: list[Lookup],
    reserved: list[Array | None] | None,
    out: Array,
    threads: int,
) -> None:
    rows = ((t, row) for t, table in enumerate(tables) for row in range(table.depth))
    for i, (t, row) in enumerate(rows):
        one, pairs = slices.single(i)._replace(threads=threads), reserved[t] if reserved else None
        write_slice(one, mapping_of(tables[t], row), tables[t], pairs, out[slices.place(i)])


def write(
    one: Slices, brightness: Array, table: Lookup, reserved: Array | None, out: Array, threads: int
) -> None:
    def given(region: Box, _: Array) -> Array:
        return brightness[region].copy()

    write_slice(one._replace(threads=threads), given, table, reserved, out, exact=True)


def count_weighted(levels: Array, weights: Array, counts: Array) -> None:
    np.add.at(counts, levels.ravel(), weights.ravel().astype(np.int64))


def contrast(levels: Array, counted: Array | None, radius: int, out: Array) -> None:
    chosen = np.ones(levels.shape, bool) if counted is None else counted
    padded, present = np.pad(levels.astype(np.int32), radius), np.pad(chosen, radius)
    rows, columns = levels.shape
    total = np.zeros(levels.shape, np.int64)
    for y, x in np.ndindex(2 * radius + 1, 2 * radius + 1):
        shifted = np.s_[y : y + rows, x : x + columns]
        total += (np.abs(padded[shifted] - levels) + 1) * present[shifted]
    out[...] = total * chosen
