"""The Restore widget."""

from collections.abc import Callable

from magicgui.widgets import FileEdit
from napari import Viewer
from napari.layers import Image
from qtpy.QtWidgets import QSizePolicy

from ... import Histogram
from ..layers import record_of, snapshot_of
from ..model.progress import Progress
from ..model.results import Result, restore_original
from .controls import Choices, choice
from .panel import Panel
from .qt import button, row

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
        self.restore_button = button("Restore", "Add it as a layer.", self._restore, once=True)
        self.save_button = button(
            "Save histogram", "Keep the recorded histogram, to restore from later.", self._save
        )
        self.arrange(self.form, buttons=row(self.save_button, self.restore_button))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.form.changed.connect(self.refresh)

    def refresh(self) -> None:
        self.form.show_rows(self.origin.value == "file", self.file)
        self.restore_button.setEnabled(False)
        self.save_button.setEnabled(False)
        self.show_hint("")
        with self.errors_as_hints():
            first, *others = map(self._recorded, self.sources())
            self.save_button.setEnabled(first is not None and not others)
            self.restore_button.setEnabled(True)

    def _recorded(self, layer: Image) -> Histogram | None:
        """Return the recorded histogram, or None if a file is to give it."""
        record = record_of(layer)
        if "histogram" in record and record["histogram"] is None:  # as Apply found no use for one
            raise ValueError(
                f"{layer.name} is an adaptive result, a color transfer or the like. No single "
                "curve made it, so no histogram can undo it. Choose a global result."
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
        path, estimate = self.file.line_edit.value, self.estimate.value

        def job(layer: Image) -> Callable[[Progress], Result]:
            stack, recorded = snapshot_of(layer, self.viewer.dims), self._recorded(layer)
            return lambda p: restore_original(stack, recorded or Histogram.load(path), estimate, p)

        with self.errors_as_hints():
            self.add_results({layer: job(layer) for layer in self.sources()})

    def _save(self) -> None:
        with self.errors_as_hints():
            if recorded := self._recorded(self.sources()[0]):
                self.save_json("histogram", lambda path, _: recorded.save(path))
