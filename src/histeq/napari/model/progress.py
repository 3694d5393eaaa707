"""Reporting the progress of background work, and cancelling it."""

import contextlib
import threading
import time
import uuid
from collections.abc import Iterator
from typing import Any

from ...core import Array

POLL_SECONDS = 0.01  # between two checks of `cancelled`, while waiting


class Cancelled(Exception):
    """Raised inside work that was cancelled, to end it."""


class Progress:
    """The work advances it. Another thread reads it, and may set `cancelled`."""

    def __init__(self) -> None:
        self.cancelled = False
        self.begin("Starting", 1)

    @property
    def share(self) -> float:
        """How much of the current stage is done, from 0 to 1."""
        return min(self._done / self._total, 1)

    def begin(self, stage: str, total: int) -> None:
        self.stage, self._done, self._total = stage, 0, max(total, 1)

    def raise_if_cancelled(self) -> None:
        if self.cancelled:
            raise Cancelled

    def advance(self, steps: int) -> None:
        self.raise_if_cancelled()
        self._done += steps

    def sleep(self, seconds: float) -> None:
        """Wait, unless the work is cancelled first."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            time.sleep(POLL_SECONDS)
            self.raise_if_cancelled()

    @contextlib.contextmanager
    def holding(self, lock: threading.Lock) -> Iterator[None]:
        """Take a lock, unless the work is cancelled first."""
        while not lock.acquire(timeout=POLL_SECONDS):
            self.raise_if_cancelled()
        try:
            yield
        finally:
            lock.release()

    def track(self, stage: str, lazy: Any, readings: int) -> Any:
        """Begin a stage that reads a Dask array `readings` times. Return the array to read.

        Dask's own callbacks are global: they would also see, and cancel, napari's slicing.
        """
        self.begin(stage, lazy.size * readings)
        meta = lazy._meta  # noqa: SLF001 (Dask has no public name for it)
        return lazy.map_blocks(self._read, meta=meta, name=f"watch-{uuid.uuid4()}")

    def _read(self, chunk: Array) -> Array:
        self.advance(chunk.size)
        return chunk
