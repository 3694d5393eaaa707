"""What is taken as a reference: pixels and not counts, with or without alpha."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from skimage import data

import histeq
from histeq import cv2, exposure

GRAY = data.camera()[::8, ::6]
RGB = data.astronaut()[::8, ::6]
HIDDEN = np.random.default_rng(0).random(GRAY.shape) < 0.3


@pytest.mark.parametrize(
    "pair",
    [
        exposure.histogram(data.moon()),
        list(exposure.histogram(data.moon())),
        exposure.histogram(RGB, channel_axis=-1),
        exposure.cumulative_distribution(GRAY / 255),
        np.histogram(GRAY, [0, 9, 99, 255]),
    ],
)
def test_counts_with_their_bins_are_refused(pair):
    for call in [
        lambda: histeq.match(GRAY, pair),
        lambda: histeq.fit(pair),
        lambda: histeq.Stream(reference=pair),
        lambda: cv2.matchHist(GRAY, pair),
        lambda: exposure.match_histograms(GRAY, pair),
    ]:
        with pytest.raises(TypeError, match="Histogram"):
            call()


@pytest.mark.parametrize(
    "counts",
    [
        np.bincount(data.coins().ravel()),
        cv2.calcHist([GRAY], [0], None, [256], [0, 256]),
        Image.fromarray(RGB).histogram(),
        np.histogram(GRAY, 256, (0, 256), density=True)[0],
    ],
)
def test_counts_alone_give_a_warning(counts):
    with pytest.warns(UserWarning, match="Histogram"):
        histeq.match(GRAY, counts)


def test_a_row_of_pixels_is_a_reference(rng):
    for row in (
        data.moon()[0, :256],
        np.arange(256),
        rng.poisson(20, 256),
        rng.normal(99, 9, 256),
    ):
        assert np.median(histeq.match(GRAY, row)) == pytest.approx(np.median(row), abs=4)


@pytest.mark.parametrize("color", ["each", "shared", "luma"])
def test_alpha_may_be_on_one_side_of_a_match(color):
    alpha, reference = np.where(HIDDEN, 0, 200).astype("u1"), data.coffee()[:64, :86]
    options = {"channel_axis": -1, "color": color}
    result = histeq.match(np.dstack([RGB, alpha]), reference, has_alpha=True, **options)
    assert_array_equal(result[..., :3], histeq.match(RGB, reference, mask=~HIDDEN, **options))
    assert_array_equal(result[..., 3], alpha)
    assert_array_equal(
        histeq.match(RGB, np.dstack([reference, alpha]), **options),
        histeq.match(RGB, reference, reference_mask=~HIDDEN, **options),
    )
