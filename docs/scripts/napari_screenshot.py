"""Take the pictures of the napari plugin that the README and docs/napari.md show.

xvfb-run -a -s "-screen 0 1366x768x24" python docs/scripts/napari_screenshot.py [FOLDER]
"""

import sys
from pathlib import Path

import napari
from PIL import Image
from qtpy.QtCore import QEventLoop, QTimer

FOLDER = Path(__file__).parents[1] / "images"


def settle(widget):
    """Let a second pass, and another for as long as the widget is working."""
    for _ in range(2):
        loop = QEventLoop()
        QTimer.singleShot(500, loop.quit)
        loop.exec()
    if widget.busy:
        settle(widget)


def shoot(path, sample, name, theme):
    viewer = napari.Viewer()
    viewer.theme = theme
    viewer.window.resize(1280, 720)
    viewer.layers.selection = viewer.open_sample("histeq", sample)
    if viewer.dims.ndim > 2:
        viewer.dims.set_current_step(0, 20)
    _, widget = viewer.window.add_plugin_dock_widget("histeq", name)
    settle(widget)
    viewer.fit_to_view()
    pixels = viewer.screenshot(canvas_only=False, flash=False)
    viewer.close()
    # A palette keeps the file small.
    Image.fromarray(pixels[..., :3]).quantize(256).save(path, optimize=True)


def main(folder=FOLDER):
    shoot(Path(folder, "napari.png"), "fluorescence", "Equalize", "dark")
    shoot(Path(folder, "napari-bleaching.png"), "bleaching_stack", "Bleach correction", "light")
    shoot(Path(folder, "napari-compare.png"), "dark_color_image", "Compare methods", "dark")


if __name__ == "__main__":
    main(*sys.argv[1:])
