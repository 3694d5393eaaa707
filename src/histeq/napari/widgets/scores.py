"""The two views of a comparison: a wall of thumbnails, and a table that sorts."""

import math
from typing import Any

from qtpy.QtCore import QSize, Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtGui import QIcon, QImage, QPixmap
from qtpy.QtWidgets import QHeaderView, QListWidget, QListWidgetItem, QTableWidget, QTableWidgetItem

from ... import Score
from ...core import HEADINGS, Array, find_method

KEY = Qt.ItemDataRole.UserRole
THUMBNAIL = 88

COLUMNS = {
    "method": "The method's short name.",
    "ambe": "Brightness error: the change of the mean, in the result's units.",
    "contrast_gain": "Contrast gain: the standard deviation after, over the one before.",
    "entropy": "Entropy of the result, in bits.",
    "psnr": "Peak signal-to-noise ratio against the input, in dB.",
    "ssim": "Structural similarity to the input. 1 is unchanged.",
    "asnr": "The rise of the mean, in standard deviations of the input.",
    "background_level": "Background level: the result's most frequent value.",
    "pixel_distance": "Pixel distance: how far apart the values of two pixels lie.",
}


def _describe(method: str) -> str:
    entry = find_method(method)
    return f"{entry.title}\n{entry.summary}"


class Thumbnails(QListWidget):
    """The input, and then a picture for each method."""

    def __init__(self) -> None:
        super().__init__()
        self.setViewMode(self.ViewMode.IconMode)
        self.setResizeMode(self.ResizeMode.Adjust)
        self.setMovement(self.Movement.Static)
        self.setIconSize(QSize(THUMBNAIL, THUMBNAIL))
        self.setSpacing(1)

    @property
    def method(self) -> str | None:
        """The chosen method."""
        return next((item.data(KEY) for item in self.selectedItems()), None)

    def add(self, pixels: Array, method: str | None) -> None:
        kind = QImage.Format.Format_Grayscale8 if pixels.ndim == 2 else QImage.Format.Format_RGB888
        raw = pixels.tobytes()
        image = QImage(raw, pixels.shape[1], pixels.shape[0], pixels[0].size, kind)
        picture: QPixmap = QPixmap.fromImage(image.copy()).scaled(
            self.iconSize() * self.devicePixelRatioF(),
            Qt.AspectRatioMode.KeepAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
        icon = QIcon(picture)
        icon.addPixmap(picture, QIcon.Mode.Selected)  # or Qt would tint the one to be judged
        item = QListWidgetItem(icon, method or "input", self)
        item.setData(KEY, method)
        item.setToolTip(_describe(method) if method else "The slice in view, stretched linearly.")

    def choose(self, method: str) -> None:
        for item in self.findItems(method, Qt.MatchFlag.MatchExactly):
            self.setCurrentItem(item)

    def arrange(self, methods: list[str]) -> None:
        """Put the pictures in this order, behind the input."""
        for place, method in enumerate(methods, 1):
            for item in self.findItems(method, Qt.MatchFlag.MatchExactly):
                if self.row(item) != place:
                    self.insertItem(place, self.takeItem(self.row(item)))


class _Cell(QTableWidgetItem):
    """Sorts by its value, not by its rounded text."""

    def __init__(self, value: str | float) -> None:
        super().__init__(value if isinstance(value, str) else _rounded(value))
        self.value: Any = value
        if not isinstance(value, str):
            self.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.value = -math.inf if math.isnan(value) else value

    def __lt__(self, other: Any) -> bool:
        return bool(self.value < other.value)


def _rounded(value: float) -> str:
    return f"{value:.{0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2}f}"


class ScoreTable(QTableWidget):
    """A row for each method. A click on a heading sorts by it."""

    reordered = Signal()

    def __init__(self) -> None:
        super().__init__(0, len(COLUMNS))
        self._scores: dict[str, Score] = {}
        for column, (name, tooltip) in enumerate(COLUMNS.items()):
            heading = QTableWidgetItem(HEADINGS[name])
            heading.setToolTip(tooltip)
            self.setHorizontalHeaderItem(column, heading)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        rows, columns, model = self.verticalHeader(), self.horizontalHeader(), self.model()
        assert rows is not None
        assert columns is not None
        assert model is not None
        rows.hide()
        rows.setDefaultSectionSize(self.fontMetrics().height() + 6)
        columns.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        columns.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        model.layoutChanged.connect(lambda *_: self.reordered.emit())
        self.setSortingEnabled(True)

    @property
    def methods(self) -> list[str]:
        """The methods, in the order shown."""
        return [cell.text() for line in range(self.rowCount()) if (cell := self.item(line, 0))]

    @property
    def scores(self) -> list[Score]:
        return [self._scores[method] for method in self.methods]

    @property
    def method(self) -> str | None:
        """The chosen method."""
        return next((self.methods[item.row()] for item in self.selectedItems()), None)

    def add(self, score: Score) -> None:
        self._scores[score.method], line = score, self.rowCount()
        self.setSortingEnabled(False)  # or the row would move while it is being filled
        self.insertRow(line)
        for column, name in enumerate(COLUMNS):
            cell = _Cell(getattr(score, name))
            cell.setToolTip(_describe(score.method))
            self.setItem(line, column, cell)
        self.setSortingEnabled(True)

    def choose(self, method: str | None) -> None:
        if method is None:
            self.clearSelection()
        elif method != self.method:
            self.selectRow(self.methods.index(method))
