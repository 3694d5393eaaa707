"""Keeping a preview up to date with the layers that it reads and the part of them in view."""

from collections.abc import Iterable, Mapping
from typing import Any

from napari import Viewer
from napari.layers import Image, Layer
from qtpy.QtCore import QObject, Signal  # type: ignore[attr-defined]

from ..layers import TRANSFORMS, is_region, view_of
from ..model.findings import Findings
from ..model.request import Request
from ..model.sketch import Sketcher, sketches
from ..model.stack import Part
from .parts import timer
from .runner import Runner

PATIENCE = 0.05  # seconds: a sketch that is this quick is drawn together with its control
GLANCE = 100  # ms between looks at a pyramid's level and area, whose changes napari does not tell


class Sketching(Runner):
    """Runs the requests of the latest `show`. `outdated` asks for new ones."""

    outdated = Signal()
    sketched = Signal(object)  # a part and its contrast limits, by source
    measured = Signal(object)  # `Findings`

    def __init__(self, parent: QObject, viewer: Viewer) -> None:
        super().__init__(parent)
        self._dims = viewer.dims
        self._requests: Mapping[Image, Request] = {}
        self._sketchers: dict[tuple[Image, Any], Sketcher] = {}
        self._involved: list[Layer] = []
        self._watched: list[Any] = []  # the events that make what was read stale
        self._glancing = timer(self, GLANCE, self._glance, once=False)
        events = self._dims.events
        for name in ("point", "order", "ndisplay", "margin_left", "margin_right"):
            getattr(events, name).connect(self._moved)

    def show(self, requests: Mapping[Image, Request]) -> None:
        self._requests = requests
        jobs = [(self._sketcher_for(*job), job[1]) for job in requests.items()]
        if any(source.multiscale for source in requests):
            self._glancing.start()
        self.start(lambda progress: sketches(jobs, progress), self._receive_sketch, PATIENCE)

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
        """Drop the work in hand, and all that has been read."""
        self.cancel()
        self._glancing.stop()
        self._sketchers, self._requests = {}, {}

    def stop(self) -> None:
        """Forget, and listen no more."""
        self.forget()
        for event in self._watched:
            event.disconnect(self._pixels_changed)
        self._watched, self._involved = [], []

    def _sketcher_for(self, source: Image, request: Request) -> Sketcher:
        """Its caches hold the region's mask, which `across` changes without a layer's event."""
        region = request.stack.region
        return self._sketchers.setdefault((source, region and region.across), Sketcher())

    def _receive_sketch(self, item: list[Part] | Findings) -> None:
        if isinstance(item, Findings):
            self.measured.emit(item)
        else:
            pairs = zip(self._requests.items(), item, strict=True)
            self.sketched.emit({s: (part, asked.operation.limits) for (s, asked), part in pairs})

    def _pixels_changed(self) -> None:
        self.forget()
        self.outdated.emit()

    def _moved(self) -> None:
        self.outdated.emit()

    def _glance(self) -> None:
        for source, request in self._requests.items():
            if source.multiscale and not request.holds(view_of(source, self._dims, request.stack)):
                self._glancing.stop()
                self.outdated.emit()
                return
