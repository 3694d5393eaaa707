"""The base of all widgets: source layers, a hint, and background work with a progress bar."""

import abc
import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from napari import Viewer
from napari.layers import Image
from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import QFileDialog, QLabel, QProgressBar, QVBoxLayout, QWidget

from ..model.progress import Progress
from ..model.results import Result
from ..result_layers import add_results
from .controls import Form
from .docking import dock_of, set_up_dock
from .qt import button, row, timer
from .runner import Runner, Work
from .selection import Selection

NO_LAYER = "Open an image, or try File > Open Sample > histeq."
WIDTH = 320


class Panel(QWidget):
    """A dock widget. Subclasses fill `form`, call `arrange`, and say what `refresh` does."""

    def __init__(self, napari_viewer: Viewer, *, several: bool = True) -> None:
        super().__init__()
        # napari's proxy wraps each layer anew, so that no layer would be identical to itself.
        self.viewer: Viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        layers = self.viewer.layers
        self.form = Form()
        self.selection = Selection(self, layers, self.form, several=several)
        self.layer = self.selection.choice
        self.selection.changed.connect(self.sources_changed)

        self.hint = QLabel()
        self.hint.setWordWrap(True)
        self.hint.setTextFormat(Qt.TextFormat.PlainText)
        self.hint.hide()
        self.job = Runner(self)
        self.job.failed.connect(self.show_error)
        self.job.busy_changed.connect(self._show_busy)
        self._job_sources: list[Image] = []
        self.bar = QProgressBar()
        self.cancel_button = button("Cancel", "Stop, and add nothing.", self._cancel)
        self._progress_row = row(self.cancel_button, self.bar)  # keeps Cancel off Apply's place
        self._progress_row.hide()
        self._ticker = timer(self, 100, self._show_progress, once=False)

        self._dock: Any = None
        self._is_behind = False  # another tab; Qt still calls the widget visible then
        self._docking = timer(self, 0, self._set_up_dock)
        # napari is in the middle of a change when it emits an event, so timers defer our response.
        self._refreshing = timer(self, 0, self._refresh_if_in_use)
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

    @property
    def is_in_use(self) -> bool:
        return self.isVisible() and not self._is_behind

    @property
    def busy(self) -> bool:
        """Whether any of its work is still running."""
        return any(runner.busy for runner in self.findChildren(Runner))

    @abc.abstractmethod
    def refresh(self) -> None:
        """Bring the widget up to date with its controls and the viewer."""

    def deactivate(self) -> None:
        """Take any preview off the canvas, now that the widget is out of sight."""

    def sources_changed(self) -> None:
        self.refresh_soon()

    def refresh_soon(self) -> None:
        self._refreshing.start()

    def _refresh_if_in_use(self) -> None:
        if self.is_in_use:
            self.refresh()

    def list_layers(self) -> None:
        self.selection.follow()

    def sources(self) -> list[Image]:
        """Return the layers to work on."""
        if not (found := [own for own in self.selection.layers if own in self.viewer.layers]):
            raise ValueError(NO_LAYER)
        return found

    def show_hint(self, text: str) -> None:
        self.hint.setText(text)
        self.hint.setVisible(bool(text))

    def show_error(self, error: Exception) -> None:
        explained = isinstance(error, ValueError | TypeError | OSError)
        self.show_hint(str(error) if explained else f"{type(error).__name__}: {error}")

    @contextlib.contextmanager
    def errors_as_hints(self) -> Iterator[None]:
        """Show the errors that the user can put right as a hint, and do not raise them."""
        try:
            yield
        except (ValueError, OSError) as error:
            self.show_error(error)

    def ask_where_to_save(self, what: str, suffix: str) -> Path | None:
        name, kind = f"{self.sources()[0].name} {what}{suffix}", f"{suffix[1:].upper()} (*{suffix})"
        path, _ = QFileDialog.getSaveFileName(self, f"Save {what}", name, kind)
        return Path(path) if path else None

    def save_json(self, what: str, write: Callable[[Path, Progress], object]) -> None:
        """Ask for a file's name, and write the file in the background."""
        if path := self.ask_where_to_save(what, ".json"):
            self.start(
                lambda progress: [write(path, progress)],
                lambda _: self.show_hint(f"Saved {path.name}."),
            )

    def start(self, work: Work, receive: Callable[[Any], None]) -> None:
        """Run work on the chosen layers, with a progress bar."""
        sources = self.sources()
        self.show_hint("")
        self.job.start(work, receive)
        self._job_sources = sources

    def add_results(self, jobs: Mapping[Image, Callable[[Progress], Result]]) -> None:
        """Compute a result for each source, and add them all or none."""
        self.start(lambda p: [{source: job(p) for source, job in jobs.items()}], self.receive)

    def receive(self, results: Mapping[Image, Result]) -> None:
        added = add_results(self.viewer.layers, results)
        self.selection.ignore(added)
        names = added[0].name if len(added) == 1 else f"{len(added)} layers"
        notes = dict.fromkeys(result.note for result in results.values() if result.note)
        self.show_hint(" ".join([f"Added {names}.", *notes]))

    def _cancel(self) -> None:
        self.job.cancel()
        self.show_hint("Cancelled.")

    def _layers_changed(self) -> None:
        if any(source not in self.viewer.layers for source in self._job_sources):
            self._cancel()
        self._listing.start()

    def _show_busy(self, busy: bool) -> None:
        self._buttons.setVisible(not busy)
        self._progress_row.setVisible(busy)
        if busy:
            self._show_progress()
            self._ticker.start()
        else:
            self._job_sources = []
            self._ticker.stop()

    def _show_progress(self) -> None:
        if progress := self.job.progress:
            self.bar.setFormat(f"{progress.stage} %p%")
            self.bar.setValue(round(100 * progress.share))

    def _set_up_dock(self) -> None:
        if (dock := dock_of(self)) is not None and dock is not self._dock:
            self._dock = dock
            dock.visibilityChanged.connect(self._tab_changed)
            set_up_dock(dock, self.viewer.layers, Panel)

    def _tab_changed(self, in_front: bool) -> None:
        if (window := self.window()) and window.isMinimized():
            return
        self._is_behind = not in_front
        if in_front:
            self.refresh_soon()
        else:
            self._leave()

    def _leave(self) -> None:
        if threading.main_thread().is_alive():  # once Python is ending, Dask can draw no layer
            self.deactivate()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._docking.start()
        self.refresh_soon()

    def hideEvent(self, event: Any) -> None:
        super().hideEvent(event)
        if not event.spontaneous():  # a spontaneous one only minimizes the window
            self._leave()

    def changeEvent(self, event: Any) -> None:
        super().changeEvent(event)
        # napari closes a widget by taking it out of its dock. There is no close event.
        if event.type() == QEvent.Type.ParentChange and self.parent() is None:
            self.job.cancel()
