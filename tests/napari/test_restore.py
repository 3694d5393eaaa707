"""The Restore widget."""

import numpy as np

import histeq


def test_a_result_is_restored_from_its_record_or_from_a_file(
    viewer, use, fading, save_as, tmp_path
):
    viewer.add_image(fading, scale=(1, 2, 2))
    viewer.add_labels((fading[0] > 900).astype(np.uint8), name="bright", scale=(2, 2))
    user = use("Restore")
    assert "no recorded histogram" in user.hint
    equalized = (
        use("Equalize")
        .set(task="Low-noise equalization", scope="Each slice", region="bright")
        .apply()
    )

    user.dock.raise_()
    user.wait()
    restored = user.apply("restore_button")
    assert np.array_equal(restored.scale, (1, 2, 2))
    for got, frame in zip(restored.data, fading, strict=True):  # outside the region too
        assert np.array_equal(np.sort(got, axis=None), np.sort(frame, axis=None))

    path = save_as(tmp_path / "histogram.json")
    user.click("save_button")
    viewer.add_image(equalized.data, name="reopened")
    user.set(origin="From a file", layer="reopened")
    assert "Choose the file" in user.hint
    assert np.array_equal(user.set(file=path).apply("restore_button").data, restored.data)


def test_an_adaptive_result_is_declined(viewer, use, dull):
    viewer.add_image(dull)
    use("Equalize").set(mode="Adaptive").apply()
    user = use("Restore")
    assert "adaptive result" in user.hint
    assert not user.widget.restore_button.isEnabled()


def test_a_wrong_file_gives_a_hint(viewer, use, dull, tmp_path):
    viewer.add_image(dull)
    histeq.histogram(dull[:5]).save(tmp_path / "small.json")
    histeq.fit(dull).save(tmp_path / "curve.json")
    user = use("Restore").set(origin="From a file")
    for name, hint in [("small", "counts 640 pixels"), ("curve", "a curve"), ("lost", "lost.json")]:
        user.set(file=tmp_path / f"{name}.json").click("restore_button")
        assert hint in user.hint
    assert len(viewer.layers) == 1
