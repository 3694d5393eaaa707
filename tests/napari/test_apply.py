"""The Apply button: its result looks as the preview did, and can be taken back."""

import dask.array as da
import numpy as np
import pytest
from qtpy.QtCore import Qt

from histeq.napari.model import fitting, previewer


@pytest.fixture(autouse=True)
def drafting(monkeypatch):
    """Give small images a draft, as large ones get."""
    monkeypatch.setattr(previewer, "DRAFT_PIXELS", 2000)
    monkeypatch.setattr(fitting, "CURVE_PIXELS", 1000)


@pytest.fixture
def apply_as_previewed(viewer, canvas, qtbot):
    """Press Apply, and assert that the canvas shows what the preview did."""

    def apply(user, *, tolerance=0):
        canvas()  # napari chooses a pyramid's level as it draws
        qtbot.wait(150 if viewer.layers[0].multiscale else 1)
        user.wait()
        preview = canvas()
        user.click("original_button")
        assert np.abs(canvas() - preview).mean() > 0.5
        user.click("original_button")
        results = user.apply_to_all()
        canvas()
        assert np.quantile(np.abs(canvas() - preview), 0.99 if tolerance else 1) <= tolerance
        return results

    return apply


@pytest.mark.parametrize("task", ["Low-noise equalization", "CLAHE", "Sliding-window CLAHE"])
@pytest.mark.parametrize("kind", ["gaps", "color", "stack", "dask"])
def test_any_layer_looks_as_previewed(
    viewer, use, apply_as_previewed, dull, fading, colored, rng, kind, task
):
    gaps = (dull + rng.random(dull.shape) + 300).astype(np.float32)
    gaps[20:40, 20:40] = np.nan
    data = {"gaps": gaps, "color": colored, "stack": fading, "dask": da.from_array(fading, 40)}
    viewer.add_image(data[kind], colormap="green", gamma=0.8, opacity=0.9, rotate=20)
    apply_as_previewed(use("Equalize").set(task=task))


def test_additive_channels_look_as_previewed_after_each_apply(
    viewer, use, apply_as_previewed, fading
):
    channels = viewer.add_image(fading[:3], channel_axis=0, name=["a", "b", "c"])
    viewer.layers.selection = channels[::2]
    user = use("Equalize")
    apply_as_previewed(user)
    apply_as_previewed(user.set(task="CLAHE"))
    shown = [layer.name for layer in viewer.layers if layer.visible]
    assert shown == ["a (CLAHE)", "b", "c (CLAHE)"]


@pytest.mark.parametrize(
    ("task", "scope", "ndisplay"),
    [
        ("CLAHE", "3-D tiles", 2),
        ("CLAHE", "This slice", 2),
        ("CLAHE", "Each slice", 3),
        ("Classic equalization", "Each volume", 2),
        ("Classic equalization", "Whole stack", 3),
    ],
)
def test_any_scope_looks_as_previewed_in_2d_and_3d(
    viewer, use, apply_as_previewed, fading, task, scope, ndisplay
):
    viewer.add_image(np.stack([fading, fading // 2]), scale=(1, 8, 1, 1), rendering="iso")
    viewer.dims.ndisplay = ndisplay
    viewer.layers[0].rendering = "mip" if task == "CLAHE" else "attenuated_mip"
    viewer.scene.camera.angles = 10, 30, 60
    apply_as_previewed(use("Equalize").set(task=task, scope=scope))


def test_a_thick_slice_from_the_side_looks_as_previewed(viewer, use, apply_as_previewed, fading):
    viewer.add_image(fading, scale=(16, 1, 1), projection_mode="max")
    viewer.dims.order, viewer.dims.thickness = (1, 0, 2), (0, 7, 0)
    apply_as_previewed(use("Equalize").set(scope="Each slice"))


@pytest.mark.parametrize("task", ["Classic equalization", "CLAHE", "Sliding-window CLAHE"])
@pytest.mark.parametrize("zoom", [0.4, 5])
def test_a_pyramid_looks_as_previewed_at_any_zoom(viewer, use, apply_as_previewed, cam, task, zoom):
    full = np.tile(cam // 2, (2, 2))
    source = viewer.add_image([full, full[::2, ::2], full[::8, ::8]], multiscale=True)
    user = use("Equalize").set(task=task)
    viewer.scene.camera.zoom = zoom
    (result,) = apply_as_previewed(user, tolerance=0 if zoom > 1 else 2)
    assert result.data_level == source.data_level == (zoom < 1)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("Match histogram", {"rule": "Color transfer", "blend": 0.7}),
        ("Match histogram", {"rule": "Exact"}),
        ("Bleach correction", {"target": "Midway of all frames", "rule": "Landmarks"}),
        ("Deflicker", {}),
    ],
)
def test_matches_and_deflicker_look_as_previewed(
    viewer, use, apply_as_previewed, colored, name, settings
):
    viewer.add_image(colored[..., ::-1], name="reference", visible=False)
    viewer.add_image(np.stack([colored, colored // 2, colored]), rgb=True)
    apply_as_previewed(use(name).set(**settings))


def test_a_double_click_adds_one_layer(viewer, use, qtbot, dull):
    viewer.add_image(dull)
    user = use("Equalize")
    button, left = user.widget.apply_button, Qt.MouseButton.LeftButton
    place = button.mapTo(user.widget, button.rect().center())
    qtbot.mouseClick(button, left)
    user.widget.layout().activate()
    assert user.widget.childAt(place) is user.widget.bar
    user.wait()
    qtbot.mouseDClick(button, left)  # Qt's event for the second click
    qtbot.mouseRelease(button, left)
    user.wait()
    assert len(viewer.layers) == 2


def test_deleting_a_result_shows_again_what_it_hid(viewer, use, dull):
    source = viewer.add_image(dull)
    user = use("Equalize")
    first, second = user.apply(), user.apply()
    user.close()
    assert [layer.visible for layer in (source, first, second)] == [False, False, True]
    viewer.layers.remove(second)
    assert (source.visible, first.visible) == (False, True)
    viewer.layers.remove(first)
    assert source.visible
