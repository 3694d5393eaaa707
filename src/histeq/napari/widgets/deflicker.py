"""The Deflicker widget."""

from napari import Viewer
from napari.layers import Image

from ... import Parameter, deflicker
from ..model.operation import Operation
from ..model.stack import Stack
from .parameters import control_for, values_of
from .preview_panel import PreviewPanel
from .scopes import EACH, scopes_over_time

SIGMA = Parameter(
    "smoothing", "In frames: quicker changes are flicker, and slower ones stay.", float, 8, 0.5, 1e4
)


class DeflickerWidget(PreviewPanel):
    """Removes quick changes of brightness from a time lapse, and keeps the slow ones."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.sigma = self.form.add(control_for(SIGMA))
        self.sigma.native.setSuffix(" frames")
        self.color.value = "each"
        self.finish_layout()
        self.save_button.hide()

    def update_controls(self, stack: Stack | None) -> None:
        self.scope.offer(scopes_over_time(stack, 0) if stack else EACH)
        super().update_controls(stack)

    def operation(self, source: Image, stack: Stack) -> Operation:
        if 0 not in stack.stack_axes:
            raise ValueError(
                f"{source.name} has no frames along its first axis. Choose a stack with time "
                "there, and keep that axis on a slider."
            )
        options = values_of({"sigma": self.sigma})
        return Operation(
            deflicker, options, self.scope.value, self.color.value, label="deflickered"
        )
