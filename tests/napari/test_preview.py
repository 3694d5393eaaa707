"""The canvas follows the controls, and nothing of the preview stays behind."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from napari.layers import Labels
from napari.layers._layer_actions import _convert_to_labels, _duplicate_layer, _project

import histeq


def appearance(layer):
    names = "colormap", "contrast_limits", "contrast_limits_range", "gamma", "visible"
    return {name: getattr(layer, name) for name in names}


def test_napari_survives_removing_layers_in_3d_and_quitting_during_a_preview():
    script = Path(__file__).with_name("crashing.py")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stdout.strip()) == (0, "survived"), done.stderr


def test_every_way_out_leaves_the_source_as_it_was(viewer, use, fading, dull):
    other = viewer.add_image(dull, name="other")
    source = viewer.add_image(fading, name="source", colormap="magma", gamma=0.7)
    source.contrast_limits_range, source.contrast_limits = (150, 900), (200, 700)
    before, others = appearance(source), appearance(other)
    user = use("Equalize")

    for leave, come_back in [
        (lambda: user.click("preview_box"), lambda: user.click("preview_box")),
        (lambda: user.set(layer="other"), lambda: user.set(layer="source")),
        (user.dock.hide, user.dock.show),
        (lambda: use("Restore"), user.dock.raise_),
        (user.close, lambda: None),
    ]:
        user.wait()
        assert appearance(source) == before | {"visible": False}
        leave()
        assert appearance(source) == before
        assert not any(own.visible for own in viewer.layers if own.name == "source (preview)")
        come_back()
    assert list(viewer.layers) == [other, source]
    assert appearance(other) == others


def test_one_layer_serves_the_preview_throughout(viewer, use, fading):
    viewer.add_image(fading[::-1], name="other", colormap="red")
    viewer.add_image(fading)
    user = use("Equalize")
    preview, changes = viewer.layers[-1], []
    for event in (viewer.layers.events.inserted, viewer.layers.events.removed):
        event.connect(changes.append)
    user.set(task="CLAHE", scope="3-D tiles").set(task="Saturated stretch")
    viewer.dims.ndisplay = 3
    for name in ("original_button", "preview_box", "preview_box"):
        user.click(name)
    user.set(layer="other")
    assert not changes
    assert (preview.name, preview.colormap.name) == ("other (preview)", "red")
    assert viewer.layers.index(preview) == 1


def test_one_button_flips_between_before_and_after(viewer, use, canvas, dull):
    viewer.add_image(dull)
    user = use("Equalize")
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
    user = use("Equalize").set(task="CLAHE")
    viewer.dims.set_current_step(0, 3)
    user.wait()
    assert np.array_equal(viewer.layers[1].data, [histeq.equalize_adaptive(fading[3])])
    source.data = fading[::-1]
    user.wait()
    assert np.array_equal(viewer.layers[1].data, [histeq.equalize_adaptive(fading[0])])
    assert viewer.layers.selection.active is source
    assert (viewer.dims.nsteps[0], viewer.dims.current_step[0]) == (4, 3)


def test_apply_pauses_the_preview_until_a_control_changes(viewer, use, canvas, dull):
    source = viewer.add_image(dull)
    user = use("Equalize")
    result, applied = user.apply(), canvas()
    assert list(viewer.layers) == [source, result]
    assert viewer.layers.selection.active is result
    user.set(strength=0.2)
    assert np.abs(canvas() - applied).mean() > 5
    assert viewer.layers.selection.active is source
    user.close()
    assert (source.visible, result.visible) == (False, True)


@pytest.mark.parametrize("edited", ["source", "source (preview)"])
def test_the_users_contrast_gamma_and_colormap_are_kept(viewer, use, canvas, fading, edited):
    viewer.add_image(fading, name="source", contrast_limits=(0, 2000))
    user = use("Equalize").set(scope="Each slice")
    layer, plain = viewer.layers[edited], canvas()
    half = [0, layer.contrast_limits[1] / 2]
    layer.contrast_limits, layer.gamma, layer.colormap = half, 0.5, "red"
    viewer.dims.set_current_step(0, 3)
    user.set(task="CLAHE")
    assert (layer.contrast_limits, layer.gamma) == (half, 0.5)
    assert canvas()[..., 0].mean() > plain.mean()
    result = user.apply()
    assert (result.contrast_limits, result.gamma) == ([0, 65535 / 2], 0.5)
    assert result.colormap.name == "red"


@pytest.mark.parametrize("copy", [_duplicate_layer, _project])
def test_a_copy_of_the_source_looks_as_the_source_did(viewer, use, fading, copy):
    source = viewer.add_image(fading, name="source", colormap="magma")
    user = use("Equalize")
    copy(viewer.layers)
    user.wait()
    user.close()
    (made,) = set(viewer.layers) - {source}
    assert (made.visible, made.colormap.name, made.gamma) == (True, "magma", 1)
    assert made.contrast_limits[1] <= fading.max()


def test_the_preview_and_its_copy_hold_the_one_slice_that_they_show(viewer, use, fading, tmp_path):
    viewer.add_image(fading, name="source", scale=(3, 1, 1))
    viewer.dims.set_current_step(0, 2)
    user = use("Equalize").set(scope="Each slice", task="Classic equalization")
    viewer.layers.selection.active = viewer.layers["source (preview)"]
    (saved,) = viewer.layers.save(str(tmp_path / "preview.tif"), selected=True)
    assert np.array_equal(tifffile.imread(saved), [histeq.equalize(fading[2])])
    _duplicate_layer(viewer.layers)
    user.close()
    assert viewer.layers["source (preview) copy"].extent.world[:, 0].tolist() == [6, 6]


@pytest.mark.parametrize("at_once", [False, True])
def test_a_renamed_preview_is_kept_on_its_slice(viewer, use, fading, at_once):
    source = viewer.add_image(fading, name="source", scale=(3, 1, 1))
    viewer.dims.set_current_step(0, 2)
    user = use("Equalize").set(scope="Each slice", task="Classic equalization")
    viewer.layers.selection.active = kept = viewer.layers["source (preview)"]
    kept.name = "mine"
    if not at_once:
        assert user.wait().hint.startswith("Kept mine")
        assert list(viewer.layers) == [source, kept]
        user.set(strength=0.5)
        assert [layer.name for layer in viewer.layers] == ["source", "source (preview)", "mine"]
    user.close()
    assert [(own.name, own.visible) for own in viewer.layers] == [("source", True), ("mine", True)]
    assert np.array_equal(kept.data, [histeq.equalize(fading[2])])
    assert kept.extent.world[:, 0].tolist() == [6, 6]


def test_a_preview_that_napari_or_its_source_renamed_is_not_kept(viewer, use, dull):
    viewer.add_image(dull, name="a (preview)", visible=False)
    viewer.add_image(dull, name="b (preview)", visible=False)
    source = viewer.add_image(dull, name="a")
    user = use("Equalize")
    source.name = "b"
    user.set(strength=0.5)
    assert viewer.layers[-1].name == "b (preview) [1]"
    user.close()
    assert [layer.name for layer in viewer.layers] == ["a (preview)", "b (preview)", "b"]


def test_two_widgets_take_turns(viewer, use, dull):
    source = viewer.add_image(dull)
    before = appearance(source)
    first, second = use("Equalize"), use("Match histogram").set(target="A named shape")
    second.dock.setFloating(True)
    first.set(strength=0.5)
    second.set(blend=0.5)
    assert (first.widget.preview_box.isChecked(), len(viewer.layers)) == (False, 2)
    first.set(strength=0.6)
    assert (second.widget.preview_box.isChecked(), len(viewer.layers)) == (False, 2)
    first.close()
    assert appearance(source) == before


def test_an_image_on_top_of_the_preview_is_named(viewer, use, dull):
    source = viewer.add_image(dull)
    viewer.add_image(dull, name="lid")
    viewer.layers.selection.active = source
    assert use("Equalize").hint.startswith("lid lies on top")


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


def test_the_preview_can_be_deleted_while_a_new_one_is_on_its_way(viewer, use, dull):
    source = viewer.add_image(dull)
    user = use("Equalize")
    viewer.layers.pop()
    user.widget.strength.value = 0.5
    user.wait()
    assert list(viewer.layers) == [source]
    assert source.visible


def test_a_source_that_is_converted_to_labels_stays_visible(viewer, use, dull):
    viewer.add_image(dull, projection_mode="none")
    user = use("Equalize")
    _convert_to_labels(viewer.layers)
    user.wait()
    user.close()
    assert [layer.visible for layer in viewer.layers if isinstance(layer, Labels)] == [True]


def test_ticking_the_preview_again_reads_pixels_that_were_edited_in_place(viewer, use, dull):
    source = viewer.add_image(dull.copy())
    user = use("Equalize").set(task="Classic equalization")
    source.data[:40] = 3
    user.click("preview_box")
    user.click("preview_box")
    assert np.array_equal(viewer.layers[1].data, histeq.equalize(source.data))


def test_apply_keeps_the_threshold_of_an_isosurface(viewer, use, fading):
    viewer.add_image(fading, rendering="iso", iso_threshold=600)
    viewer.dims.ndisplay = 3
    user = use("Equalize")
    previewed = viewer.layers[1].iso_threshold
    assert user.apply().iso_threshold == pytest.approx(previewed)
    user.set(strength=0.5)
    assert not user.hint


def test_the_preview_follows_which_slices_a_region_serves(viewer, use, fading):
    viewer.add_image(fading)
    mask = np.zeros(fading.shape, np.uint8)
    mask[0, 10:41, 20:51] = 1
    viewer.add_labels(mask, name="cells")
    viewer.dims.set_current_step(0, 2)
    user = use("Equalize").set(task="Classic equalization", region="cells")
    for all_slices, counted in [(True, mask[0] > 0), (False, mask > 0)]:
        user.set(all_slices=all_slices)
        assert np.array_equal(viewer.layers[1].data[0], histeq.equalize(fading, mask=counted)[2])
