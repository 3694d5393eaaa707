"""The metrics, and the comparison that shows them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from skimage import data, measure
from skimage import metrics as skimage

import histeq
from histeq import metrics

OF_TWO = [metrics.ambe, metrics.psnr, metrics.ssim, metrics.asnr, metrics.contrast_gain]
OF_ONE = [metrics.entropy, metrics.background_level, metrics.pixel_distance]


def test_they_agree_with_scikit_image_and_scipy(cam):
    result, rgb = histeq.equalize(cam), data.chelsea()
    assert metrics.psnr(cam, result) == pytest.approx(skimage.peak_signal_noise_ratio(cam, result))
    assert metrics.ssim(cam, result) == pytest.approx(skimage.structural_similarity(cam, result))
    assert metrics.ssim(rgb, rgb // 2, channel_axis=-1) == pytest.approx(
        skimage.structural_similarity(rgb, rgb // 2, channel_axis=-1)
    )
    assert metrics.entropy(cam) == pytest.approx(measure.shannon_entropy(cam))
    assert metrics.pixel_distance(cam[300]) == pytest.approx(pdist(cam[300, :, None]).mean() / 2)


@pytest.mark.parametrize("metric", OF_TWO)
def test_a_change_of_type_or_units_is_no_error(cam, metric):
    result = histeq.equalize(cam)
    expected = pytest.approx(metric(cam, result))
    assert metric(cam, result / 255) == expected
    assert metric(cam, result * np.int16(4), out_range=(0, 1020)) == expected


@pytest.mark.parametrize("metric", [*OF_TWO, *OF_ONE])
def test_what_is_masked_or_nan_has_no_say(cam, metric):
    images = [cam / 255, (cam / 255) ** 2][: 2 if metric in OF_TWO else 1]
    mask = cam > 100
    assert metric(*images, mask=mask) == metric(
        *(np.where(mask, image, np.nan) for image in images)
    )
    assert metric(*images, mask=mask) != metric(*images)
    with pytest.raises(ValueError, match="no pixel"):
        metric(*images, mask=np.zeros_like(mask))


def test_constant_images_give_no_warning():
    flat = np.full((8, 8), 5, "u1")
    assert [metric(flat, flat) for metric in OF_TWO] == [0, np.inf, 1, 0, 1]
    assert [metric(flat) for metric in OF_ONE] == [0, 5, 0]


def test_images_that_do_not_pair_up_are_refused(cam):
    with pytest.raises(ValueError, match="shape"):
        metrics.ambe(cam, cam[0])
    for count in 1, 3:
        with pytest.raises(ValueError, match="frame"):
            metrics.flicker([cam] * 2, [cam] * count)


class TestCompare:
    def test_each_row_holds_the_metrics_of_its_method(self, cam):
        image = cam[::4, ::4]
        rows = histeq.compare(image, direction="both", recursion=1)
        assert [row.method for row in rows[::2]] == list(histeq.methods())
        row = next(row for row in rows if row[:2] == ("rmshe", "backward"))
        result = histeq.equalize(image, "bbhe", direction="backward")
        for metric in OF_TWO + OF_ONE:
            assert getattr(row, metric.__name__) == pytest.approx(
                metric(image, result) if metric in OF_TWO else metric(result)
            )

    def test_a_change_of_units_is_not_counted(self, cam):
        small, large = (
            histeq.compare(image, "he")[0] for image in (cam, cam * np.uint16(3) + 7900)
        )
        assert large.ambe / 257 == pytest.approx(small.ambe, abs=0.2)
        assert large.contrast_gain == pytest.approx(small.contrast_gain, abs=0.01)

    def test_it_prints_displays_converts_and_pickles(self):
        rows = histeq.compare(data.chelsea(), ["he", "balanced"], channel_axis=-1)
        assert [line.split()[0] for line in str(rows).splitlines()] == ["method", "he", "balanced"]
        assert rows._repr_html_().count("<tr>") == 3
        assert pd.DataFrame(rows).set_index("method").loc["balanced", "ambe"] < 0.5
        assert list(pickle.loads(pickle.dumps(rows))) == list(rows)

    @pytest.mark.parametrize(
        ("shape", "options"),
        [
            ((30, 40), {}),
            ((5, 30, 40), {"axes": (1, 2)}),
            ((30, 40, 4), {"channel_axis": -1}),
            ((2, 30, 40), {"channel_axis": 0, "color": "shared"}),
            ((50,), {}),
        ],
    )
    def test_the_sheet_has_a_picture_and_a_plot_per_method_and_a_chart(self, rng, shape, options):
        figure = histeq.compare(rng.random(shape), ["he", "sqrt"], **options).plot()
        assert len(figure.axes) == 2 * 3 + 1
        assert figure._repr_png_().startswith(b"\x89PNG")

    def test_a_parameter_that_no_method_has_is_refused(self, cam):
        with pytest.raises(TypeError, match="knots"):
            histeq.compare(cam, ["he"], knots=4)
