"""The Equalize widget's controls and results."""

import numpy as np
import pytest
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QApplication

import histeq
from histeq.napari import region_mask
from histeq.napari.model.tasks import Task

CLASSIC = "Classic equalization"


def test_every_method_offers_its_own_parameters_at_their_defaults(viewer, use, dull):
    viewer.add_image(dull)
    user = use("Equalize")
    user.click("preview_box")
    user.set(task="Other method\N{HORIZONTAL ELLIPSIS}")
    for name, entry in histeq.methods().items():
        widget = user.set(method=Task(histeq.equalize, name).title).widget
        shown = {key: c.value for key, c in widget.parameters.controls.items() if c.visible}
        assert shown == {key: pytest.approx(p.default) for key, p in entry.parameters.items()}
        assert widget.method.tooltip == entry.summary
        gain = histeq.equalize(dull, name).std() / dull.std()
        assert widget.plot.report.contrast_gain == pytest.approx(gain)


@pytest.mark.parametrize(
    ("task", "label", "function", "options"),
    [
        (None, "enhance", histeq.enhance, {}),
        ("Low-noise equalization", "low-noise equalization", histeq.equalize, {"method": "quiet"}),
        ("Saturated stretch", "saturated stretch", histeq.equalize, {"method": "stretch"}),
        (CLASSIC, "classic equalization", histeq.equalize, {}),
        ("CLAHE", "CLAHE", histeq.equalize_adaptive, {"axes": (1, 2)}),
        ("Sliding-window CLAHE", "sliding-window CLAHE", histeq.equalize_sliding, {}),
    ],
)
def test_each_task_names_its_result(viewer, use, fading, task, label, function, options):
    viewer.add_image(fading, name="cells")
    user = use("Equalize").set(**{"task": task} if task else {})
    result, expected = user.apply(), function(fading, **options)
    assert result.name == f"cells ({label})"
    assert np.array_equal(result.data, expected)
    assert np.array_equal(user.run_copied_python(), expected)


@pytest.mark.parametrize("detail", [0, 1.5])
def test_enhance_previews_what_apply_gives_a_whole_stack(viewer, use, fading, detail):
    viewer.add_image(fading)
    viewer.dims.set_current_step(0, 3)
    user = use("Equalize")
    (control,) = (own for own in user.widget._controls.values() if own.label == "Detail")
    control.value = detail
    expected = histeq.enhance(fading, detail=detail)
    user.wait()
    assert np.array_equal(np.squeeze(viewer.layers[-1].data), expected[3])
    assert user.widget.save_button.isEnabled() == (detail == 0)
    assert np.array_equal(user.apply().data, expected)


def test_enhance_goes_by_slices_where_others_than_its_planes_are_in_view(viewer, use, fading):
    viewer.add_image(fading)
    viewer.dims.order = 1, 0, 2
    assert np.array_equal(use("Equalize").apply().data, histeq.enhance(fading, axes=(0, 2)))


def test_the_widget_follows_the_selection_and_does_each_layer(viewer, use, dull, fading, colored):
    gray, stack, color = (viewer.add_image(data) for data in (dull, fading, colored))
    user = use("Equalize").set(task=CLASSIC)
    viewer.layers.selection.active = gray
    assert user.wait().widget.layer.value is gray
    viewer.add_shapes()
    assert user.wait().widget.layer.value is gray
    viewer.layers.selection = {stack, color}
    results = user.wait().apply_to_all()
    expected = histeq.equalize(fading), histeq.equalize(colored, channel_axis=-1)
    assert gray.visible
    for result, wanted in zip(results, expected, strict=True):
        assert np.array_equal(result.data, wanted)
    user.click("copy_button")
    exec(QApplication.clipboard().text(), names := {"viewer": viewer})
    assert all(map(np.array_equal, names["results"][::-1], expected))


def test_auto_shows_what_it_means(viewer, use, dull):
    viewer.add_image(dull[:, :96])
    user = use("Equalize").set(task="CLAHE")
    controls = user.widget.parameters
    assert user.widget.tile_size.meaning.text() == "16"
    viewer.layers[0].data = dull = np.tile(dull, (2, 3))
    assert user.wait().widget.tile_size.meaning.text() == "32 \N{MULTIPLICATION SIGN} 48"
    user.set(mode="Global", method="Plateau equalization")
    assert controls.controls["max_gain"].meaning.text() == "no limit"
    user.set(method="Balanced", direction="Backward")
    assert controls.controls["brightness"].meaning.text() == f"{dull.mean() / 255:.2f}"
    user.set(method="Gray-level grouping", direction="Forward")
    groups = int(controls.controls["groups"].meaning.text())
    assert np.array_equal(histeq.equalize(dull, "glg", groups=groups), user.apply().data)


