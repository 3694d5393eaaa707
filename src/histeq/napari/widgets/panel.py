"""What every widget has: a layer to work on, a line for hints, and work that can be cancelled."""

import abc
import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from napari import Viewer
from napari.layers import Image
from qtpy.QtCore import QEvent, Qt, QTimer
from qtpy.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..layers import is_image, layer_of
from ..model.progress import Progress
from ..model.results import Result
from ..preview import Preview
from .controls import Form, LayerChoice
from .runner import Runner, Work

NO_LAYER = "Open an image, or try File > Open Sample > histeq."
WIDTH = 320


def button(text: str, tooltip: str, action: Callable[[], None]) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tooltip)
    made.clicked.connect(lambda: action())
    return made


def timer(owner: QWidget, interval: int, action: Callable[[], None], once: bool = True) -> QTimer:
    made = QTimer(owner)
    made.setInterval(interval)
    made.setSingleShot(once)
    made.timeout.connect(action)
    return made


def row(*widgets: QWidget) -> QWidget:
    made = QWidget()
    layout = QHBoxLayout(made)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return made


class Panel(QWidget):
    """A dock widget. Subclasses fill `form`, call `arrange`, and say what `refresh` does."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__()
        # napari's proxy wraps each layer anew, so that no layer would be identical to itself.
        self.viewer: Viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        layers = self.viewer.layers
        self.form = Form()
        self.layer = self.form.add(LayerChoice(layers, is_image, label="Layer"))
        if layers.selection.active in self.layer.choices:
            self.layer.value = layers.selection.active
        self.layer_choices = [self.layer]

        self.hint = QLabel()
        self.hint.setWordWrap(True)
        self.hint.setTextFormat(Qt.TextFormat.PlainText)
        self.hint.hide()
        self.job = Runner(self)
        self.job.failed.connect(self.complain)
        self.job.busy_changed.connect(self._show_busy)
        self._job_source: Image | None = None
        self.bar = QProgressBar()
        self.cancel_button = button("Cancel", "Stop, and add nothing.", self._cancel)
        self._progress_row = row(self.bar, self.cancel_button)
        self._progress_row.hide()
        self._ticker = timer(self, 100, self._show_progress, once=False)

        # napari is in the middle of a change when it tells of one, so layers are touched later.
        self._refreshing = timer(self, 0, self._catch_up)
        self._listing = timer(self, 0, self.list_layers)
        for event in (layers.events.inserted, layers.events.removed, layers.events.renamed):
            event.connect(self._layers_changed)

    def arrange(self, *widgets: QWidget, buttons: QWidget) -> None:
        """Stack the widgets, with the hint and the buttons or the progress bar beneath."""
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 4, 6, 6)
        self._buttons = buttons
        for widget in (*widgets, self.hint, buttons, self._progress_row):
            column.addWidget(widget)
        self.setMinimumWidth(WIDTH)

    @abc.abstractmethod
    def refresh(self) -> None:
        """Bring the widget up to date with its controls and the viewer."""

    def refresh_soon(self) -> None:
        self._refreshing.start()

    def _catch_up(self) -> None:
        if self.isVisible():
            self.refresh()

    def list_layers(self) -> None:
        for choice in self.layer_choices:
            choice.reset_choices()

    def source(self) -> Image:
        """Return the chosen layer."""
        if self.layer.value is None or self.layer.value not in self.viewer.layers:
            raise ValueError(NO_LAYER)
        return self.layer.value

    def say(self, text: str) -> None:
        self.hint.setText(text)
        self.hint.setVisible(bool(text))

    def complain(self, error: Exception) -> None:
        explained = isinstance(error, ValueError | TypeError | OSError)
        self.say(str(error) if explained else f"{type(error).__name__}: {error}")

    @contextlib.contextmanager
    def hinting(self) -> Iterator[None]:
        """Turn what the user can put right into a hint."""
        try:
            yield
        except (ValueError, OSError) as error:
            self.complain(error)

    def ask_where_to_save(self, what: str, suffix: str) -> Path | None:
        name, kind = f"{self.source().name} {what}{suffix}", f"{suffix[1:].upper()} (*{suffix})"
        path, _ = QFileDialog.getSaveFileName(self, f"Save {what}", name, kind)
        return Path(path) if path else None

    def start(self, work: Work, receive: Callable[[Any], None]) -> None:
        """Run work on the chosen layer, with a progress bar."""
        source = self.source()
        self.say("")
        self.job.start(work, receive)
        self._job_source = source

    def add_result(self, compute: Callable[[Progress], Result], **notes: str) -> None:
        """Compute a result from the chosen layer, and add it with the notes in its record."""
        source = self.source()

        def add(result: Result) -> None:
            Preview.interrupt()  # first, or the result would inherit a tint
            added = self.viewer.add_layer(layer_of(result, source, notes))
            self.say(f"Added {added.name}.")

        self.start(lambda progress: [compute(progress)], add)

    def _cancel(self) -> None:
        self.job.cancel()
        self.say("Cancelled.")

    def _layers_changed(self) -> None:
        if self._job_source is not None and self._job_source not in self.viewer.layers:
            self._cancel()
        self._listing.start()

    def _show_busy(self, busy: bool) -> None:
        self._buttons.setVisible(not busy)
        self._progress_row.setVisible(busy)
        if busy:
            self._show_progress()
            self._ticker.start()
        else:
            self._job_source = None
            self._ticker.stop()

    def _show_progress(self) -> None:
        if progress := self.job.progress:
            self.bar.setFormat(f"{progress.stage} %p%")
            self.bar.setValue(round(100 * progress.share))

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.refresh_soon()

    def changeEvent(self, event: Any) -> None:
        super().changeEvent(event)
        # napari closes a widget by taking it out of its dock. There is no close event.
        if event.type() == QEvent.Type.ParentChange and self.parent() is None:
            self.job.cancel()
