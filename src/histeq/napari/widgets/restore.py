"""The Restore widget."""

from magicgui.widgets import FileEdit
from napari import Viewer
from qtpy.QtWidgets import QSizePolicy

from ... import Histogram
from ..layers import record_of, stack_of
from ..model.progress import Progress
from ..model.results import Result, restored
from .controls import Choices, choice
from .panel import Panel, button, row

ORIGINS: Choices = {
    "record": ("Recorded by Apply", "The histogram that Apply stored in this layer's metadata."),
    "file": ("From a file", "A saved histogram of the image before it was equalized."),
}
ESTIMATES: Choices = {
    "ordered": ("Exact histogram", "Give back exactly the original's histogram."),
    "blended": ("Nearest pixels", "Average over merged levels, which is nearer to the original."),
}


class RestoreWidget(Panel):
    """Undoes a global equalization or a match, from the histogram that the image had before."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.origin = self.form.add(choice("Histogram", ORIGINS))
        self.file = self.form.add(FileEdit(label="File", filter="*.json"))
        self.file.choose_btn.text = "Browse"
        self.estimate = self.form.add(choice("Aim for", ESTIMATES))
        self.restore_button = button("Restore", "Add the restored image as a layer.", self._restore)
        self.save_button = button(
            "Save histogram", "Keep the recorded histogram, to restore from later.", self._save
        )
        self.arrange(self.form, buttons=row(self.save_button, self.restore_button))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.form.changed.connect(self.refresh)

    def refresh(self) -> None:
        self.form.offer(self.origin.value == "file", self.file)
        self.restore_button.setEnabled(False)
        self.save_button.setEnabled(False)
        self.say("")
        with self.hinting():
            self.save_button.setEnabled(self._recorded() is not None)
            self.restore_button.setEnabled(True)

    def list_layers(self) -> None:
        """Also move on to a new result, from a layer that cannot be restored."""
        super().list_layers()
        ready = [layer for layer in self.layer.choices if record_of(layer).get("histogram")]
        if ready and self.origin.value == "record" and self.layer.value not in ready:
            self.layer.value = ready[0]

    def _recorded(self) -> Histogram | None:
        """Return the recorded histogram, or None if a file is to give it."""
        layer = self.source()
        record = record_of(layer)
        if record.get("function") == "equalize_adaptive":
            raise ValueError(
                f"{layer.name} is an adaptive result. Each of its tiles had its own curve, "
                "so no histogram can undo it. Choose a global result."
            )
        if self.origin.value == "file":
            if not self.file.line_edit.value:
                raise ValueError("Choose the file with the original's histogram.")
            return None
        if not isinstance(original := record.get("histogram"), Histogram):
            raise ValueError(
                f"{layer.name} has no recorded histogram. Choose a layer that Apply made, "
                "or take the histogram from a file."
            )
        return original

    def _restore(self) -> None:
        with self.hinting():
            stack, recorded = stack_of(self.source(), self.viewer.dims), self._recorded()
            path, estimate = self.file.line_edit.value, self.estimate.value

            def compute(progress: Progress) -> Result:
                return restored(stack, recorded or Histogram.load(path), estimate, progress)

            self.add_result(compute)

    def _save(self) -> None:
        with self.hinting():
            recorded = self._recorded()
            if recorded and (path := self.ask_where_to_save("histogram", ".json")):

                def save(_: Progress) -> list[str]:
                    recorded.save(path)
                    return [f"Saved {path.name}."]

                self.start(save, self.say)
