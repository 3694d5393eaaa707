"""The public curve: a fitted table that can be applied, saved and loaded."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks, files
from .job import APPLY, stack
from .kernels.numpy_side import Array
from .layout import Layout
from .levels import Levels, all_values, is_small
from .ranges import DType, Output, Range, native
from .source import Source
from .transfer import Transfer


class Curve:
    """An immutable table of output values, with its ranges. `fit` makes one.

    It remembers the `axes`, color options and `nodata` that it was fitted with, and may hold one
    table per slice or channel. Values outside `in_range` saturate. Threads may share it.

    Examples
    --------
    >>> curve = histeq.fit(np.array([10, 20, 20, 30], np.uint8))
    >>> curve(np.array([0, 10, 25, 99], np.uint8)).tolist()
    [0, 64, 191, 255]
    >>> curve.table.shape
    (256,)
    """

    __slots__ = ("_bare", "_dtype", "_layout", "_source", "_transfers")
    _transfers: Array
    _layout: Layout
    _source: DType
    _dtype: DType
    _bare: bool  # whether it was fitted to counts that have no type

    def __init__(self) -> None:
        raise TypeError("A Curve is not built directly. Use histeq.fit or Curve.load.")

    @classmethod
    def _of(
        cls, transfers: Array, layout: Layout, source: DType, dtype: DType, bare: bool = False
    ) -> Curve:
        made = object.__new__(cls)
        made._transfers, made._layout, made._bare = transfers, layout, bare
        made._source, made._dtype = source, native(dtype)
        return made

    def __call__(self, image: ArrayLike, *, out: Array | None = None) -> Any:
        """Return the image passed through the curve, in `out` if that is given."""
        source = Source(image, layout=self._layout)
        if source.dtype != self._source and not self._takes(source.dtype):
            raise TypeError(
                f"image has the type {source.dtype}, but the curve was fitted to {self._source}. "
                "Convert the image, or fit a curve to an image of its type."
            )
        self._check_shape(source.shape)
        if out is not None and native(getattr(out, "dtype", self._dtype)) != self._dtype:
            raise TypeError(
                f"out has the type {out.dtype}, but the curve gives {self._dtype}. "
                f"Fit it with dtype='{out.dtype}'."
            )
        same = source.dtype == self._dtype and out is None
        dtype = source.result_type(None if same else self._dtype, out)
        transfers = self._transfers
        if source.dtype != self._source:
            transfers = stack([t.for_type(source.dtype) for t in transfers.flat], transfers.shape)
        return source.render(APPLY, dtype, out, transfers)

    def _takes(self, dtype: DType) -> bool:
        """Whether values of another type mean the same: all floats do, and bare levels."""
        floats = dtype.kind == "f", self._source.kind == "f"
        return all(floats) or (self._bare and not any(floats))

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        layout, held = self._layout, self._transfers.shape
        needed = -min((*(layout.axes or ()), layout.channel_axis or 0))
        found = layout.stack_shape(shape) if len(shape) >= needed else None
        if (
            found is None
            or len(found) < len(held)
            or any(a not in (1, b) for a, b in zip(held[::-1], found[::-1], strict=False))
        ):
            raise ValueError(
                f"image has shape {shape}, which does not fit a curve with the leading axes "
                f"{held}, axes={layout.axes} and channel_axis={layout.channel_axis}. "
                "Pass an image laid out like the one that was fitted."
            )
        layout.color_count(shape)

    @property
    def table(self) -> Array:
        """The output for each of `values`, read-only, with shape (..., entries).

        For 8-bit and 16-bit input it lists the whole type from its least value up. ``cv2.LUT``
        takes it as it is for unsigned types, and rolled by half its length for signed ones.
        """
        values = self.values
        rows = np.array([transfer(values) for transfer in self._transfers.flat], self._dtype)
        rows = rows.reshape(*self._transfers.shape, values.size)
        if self._layout.nodata is not None:
            self._reserve_nodata(values, rows)
        rows.flags.writeable = False
        return rows

    def _reserve_nodata(self, values: Array, rows: Array) -> None:
        (plane,) = Layout(nodata=self._layout.nodata).planes(values.astype(self._source), None)
        for transfer, row in zip(self._transfers.flat, rows.reshape(-1, values.size), strict=True):
            transfer.paint(plane, row)

    @property
    def values(self) -> Array:
        """The input value for each entry of `table`."""
        if is_small(self._source) and not self._bare:
            return all_values(self._source)[: 2 if self._source.kind == "b" else None]
        levels = self._levels()
        return levels.values(levels.shares())

    def _levels(self) -> Levels:
        levels = Levels.over(self._source, (0, 0))
        for i, transfer in enumerate(self._transfers.flat):
            levels = levels.union(transfer.levels) if i else transfer.levels
        return levels if levels.size > 2 else Levels.over(self._source, levels.span)

    @property
    def in_range(self) -> Range:
        """The range of inputs that the curve spans."""
        return self._levels().span

    @property
    def out_range(self) -> Range:
        """The range that the outputs lie in."""
        outputs = [transfer.output for transfer in self._transfers.flat]
        return min((o.low for o in outputs), default=0), max((o.high for o in outputs), default=0)

    @property
    def dtype(self) -> DType:
        """The type of the outputs."""
        return self._dtype

    def __eq__(self, other: object) -> bool:
        return self._encode() == other._encode() if isinstance(other, Curve) else NotImplemented

    def __hash__(self) -> int:
        return hash((self._layout, self._transfers.shape, self.in_range, self.out_range))

    def __repr__(self) -> str:
        stacked = f", leading axes {self._transfers.shape}" if self._transfers.ndim else ""
        ends = f"from {self._source} {self.in_range} to {self._dtype} {self.out_range}"
        return f"<Curve {ends}{stacked}>"

    def save(self, path: files.PathLike) -> None:
        """Write the curve as JSON. An existing file is replaced whole or not at all."""
        files.save(path, "curve", self._encode())

    @classmethod
    def load(cls, path: files.PathLike) -> Curve:
        """Read a curve that `save` wrote."""
        return files.load(path, "curve", cls._decode)

    def _encode(self) -> dict[str, Any]:
        layout = files.encode_layout(self._layout)
        slices = [
            {
                **files.encode_levels(t.levels),
                "out_range": (t.output.low, t.output.high),
                "ties_down": t.ties_down,
                "shares": None if t.shares is None else t.shares.tolist(),
            }
            for t in self._transfers.flat
        ]
        types = {"dtype": self._source.name, "out_dtype": self._dtype.name, "bare": self._bare}
        return {**types, "layout": layout, "shape": self._transfers.shape, "slices": slices}

    @classmethod
    def _decode(cls, document: dict[str, Any]) -> Curve:
        source, dtype = (files.decode_type(document[key]) for key in ("dtype", "out_dtype"))
        transfers = []
        for item in document["slices"]:
            levels, shares = files.decode_levels(source.name, item), item["shares"]
            if shares is not None:
                shares = files.decode_numbers("shares", shares, levels.size).astype(np.float64)
                if (np.diff(shares, prepend=0, append=1) < -1e-9).any():
                    raise ValueError("shares must rise from 0 to 1.")
            output = Output(dtype, *files.decode_range("out_range", item["out_range"]))
            transfers.append(
                Transfer(levels, shares, output, checks.flag("ties_down", item["ties_down"]))
            )
        shape, bare = files.decode_shape(document), checks.flag("bare", document["bare"])
        return cls._of(stack(transfers, shape), files.decode_layout(document), source, dtype, bare)
