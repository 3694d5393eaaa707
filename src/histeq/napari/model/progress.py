"""How far a piece of work has come, and whether anyone still wants it."""

import uuid
from typing import Any

from ...core import Array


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
