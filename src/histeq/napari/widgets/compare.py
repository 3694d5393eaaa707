"""The Compare methods widget."""

from typing import Any

from napari import Viewer
from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QSizePolicy, QSplitter

from ..layers import stack_of
from ..model.gallery import Entry, gallery, save_csv
from .controls import COLORS, DIRECTIONS, choice
from .panel import Panel, button, row, timer
from .scores import ScoreTable, Thumbnails

WIDTH = 420  # for four thumbnails abreast
SETTLING = 200  # ms without a move of a slider, after which the new slice is compared


class CompareWidget(Panel):
    """Shows the slice in view under every method, with the metrics of each."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.direction = self.form.add(choice("Direction", DIRECTIONS))
        self.color = self.form.add(choice("Color", COLORS))
        self.thumbnails, self.table = Thumbnails(), ScoreTable()
        views = QSplitter(Qt.Orientation.Vertical)
        views.addWidget(self.thumbnails)
        views.addWidget(self.table)
        views.setSizes([3000, 2000])
        views.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.save_button = button("Save CSV", "Save the table as it is sorted.", self._save)
        self.open_button = button(
            "Open in Equalize", "Go on with the chosen method. A double click does too.", self._open
        )
        self.arrange(self.form, views, buttons=row(self.save_button, self.open_button))
        self.setMinimumWidth(WIDTH)

        self._compared: tuple[Any, ...] = ()
        self._settling = timer(self, SETTLING, self.refresh_soon)
        self.form.changed.connect(self.refresh_soon)
        self.thumbnails.itemSelectionChanged.connect(self._thumbnail_chosen)
        self.table.itemSelectionChanged.connect(self._follow_table)
        self.table.reordered.connect(self._follow_table)
        self.thumbnails.itemDoubleClicked.connect(self._open)
        self.table.itemDoubleClicked.connect(self._open)
        for event in (self.viewer.dims.events.point, self.viewer.dims.events.order):
            event.connect(self._slider_moved)

    def refresh(self) -> None:
        try:
            layer = self.source()
            stack = stack_of(layer, self.viewer.dims, flat=True)
        except ValueError as error:
            self._clear()
            self.form.offer(False, self.color)
            self.complain(error)
            return
        layer.events.data.connect(self._pixels_changed)
        options = self.direction.value, self.color.value
        subject = layer.unique_id, stack.here, options
        if subject != self._compared:
            self._clear()
            self._compared = subject
            self.form.offer(stack.rgb, self.color)
            self.start(lambda progress: gallery(stack, *options, progress), self._add)

    def _slider_moved(self) -> None:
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
        self.thumbnails.add(entry.thumbnail, entry.score.method if entry.score else None)
        if entry.score:
            self.table.add(entry.score)
            self._follow_table()

    def _thumbnail_chosen(self) -> None:
        self.table.choose(self.thumbnails.method)

    def _follow_table(self) -> None:
        """Give the thumbnails the table's order and choice."""
        with QSignalBlocker(self.thumbnails):
            self.thumbnails.arrange(self.table.methods)
            if method := self.table.method:
                self.thumbnails.choose(method)
        self.open_button.setEnabled(method is not None)
        self.save_button.setEnabled(bool(self.table.methods))

    def _open(self) -> None:
        if (method := self.table.method) is None:
            return
        dock, widget = self.viewer.window.add_plugin_dock_widget("histeq", "Equalize", tabify=True)
        widget.take_over(self.layer.value, method, self.direction.value, self.color.value)
        dock.show()
        dock.raise_()

    def _save(self) -> None:
        with self.hinting():
            if path := self.ask_where_to_save("scores", ".csv"):
                save_csv(self.table.scores, path)
                self.say(f"Saved {path.name}.")
