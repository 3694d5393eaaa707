"""The histograms before and after, with the curve, and the metrics beneath them."""

from typing import Any

from napari import Viewer
from napari.utils.theme import get_theme
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QGridLayout, QLabel, QWidget

from ...core import Array
from ..model.report import Report

Align = Qt.AlignmentFlag

CHANNELS = ("#e5484d", "#30a46c", "#3e8ef7")
METRICS = {
    "Brightness error": "The change of the mean brightness, as a share of the range.",
    "Contrast gain": "The standard deviation after, over the one before.",
    "Entropy": "In bits, before and after. It falls where the curve merges levels.",
}


class Plot(QWidget):
    """Draws a `Report` in the colors of the viewer's theme."""

    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer = viewer
        self.report: Report | None = None
        self.setFixedHeight(140)
        self.setToolTip(
            "The slice in view. Bars rise with the square root of the counts.\n"
            "The numbers are the ends of the input's range."
        )
        viewer.events.theme.connect(self._redraw)

    def display(self, report: Report | None) -> None:
        self.report = report
        self._redraw()

    def _redraw(self) -> None:
        self.update()

    def paintEvent(self, event: Any) -> None:
        theme = get_theme(self._viewer.theme)
        ground, ink, accent = (
            QColor(color.as_hex()) for color in (theme.foreground, theme.text, theme.current)
        )
        line = self.fontMetrics().height() + 2
        frame = QRectF(self.rect()).adjusted(0, 0, 0, -line)
        painter = QPainter(self)
        painter.fillRect(frame, ground)
        if report := self.report:
            before, after = QColor(ink), accent.lighter(125) if ink.lightness() > 127 else accent
            before.setAlphaF(0.35)
            inner = frame.adjusted(3, 4, -3, -1)
            tallest = max(report.before.max(), report.after.max())
            _bars(painter, inner, (report.after / tallest) ** 0.5, after)
            _bars(painter, inner, (report.before / tallest) ** 0.5, before)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for index, curve in enumerate(report.curves):
                color = QColor(CHANNELS[index]) if len(report.curves) > 1 else ink
                _curve(painter, inner, curve, color)
            caption = QRectF(0, frame.bottom(), frame.width(), line)
            painter.setPen(ink)
            for end, side in zip(report.in_range, (Align.AlignLeft, Align.AlignRight), strict=True):
                painter.drawText(caption, side | Align.AlignVCenter, f"{end:.5g}")
            _legend(painter, caption, {"before": before, "after": after})
        painter.end()


def _bars(painter: QPainter, area: QRectF, heights: Array, color: QColor) -> None:
    width = area.width() / heights.size
    for index, share in enumerate(heights.tolist()):
        left, right = (round(area.left() + width * edge) for edge in (index, index + 1))
        painter.fillRect(QRectF(left, area.bottom(), right - left, -share * area.height()), color)


def _curve(painter: QPainter, area: QRectF, outputs: Array, color: QColor) -> None:
    step = area.width() / (outputs.size - 1)
    points = [
        QPointF(area.left() + step * index, area.bottom() - share * area.height())
        for index, share in enumerate(outputs.tolist())
    ]
    painter.setPen(QPen(color, 1.5))
    painter.drawPolyline(QPolygonF(points))


def _legend(painter: QPainter, area: QRectF, colors: dict[str, QColor]) -> None:
    swatch, gap = 9, 5
    widths = [painter.fontMetrics().horizontalAdvance(name) + swatch + 3 * gap for name in colors]
    left = area.center().x() - sum(widths) / 2 + gap
    for (name, color), width in zip(colors.items(), widths, strict=True):
        painter.fillRect(QRectF(left, area.center().y() - swatch / 2, swatch, swatch), color)
        text = QRectF(left + swatch + gap, area.top(), width, area.height())
        painter.drawText(text, Align.AlignVCenter, name)
        left += width


class Metrics(QWidget):
    """A `Report`'s three figures, each under its name."""

    def __init__(self) -> None:
        super().__init__()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        self.figures = [QLabel() for _ in METRICS]
        for column, (name, tooltip) in enumerate(METRICS.items()):
            self.figures[column].setStyleSheet("font-weight: bold")
            for line, label in enumerate([QLabel(name), self.figures[column]]):
                label.setToolTip(tooltip)
                label.setAlignment(Align.AlignCenter)
                grid.addWidget(label, line, column)

    def display(self, report: Report | None) -> None:
        texts = ["-"] * len(self.figures)
        if report:
            texts = [
                f"{report.brightness_error:.1%}",
                f"{report.contrast_gain:.2f}\N{MULTIPLICATION SIGN}",
                "{:.2f} \N{RIGHTWARDS ARROW} {:.2f}".format(*report.entropies),
            ]
        for label, text in zip(self.figures, texts, strict=True):
            label.setText(text)
