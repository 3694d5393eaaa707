"""Scoring the methods on one image, to choose between them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, kernels
from ..aliases import Array, Axes, ChannelOrder, Color, Direction, Range, RangeSpec
from ..curves.curve import Curve
from ..fields import Parameter, check_parameters
from ..methods import registry
from ..methods.operators import DIRECTIONS
from ..operations.adaptive import EqualizeAdaptive
from ..operations.equalize import Equalize
from ..operations.step import Step
from ..pickling import Pickled, State
from ..pixels.layout import Layout
from ..pixels.pixels import Pixels
from ..pixels.ranges import share_of
from ..wording import OptionTypeError
from . import metrics

HEADINGS = {
    "method": "method",
    "direction": "direction",
    "ambe": "AMBE",
    "contrast_gain": "gain",
    "psnr": "PSNR",
    "ssim": "SSIM",
    "entropy": "entropy",
    "asnr": "ASNR",
    "background_level": "BGL",
    "pixel_distance": "PD",
}


class Score(NamedTuple):
    """One method's row in a `Comparison`.

    Attributes
    ----------
    method, direction : str
    ambe, contrast_gain, psnr, ssim, entropy, asnr, background_level, pixel_distance : float
        What the functions of those names in `metrics` give for the result's brightness.

    Examples
    --------
    >>> score = histeq.compare(data.moon(), ["balanced"])[0]
    >>> score.method, score.ambe < 0.5
    ('balanced', True)
    """

    method: str
    direction: str
    ambe: float
    contrast_gain: float
    psnr: float
    ssim: float
    entropy: float
    asnr: float
    background_level: float
    pixel_distance: float


def brightness_of(pixels: Pixels) -> Array:
    """Return the pixels' brightness, masked where they do not count, with slices along axis 0."""
    slices = pixels.slices()
    grays, counted = zip(*map(kernels.read, slices.singles()), strict=True)
    hidden = [np.zeros(slices.shape, bool) if each is None else ~each for each in counted]
    shape = (-1, *slices.shape[slices.pooled :])
    return np.ma.MaskedArray(np.reshape(grays, shape), np.reshape(hidden, shape))


def score(name: str, direction: str, before: Array, after: Array, span: Range) -> Score:
    """Measure two results of `brightness_of`, both in the range `span`."""
    units: dict[str, Any] = {"in_range": span, "out_range": span} if span[0] < span[1] else {}
    large = max(before.shape[1:]) >= 3
    return Score(
        name,
        direction,
        metrics.ambe(before, after, **units),
        metrics.contrast_gain(before, after, **units),
        metrics.psnr(before, after, **units),
        metrics.ssim(before, after, channel_axis=0, **units) if large else math.nan,
        metrics.entropy(after),
        metrics.asnr(before, after, **units),
        metrics.background_level(after),
        metrics.pixel_distance(after),
    )


class Comparison(Pickled, Sequence[Score]):
    """The result of `compare`: a sequence of `Score` that prints and displays as a table.

    ``pandas.DataFrame(comparison)`` turns it into a DataFrame.

    Examples
    --------
    >>> scores = histeq.compare(data.moon(), ["he", "bbhe"])
    >>> min(scores, key=lambda score: score.ambe).method
    'bbhe'
    """

    _FIELDS = "_curves", "_line", "_pixels", "_scores"

    def __init__(self, pixels: Pixels, line: Curve, curves: Mapping[tuple[str, str], Curve]):
        # `line` is the curve at strength 0, which gives the input in the results' units.
        self._pixels, self._line, self._curves = pixels, line, curves
        before = self._brightness(line(pixels.array))
        self._scores = [
            score(*key, before, self._brightness(curve(pixels.array)), line.out_range)
            for key, curve in curves.items()
        ]

    def _brightness(self, image: Array) -> Array:
        return brightness_of(Pixels(image, self._pixels.mask, layout=self._pixels.layout))

    def _plain(self) -> State:
        pixels = self._pixels
        source = {"image": pixels.array, "mask": pixels.mask, "layout": pixels.layout._asdict()}
        return {**source, "line": self._line, "curves": self._curves, "scores": self._scores}

    def _from_plain(self, state: State) -> None:
        self._pixels = Pixels(state["image"], state["mask"], layout=Layout(**state["layout"]))
        self._line, self._curves, self._scores = state["line"], state["curves"], state["scores"]

    @overload
    def __getitem__(self, index: int) -> Score: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Score]: ...
    def __getitem__(self, index: int | slice) -> Score | Sequence[Score]:
        return self._scores[index]

    def __len__(self) -> int:
        return len(self._scores)

    def _cells(self) -> list[list[str]]:
        def text(value: str | float) -> str:
            if isinstance(value, str | int):
                return str(value)
            return f"{value:.3f}" if abs(value) < 10 else f"{value:.1f}"

        return [list(HEADINGS.values()), *([text(value) for value in row] for row in self)]

    def __repr__(self) -> str:
        rows = self._cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        align = [str.ljust] * 2 + [str.rjust] * (len(widths) - 2)
        return "\n".join(
            "  ".join(a(cell, w) for a, cell, w in zip(align, row, widths, strict=True))
            for row in rows
        )

    def _repr_html_(self) -> str:
        head, *body = self._cells()
        rows = ["".join(f"<th>{cell}</th>" for cell in head)]
        rows += ["".join(f"<td>{cell}</td>" for cell in row) for row in body]
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"

    def plot(self) -> Any:
        """Draw each result with its histogram and curve, and brightness error against gain.

        Returns a matplotlib Figure, which a notebook displays and ``savefig`` writes. It needs the
        ``plot`` extra.
        """
        checks.extra("matplotlib", "plot", "Comparison.plot")
        from . import figure

        def panel(label: str, curve: Curve, row: Score | None = None) -> figure.Panel:
            result, span = curve(self._pixels.array), self._line.out_range
            gray = share_of(*span, np.ma.compressed(self._brightness(result)))
            curve = curve._mean_of_tiles()
            table = curve.table.reshape(-1, curve.values.size)[0]
            return figure.Panel(
                label=label,
                picture=share_of(*span, figure.thumbnail(np.asarray(result), self._pixels.layout)),
                counts=np.histogram(gray, 64, (0, 1))[0],
                curve=(share_of(*curve.in_range, curve.values), share_of(*span, table)),
                point=(row.ambe, row.contrast_gain) if row else None,
            )

        panels = [panel("input", self._line)]
        for row, curve in zip(self, self._curves.values(), strict=True):
            label = row.method if row.direction == "forward" else f"{row.method}, {row.direction}"
            panels.append(panel(label, curve, row))
        return figure.draw(panels)


