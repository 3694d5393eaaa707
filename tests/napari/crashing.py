"""Remove layers in the 3-D view and zoom, under a real event loop. A test runs this as a program.

napari 0.9.2 dies of that in glDrawArrays, unless the canvas's OpenGL context is the current one.
"""

import dask.array as da
import napari
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication


def steps(viewer):
    viewer.open_sample("histeq", "bleaching_stack")
    dock, widget = viewer.window.add_plugin_dock_widget("histeq", "Equalize")
    # Drawing any control leaves the window's own context current, as happens by chance in use.
    viewer.layers.events.removing.connect(
        lambda: dock.parent().menuBar().repaint(), position="first"
    )
    yield
    viewer.dims.ndisplay = 3
    for action in (
        lambda: widget.mode.native.setCurrentText("Adaptive"),
        lambda: widget.mode.native.setCurrentText("Global"),
        widget.apply_button.click,
        lambda: widget.task.native.setCurrentText("CLAHE"),
        dock.hide,
    ):
        action()
        yield
        while widget.busy:
            yield
        viewer.scene.camera.zoom *= 1.1
        yield
    # Python then ends while a lazy layer is previewed, which Dask can no longer draw.
    viewer.dims.ndisplay = 2
    viewer.add_image(da.random.default_rng(0).random((2, 32, 32)), name="lazy")
    dock.show()
    widget.preview_box.setChecked(True)
    while "lazy (preview)" not in viewer.layers:
        yield
    print("survived")
    QApplication.quit()


if __name__ == "__main__":
    viewer = napari.Viewer()
    viewer.window.resize(800, 400)
    script, beat = steps(viewer), QTimer()
    beat.timeout.connect(lambda: next(script, None))
    beat.start(50)
    napari.run()
