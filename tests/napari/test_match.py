"""The widgets Match histogram, Bleach correction and Deflicker."""

import numpy as np
import pytest

import histeq


def test_a_layer_takes_the_type_and_units_of_its_reference(viewer, use, canvas, dull, fading):
    viewer.add_image(fading[0], name="bright", visible=False)
    viewer.add_image(dull, name="dull")
    user = use("Match histogram")
    assert [layer.name for layer in user.widget.reference.choices] == ["bright"]
    preview, result = canvas(), user.apply()
    assert np.array_equal(canvas(), preview)
    assert np.array_equal(result.data, histeq.match(dull, fading[0]))
    assert np.array_equal(user.run_copied_python(), result.data)
    assert result.contrast_limits == [fading[0].min(), fading[0].max()]


def test_matching_to_a_frame_corrects_bleaching(viewer, use, fading):
    viewer.add_image(fading)
    user = use("Bleach correction").set(frame=1)
    assert user.widget.frame.max == 3
    classic = user.apply().data
    assert classic.dtype == np.uint16
    assert np.allclose(classic.mean(axis=(1, 2)), fading[1].mean(), rtol=0.01)
    assert np.array_equal(user.run_copied_python(), classic)
    for frame in user.set(rule="Exact").apply().data:
        assert np.array_equal(np.sort(frame, axis=None), np.sort(fading[1], axis=None))


def test_a_region_is_counted_in_the_reference_frame_too(viewer, use, fading):
    inside = fading[0] > 900
    viewer.add_image(fading)
    viewer.add_labels(inside.astype(np.uint8), name="bright")
    user = use("Match histogram").set(target="A frame of this stack", region="bright", rule="Exact")
    result = user.apply().data
    assert np.allclose(result[:, inside].mean(axis=1), fading[0][inside].mean())
    assert np.array_equal(user.run_copied_python(), result)


@pytest.mark.parametrize(
    ("rule", "function", "options"),
    [
        ("Landmarks", histeq.match, {"landmarks": True, "channel_axis": -1}),
        ("Color transfer", histeq.transfer_color, {}),
        ("Linear color transfer", histeq.transfer_color, {"method": "linear"}),
    ],
)
def test_landmarks_and_color_transfer_follow_the_blend(
    viewer, use, colored, rule, function, options
):
    reference = 255 - colored[::2, :, ::-1]
    viewer.add_image(reference, name="reference")
    viewer.add_image(colored)
    user = use("Match histogram").set(rule=rule, blend=0.6)
    expected = function(colored, reference, blend=0.6, **options)
    assert np.array_equal(user.apply().data, expected)
    assert np.array_equal(user.run_copied_python(), expected)


def test_selected_layers_meet_midway(viewer, use, fading):
    viewer.layers.selection = [viewer.add_image(frame) for frame in fading[:3]]
    user = use("Match histogram").set(target="Midway of selected layers")
    expected = [histeq.match(frame, histeq.midway(fading[:3])) for frame in fading[:3]]
    assert np.array_equal([layer.data for layer in user.apply_to_all()], expected)
    assert np.array_equal(user.run_copied_python("results")[::-1], expected)


def test_each_channel_meets_its_own_midway_along_the_chosen_axis(viewer, use, fading):
    channels = np.stack([fading, fading[::-1] // 3])
    viewer.add_image(channels, name="cells", axis_labels=("c", "t", "y", "x"))
    user = use("Bleach correction").set(target="Midway of all frames", time="Slider t: 4 frames")
    expected = [histeq.match(own, histeq.midway(own), axes=(1, 2)) for own in channels]
    assert np.array_equal(viewer.layers[1].data[0, 0], expected[0][1])
    assert np.array_equal(user.apply().data, expected)
    assert np.array_equal(user.run_copied_python(), expected)
    assert viewer.layers[1].name == "cells (bleach corrected)"


def test_deflicker_needs_a_stack_and_follows_its_smoothing(viewer, use, fading, dull):
    viewer.add_image(dull)
    user = use("Deflicker")
    assert "no frames" in user.hint
    frames = fading[[0, 1, 0, 0, 1, 0]]
    viewer.add_image(frames)
    expected = histeq.deflicker(frames, sigma=3)
    assert np.array_equal(user.set(sigma=3).apply().data, expected)
    assert np.array_equal(user.run_copied_python(), expected)


def test_a_named_shape_brings_its_parameters(viewer, use, dull):
    viewer.add_image(dull)
    user = use("Match histogram").set(target="A named shape", shape="Gaussian", mean=0.4, std=0.1)
    result = user.set(rule="Exact").apply().data
    assert np.allclose([result.mean(), result.std()], [0.4 * 255, 0.1 * 255], atol=0.5)
    assert np.array_equal(user.run_copied_python(), result)


def test_a_missing_or_unfit_reference_gives_a_hint(viewer, use, dull, colored):
    viewer.add_image(dull, name="dull")
    user = use("Match histogram")
    assert "second image" in user.hint
    viewer.add_image(colored)
    assert "gray reference" in user.set(layer="dull").hint
    assert "two or more" in user.set(target="Midway of selected layers").hint
    assert "takes a color layer" in user.set(target="A named shape", rule="Color transfer").hint
    assert "single frame" in user.set(target="A frame of this stack").hint
    assert not user.widget.apply_button.isEnabled()


def test_a_results_operation_can_be_saved_with_its_reference(viewer, use, dull, cam, tmp_path):
    viewer.add_image(cam, name="reference")
    viewer.add_image(dull)
    result = use("Match histogram").apply()
    result.metadata["histeq"]["operation"].save(tmp_path / "look.json")
    assert np.array_equal(histeq.Operation.load(tmp_path / "look.json")(dull), result.data)
    assert np.array_equal(result.data, histeq.match(dull, cam))
