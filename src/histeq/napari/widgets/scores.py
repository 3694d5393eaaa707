"""The two views of a comparison: a grid of thumbnails, and a sortable table."""

import math
from typing import Any

from qtpy.QtCore import QSize, Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtGui import QIcon, QImage, QPixmap
from qtpy.QtWidgets import QHeaderView, QListWidget, QListWidgetItem, QTableWidget, QTableWidgetItem

from ... import Score
from ..model.gallery import Entry

THUMBNAIL = 192
TITLE_WIDTH = 170  # longer titles wrap, so that the first figures stay in view
PADDING = 22  # beside a heading, for its arrow
SMALL_ARROW = """
QHeaderView::up-arrow, QHeaderView::down-arrow {
    width: 9px; height: 9px; subcontrol-position: bottom right
}"""

COLUMNS = {
    "method": ("Method", ""),
    "ambe": ("Brightness\nerror", "The change of the mean, as a share of the range."),
    "contrast_gain": ("Contrast\ngain", "The standard deviation after, over the one before."),
    "entropy": ("Entropy", "Of the result, in bits."),
    "psnr": ("PSNR", "Peak signal-to-noise ratio against the input, in dB."),
    "ssim": ("SSIM", "Structural similarity to the input. 1 is unchanged."),
    "asnr": ("ASNR", "The rise of the mean, in standard deviations of the input."),
    "background_level": ("Background\nlevel", "The most frequent value, as a share of the range."),
    "pixel_distance": ("Pixel\ndistance", "How far apart two values lie, as a share of the range."),
}


def _describe(entry: Entry) -> str:
    return entry.task.summary if entry.task else "The slice in view, stretched linearly."


class Thumbnails(QListWidget):
    """The input, and then a picture for each method."""

    def __init__(self) -> None:
        super().__init__()
        self.setViewMode(self.ViewMode.IconMode)
        self.setResizeMode(self.ResizeMode.Adjust)
        self.setMovement(self.Movement.Static)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setIconSize(QSize(THUMBNAIL, THUMBNAIL))
        self.setWordWrap(True)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setSpacing(2)

    @property
    def title(self) -> str | None:
        """The title of the selected picture."""
        return next((item.text() for item in self.selectedItems()), None)

    def add(self, entry: Entry) -> None:
        (rows, columns, _), raw = entry.picture.shape, entry.picture.tobytes()
        image = QImage(raw, columns, rows, 3 * columns, QImage.Format.Format_RGB888)
        ratio = self.devicePixelRatioF()
        picture: QPixmap = QPixmap.fromImage(image.copy()).scaled(
            self.iconSize() * ratio,
            Qt.AspectRatioMode.KeepAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
        icon = QIcon(picture)
        icon.addPixmap(picture, QIcon.Mode.Selected)  # or Qt would tint the one to be judged
        item = QListWidgetItem(icon, entry.title, self)
        two_lines = 2 * self.fontMetrics().height() + 10
        item.setSizeHint(QSize(THUMBNAIL + 8, round(picture.height() / ratio) + two_lines))
        item.setToolTip(_describe(entry))

    def choose(self, title: str) -> None:
        for item in self.findItems(title, Qt.MatchFlag.MatchExactly):
            self.setCurrentItem(item)

    def arrange(self, titles: list[str]) -> None:
        """Put the pictures in this order, behind the input."""
        for place, title in enumerate(titles, 1):
            for item in self.findItems(title, Qt.MatchFlag.MatchExactly):
                if self.row(item) != place:
                    self.insertItem(place, self.takeItem(self.row(item)))


class _Cell(QTableWidgetItem):
    """Sorts by its value, not by its rounded text."""

    def __init__(self, value: str | float, *, is_share: bool = False) -> None:
        super().__init__(value if isinstance(value, str) else "")
        self.value: Any = value
        if not isinstance(value, str):
            self.setText(f"{value:.1%}" if is_share else _rounded(value))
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
        self._entries: dict[str, Entry] = {}
        for column, (title, tooltip) in enumerate(COLUMNS.values()):
            heading = QTableWidgetItem(title)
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
        rows.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        columns.setStyleSheet(SMALL_ARROW)
        columns.setHighlightSections(False)  # bold headings would not fit
        columns.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        model.layoutChanged.connect(lambda *_: self.reordered.emit())
        self.setSortingEnabled(True)

    def showEvent(self, event: Any) -> None:
        """Fit the columns to napari's font. Qt would add much room for each sorting arrow."""
        super().showEvent(event)
        for column, (title, _) in enumerate(COLUMNS.values()):
            text = max(map(self.fontMetrics().horizontalAdvance, title.split()))
            self.setColumnWidth(column, text + PADDING if column else TITLE_WIDTH)

    @property
    def titles(self) -> list[str]:
        """The methods' titles, in the order shown."""
        return [cell.text() for line in range(self.rowCount()) if (cell := self.item(line, 0))]

    @property
    def scores(self) -> list[Score]:
        return [score for title in self.titles if (score := self._entries[title].score)]

    @property
    def title(self) -> str | None:
        """The title of the selected row."""
        return next((self.titles[item.row()] for item in self.selectedItems()), None)

    @property
    def entry(self) -> Entry | None:
        return self._entries.get(self.title or "")

    def add(self, entry: Entry) -> None:
        self._entries[entry.title], line = entry, self.rowCount()
        self.setSortingEnabled(False)  # or the row would move while it is being filled
        self.insertRow(line)
        shown: dict[str, Any] = {"method": entry.title, **entry.shares}
        for column, name in enumerate(COLUMNS):
            value = shown.get(name, getattr(entry.score, name))
            cell = _Cell(value, is_share=name in entry.shares)
            cell.setToolTip(_describe(entry))
            self.setItem(line, column, cell)
        self.setSortingEnabled(True)

    def choose(self, title: str | None) -> None:
        if title not in self.titles:
            self.clearSelection()
        elif title != self.title:
            self.selectRow(self.titles.index(title))
