"""A match by landmarks joins a few quantiles by straight lines."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import histeq
from histeq import Curve, fit, match
from tests.pictures import TYPES, hue_changes, textured

PERCENTS = [1, 10, 20, 30, 40, 50, 60, 70, 80, 90, 99]


def nyul(values, counted, reference, percents=PERCENTS):
    """Nyul and Udupa's curve, from NumPy's percentiles."""
    x, y = (np.percentile(a.astype(float), percents) for a in (counted, reference))
    values = values.astype(float)
    result = np.interp(values, x, y)
    for a, b, beyond in (0, 1, values < x[0]), (-1, -2, values > x[-1]):
        if x[a] != x[b]:
            result[beyond] = y[a] + (values[beyond] - x[a]) * (y[b] - y[a]) / (x[b] - x[a])
    return result


@pytest.fixture
def scans(rng):
    return rng.gamma(5, 100, (90, 100)), 900 + rng.gamma(2, 400, (70, 60))


def test_8_bit_photographs_follow_numpy(cam):
    for a, b in (cam, data.coins()), (data.moon(), cam), (data.text(), data.moon()):
        assert_allclose(match(a, b, landmarks=True), nyul(a, a, b).clip(0, 255), atol=0.50001)
        assert_allclose(match(a, b, landmarks=True, dtype="f8"), nyul(a, a, b), atol=1e-9)


@pytest.mark.parametrize("dtype", ["u2", "i2", "i4", "u8", "f4", "f8"])
@pytest.mark.parametrize("percents", [PERCENTS, [0, 100], [2, 50, 99.8]])
def test_deep_data_with_masks_on_both_sides_follows_numpy(scans, rng, dtype, percents):
    a, b = (scan.astype(dtype) for scan in scans)
    mask, other = (a > 200) & (a < 900), rng.random(b.shape) < 0.5
    found = match(a, b, landmarks=np.divide(percents, 100), mask=mask, reference_mask=other)
    least = 0 if a.dtype.kind == "u" else None
    assert_allclose(
        found, nyul(a, a[mask], b[other], percents).clip(least, 1e9), rtol=2e-4, atol=0.8
    )


@pytest.mark.parametrize("dtype", ["u2", "i4", "f4"])
def test_a_saved_curve_runs_on_to_a_lesion_that_it_never_saw(scans, tmp_path, dtype):
    a, b = (scan.astype(dtype) for scan in scans)
    fit(a, reference=b, landmarks=True).save(tmp_path / "curve.json")
    curve = Curve.load(tmp_path / "curve.json")
    assert_array_equal(curve(a), match(a, b, landmarks=True))
    assert_array_equal(
        fit(histeq.histogram(a), reference=histeq.histogram(b), landmarks=True)(a), curve(a)
    )
    later = a.copy()
    later[0, :3] = 0, 3000, 9000
    assert_allclose(curve(later), nyul(later, a, b), rtol=2e-4, atol=0.8)


def test_only_the_results_type_or_a_given_range_clips():
    image, reference = np.uint16([*range(100, 201), 60000]), np.arange(0, 1010, 10, dtype="u2")
    assert match(image, reference, landmarks=True)[-1] == 65535
    assert match(image, reference, landmarks=True, dtype="f4")[-1] > 500000
    assert match(image, reference, landmarks=True, out_range=(0, 4095))[-1] == 4095


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_landmarks_that_share_a_value_follow_numpy(cam, dtype):
    for image in (
        np.where(cam < 140, 0, cam),
        np.where(abs(cam - 150.0) < 50, 150, cam),
        cam.clip(0, 180),
    ):
        a, b = image.astype(dtype), data.coins().astype(dtype)
        assert_allclose(match(a, b, landmarks=True, dtype="f8"), nyul(a, a, b), atol=0.02)


def test_an_image_that_is_nearly_all_background_is_kept_with_a_warning(cam):
    sparse = np.where(cam > 252, cam, 0)
    with pytest.warns(UserWarning, match="landmarks coincide.*mask"):
        assert_array_equal(match(sparse, cam, landmarks=True), sparse)


@pytest.mark.parametrize("dtype", TYPES[1:])
def test_every_type_gives_a_rising_curve_through_the_median(rng, dtype):
    a, b = textured(rng, (41, 41), dtype, 0.1, 0.5), textured(rng, (31, 31), dtype, 0.3, 0.8)
    found = match(a, b, landmarks=True).ravel()[a.ravel().argsort()]
    assert (found[1:] >= found[:-1]).all()
    assert_allclose(float(np.median(found)), float(np.median(b)), rtol=2e-3)


def test_integers_beyond_float64_stay_exact():
    image, reference = 2**62 + np.arange(11), -(2**61) + 3 * np.arange(11)
    assert_array_equal(match(image, reference, landmarks=(0.2, 0.8)), reference)


def test_landmarks_combine_with_blend_stacks_dask_and_streams(scans):
    a, b = (scan.astype("u2") for scan in scans)
    assert_allclose(
        match(a, b, landmarks=True, blend=0.25), 0.75 * a + 0.25 * nyul(a, a, b), atol=0.51
    )
    stack, options = np.stack([a, a * 2]), {"landmarks": True, "axes": (1, 2)}
    expected = [match(plane, b, landmarks=True) for plane in stack]
    assert_array_equal(match(stack, b, **options), expected)
    assert_array_equal(match(da.from_array(stack, (1, 40, 50)), b, **options), expected)
    assert_array_equal(histeq.Stream(reference=b, landmarks=True)(a), expected[0])


@pytest.mark.parametrize("unit", [np.uint8(1), np.uint16(16), np.float32(1 / 255)])
def test_color_keeps_its_hue_and_stays_between_black_and_white(unit):
    cat = data.chelsea()
    found = match(cat * unit, data.coffee() * unit, landmarks=True, channel_axis=-1)
    assert 0 <= found.min() <= found.max() <= 256 * float(unit)
    assert np.median(hue_changes(cat, found)) < 0.005


def test_a_shape_gives_its_quantiles(cam):
    found = match(cam, "gaussian", landmarks=(0.1587, 0.5, 0.8413), std=0.1, dtype="f4")
    assert_allclose(np.quantile(found, [0.1587, 0.5, 0.8413]), [0.4, 0.5, 0.6], atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        *({"landmarks": bad} for bad in ([1, 50, 99], [0.5], [0.9, 0.1], 11, "yes", [0, np.nan])),
        {"landmarks": True, "exact": True},
        {"landmarks": True, "rounded": True},
    ],
)
def test_bad_landmarks_are_refused(cam, options):
    with pytest.raises((TypeError, ValueError), match="landmarks"):
        match(cam, cam, **options)


def test_landmarks_need_a_reference(cam):
    for call in lambda: fit(cam, landmarks=True), lambda: histeq.Stream(landmarks=True):
        with pytest.raises(ValueError, match="need a reference"):
            call()
