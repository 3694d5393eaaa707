"""Running work off the GUI thread, where only the latest request counts."""

import contextlib
import queue
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from qtpy.QtCore import QObject, Signal  # type: ignore[attr-defined]

from ...core import UNSAID, Remedy, advising, spelling
from ..model.progress import Progress

Work = Callable[[Progress], Iterable[Any]]

_END = object()

_RESTORE = "Choose the histogram of this very image, or a layer that Apply made."
REMEDIES = {
    Remedy.REFERENCE_CHANNELS: "Choose a reference with the same channels, or a gray one.",
    Remedy.EMPTY_REFERENCE: "Choose another reference, or a region that holds some of its pixels.",
    Remedy.OTHER_SLICES: _RESTORE,
    Remedy.OTHER_PIXELS: _RESTORE,
    Remedy.CHANNELS: _RESTORE,  # only a histogram from a file can ask for other channels
    Remedy.MAGNITUDE: "Choose a layer with its magnitude.",
    Remedy.CLOSER_RANGE: "Choose classic equalization at full strength, or count a region.",
}


def _as_label(name: str, value: Any) -> str:
    """Spell an option as its control's label does."""
    label = name.replace("_", " ").capitalize()
    return label if value is UNSAID or value is True else f"{label} {value}"


class Runner(QObject):
    """Runs work in a thread. Hands each item that it yields to the GUI thread, unless stale."""

    failed = Signal(Exception)
    busy_changed = Signal(bool)
    _arrived = Signal()

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.progress: Progress | None = None  # of the request that counts
        self._receive: Callable[[Any], None] | None = None
        self._items: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # Several, so that a request need not wait for earlier ones to notice that they are stale.
        self._threads = ThreadPoolExecutor(4, thread_name_prefix="histeq-napari")
        self._arrived.connect(self._deliver)

    @property
    def busy(self) -> bool:
        return self.progress is not None

    def start(self, work: Work, receive: Callable[[Any], None], wait: float = 0) -> None:
        """Run the work in place of any earlier one.

        A first item that comes within `wait` seconds is received before the next redraw.
        """
        self.cancel()
        self.progress, self._receive, self._items = Progress(), receive, queue.SimpleQueue()
        self.busy_changed.emit(True)
        self._threads.submit(self._run, work, self.progress, self._items)
        if wait:
            self._deliver(wait)

    def cancel(self) -> None:
        """Drop whatever is still to come. The work stops at its next step."""
        if self.progress:
            self.progress.cancelled = True
            self.progress = self._receive = None
            self.busy_changed.emit(False)

    def _run(self, work: Work, progress: Progress, items: queue.SimpleQueue[Any]) -> None:
        def send(item: Any) -> None:
            items.put(item)
            with contextlib.suppress(RuntimeError):  # the window may be gone
                if not progress.cancelled:
                    self._arrived.emit()

        try:
            progress.raise_if_cancelled()
            with advising(REMEDIES), spelling(_as_label):
                for item in work(progress):
                    send(item)
                    progress.raise_if_cancelled()
        except Exception as error:
            send(error)
        send(_END)

    def _deliver(self, wait: float = 0) -> None:
        if self._receive is None:
            return
        try:
            item = self._items.get(timeout=wait)
        except queue.Empty:
            return
        if item is _END:
            self.cancel()
        elif isinstance(item, Exception):
            self.failed.emit(item)
        else:
            self._receive(item)
