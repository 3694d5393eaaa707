"""The Match histogram widget."""

import numpy as np

import histeq


def test_a_layer_takes_the_type_and_units_of_its_reference(viewer, use, canvas, dull, fading):
    viewer.add_image(fading[0], name="bright", visible=False)
    viewer.add_image(dull, name="dull")
    user = use("Match histogram")
    assert [layer.name for layer in user.widget.reference.choices] == ["bright"]
    preview, result = canvas(), user.apply()
    assert np.abs(canvas() - preview).max() <= 3
    assert np.array_equal(result.data, histeq.match(dull, fading[0]))
    assert np.array_equal(user.run_copied_python(), result.data)
    assert result.contrast_limits == [fading[0].min(), fading[0].max()]


def test_matching_to_a_frame_corrects_bleaching(viewer, use, fading):
    viewer.add_image(fading)
    user = use("Match histogram").set(target="A frame of this stack", frame=1)
    assert user.widget.frame.max == 3
    classic = user.apply().data
    assert classic.dtype == np.uint16
    assert np.allclose(classic.mean(axis=(1, 2)), fading[1].mean(), rtol=0.01)
    assert np.array_equal(user.run_copied_python(), classic)
    for frame in user.set(exact=True).apply().data:
        assert np.array_equal(np.sort(frame, axis=None), np.sort(fading[1], axis=None))


def test_a_region_is_counted_in_the_reference_frame_too(viewer, use, fading):
    inside = fading[0] > 900
    viewer.add_image(fading)
    viewer.add_labels(inside.astype(np.uint8), name="bright")
    user = use("Match histogram").set(target="A frame of this stack", region="bright", exact=True)
    result = user.apply().data
    assert np.allclose(result[:, inside].mean(axis=1), fading[0][inside].mean())
    assert np.array_equal(user.run_copied_python(), result)


def test_a_named_shape_brings_its_parameters(viewer, use, dull):
    viewer.add_image(dull)
    user = use("Match histogram").set(target="A named shape", shape="Gaussian", mean=0.4, std=0.1)
    result = user.set(exact=True).apply().data
    assert np.allclose([result.mean(), result.std()], [0.4 * 255, 0.1 * 255], atol=0.5)
    assert np.array_equal(user.run_copied_python(), result)


def test_a_missing_or_unfit_reference_gives_a_hint(viewer, use, dull, colored):
    viewer.add_image(dull)
    user = use("Match histogram")
    assert "second image" in user.hint
    viewer.add_image(colored)
    assert "gray reference" in user.set().hint
    assert "single frame" in user.set(target="A frame of this stack").hint
    assert not user.widget.apply_button.isEnabled()
