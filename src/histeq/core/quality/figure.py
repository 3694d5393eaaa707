"""The figure of a comparison. Only `Comparison.plot` imports this, and so matplotlib."""

import io
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..aliases import Array
from ..pixels.layout import Layout

COLUMNS = 7
INK, ACCENT = "#8b98a5", "#d9480f"


class Panel(NamedTuple):
    """What the figure shows of one result."""

    label: str
    picture: Array  # from 0 to 1, with one or three channels
    counts: Array  # its histogram
    curve: tuple[Array, Array]  # inputs and outputs, from 0 to 1
    point: tuple[float, float] | None  # brightness error and contrast gain


class _Figure(Figure):
    def _repr_png_(self) -> bytes:  # a notebook shows it without pyplot
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def thumbnail(image: Array, layout: Layout, longest: int = 640) -> Array:
    """Return the middle slice, as gray or RGB, thinned to a size that is quick to draw."""
    colors, axis = 3 if layout.color_count(image.shape) == 3 else 1, layout.channel_axis
    image = image[..., None] if axis is None else np.moveaxis(image, axis, -1)
    image = image[..., :colors][..., :: -1 if layout.channel_order == "bgr" else 1]
    image = image[(None,) * (3 - image.ndim) + tuple(n // 2 for n in image.shape[:-3])]
    step = math.ceil(max(image.shape[:2]) / longest)
    return image[::step, ::step]


def draw(panels: Sequence[Panel]) -> Figure:
    """Return a grid of results, and the chart beneath it."""
    columns = min(COLUMNS, len(panels))
    rows = math.ceil(len(panels) / columns)
    height, width = panels[0].picture.shape[:2]
    tall = 2 * min(max(height / width, 0.3), 1.5)
    heights = [tall, 0.6] * rows + [3.6]
    figure = _Figure((max(2 * columns, 6), sum(heights) + 0.5 * rows + 0.6), layout="constrained")
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    for i, panel in enumerate(panels):
        row, column = divmod(i, columns)
        _draw_panel(panel, *(figure.add_subplot(grid[2 * row + k, column]) for k in (0, 1)))
    _draw_chart(figure.add_subplot(grid[-1, :]), panels)
    return figure


def _draw_panel(panel: Panel, above: Any, below: Any) -> None:
    above.imshow(np.nan_to_num(panel.picture).clip(0, 1), cmap="gray", vmin=0, vmax=1)
    note = f"error {panel.point[0]:.3g}, gain {panel.point[1]:.2f}" if panel.point else ""
    above.set_title(f"{panel.label}\n{note}", fontsize=10)
    above.set_axis_off()
    edges = np.linspace(0, 1, panel.counts.size + 1)
    below.stairs(panel.counts / max(panel.counts.max(), 1), edges, fill=True, color=INK)
    below.plot(*panel.curve, color=ACCENT)
    below.set(xlim=(0, 1), ylim=(0, 1.03), xticks=[], yticks=[])


def _draw_chart(chart: Any, panels: Sequence[Panel]) -> None:
    """Plot each result's contrast gain against its brightness error."""
    points = {p.label: p.point for p in panels if p.point and np.isfinite(p.point).all()}
    errors, gains = np.array([*points.values()]).reshape(-1, 2).T
    chart.scatter(errors, gains, color=ACCENT, s=18, clip_on=False)
    right = errors.max(initial=0) * 1.1 or 1
    chart.set(xlabel="brightness error (AMBE)", ylabel="contrast gain", xlim=(0, right))
    chart.margins(y=0.15)
    chart.grid(alpha=0.25)
    chart.autoscale_view()
    _label_points(chart, points)


def _label_points(chart: Any, points: dict[str, tuple[float, float]]) -> None:
    """Write each label beside its point, moved up or down until it is clear of the others."""
    to_axes = chart.transData + chart.transAxes.inverted()
    taken: list[Array] = []
    for label, point in sorted(points.items(), key=lambda item: item[1][1]):
        at = to_axes.transform(point)
        spots = (at + np.array([0.006, step * 0.045]) for step in sorted(range(-5, 6), key=abs))
        room = (0.007 * len(label) + 0.02, 0.044)
        spot = next((s for s in spots if all((abs(s - t) > room).any() for t in taken)), at)
        taken.append(spot)
        line = {"arrowstyle": "-", "color": INK, "linewidth": 0.5, "relpos": (0, 0.5)}
        chart.annotate(
            label, point, spot, textcoords="axes fraction", va="center", fontsize=9, arrowprops=line
        )
