"""How quickly the napari plugin responds: xvfb-run python -m tests.benchmarks.plugin"""

import itertools
import statistics
import time

import napari
import numpy as np
from qtpy.QtCore import QEventLoop, Qt, QTimer

from histeq.napari.widgets import panel

SIDE = 4096


def wait(done):
    """Run the event loop until `done()`, and return the times at which it was free."""
    loop, beat, times = QEventLoop(), QTimer(), [time.perf_counter()]

    def check():
        times.append(time.perf_counter())
        if done():
            loop.quit()

    beat.setTimerType(Qt.TimerType.PreciseTimer)
    beat.timeout.connect(check)
    beat.start(2)
    loop.exec()
    beat.stop()
    return times


def settle(widget):
    """Wait for the work, and then for the canvas to be drawn."""
    wait(lambda: not (widget.sketching.busy or widget.job.busy))
    end = time.perf_counter() + 0.3
    wait(lambda: time.perf_counter() > end)


def preview_delays(widget, layer):
    """The ms from each move of the strength slider to the layer's new colormap."""
    updates, delays = [], []
    layer.events.colormap.connect(lambda: updates.append(time.perf_counter()))
    for strength in np.linspace(0.5, 0.9, 15):
        settle(widget)
        start = time.perf_counter()
        widget.strength.value = strength
        settle(widget)
        delays.append(1e3 * (updates[-1] - start))
    return delays


def apply_stalls(widget):
    """The longest pause of the event loop while Apply works, and the one in which it ends, in ms.

    In the last one, napari takes the preview down, adds the layer and draws it.
    """
    settle(widget)
    ready = []
    interrupt = panel.Preview.interrupt
    panel.Preview.interrupt = lambda: (ready.append(time.perf_counter()), interrupt())
    QTimer.singleShot(0, widget.apply_button.click)
    times = wait(lambda: ready)
    panel.Preview.interrupt = interrupt
    pauses = [b - a for a, b in itertools.pairwise([*times[:-1], ready[0]])]
    return 1e3 * max(pauses), 1e3 * (times[-1] - ready[0])


def main():
    image = (np.random.default_rng(0).beta(2, 5, (SIDE, SIDE)) * 65535).astype(np.uint16)
    viewer = napari.Viewer()
    layer = viewer.add_image(image)
    _, widget = viewer.window.add_plugin_dock_widget("histeq", "Equalize")
    delays = preview_delays(widget, layer)
    apply_stalls(widget)  # Dask imports its schedulers when it first computes
    viewer.layers.pop()
    widget.strength.value = 1
    stalls = [apply_stalls(widget)]
    widget.mode.native.setCurrentText("Adaptive")
    stalls.append(apply_stalls(widget))
    viewer.close()

    (plain, adding), (adaptive, swapping) = stalls
    print(
        f"preview, {SIDE}x{SIDE} uint16: {statistics.median(delays):.0f} ms from control to layer "
        f"(median; worst {max(delays):.0f})"
    )
    print(
        f"longest stall during Apply: {plain:.0f} ms global, {adaptive:.0f} ms adaptive "
        f"(napari then takes {adding:.0f} and {swapping:.0f} ms to swap the preview for the result)"
    )


if __name__ == "__main__":
    main()
