"""All that the manifest lists: each widget opens and fits the screen, and each sample loads."""

import numpy as np
import pytest
from npe2 import PluginManifest
from qtpy.QtWidgets import QAbstractButton, QComboBox, QLabel

WIDGETS = [
    "Equalize",
    "Match histogram",
    "Bleach correction",
    "Deflicker",
    "Compare methods",
    "Restore",
]


def test_the_manifest_imports_and_lists_each_widget_under_filter():
    manifest = PluginManifest.from_distribution("histeq")
    manifest.validate_imports()
    widgets, menus = manifest.contributions.widgets, manifest.contributions.menus
    assert [widget.display_name for widget in widgets] == WIDGETS
    assert [item.command for item in menus["napari/layers/filter"]] == [w.command for w in widgets]


def test_a_widget_without_an_image_gives_a_hint_and_fits_a_small_screen(viewer, use):
    viewer.add_points([[1, 2]])
    for name in WIDGETS:
        user = use(name)
        assert "Open an image" in user.hint
        assert user.widget.minimumSizeHint().height() < 500
        user.close()


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_all_widgets_fit_a_small_screen_with_no_text_clipped(viewer, use, colored, theme):
    viewer.theme, size = theme, viewer.window.geometry()[2:]
    viewer.window.resize(1280, 720)
    viewer.add_image(np.stack([[colored] * 2] * 2), rgb=True)
    for name in WIDGETS:
        user = use(name)
        if hasattr(user.widget, "more_button"):
            user.click("more_button")
        if name == "Equalize":
            user.set(method="Plateau equalization", mode="Adaptive")
        if name == "Compare methods":
            view = user.widget.table.viewport()
            last = user.widget.table.indexAt(view.rect().bottomRight())
            assert min(last.row(), last.column()) >= 4
        assert viewer.window.geometry()[2:] == (1280, 720)
        assert user.widget.height() > 600 or name == "Restore"
        assert not list(clipped(user.widget))
    viewer.window.resize(*size)


def clipped(widget):
    """Yield the text of each visible control that is too narrow for it, or sticks out."""
    for child in widget.findChildren((QLabel, QAbstractButton, QComboBox)):
        if isinstance(child, QComboBox):
            texts = [child.itemText(index) for index in range(child.count())]
            needed = max(map(child.fontMetrics().horizontalAdvance, texts), default=0) + 36
        else:
            texts, needed = child.text(), child.minimumSizeHint().width()
        right = child.mapTo(widget, child.rect().topRight()).x()
        if child.isVisible() and (child.width() < needed or right >= widget.width()):
            yield texts


def test_the_samples_are_dull_bleaching_and_dark(viewer):
    keys = "dull_photograph", "bleaching_stack", "dark_color_image"
    dull, stack, dark = (viewer.open_sample("histeq", key)[0] for key in keys)
    assert np.ptp(dull.data) < 100
    assert stack.data.dtype == np.uint16
    assert (np.diff(stack.data.mean(axis=(1, 2))) < 0).all()
    channels = viewer.open_sample("histeq", "fluorescence")
    assert [channel.blending for channel in channels] == ["additive", "additive"]
    assert dark.rgb
    assert dark.data.mean() < 50
