"""The classic match sends each level to the one with the nearest cumulative share."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from skimage import data

import histeq
from histeq import Histogram
from tests.pictures import TYPES, textured

few_levels = (
    st.lists(st.integers(0, 9), min_size=2, max_size=12)
    .filter(lambda v: len(set(v)) > 1)
    .map(np.uint8)
)


@given(few_levels, few_levels)
def test_each_level_goes_to_the_nearest_share_and_the_lower_on_a_tie(image, reference):
    def share(values, level):
        return Fraction(int((values <= level).sum()), values.size)

    expected = [
        min(np.unique(reference), key=lambda j: abs(share(reference, j) - share(image, k)))
        for k in image
    ]
    assert_array_equal(histeq.match(image, reference), expected)
    assert_array_equal(
        histeq.match(255 - image, 255 - reference, direction="backward"),
        255 - np.array(expected),
    )


def test_the_textbook_procedure_rounds_first():
    # 7 c rounds to 1 3 5 6 6 7 7 7, and 7 G to 1 2 5 6 7 at the levels 3 to 7.
    counts = Histogram([790, 1023, 850, 656, 329, 245, 122, 81])
    target = Histogram([0, 0, 0, 15, 20, 30, 20, 15])
    curve = histeq.fit(counts, reference=target, rounded=True)
    assert curve.table.tolist() == [3, 4, 5, 6, 6, 7, 7, 7]


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("exact", [False, True])
def test_an_image_matched_to_itself_is_unchanged(rng, dtype, exact):
    image = textured(rng, (40, 40), dtype, 0, 0.6)
    assert_array_equal(histeq.match(image, image, exact=exact), image, strict=True)


def test_the_result_has_the_references_type_and_units(cam, rng):
    reference = rng.normal(-300, 5, (7, 30, 50)).astype("f4")
    reference[0] = np.nan
    result = histeq.match(cam, reference)
    assert result.dtype == "f4"
    assert_allclose(
        np.percentile(result, [10, 50, 90]), np.nanpercentile(reference, [10, 50, 90]), atol=0.3
    )


@pytest.mark.parametrize("outlier", [65000, -3e38])
def test_an_outlier_in_the_reference_spoils_nothing(rng, outlier):
    reference = np.append(rng.normal(1000, 1, 50000), outlier).astype("f4")
    result = histeq.match(rng.random(50000), reference)
    assert_allclose(np.percentile(result, [5, 50, 95]), [998.355, 1000, 1001.645], atol=0.05)


def test_masks_and_nodata_apply_to_the_reference(cam):
    moon = data.moon().clip(1)
    framed = np.pad(moon, 50)
    expected = histeq.match(cam.clip(1), moon)
    assert_array_equal(histeq.match(cam.clip(1), framed, nodata=0), expected)
    assert_array_equal(histeq.match(cam.clip(1), framed, reference_mask=framed > 0), expected)
    assert_array_equal(histeq.match(cam.clip(1), histeq.histogram(moon)), expected)


def test_one_call_undoes_bleaching(rng):
    stack = np.stack([rng.poisson(mean, (200, 200)) + 100 for mean in (50, 25, 5)]).astype("u2")
    result = histeq.match(stack, stack[0], axes=(-2, -1))
    assert result.dtype == "u2"
    assert_allclose(result.mean(axis=(1, 2)), stack[0].mean(), rtol=0.01)


@pytest.mark.parametrize("color", ["luma", "each", "shared"])
@pytest.mark.parametrize("axis", [1, 3])
def test_color_movies_match_a_frame_or_frame_by_frame(rng, color, axis):
    movie, other = (np.moveaxis(textured(rng, (2, 20, 21, 3)), 3, axis) for _ in range(2))
    axes, options = tuple({1, 2, 3} - {axis}), {"color": color, "channel_axis": axis - 4}
    for reference, second in (other[0], other[0]), (other, other[1]):
        assert_array_equal(
            histeq.match(movie, reference, axes=axes, color=color, channel_axis=axis)[1],
            histeq.match(movie[1], second, **options),
        )


@pytest.mark.parametrize(
    ("name", "params", "distribution"),
    [
        ("uniform", {}, stats.uniform()),
        ("gaussian", {"mean": 0.4, "std": 0.1}, stats.norm(0.4, 0.1)),
        ("rayleigh", {"scale": 0.2}, stats.rayleigh(0, 0.2)),
        ("exponential", {"scale": 0.1}, stats.expon(0, 0.1)),
    ],
)
def test_named_shapes_are_scipys_distributions(rng, name, params, distribution):
    result = histeq.match(rng.normal(size=40000), name, **params)
    assert stats.kstest(result, distribution.cdf).statistic < 0.002


def test_written_counts_lie_evenly_across_their_range(cam):
    tones = Histogram([1, 2, 1], in_range=(0, 200))
    assert np.unique(histeq.match(cam, tones)).tolist() == [0, 100, 200]


def test_the_match_is_a_curve_to_save(cam, tmp_path):
    histeq.fit(cam, reference=data.moon() * 3.5, direction="backward").save(tmp_path / "c.json")
    assert_array_equal(
        histeq.Curve.load(tmp_path / "c.json")(cam),
        histeq.match(cam, data.moon() * 3.5, direction="backward"),
    )


def test_a_constant_image_keeps_its_value_and_a_constant_reference_gives_its(cam):
    assert_array_equal(histeq.match(np.full(4, 9, "u1"), cam), 9)
    assert_array_equal(histeq.match(cam, np.full(4, -2.5)), -2.5)


@pytest.mark.parametrize(
    ("reference", "options", "message"),
    [
        ("gauss", {}, "Did you mean 'gaussian'"),
        ("gaussian", {"sigma": 1}, "mean, std"),
        (np.full(3, np.nan), {}, "no counted pixel"),
        (None, {}, "reference is None"),
        (Histogram([[1, 2]] * 3), {}, "leading axes"),
        ("uniform", {"direction": "auto"}, "forward, backward"),
        ("uniform", {"exact": True, "rounded": True}, "rounded"),
    ],
)
def test_a_bad_reference_is_refused(cam, reference, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        histeq.match(cam, reference, **options)