def compare(
    image: ArrayLike,
    methods: str | Iterable[str] | None = None,
    *,
    direction: Direction | Literal["both"] = "forward",
    modify: bool = False,
    strength: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: Axes | None = None,
    channel_axis: int | None = None,
    color: Color = "luma",
    channel_order: ChannelOrder = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
    out_range: RangeSpec = "dtype",
    **params: Any,
) -> Comparison:
    """Score the methods on an image, by the brightness of its counted pixels.

    Each result is measured against the input at strength 0, so a change of units is no error.

    Parameters
    ----------
    image : array_like
        In memory.
    methods : str or iterable of str, optional
        Names from `histeq.methods`, and "clahe". The default is all of the former.
    direction : {"forward", "backward", "auto", "both"}
        As for `equalize`. "both" gives each method two rows, forward and backward.
    modify, strength, mask, nodata, axes, channel_axis, color, channel_order, has_alpha
    in_range, out_range
        As for `equalize`.
    **params
        The methods' parameters. Each goes to every method that has one of its name. Those of
        "clahe" are `tile_size` and `clip_limit`.

    Returns
    -------
    Comparison
        With a `Score` for each method and direction.

    Examples
    --------
    >>> scores = histeq.compare(data.moon(), ["he", "balanced"], direction="both")
    >>> [(score.method, score.direction) for score in scores][:2]
    [('he', 'forward'), ('he', 'backward')]
    """
    pixels = Pixels(
        image,
        mask,
        axes=axes,
        channel_axis=channel_axis,
        color=color,
        channel_order=channel_order,
        has_alpha=has_alpha,
        nodata=nodata,
    )
    if pixels.lazy:
        raise ValueError("compare needs the image in memory. Pass a slice of it, computed.")
    if not math.prod(pixels.shape):
        raise ValueError(f"image has shape {pixels.shape}, and so no pixel to measure.")
    names = registry.methods() if methods is None else methods
    several = isinstance(names, Iterable) and not isinstance(names, str)
    entries = [_Entry.named(name) for name in (names if several else [names])]
    known = {name: p for entry in entries for name, p in entry.parameters.items()}
    unknown = {name: value for name, value in params.items() if name not in known}
    for name in unknown.keys() & _Entry.named("clahe").parameters:
        raise OptionTypeError(name, "is a parameter of clahe.", "Name that among the methods.")
    # Each method checks its own values.
    check_parameters("compare", known, unknown, options=Equalize.fields().keys() - {"dtype"})
    both = checks.choice("direction", direction, (*DIRECTIONS, "both")) == "both"
    options = pixels.layout._asdict()
    options.update(in_range=in_range, out_range=out_range, mask=pixels.mask)
    if axes is channel_axis is None and pixels.shape:
        options["axes"] = tuple(range(len(pixels.shape)))  # or each fit would warn of color again
    curves = {}
    for entry, way in itertools.product(entries, DIRECTIONS[:2] if both else [direction]):
        own = {name: value for name, value in params.items() if name in entry.parameters}
        own |= {"method": entry.method, "direction": way, "modify": modify, "strength": strength}
        step = entry.kind(options | own)
        curves[entry.name, way] = step.curve_for(step.read(pixels.array))
    line = Equalize({"strength": 0, **options})
    return Comparison(pixels, line.curve_for(line.read(pixels.array)), curves)


class _Entry(NamedTuple):
    """What a name in `compare` stands for."""

    name: str
    kind: type[Step]
    method: str
    parameters: Mapping[str, Parameter]

    @classmethod
    def named(cls, name: Any) -> _Entry:
        if isinstance(name, str) and name.lower() == "clahe":
            fields = EqualizeAdaptive.fields()
            own = {key: fields[key].parameter for key in fields if key not in Equalize.fields()}
            return cls("clahe", EqualizeAdaptive, "he", own)
        method = registry.find(name)
        return cls(method.name, Equalize, method.name, method.parameters)
