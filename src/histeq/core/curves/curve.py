"""`Curve`: a table for an image or for each of its slices, which can be applied and saved."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, documents, kernels
from ..aliases import Array, DType, Kind, Range
from ..kernels.arguments import Lookup
from ..kernels.grid import Axis, Grid
from ..paths import PathLike
from ..pickling import Pickled, State
from ..pixels.containers import is_labeled
from ..pixels.layout import broadcasts
from ..pixels.levels import Levels, all_values, is_small
from ..pixels.output import Output
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from ..pixels.ranges import as_stored, native, type_range
from ..pixels.slices import Slices
from ..wording import Remedy, advising, option
from . import saved
from .flattening import warning_if_flat
from .histogram import Histogram
from .inversion import invert
from .rows import ImageInfo, Ranges, padded, runs

Row = tuple[Ranges, Array | None]  # one slice's ranges and shares; a constant slice has no shares

_LINE = np.array([[0.0, 1.0]])
REMEDIES = {
    Remedy.CHANNELS: "Pass an image with the channels of the one that was fitted.",
    Remedy.CLOSER_RANGE: "Fit the curve to such an image, or to the range where most pixels lie.",
}


class Curve(Pickled):
    """An immutable table of output values, with its ranges. `fit` makes one.

    It remembers the `axes`, color options and `nodata` that it was fitted with, and may hold one
    table per slice or channel. Values outside `in_range` saturate. Threads may share it.

    Examples
    --------
    >>> curve = histeq.fit(np.array([10, 20, 20, 30], np.uint8))
    >>> curve(np.array([0, 10, 25, 99], np.uint8)).tolist()
    [0, 64, 191, 255]
    >>> curve.invert([64, 255]).tolist()
    [10.0, 30.0]
    >>> curve.table.shape
    (256,)
    """

    __slots__ = _FIELDS = "_dtype", "_grid", "_image", "_ranges", "_shares"
    _shares: Array  # (slices, [tiles,] levels): each level's output, from 0 to 1
    _ranges: list[Ranges]  # of each slice
    _grid: Grid | None  # where the tiles lie, if there are any
    _image: ImageInfo
    _dtype: DType  # of the results

    def __init__(self) -> None:
        raise TypeError("A Curve is not built directly. Use histeq.fit or Curve.load.")

    @classmethod
    def _of(
        cls, shares: Array, ranges: list[Ranges], image: ImageInfo, dtype: DType, grid: Grid | None
    ) -> "Curve":
        made = object.__new__(cls)
        made._shares, made._ranges, made._grid = shares, ranges, grid
        made._image, made._dtype = image, dtype
        return made

    @classmethod
    def _of_rows(
        cls, rows: list[Row], image: ImageInfo, dtype: DType, grid: Grid | None = None
    ) -> "Curve":
        return cls._of(padded([r[1] for r in rows]), [r[0] for r in rows], image, dtype, grid)

    def _rows(self) -> list[Row]:
        pairs = zip(self._ranges, self._shares, strict=True)
        return [(r, None if r.constant else shares[..., : r.levels.size]) for r, shares in pairs]

    @overload
    def __call__(self, image: Kind, *, out: None = None) -> Kind: ...
    @overload
    def __call__(self, image: ArrayLike, *, out: Array | None = None) -> Array: ...
    def __call__(self, image: Any, *, out: Array | None = None) -> Any:
        """Return the image passed through the curve, in `out` if that is given."""
        units = image if is_labeled(image) and self._keeps_units() else None
        with advising(REMEDIES):
            self._check(pixels := Pixels(image, layout=self._image.layout), "image")
            return pixels.transform(self._plan(), self._type_for(pixels, out), out=out, units=units)

    def _check(self, pixels: Pixels, name: str) -> None:
        """Refuse an image that the curve does not fit."""
        fitted = self._image.dtype
        if pixels.dtype != fitted and not self._takes(pixels.dtype):
            raise TypeError(
                f"{name} has the type {pixels.dtype}, but the curve was fitted to {fitted}. "
                "Convert the image, or fit a curve to an image of its type."
            )
        layout, shape = pixels.layout, pixels.shape
        needed = -min((*(layout.axes or ()), layout.channel_axis or 0))
        if len(shape) < needed or not broadcasts(self._image.shape, pixels.stack.shape):
            raise ValueError(
                f"{name} has shape {shape}, which does not fit a curve with the leading axes "
                f"{self._image.shape}, {option('axes', layout.axes)} and "
                f"{option('channel_axis', layout.channel_axis)}. "
                "Pass an image laid out like the one that was fitted."
            )

    def _type_for(self, pixels: Pixels, out: Any) -> DType:
        if out is not None and native(getattr(out, "dtype", self._dtype)) != self._dtype:
            raise TypeError(
                f"out has the type {out.dtype}, but the curve gives {self._dtype}. "
                f"Fit it with dtype='{out.dtype}'."
            )
        same = pixels.dtype == self._dtype and out is None
        return pixels.result_type(None if same else self._dtype, out)

    def _keeps_units(self) -> bool:
        return all(ranges.is_in_own_units() for ranges in self._ranges)

    def _takes(self, dtype: DType) -> bool:
        """Whether values of another type mean the same: all floats do, and untyped levels."""
        floats = dtype.kind == "f", self._image.dtype.kind == "f"
        return all(floats) or (self._image.untyped and not any(floats))

    def _plan(self, *, watched: bool = True) -> Plan:
        """Return the plan that applies it. If `watched`, a flat result gives a warning."""
        rows = np.arange(len(self._ranges)).reshape(self._image.shape)
        return Plan(None, functools.partial(self._apply_rows, watched), per_slice=rows)

    def _apply_rows(self, watched: bool, rows: list[int], slices: Slices, out: Array) -> None:
        """Pass each slice through one of the rows."""
        tables = []
        for start, stop in runs(rows):
            ranges = self._ranges[row := rows[start]]
            if slices.dtype != self._image.dtype:
                ranges = ranges._replace(levels=replace(ranges.levels, dtype=slices.dtype))
            tables.append(self._table(ranges, self._shares[row, None], stop - start))
        (_apply if watched else kernels.apply)(slices, tables, out)

    def _table(self, ranges: Ranges, shares: Array, depth: int) -> Lookup:
        levels, output, ties_down, constant, *_ = ranges
        if constant:
            return straight_table(ranges, depth)
        return Lookup(depth, levels.scale, shares, output, levels.span, ties_down, self._grid)

    def invert(self, values: ArrayLike) -> Array:
        """Return the input values behind output values, as floats: a color bar's labels.

        Where the curve is flat, that is the input at which it arrives, or for a backward curve the
        one at which it leaves. Black and white give the inputs at which it saturates. `nodata`
        stays as it is. A curve with leading axes puts those first, as in `table`.
        """
        given = np.asarray(values)
        checks.pixel_type("values", given.dtype)
        wanted = np.where(np.ma.getmask(values), np.nan, given.astype(np.float64))
        rows = np.array([invert(*row, wanted) for row in self._rows()])
        if (nodata := as_stored(self._image.layout.nodata, self._dtype)) is not None:
            rows = np.where(wanted == nodata, wanted, rows)
        return rows.reshape(self._image.shape + wanted.shape)[()]

    @property
    def table(self) -> Array:
        """The output for each of `values`, read-only, with shape (..., entries).

        For 8-bit and 16-bit input it lists the whole type from its least value up. ``cv2.LUT``
        takes it as it is for unsigned types, and rolled by half its length for signed ones.
        """
        values, nodata = self.values, self._image.layout.nodata
        values = values if nodata is None else values.astype(self._image.dtype)
        table = np.empty((len(self._ranges), values.size), self._dtype)
        stack = Pixels(np.broadcast_to(values, table.shape), axes=-1, nodata=nodata).slices()
        kernels.apply(stack, _tables(self), table)
        table.flags.writeable = False
        return table.reshape(*self._image.shape, values.size)

    @property
    def values(self) -> Array:
        """The input value for each entry of `table`."""
        if is_small(self._image.dtype) and not self._image.untyped:
            return all_values(self._image.dtype)[: 2 if self._image.dtype.kind == "b" else None]
        levels = self._common_levels()
        return levels.values(levels.shares())

    def _mean_of_tiles(self) -> "Curve":
        """Return a curve without tiles, which shows what they do on the whole."""
        if self._grid is None:
            return self
        rows = [(r, s if s is None else s.mean(axis=0, dtype=float)) for r, s in self._rows()]
        return Curve._of_rows(rows, self._image, self._dtype)

    def _common_levels(self) -> Levels:
        dtype, every = self._image.dtype, [ranges.levels for ranges in self._ranges]
        levels = functools.reduce(Levels.union, every or [Levels.over(dtype, (0, 0))])
        return levels if levels.size > 2 else Levels.over(dtype, levels.span)

    @property
    def in_range(self) -> Range:
        """The range of inputs that the curve spans."""
        return self._common_levels().span

    @property
    def out_range(self) -> Range:
        """The range that the outputs lie in."""
        outputs = [ranges.output for ranges in self._ranges]
        return min((o.low for o in outputs), default=0), max((o.high for o in outputs), default=0)

    @property
    def dtype(self) -> DType:
        """The type of the outputs."""
        return self._dtype

    def __eq__(self, other: object) -> bool:
        return self._encode() == other._encode() if isinstance(other, Curve) else NotImplemented

    def __hash__(self) -> int:
        return hash((self._image.layout, self._image.shape, self.in_range, self.out_range))

    def __repr__(self) -> str:
        stacked = f", leading axes {self._image.shape}" if self._image.shape else ""
        ends = f"from {self._image.dtype} {self.in_range} to {self._dtype} {self.out_range}"
        return f"<Curve {ends}{stacked}>"

    def _plain(self) -> State:
        rows = [(ranges.plain(), shares) for ranges, shares in self._rows()]
        grid = self._grid and [tuple(axis) for axis in self._grid]
        return {"image": self._image.plain(), "rows": rows, "dtype": self._dtype, "grid": grid}

    def _from_plain(self, state: State) -> None:
        self._ranges = [Ranges.from_plain(*ranges) for ranges, _ in state["rows"]]
        self._shares = padded([shares for _, shares in state["rows"]])
        self._image, self._dtype = ImageInfo.from_plain(*state["image"]), state["dtype"]
        self._grid = state["grid"] and tuple(Axis(*axis) for axis in state["grid"])

    def save(self, path: PathLike) -> None:
        """Write the curve as JSON. An existing file is replaced whole or not at all."""
        documents.save(path, "curve", self._encode())

    @classmethod
    def load(cls, path: PathLike) -> "Curve":
        """Read a curve that `save` wrote."""
        return documents.load(path, "curve", cls._decode)

    def _encode(self) -> dict[str, Any]:
        document = saved.encode_image(self._image) | {"out_dtype": self._dtype.name}
        document["slices"] = [saved.encode_curve_row(*row) for row in self._rows()]
        return {k: document[k] for k in ("dtype", "out_dtype", "bare", "layout", "shape", "slices")}

    @classmethod
    def _decode(cls, document: dict[str, Any]) -> "Curve":
        image, dtype = saved.decode_image(document), saved.decode_type(document["out_dtype"])
        rows = [saved.decode_curve_row(item, image.dtype, dtype) for item in document["slices"]]
        return cls._of_rows(rows, image, dtype)


def apply_curve(curve: Curve, slices: Slices, out: Array) -> None:
    """Pass slices through a curve that has a row for each, into `out`."""
    _apply(slices, _tables(curve), out)


def straight_table(ranges: Ranges, depth: int = 1) -> Lookup:
    """Return the table of the straight line from one range to the other."""
    levels, output, ties_down, _, identity, *_ = ranges
    ends = levels if levels.size <= 2 else Levels.over(levels.dtype, levels.span, most=2)
    return Lookup(depth, ends.scale, None if identity else _LINE, output, levels.span, ties_down)


def _tables(curve: Curve) -> list[Lookup]:
    tables = []
    for start, stop in runs(curve._ranges):
        tables.append(curve._table(curve._ranges[start], curve._shares[start:stop], stop - start))
    return tables


def _apply(slices: Slices, tables: list[Lookup], out: Array) -> None:
    if slices.dtype.itemsize == 1 and tables[0].in_range == type_range(slices.dtype):
        kernels.apply(slices, tables, out)
        return
    first = slices.single(0) if slices.stack_axes else slices
    with warning_if_flat(first, out[slices.place(0)], tables[0]):
        kernels.apply(slices, tables, out)


def fitted_curve(pixels: Pixels, plan: Plan, dtype: DType) -> Curve:
    """Return an image's curve, by a plan that fits one to each group of its slices."""
    assert plan.fit
    parts = pixels.measure(plan.fit, per_slice=plan.per_slice, group=plan.group)
    rows = [row for part in parts for row in part._rows()]
    return Curve._of_rows(rows, ImageInfo.of(pixels), dtype, parts[0]._grid if parts else None)


def curve_from(histogram: Histogram, table_of: Callable[[Array], Array]) -> Curve:
    """Return the curve that spreads ``table_of(counts)``, which rises, over the type's range."""
    dtype = histogram.dtype
    rows: list[Row] = []
    for levels, counts in histogram._rows():
        if np.count_nonzero(counts) < 2:
            rows.append((Ranges.of_constant(levels, dtype, "input"), None))
            continue
        shares = table_of(counts).astype(np.float64)
        kernels.to_shares(shares[None], shares[-1], levels, counts[None])
        rows.append((Ranges(levels, Output.of_type(dtype)), shares))
    return Curve._of_rows(rows, histogram._image, dtype)
