"""The Deflicker widget."""

from napari import Viewer
from napari.layers import Image

from ... import deflicker
from ..model.settings import Settings
from ..model.snapshot import Snapshot
from .parameters import control_of_field, values_of
from .preview_panel import PreviewPanel
from .scopes import EACH, scopes_over_time


class DeflickerWidget(PreviewPanel):
    """Removes quick changes of brightness from a time lapse, and keeps the slow ones."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.sigma = control_of_field("deflicker", "sigma")
        self.sigma.label = "Smoothing"
        self.form.add(self.sigma)
        self.sigma.native.setSuffix(" frames")
        self.color.value = "each"
        self.finish_layout()
        self.save_button.hide()

    def update_controls(self, stack: Snapshot | None) -> None:
        self.scope.offer(scopes_over_time(stack, 0) if stack else EACH)
        super().update_controls(stack)

    def settings(self, source: Image, stack: Snapshot) -> Settings:
        if 0 not in stack.stack_axes:
            raise ValueError(
                f"{source.name} has no frames along its first axis. Choose a stack with time "
                "there, and keep that axis on a slider."
            )
        options = values_of({"sigma": self.sigma})
        return Settings.of(
            deflicker, options, self.scope.value, self.color.value, label="deflickered"
        )
