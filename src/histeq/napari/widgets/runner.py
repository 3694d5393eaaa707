"""Running work off the GUI thread, where only the latest request counts."""

import contextlib
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from qtpy.QtCore import QObject, Qt, Signal

from ..model.progress import Progress

Work = Callable[[Progress], Iterable[Any]]

_END = object()


class Runner(QObject):
    """Hands each item that the work yields to the GUI thread, unless it is stale by then."""

    failed = Signal(Exception)
    busy_changed = Signal(bool)
    _arrived = Signal(object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.progress: Progress | None = None  # of the request that counts
        self._receive: Callable[[Any], None] | None = None
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="histeq-napari")
        self._arrived.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self.progress is not None

    def start(self, work: Work, receive: Callable[[Any], None]) -> None:
        """Run the work in place of any earlier one."""
        self.cancel()
        self.progress, self._receive = Progress(), receive
        self.busy_changed.emit(True)
        self._thread.submit(self._run, work, self.progress)

    def cancel(self) -> None:
        """Drop whatever is still to come. The work stops at its next step."""
        if self.progress:
            self.progress.cancelled = True
            self.progress = self._receive = None
            self.busy_changed.emit(False)

    def _run(self, work: Work, progress: Progress) -> None:
        try:
            progress.advance(0)
            for item in work(progress):
                progress.advance(0)
                self._send(progress, item)
        except Exception as error:
            self._send(progress, error)
        self._send(progress, _END)

    def _send(self, progress: Progress, item: Any) -> None:
        with contextlib.suppress(RuntimeError):  # the window may be gone
            if not progress.cancelled:
                self._arrived.emit(progress, item)

    def _deliver(self, progress: Progress, item: Any) -> None:
        if progress is not self.progress or self._receive is None:
            return
        if item is _END:
            self.cancel()
        elif isinstance(item, Exception):
            self.failed.emit(item)
        else:
            self._receive(item)
