import gc
import os

import numpy as np
import pytest
from qtpy.QtCore import QEvent
from qtpy.QtWidgets import QApplication, QFileDialog

os.environ["NAPARI_CONFIG"] = ""  # before napari reads it: leave the user's settings alone

from napari import Viewer

from histeq.napari.model import previewer


@pytest.fixture(scope="package")
def shared_viewer(qapp):
    """One real viewer for all tests, since it takes seconds to open."""
    viewer = Viewer()
    viewer.window.resize(900, 600)
    yield viewer
    gc.unfreeze()
    viewer.close()


@pytest.fixture
def viewer(shared_viewer, qapp, monkeypatch):
    """The shared viewer, which is emptied after each test."""
    viewer = shared_viewer
    monkeypatch.setattr(previewer, "DRAFT_PAUSE", 0)
    gc.freeze()  # napari collects garbage for each layer that goes, which is slow in a full heap
    yield viewer
    viewer.window.remove_dock_widget("all")
    viewer.layers.selection.clear()
    viewer.dims.reset()
    viewer.layers.clear()
    viewer.theme, viewer.dims.ndisplay = "dark", 2
    qapp.processEvents()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # or old controls slow all that follows


class User:
    """Works a widget's controls, and waits for it after each step."""

    def __init__(self, viewer, qtbot, name):
        self.viewer, self.qtbot = viewer, qtbot
        self.dock, self.widget = viewer.window.add_plugin_dock_widget("histeq", name)
        self.wait()

    @property
    def hint(self):
        return self.widget.hint.text()

    def wait(self):
        for _ in range(3):  # a change of the viewer reaches a widget through timers
            self.qtbot.wait(1)
            self.qtbot.waitUntil(lambda: not self.widget.busy, timeout=60_000)
        return self

    def set(self, **values):
        """Choose entries of lists by their text, and give other controls their values."""
        self.wait()
        for name, value in values.items():
            control = getattr(self.widget, name, None)
            control = self.widget.parameters.controls[name] if control is None else control
            if hasattr(control, "choices"):
                assert control.native.findText(value) >= 0
                control.native.setCurrentText(value)
            else:
                control.value = value
        return self.wait()

    def click(self, name):
        control = getattr(self.widget, name)
        assert control.isEnabled(), self.hint
        control.click()
        self.wait()

    def apply(self, button="apply_button"):
        """Click, and return the layer that it adds."""
        (added,) = self.apply_to_all(button)
        return added

    def apply_to_all(self, button="apply_button"):
        before = set(self.viewer.layers)
        self.click(button)
        assert self.hint.startswith("Added"), self.hint
        return [layer for layer in self.viewer.layers if layer not in before]

    def run_copied_python(self, name="result"):
        self.click("copy_button")
        names = {"viewer": self.viewer}
        exec(QApplication.clipboard().text(), names)
        return np.asarray(names[name])

    def close(self):
        self.viewer.window.remove_dock_widget(self.dock)
        self.wait()


@pytest.fixture
def use(viewer, qtbot):
    """Open one of the plugin's widgets."""
    return lambda name: User(viewer, qtbot, name)


@pytest.fixture
def canvas(viewer, qtbot):
    """Return a function that takes a screenshot of the canvas."""

    def look():
        qtbot.wait(1)
        return viewer.screenshot(canvas_only=True, flash=False)[..., :3].astype(int)

    return look


@pytest.fixture
def save_as(monkeypatch):
    """Answer the next dialog that asks where to save."""

    def answer(path):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
        return path

    return answer


@pytest.fixture(scope="session")
def dull(cam):
    image = cam[::4, ::4] // 3 + 80
    image.flags.writeable = False  # so that any write to a source fails the test
    return image


@pytest.fixture(scope="session")
def fading(cam):
    """Four 16-bit frames, each darker than the last."""
    means = cam[::8, ::8] * np.array([8, 4, 2, 1])[:, None, None]
    frames = (np.random.default_rng(0).poisson(means) + 100).astype(np.uint16)
    frames.flags.writeable = False
    return frames


@pytest.fixture(scope="session")
def colored(dull):
    return np.dstack([dull, dull // 2, dull.T // 3])
