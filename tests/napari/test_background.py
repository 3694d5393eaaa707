"""Work off the GUI thread, and layers that are not in memory."""

import threading

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import histeq
from histeq.napari.model import reading


class Store:
    """An array on a slow disk. It notes the slices that workers read, and can hold them up."""

    def __init__(self, array):
        self.array, self.shape, self.dtype = array, array.shape, array.dtype
        self.ndim, self.size, self.chunks = array.ndim, array.size, (1, *array.shape[1:])
        self.read, self.held_from, self.error = set(), len(array), None
        self.waiting, self.released = threading.Event(), threading.Event()

    def __getitem__(self, where):
        if threading.current_thread() is not threading.main_thread():
            slices = np.atleast_1d(np.arange(len(self.array))[np.index_exp[where][0]])
            self.read.update(slices.tolist())
            if self.error:
                raise self.error
            if slices.max() >= self.held_from:
                self.waiting.set()
                self.released.wait(60)
        return self.array[where]


@pytest.fixture
def store(fading):
    made = Store(fading)
    yield made
    made.released.set()


@pytest.fixture
def held_apply(viewer, use, qtbot, store):
    """A user whose Apply has read part of a stack, and waits for the rest."""
    viewer.add_image(store, name="slow", contrast_limits=(0, 3000))
    user = use("Equalize").set(task="CLAHE")
    store.held_from = 3
    user.widget.apply_button.click()
    qtbot.waitUntil(store.waiting.is_set, timeout=30_000)
    return user


def test_progress_shows_and_cancel_adds_no_layer(viewer, qtbot, held_apply, store, fading):
    widget = held_apply.widget
    qtbot.waitUntil(lambda: 0 < widget.bar.value() < 100, timeout=30_000)
    assert widget.bar.isVisible()
    widget.cancel_button.click()
    assert not widget.bar.isVisible()
    store.released.set()
    result = held_apply.set(task="Classic equalization", scope="Each slice").apply()
    assert [layer.name for layer in viewer.layers] == ["slow", "slow (classic equalization)"]
    assert_array_equal(result.data, histeq.equalize(fading, axes=(1, 2)))


def test_renaming_a_layer_during_apply_names_the_result_after_it(viewer, held_apply, store, fading):
    viewer.layers["slow"].name = "renamed"
    store.released.set()
    held_apply.wait()
    expected = histeq.equalize_adaptive(fading, axes=(1, 2))
    assert_array_equal(viewer.layers["renamed (CLAHE)"].data, expected)


@pytest.mark.parametrize("what", ["layer", "widget"])
def test_removing_the_layer_or_the_widget_ends_apply(viewer, held_apply, store, what):
    if what == "layer":
        viewer.layers.remove("slow")
    else:
        held_apply.close()
    assert not held_apply.widget.job.busy
    store.released.set()
    held_apply.wait()
    assert [layer.name for layer in viewer.layers] == ["slow"] * (what == "widget")


def test_a_stale_preview_is_never_shown(viewer, use, qtbot, store, fading):
    viewer.add_image(store, contrast_limits=(0, 3000))
    viewer.dims.set_current_step(0, 0)
    user = use("Equalize").set(task="Classic equalization", scope="Each slice")
    viewer.scene.camera.zoom = 1
    viewer.screenshot(flash=False)
    shown, store.held_from = [], 3
    viewer.layers[1].events.data.connect(lambda event: shown.append(event.value))
    viewer.dims.set_current_step(0, 3)
    qtbot.waitUntil(store.waiting.is_set, timeout=30_000)
    viewer.dims.set_current_step(0, 1)
    qtbot.wait(1)
    store.released.set()
    user.wait()
    assert_array_equal(shown, [[histeq.equalize(fading[1])]] * len(shown))
    assert shown


def test_a_failing_disk_gives_a_hint(viewer, use, store):
    viewer.add_image(store, name="store", contrast_limits=(0, 3000))
    user = use("Equalize")
    store.error = OSError("The disk is gone.")
    user.click("apply_button")
    assert user.hint == "The disk is gone."
    assert [layer.name for layer in viewer.layers][1:] == ["store (preview)"]


def test_a_large_dask_layer_is_previewed_from_a_part_and_stays_lazy(
    viewer, use, store, fading, monkeypatch
):
    monkeypatch.setattr(reading, "BUDGET", fading[:2].nbytes)
    lazy = da.from_array(store, (1, 32, 64), name=False, meta=np.empty((0, 0, 0), np.uint16))
    viewer.add_image(lazy, contrast_limits=(0, 3000))
    store.read.clear()  # of what napari read
    user = use("Equalize").set(method="Balanced")
    assert store.read == {1, 3}
    assert "only a part" in user.hint
    result = user.apply()
    assert isinstance(result.data, da.Array)
    assert_array_equal(result.data, histeq.equalize(fading, "balanced"))


def test_a_large_pyramid_is_previewed_in_view_and_gets_one_curve(
    viewer, use, qtbot, cam, monkeypatch
):
    monkeypatch.setattr(reading, "BUDGET", cam.nbytes)
    full = np.tile(cam // 2, (1, 3, 3))
    pyramid = [Store(full), full[:, ::4, ::4], full[:, ::8, ::8]]
    pyramid[0].chunks = 1, 64, 64
    source = viewer.add_image(pyramid, multiscale=True, scale=(1, 2, 2))
    viewer.scene.camera.zoom = 0.05
    viewer.screenshot(flash=False)
    user = use("Equalize").set(task="CLAHE")
    assert viewer.layers[1].scale[-1] == 16
    preview, viewer.scene.camera.zoom = viewer.layers[1], 4
    qtbot.waitUntil(lambda: preview.scale[-1] == 2, timeout=30_000)
    user.wait()
    assert preview.data.size < full.size / 20
    _, top, left = np.rint(source.world_to_data(preview.data_to_world((0, 0, 0)))).astype(int)
    exact = histeq.equalize_adaptive(full)[:, top:, left:][*map(slice, preview.data.shape)]
    assert np.abs(preview.data.astype(int) - exact).mean() < 2

    result, curve = user.set(task="Classic equalization").apply(), histeq.fit(full)
    assert result.multiscale
    assert_array_equal(result.extent.world, source.extent.world)
    for got, pixels in zip(result.data, [full, *pyramid[1:]], strict=True):
        assert isinstance(got, da.Array)
        assert_array_equal(got, curve(pixels))
