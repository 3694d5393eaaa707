"""Keeping a preview up to date with the layers that it reads and the part of them in view."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

from napari import Viewer
from napari.layers import Image, Layer
from qtpy.QtCore import QObject, Signal  # type: ignore[attr-defined]

from ..layers import TRANSFORMS, is_region, view_of
from ..model.findings import Findings
from ..model.previewer import Previewer, preview_stages
from ..model.request import Request
from ..model.snapshot import Part
from .qt import timer
from .runner import Runner

WAIT_SECONDS = 0.05  # a preview that is this quick is drawn together with its control
POLL_MS = 100  # napari has no event for a change of a pyramid's level or of the area in view


class PreviewRunner(Runner):
    """Computes the previews of the latest `show`, and emits `outdated` when they are stale."""

    outdated = Signal()
    previewed = Signal(object)  # a part and its contrast limits, by source
    measured = Signal(object)  # `Findings`

    def __init__(self, parent: QObject, viewer: Viewer) -> None:
        super().__init__(parent)
        self._dims = viewer.dims
        self._requests: Mapping[Image, Request] = {}
        self._previewers: dict[tuple[Image, Any], Previewer] = {}
        self._involved: list[Layer] = []
        self._watched: list[Any] = []  # the events that make what was read stale
        self._polling = timer(self, POLL_MS, self._poll_view, once=False)
        events = self._dims.events
        for name in ("point", "order", "ndisplay", "margin_left", "margin_right"):
            getattr(events, name).connect(self._moved)

    def show(self, requests: Mapping[Image, Request]) -> None:
        self._requests = requests
        jobs = [(self._previewer_for(source, own), own) for source, own in requests.items()]
        if any(source.multiscale for source in requests):
            self._polling.start()
        self.start(functools.partial(preview_stages, jobs), self._receive_stage, WAIT_SECONDS)

    def watch(self, layers: Iterable[Layer | None]) -> None:
        """Listen to the layers that take part, if they are others than before."""
        if (involved := [layer for layer in layers if layer is not None]) == self._involved:
            return
        self.stop()
        self._involved = involved
        for layer in involved:
            drawn = ("set_data", "paint") if is_region(layer) else ()
            names = [name for name in ("data", *TRANSFORMS, *drawn) if hasattr(layer.events, name)]
            self._watched += [getattr(layer.events, name) for name in names]
        for event in self._watched:
            event.connect(self._pixels_changed)

    def forget(self) -> None:
        """Cancel the work, and drop the caches."""
        self.cancel()
        self._polling.stop()
        self._previewers, self._requests = {}, {}

    def stop(self) -> None:
        """Do as `forget`, and stop listening to the layers."""
        self.forget()
        for event in self._watched:
            event.disconnect(self._pixels_changed)
        self._watched, self._involved = [], []

    def _previewer_for(self, source: Image, request: Request) -> Previewer:
        """Keep one for each `across` too: that changes the cached masks, and emits no event."""
        region = request.stack.region
        return self._previewers.setdefault((source, region and region.across), Previewer())

    def _receive_stage(self, item: list[Part] | Findings) -> None:
        if isinstance(item, Findings):
            self.measured.emit(item)
        else:
            pairs = zip(self._requests.items(), item, strict=True)
            self.previewed.emit({s: (part, asked.settings.limits) for (s, asked), part in pairs})

    def _pixels_changed(self) -> None:
        self.forget()
        self.outdated.emit()

    def _moved(self) -> None:
        self.outdated.emit()

    def _poll_view(self) -> None:
        for source, request in self._requests.items():
            if source.multiscale and not request.serves(view_of(source, self._dims, request.stack)):
                self._polling.stop()
                self.outdated.emit()
                return
