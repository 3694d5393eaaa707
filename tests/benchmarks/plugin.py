"""How quickly the napari plugin responds: xvfb-run python -m tests.benchmarks.plugin"""

import itertools
import statistics
import time

import napari
import numpy as np
from qtpy.QtCore import QEventLoop, QSignalBlocker, Qt, QTimer
from skimage import data

import histeq
from histeq.napari.model.tasks import SLIDING, Task
from histeq.napari.widgets import controls, match

SIDE = 4096
MOVES = 3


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
    for seconds in (0.01, 0.2):
        end = time.perf_counter() + seconds
        wait(lambda end=end: time.perf_counter() > end)
        wait(lambda: not widget.busy)


class Stopwatch:
    """Measures the time from a move of a slider until the preview's pixels go to napari."""

    def __init__(self, widget, slider):
        self.widget, self.slider, self.delays, self.arrivals = widget, slider, {}, []
        previewed = widget.preview_runner.previewed
        previewed.disconnect()
        previewed.connect(lambda _: self.arrivals.append(time.perf_counter()))
        previewed.connect(widget._show_preview)

    def measure(self, name, **settings):
        with QSignalBlocker(self.widget.form), QSignalBlocker(self.widget.more):
            for control, value in settings.items():
                getattr(self.widget, control).value = value
        delays = []
        for value in np.linspace(0.9, 0.6, MOVES):
            self.arrivals.clear()
            start, self.slider.value = time.perf_counter(), value
            wait(lambda: self.arrivals or self.widget.hint.text())
            delays.append(1e3 * (self.arrivals[0] - start))
            self.widget.preview_runner.cancel()  # as the next move would
            settle(self.widget)
        self.delays[name] = statistics.median(delays)

    def report(self, what):
        slowest = sorted(self.delays, key=self.delays.get, reverse=True)[:3]
        listed = "; ".join(f"{self.delays[name]:.0f} ms {name}" for name in slowest)
        middle = statistics.median(self.delays.values())
        print(f"{what}: median {middle:.0f} ms of {len(self.delays)} settings. Slowest: {listed}")


def photograph(color):
    """A noisy picture that has nearly all 16-bit levels, which is the hard case for a fit."""
    small = data.astronaut() if color else data.camera()
    large = 250.0 * small.repeat(SIDE // 512, 0).repeat(SIDE // 512, 1).astype(np.float32)
    return (large + np.random.default_rng(0).integers(0, 1500, large.shape, "u2")).astype("u2")


def time_equalize(widget, colors):
    watch = Stopwatch(widget, widget.strength)
    for color in colors:
        for mode, name in itertools.product(widget.mode.choices, histeq.methods()):
            watch.measure(f"{mode.__name__} {name} {color}", mode=mode, method=name, color=color)
        watch.measure(f"sliding {color}", task=SLIDING)
        watch.measure(f"enhance {color}", task=Task(histeq.enhance))
    return watch


def time_match(widget, rules):
    watch = Stopwatch(widget, widget.blend)
    for rule in rules:
        watch.measure(rule, rule=rule)
    return watch


def apply_stall(widget):
    """The longest pause of the event loop while Apply works, in ms, before napari adds a layer."""
    settle(widget)
    ready = []
    widget.job.busy_changed.connect(lambda busy: busy or ready.append(None))
    receive, widget.receive = widget.receive, lambda _: None
    QTimer.singleShot(0, widget.apply_button.click)
    times = wait(lambda: ready)
    widget.receive = receive
    return 1e3 * max(np.diff(times))


def main():
    print(f"From a slider to the preview, {SIDE} x {SIDE} uint16, {histeq.backend()}")
    viewer = napari.Viewer()
    for kind, colors in [("gray", ["luma"]), ("color", controls.COLORS)]:
        image = photograph(kind == "color")
        viewer.layers.clear()
        viewer.add_image(image[::-1] // 2, visible=False)
        viewer.add_image(image)
        dock, widget = viewer.window.add_plugin_dock_widget("histeq", "Equalize")
        settle(widget)
        time_equalize(widget, colors).report(f"Equalize, {kind}")
        widget.task.native.setCurrentText("CLAHE")
        apply_stall(widget)  # to warm up
        print(f"longest stall during Apply, {kind}: {apply_stall(widget):.0f} ms")
        viewer.window.remove_dock_widget(dock)
        dock, widget = viewer.window.add_plugin_dock_widget("histeq", "Match histogram")
        settle(widget)
        rules = match.RULES if kind == "color" else match.BY_HISTOGRAM
        time_match(widget, rules).report(f"Match, {kind}")
        viewer.window.remove_dock_widget(dock)
    viewer.close()


if __name__ == "__main__":
    main()