def test_controls_show_only_where_they_matter(viewer, use, dull, fading, colored):
    for name, data in [("stack", fading), ("color", colored), ("plain", dull)]:
        viewer.add_image(data, name=name)
    user = use("Equalize")

    def shown():
        names = "scope", "tile_size", "direction", "color"
        return {name for name in names if getattr(user.widget, name).visible}

    assert shown() == set()
    user.click("preview_box")
    user.click("more_button")
    assert shown() == set()
    user.set(task=CLASSIC)
    assert shown() == {"direction"}
    user.set(layer="stack", mode="Adaptive")
    assert shown() == {"direction", "scope", "tile_size"}
    user.set(layer="color", mode="Global")
    assert shown() == {"direction", "color"}


def test_apply_copy_and_save_all_follow_the_controls(viewer, use, dull, save_as, tmp_path):
    viewer.add_image(dull, name="it's dull")
    user = use("Equalize").set(method="Recursive mean-separate", recursion=1, strength=0.7)
    user.set(direction="Backward", modify=True)
    settings = {"recursion": 1, "strength": 0.7, "direction": "backward", "modify": True}
    expected = histeq.equalize(dull, "rmshe", **settings)

    path = save_as(tmp_path / "curve.json")
    user.click("save_button")
    assert np.array_equal(histeq.Curve.load(path)(dull), expected)
    assert np.array_equal(user.run_copied_python(), expected)
    result = user.apply()
    assert isinstance(result.data, np.ndarray)
    assert np.array_equal(result.data, expected)
    assert result.metadata["histeq"]["settings"] == {"method": "rmshe", **settings}
    operation = histeq.Operation("equalize", method="rmshe", **settings)
    assert result.metadata["histeq"]["operation"] == operation
    assert [layer.name for layer in viewer.layers] == [
        "it's dull",
        "it's dull (recursive mean-separate)",
    ]

    save_as(tmp_path / "missing" / "curve.json")
    user.click("save_button")
    assert "missing" in user.hint


def test_adaptive_mode_uses_the_tile_controls_and_has_no_curve(viewer, use, dull):
    viewer.add_image(dull)
    user = use("Equalize").set(task="CLAHE", clip_limit=5)
    user.widget.tile_size.auto.value = False
    user.widget.tile_size.number.value = 32
    expected = histeq.equalize_adaptive(dull, tile_size=32, clip_limit=5)
    assert np.array_equal(user.apply().data, expected)
    assert np.array_equal(user.run_copied_python(), expected)
    assert not user.widget.save_button.isEnabled()


def test_a_stack_is_equalized_whole_by_slice_or_in_one_slice(viewer, use, fading):
    source = viewer.add_image(fading, scale=(3, 2, 2), translate=(6, 1, 0))
    viewer.dims.set_current_step(0, 2)
    user = use("Equalize").set(task=CLASSIC)
    for scope, expected in [
        ("Whole stack", histeq.equalize(fading)),
        ("Each slice", [histeq.equalize(frame) for frame in fading]),
        ("This slice", [histeq.equalize(fading[2])]),
    ]:
        result = user.set(scope=scope).apply()
        assert np.array_equal(result.data, expected)
        assert np.array_equal(user.run_copied_python(), expected)
    assert result.data_to_world((0, 5, 7)) == source.data_to_world((2, 5, 7))


def test_a_slice_of_five_axes_is_what_the_viewer_shows(viewer, use, rng):
    data = rng.integers(0, 900, (2, 3, 5, 12, 4), np.uint16)
    viewer.add_image(data, rgb=False)
    viewer.dims.order = (0, 1, 4, 2, 3)
    result = use("Equalize").set(task=CLASSIC, scope="Each slice").apply()
    assert np.array_equal(result.data, histeq.equalize(data, axes=(2, 3)))


