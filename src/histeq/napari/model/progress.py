"""How far a piece of work has come, and whether anyone still wants it."""

import contextlib
import threading
import time
import uuid
from collections.abc import Iterator
from typing import Any

from ...core import Array

GLANCE = 0.01  # seconds between two looks at `cancelled`, while waiting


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

    def advance(self, steps: int = 1) -> None:
        if self.cancelled:
            raise Cancelled
        self._done += steps

    def rest(self, seconds: float) -> None:
        """Wait, in case the work is about to be cancelled."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            time.sleep(GLANCE)
            self.advance(0)

    @contextlib.contextmanager
    def holding(self, lock: threading.Lock) -> Iterator[None]:
        """Take a lock, unless the work is cancelled first."""
        while not lock.acquire(timeout=GLANCE):
            self.advance(0)
        try:
            yield
        finally:
            lock.release()

    def watch(self, stage: str, lazy: Any, readings: int) -> Any:
        """Begin a stage that reads a Dask array so many times, and return the array to read.

        Dask's own callbacks are global: they would also see, and cancel, napari's slicing.
        """
        self.begin(stage, lazy.size * readings)
        meta = lazy._meta  # noqa: SLF001 (Dask has no public name for it)
        return lazy.map_blocks(self._read, meta=meta, name=f"watch-{uuid.uuid4()}")

    def _read(self, chunk: Array) -> Array:
        self.advance(chunk.size)
        return chunk
