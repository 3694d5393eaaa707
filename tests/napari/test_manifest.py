"""What the plugin offers to napari."""

import numpy as np
from npe2 import PluginManifest

WIDGETS = ["Equalize", "Match histogram", "Compare methods", "Restore"]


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


def test_the_samples_are_dull_bleaching_and_dark(viewer):
    keys = "dull_photograph", "bleaching_stack", "dark_color_image"
    dull, stack, dark = (viewer.open_sample("histeq", key)[0] for key in keys)
    assert np.ptp(dull.data) < 100
    assert stack.data.dtype == np.uint16
    assert (np.diff(stack.data.mean(axis=(1, 2))) < 0).all()
    assert dark.rgb
    assert dark.data.mean() < 50