def test_each_frame_of_a_color_movie_is_a_color_image(viewer, use, colored):
    opaque = np.dstack([colored, np.full(colored.shape[:2], 255, np.uint8)])
    movie = np.stack([opaque, opaque // 2])
    viewer.add_image(movie, rgb=True)
    user = use("Equalize").set(task=CLASSIC, scope="Each slice", color="Each channel")
    assert len(user.widget.plot.report.curves) == 3
    result = user.apply()
    assert result.rgb
    assert np.array_equal(result.data[..., 3], movie[..., 3])
    for frame, got in zip(movie, result.data, strict=True):
        expected = histeq.equalize(frame[..., :3], channel_axis=-1, color="each")
        assert np.array_equal(got[..., :3], expected)


def test_a_result_overlays_its_source(viewer, use, fading):
    source = viewer.add_image(
        fading[0],
        scale=(2, 0.5),
        translate=(10, -4),
        rotate=30,
        shear=[0.2],
        affine=[[1, 0.1, 3], [0, 2, 5], [0, 0, 1]],
        units=("um", "um"),
        axis_labels=("row", "column"),
        colormap="magma",
        blending="additive",
    )
    result = use("Equalize").apply()
    for name in ("scale", "translate", "rotate", "shear"):
        assert np.allclose(getattr(result, name), getattr(source, name))
    assert np.allclose(result.data_to_world((7, 9)), source.data_to_world((7, 9)))
    assert (result.units, result.axis_labels) == (source.units, ("row", "column"))
    assert (result.colormap.name, result.blending) == ("magma", "additive")
    assert result.contrast_limits == [0, 65535]


def test_labels_choose_the_counted_pixels_as_they_are_painted(viewer, use, dull):
    viewer.add_image(dull, name="image")
    labels = viewer.add_labels(np.zeros(dull.shape, np.uint8), name="cells")
    user = use("Equalize").set(task=CLASSIC, region="cells")
    assert "no pixel inside the region" in user.hint
    labels.brush_size = 40
    labels.paint((60, 50), 3)
    user.wait()
    assert user.hint == ""
    assert user.widget.plot.report.before.sum() == np.count_nonzero(labels.data)
    expected = histeq.equalize(dull, mask=labels.data > 0)
    assert np.array_equal(user.apply().data, expected)
    assert np.array_equal(user.run_copied_python(), expected)


def test_shapes_choose_the_counted_pixels_where_they_lie_in_the_world(viewer, use, dull):
    image = viewer.add_image(dull, scale=(2, 2), translate=(100, 0))
    shapes = viewer.add_shapes(name="outline")
    user = use("Equalize").set(task=CLASSIC, region="outline")
    assert "Draw a rectangle" in user.hint
    shapes.add_rectangles([[119, 39], [179, 99]])
    mask = np.zeros(dull.shape, bool)
    mask[10:40, 20:50] = True
    assert np.array_equal(region_mask(shapes, image), mask)
    assert np.array_equal(user.wait().apply().data, histeq.equalize(dull, mask=mask))


@pytest.mark.parametrize("kind", ["shapes", "labels"])
def test_a_region_on_one_slice_serves_all_or_the_others_are_named(viewer, use, fading, kind):
    viewer.add_image(fading)
    mask = np.zeros(fading.shape, bool)
    mask[1, 10:41, 20:51] = True
    if kind == "shapes":
        viewer.add_shapes([[[1, 9.5, 19.5], [1, 9.5, 50.5], [1, 40.5, 50.5], [1, 40.5, 19.5]]])
    else:
        viewer.add_labels(mask.astype(np.uint8))
    user = use("Equalize").set(task=CLASSIC, scope="Each slice", region=viewer.layers[-1].name)
    assert user.widget.all_slices.value == (kind == "shapes")
    expected = histeq.equalize(fading, mask=mask[1], axes=(1, 2))
    assert np.array_equal(user.set(all_slices=True).apply().data, expected)
    assert np.array_equal(user.run_copied_python(), expected)
    assert np.array_equal(user.set(all_slices=False).apply().data[1], expected[1])
    assert "for want of a region: 0, 2\N{EN DASH}3." in user.hint


def test_the_plot_and_the_metrics_describe_the_result_in_the_theme(viewer, use, dull):
    viewer.add_image(dull)
    widget, result = use("Equalize").widget, histeq.enhance(dull)
    error, gain, entropy = (label.text() for label in widget.metrics.figures)
    assert error == f"{abs(result.mean() - dull.mean()) / 255:.1%}"
    assert gain.startswith(f"{result.std() / dull.std():.2f}")
    assert entropy.endswith(f"{histeq.metrics.entropy(result):.2f}")
    assert np.array_equal(widget.plot.report.after, np.histogram(result, 128, (0, 255))[0])

    def lightness():
        return QColor(widget.plot.grab().toImage().pixel(1, 1)).lightness()

    assert lightness() < 100
    viewer.theme = "light"
    assert lightness() > 150


def test_a_results_operation_leaves_the_channels_to_each_image(viewer, use, colored):
    viewer.add_image(np.stack([colored, colored // 2]), rgb=True)
    result = use("Equalize").set(task="CLAHE", color="Each channel").apply()
    operation = result.metadata["histeq"]["operation"]
    assert operation == histeq.Operation("equalize_adaptive", color="each", axes="YX")
    assert np.array_equal(operation(viewer.layers[0].data, channel_axis=-1), result.data)
