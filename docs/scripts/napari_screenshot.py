"""Take the picture of the napari plugin that the README and docs/napari.md show.

xvfb-run -a -s "-screen 0 1366x768x24" python docs/scripts/napari_screenshot.py [FILE]
"""

import sys
from pathlib import Path

import napari
from PIL import Image
from qtpy.QtCore import QEventLoop, QTimer

PICTURE = Path(__file__).parents[1] / "images" / "napari.png"


def let_it_draw():
    loop = QEventLoop()
    QTimer.singleShot(500, loop.quit)
    loop.exec()


def main(path=PICTURE):
    viewer = napari.Viewer()
    viewer.theme = "dark"
    viewer.window.resize(1366, 740)
    viewer.open_sample("histeq", "dull_photograph")
    _, widget = viewer.window.add_plugin_dock_widget("histeq", "Equalize")
    widget.method.value = "balanced"
    widget.more_button.click()
    let_it_draw()
    while widget.sketching.busy:
        let_it_draw()
    viewer.fit_to_view()
    pixels = viewer.screenshot(canvas_only=False, flash=False)
    viewer.close()
    # A palette keeps the file small.
    Image.fromarray(pixels[..., :3]).quantize(256).save(path, optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
