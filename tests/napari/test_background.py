"""Work off the GUI thread, and layers that are not in memory."""

import threading

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import histeq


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
    user = use("Equalize").set(mode="Adaptive", scope="Each slice")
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
    result = held_apply.set(mode="Global").apply()
    assert [layer.name for layer in viewer.layers] == ["slow", "slow (he)"]
    assert_array_equal(result.data, histeq.equalize(fading, axes=(1, 2)))


def test_renaming_a_layer_during_apply_names_the_result_after_it(viewer, held_apply, store, fading):
    viewer.layers["slow"].name = "renamed"
    store.released.set()
    held_apply.wait()
    expected = histeq.equalize_adaptive(fading, axes=(1, 2))
    assert_array_equal(viewer.layers["renamed (adaptive he)"].data, expected)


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
    source = viewer.add_image(store, contrast_limits=(0, 3000))
    viewer.dims.set_current_step(0, 0)
    user = use("Equalize").set(scope="Each slice")
    shown, store.held_from = [], 3
    source.events.colormap.connect(lambda: shown.append(source.contrast_limits[1]))
    viewer.dims.set_current_step(0, 3)
    qtbot.waitUntil(store.waiting.is_set, timeout=30_000)
    viewer.dims.set_current_step(0, 1)
    qtbot.wait(1)
    store.released.set()
    user.wait()
    assert shown == [fading[1].max()]


def test_a_failing_disk_gives_a_hint(viewer, use, store):
    viewer.add_image(store, contrast_limits=(0, 3000))
    user = use("Equalize")
    store.error = OSError("The disk is gone.")
    user.click("apply_button")
    assert user.hint == "The disk is gone."
    assert len(viewer.layers) == 1


def test_a_dask_layer_is_previewed_from_one_slice_and_stays_lazy(viewer, use, store, fading):
    lazy = da.from_array(store, (1, 32, 64), name=False, meta=np.empty((0, 0, 0), np.uint16))
    viewer.add_image(lazy, contrast_limits=(0, 3000))
    store.read.clear()  # of what napari read
    user = use("Equalize").set(method="Balanced")
    assert store.read == {viewer.dims.current_step[0]}
    assert "this slice alone" in user.hint
    result = user.apply()
    assert isinstance(result.data, da.Array)
    assert_array_equal(result.data, histeq.equalize(fading, "balanced"))


def test_a_pyramid_is_previewed_coarsely_and_gets_one_curve(viewer, use, cam):
    full = np.tile(cam // 2, (1, 3, 3))
    fine = Store(full)
    pyramid = [fine, full[:, ::4, ::4], full[:, ::8, ::8]]
    source = viewer.add_image(pyramid, multiscale=True, scale=(1, 2, 2))
    user = use("Equalize").set(mode="Adaptive")
    assert np.allclose(viewer.layers[1].data_to_world((0, -0.5, -0.5)), (0, -1, -1))
    assert np.allclose(viewer.layers[1].scale, (1, 8, 8))
    user.set(mode="Global")
    assert not fine.read

    result, curve = user.apply(), histeq.fit(full)
    assert result.multiscale
    assert_array_equal(result.extent.world, source.extent.world)
    for got, pixels in zip(result.data, [full, *pyramid[1:]], strict=True):
        assert isinstance(got, da.Array)
        assert_array_equal(got, curve(pixels))
