"""The Compare methods widget."""

from typing import Any

from napari import Viewer
from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QSizePolicy, QSplitter

from ..appearance import colorizer_of
from ..layers import snapshot_of
from ..model.gallery import Entry, gallery, save_csv
from .controls import COLORS, DIRECTIONS, choice
from .panel import Panel
from .qt import button, row, timer
from .scores import ScoreTable, Thumbnails

WIDTH = 482  # for two thumbnails side by side, and four of the table's figures
SETTLE_MS = 200  # how long the sliders must rest before the new slice is compared


class CompareWidget(Panel):
    """Shows the slice in view under every task and method, with the metrics of each."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, several=False)
        self.direction = self.form.add(choice("Direction", DIRECTIONS))
        self.color = self.form.add(choice("Color", COLORS))
        self.thumbnails, self.table = Thumbnails(), ScoreTable()
        views = QSplitter(Qt.Orientation.Vertical)
        views.addWidget(self.thumbnails)
        views.addWidget(self.table)
        views.setSizes([6400, 3600])  # proportions
        views.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.save_button = button("Save CSV", "Save the table as it is sorted.", self._save)
        self.open_button = button(
            "Open in Equalize", "Go on with the chosen method. A double click does too.", self._open
        )
        self.arrange(self.form, views, buttons=row(self.save_button, self.open_button))
        self.setMinimumWidth(WIDTH)

        self._compared: tuple[Any, ...] = ()
        self._settling = timer(self, SETTLE_MS, self.refresh_soon)
        self.form.changed.connect(self.refresh_soon)
        self.thumbnails.itemSelectionChanged.connect(self._thumbnail_chosen)
        self.table.itemSelectionChanged.connect(self._follow_table)
        self.table.reordered.connect(self._follow_table)
        self.thumbnails.itemDoubleClicked.connect(self._open)
        self.table.itemDoubleClicked.connect(self._open)
        for event in (self.viewer.dims.events.point, self.viewer.dims.events.order):
            event.connect(self._refresh_when_settled)

    def refresh(self) -> None:
        try:
            (layer,) = self.sources()
            stack = snapshot_of(layer, self.viewer.dims, flat=True)
        except ValueError as error:
            self._clear()
            self.form.show_rows(False, self.color)
            self.show_error(error)
            return
        layer.events.data.connect(self._pixels_changed)
        for event in (layer.events.colormap, layer.events.gamma):
            event.connect(self._refresh_when_settled)
        options = self.direction.value, self.color.value
        colors = layer.colormap.name, layer.gamma
        subject = layer.unique_id, stack.position, stack.order, options, colors
        if subject != self._compared:
            self._clear()
            self._compared, colorize = subject, colorizer_of(layer)
            self.form.show_rows(stack.rgb, self.color)
            self.start(lambda progress: gallery(stack, *options, colorize, progress), self._add)

    def _refresh_when_settled(self) -> None:
        self._settling.start()

    def _pixels_changed(self) -> None:
        self._compared = ()
        self._settling.start()

    def _clear(self) -> None:
        self.job.cancel()
        self._compared = ()
        self.table.setRowCount(0)
        self.thumbnails.clear()
        self._follow_table()

    def _add(self, entry: Entry) -> None:
        self.thumbnails.add(entry)
        if entry.score:
            self.table.add(entry)
            self._follow_table()

    def _thumbnail_chosen(self) -> None:
        self.table.choose(self.thumbnails.title)

    def _follow_table(self) -> None:
        """Give the thumbnails the table's order and choice."""
        with QSignalBlocker(self.thumbnails):
            self.thumbnails.arrange(self.table.titles)
            if title := self.table.title:
                self.thumbnails.choose(title)
        self.open_button.setEnabled(title is not None)
        self.save_button.setEnabled(bool(self.table.titles))

    def _open(self) -> None:
        if (entry := self.table.entry) is None:
            return
        assert entry.score
        dock, widget = self.viewer.window.add_plugin_dock_widget("histeq", "Equalize")
        widget.preview_task(self.layer.value, entry.task, entry.score.direction, self.color.value)
        dock.show()
        dock.raise_()

    def _save(self) -> None:
        with self.errors_as_hints():
            if path := self.ask_where_to_save("scores", ".csv"):
                save_csv(self.table.scores, path)
                self.show_hint(f"Saved {path.name}.")
