"""The measures of image quality."""

import numpy as np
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
