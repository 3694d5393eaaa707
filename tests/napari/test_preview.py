"""The canvas follows the controls, and nothing of the preview stays behind."""

import numpy as np
import pytest
from napari.utils.colormaps import AVAILABLE_COLORMAPS

import histeq

MODES = ["Global", "Adaptive"]


def appearance(layer):
    names = "colormap", "contrast_limits", "contrast_limits_range", "gamma", "visible"
    return {name: getattr(layer, name) for name in names}


def assert_alike(first, second):
    assert np.quantile(np.abs(first - second), 0.99) <= 2


@pytest.fixture
def images(dull, fading, colored, rng):
    gaps = (dull + rng.random(dull.shape) + 300).astype(np.float32)
    gaps[20:40, 20:40] = np.nan
    crowded = rng.normal(30000, 5, dull.shape)
    crowded[:30] = rng.uniform(0, 65535, crowded[:30].shape)
    return {
        "8-bit": dull,
        "16-bit stack": fading,
        "float with NaN": gaps,
        "color": colored,
        "crowded": crowded.astype(np.uint16),
    }


@pytest.mark.parametrize(
    ("kind", "mode", "needs_a_layer"),
    [
        ("16-bit stack", "Global", False),
        ("float with NaN", "Global", False),
        ("color", "Global", True),
        ("crowded", "Global", True),
        ("8-bit", "Adaptive", True),
    ],
)
def test_the_preview_looks_like_the_result(viewer, use, canvas, images, kind, mode, needs_a_layer):
    source = viewer.add_image(images[kind], colormap="green", gamma=0.8)
    user = use("Equalize").set(mode=mode)
    assert len(viewer.layers) == 1 + needs_a_layer
    preview = canvas()
    user.apply()
    source.visible = False
    assert_alike(canvas(), preview)


@pytest.mark.parametrize("mode", MODES)
def test_every_way_out_leaves_the_source_as_it_was(viewer, use, fading, dull, mode):
    other = viewer.add_image(dull, name="other")
    source = viewer.add_image(fading, name="source", colormap="magma", gamma=0.7)
    source.contrast_limits_range, source.contrast_limits = (150, 900), (200, 700)
    before, others = appearance(source), appearance(other)
    user = use("Equalize").set(mode=mode)

    for leave, come_back in [
        (lambda: user.click("preview_box"), lambda: user.click("preview_box")),
        (lambda: user.set(layer="other"), lambda: user.set(layer="source")),
        (user.dock.hide, user.dock.show),
        (user.close, lambda: None),
    ]:
        user.wait()
        assert appearance(source) != before
        leave()
        assert appearance(source) == before
        assert "source (preview)" not in viewer.layers
        come_back()
    assert list(viewer.layers) == [other, source]
    assert appearance(other) == others


@pytest.mark.parametrize("mode", MODES)
def test_one_button_flips_between_before_and_after(viewer, use, canvas, dull, mode):
    viewer.add_image(dull)
    user = use("Equalize").set(mode=mode)
    after = canvas()
    user.click("original_button")
    before = canvas()
    user.click("original_button")
    assert np.array_equal(canvas(), after)
    user.click("preview_box")
    assert np.array_equal(canvas(), before)
    assert after.std() > before.std()


def test_the_preview_follows_the_slider_and_new_data(viewer, use, fading):
    source = viewer.add_image(fading)
    user = use("Equalize").set(scope="Each slice", mode="Adaptive")
    viewer.dims.set_current_step(0, 3)
    user.wait()
    assert np.array_equal(viewer.layers[1].data[3], histeq.equalize_adaptive(fading[3]))
    source.data = fading[::-1]
    user.wait()
    assert np.array_equal(viewer.layers[1].data[3], histeq.equalize_adaptive(fading[0]))
    assert viewer.layers.selection.active is source


def test_apply_pauses_the_preview_until_a_control_changes(viewer, use, canvas, dull):
    source = viewer.add_image(dull)
    user = use("Equalize")
    result = user.apply()
    assert result.visible
    assert source.colormap.name == "gray"
    applied, colormaps = canvas(), len(AVAILABLE_COLORMAPS)
    user.set(strength=0.2)
    assert np.abs(canvas() - applied).mean() > 5
    assert len(AVAILABLE_COLORMAPS) == colormaps
    user.close()
    assert result.visible


def test_a_colormap_picked_during_the_preview_is_kept(viewer, use, canvas, dull):
    source = viewer.add_image(dull)
    user = use("Equalize")
    source.colormap = "red"
    assert canvas().max(axis=(0, 1)).tolist() == [255, 0, 0]
    user.close()
    assert source.colormap.name == "red"


def test_two_widgets_take_turns(viewer, use, dull):
    source = viewer.add_image(dull)
    before = appearance(source)
    first, second = use("Equalize"), use("Match histogram").set(target="A named shape")
    assert not first.widget.preview_box.isChecked()
    first.set(strength=0.5)
    assert not second.widget.preview_box.isChecked()
    assert second.apply().colormap.name == "gray"
    assert appearance(source) == before


def test_deleting_the_preview_or_its_source_is_harmless(viewer, use, colored):
    source = viewer.add_image(colored)
    user = use("Equalize")
    viewer.layers.pop()
    user.wait()
    assert source.visible
    assert not user.widget.preview_box.isChecked()
    user.click("preview_box")
    viewer.layers.remove(source)
    user.wait()
    assert not viewer.layers
    assert "Open an image" in user.hint
