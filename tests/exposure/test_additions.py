"""What scikit-image refuses, destroys or lacks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data
from skimage import exposure as skimage

import histeq
from histeq import exposure
from tests.oracles import hist_local

both = pytest.mark.parametrize("function", [exposure.equalize_hist, exposure.equalize_adapthist])


@both
def test_units_do_not_matter(function, rng):
    kelvin = rng.normal(300, 2, (128, 128))
    assert_allclose(function(kelvin * 1e-8), function(kelvin), atol=1 / 255)
    assert np.unique(function(kelvin)).size > 200


@both
def test_sign_does_not_matter(function, rng):
    ct = np.hstack([rng.normal(-800, 40, (64, 64)), rng.normal(100, 40, (64, 64))]).astype("i2")
    assert_array_equal(function(ct), function(ct + 1024))


@both
def test_byte_order_does_not_matter(function, cam):
    for image in cam.astype("u2") * 9, (cam / 255).astype("f4"):
        assert_array_equal(
            function(image.astype(image.dtype.newbyteorder())), function(image), strict=True
        )


@both
def test_nan_stays_and_is_as_if_masked(function, cam):
    holes = np.eye(512, dtype=bool)
    result = function(np.where(holes, np.nan, cam / 255))
    assert_array_equal(result, np.where(holes, np.nan, function(cam / 255, mask=~holes)))


@both
def test_the_surround_of_a_mask_does_not_leak_in(function, cam):
    disc = np.hypot(*np.mgrid[-256:256, -256:256]) < 150
    dark, bright = (function(np.where(disc, cam, np.uint8(v)), mask=disc) for v in (0, 255))
    assert_array_equal(dark[disc], bright[disc])


@both
def test_nothing_to_count_gives_the_image_as_floats(function, cam):
    assert_allclose(function(cam, mask=np.zeros(cam.shape, bool)), cam / 255, atol=1e-12)
    assert function(np.zeros((0, 5), "u1")).shape == (0, 5)
    assert np.isnan(function(np.full((9, 9), np.nan))).all()


@both
def test_values_too_close_or_too_far_for_scikit_image_keep_their_order(function):
    for image in (
        np.float32(300) + np.eye(8, dtype="f4") * 1e-4,
        300 + np.eye(8) * 1e-13,
        np.eye(8, dtype="i8") << 60,
    ):
        assert function(image)[0, 0] > function(image)[0, 1]


def test_masked_entries_are_not_counted():
    assert exposure.equalize_hist(np.ma.masked_equal([9, 1, 2], 9)).tolist() == [None, 0.5, 1]


MASKABLE = {
    "equalize_hist": exposure.equalize_hist,
    "by a rule": lambda x: exposure.equalize_hist(x, "auto"),
    "equalize_adapthist": exposure.equalize_adapthist,
    "with a mask": lambda x: exposure.equalize_adapthist(x, mask=np.tri(*x.shape, 20, bool)),
    "as the image": lambda x: exposure.match_histograms(x, data.moon()),
    "as the reference": lambda x: exposure.match_histograms(data.moon()[:64, :64], x),
    "equalize_backward": exposure.equalize_backward,
    "equalize_bihist": exposure.equalize_bihist,
    "equalize_exact": exposure.equalize_exact,
    "2dhe": lambda x: exposure.equalize_hist(x, method="2dhe"),
    "histogram": lambda x: np.resize(np.hstack(exposure.histogram(x)), x.shape),
    "histogram by a rule": lambda x: np.resize(np.hstack(exposure.histogram(x, "auto")), x.shape),
    "cumulative": lambda x: np.resize(np.hstack(exposure.cumulative_distribution(x)), x.shape),
}


@pytest.mark.parametrize("function", MASKABLE.values(), ids=list(MASKABLE))
@pytest.mark.parametrize(
    ("dtype", "fills"), [("u1", (0, 255)), ("i2", (7, -9999)), ("f4", (np.nan, 1e20, 0))]
)
def test_no_masked_value_shapes_a_valid_pixel(function, cam, rng, dtype, fills):
    image, hidden = (cam[::8, ::8] // 2 + 50).astype(dtype), rng.random((64, 64)) < 0.3
    first, *others = (
        function(np.ma.MaskedArray(np.where(hidden, fill, image).astype(dtype), hidden))
        for fill in fills
    )
    for other in others:
        assert_array_equal(np.asarray(other)[~hidden], np.asarray(first)[~hidden])


def test_a_plain_result_holds_no_fill_value(cam):
    image = np.ma.masked_equal(np.where(cam < 50, -9999, cam.astype("i2")), -9999)
    result = exposure.equalize_adapthist(image)
    assert type(result) is np.ndarray
    assert_array_equal(result, exposure.equalize_adapthist(image.data, mask=cam >= 50))


def test_a_black_frame_stays_black():
    assert_array_equal(exposure.equalize_adapthist(np.zeros((1080, 1920), "u1")), 0)


@pytest.mark.parametrize("limit", [2.0, -1])
def test_a_clip_limit_in_other_units_warns(cam, limit):
    with pytest.warns(UserWarning, match="share of a tile.*OpenCV"):
        result = exposure.equalize_adapthist(cam, clip_limit=limit)
    assert_allclose(result, skimage.equalize_adapthist(cam, clip_limit=limit), atol=1e-3)


def test_channel_axis_replaces_the_guess(rng):
    rgb = data.chelsea()
    rgba = np.moveaxis(np.dstack([rgb, np.full(rgb.shape[:2], 51, "u1")]), 2, 0)
    result = exposure.equalize_adapthist(rgba, channel_axis=0)
    assert_allclose(np.moveaxis(result[:3], 0, 2), skimage.equalize_adapthist(rgb), atol=1e-3)
    assert_allclose(result[3], 0.2)
    assert exposure.equalize_adapthist(rng.random((32, 32, 4)), channel_axis=None).shape == (
        32,
        32,
        4,
    )


def test_matching_leaves_nan_out_on_both_sides(rng):
    image, reference = rng.random(99), rng.normal(size=200)
    result = exposure.match_histograms(np.append(image, np.nan), np.append(reference, [np.nan] * 9))
    assert_array_equal(result, np.append(skimage.match_histograms(image, reference), np.nan))


@pytest.mark.parametrize(
    "convert", [lambda x: x / 255, lambda x: x * np.uint16(200), lambda x: x - np.int16(500)]
)
def test_matching_neither_wraps_nor_truncates_to_nothing(convert):
    image, reference = data.chelsea(), convert(data.coffee())
    expected = skimage.match_histograms(image.astype(float), reference, channel_axis=-1)
    assert_array_equal(exposure.match_histograms(image, reference, channel_axis=-1), expected)


def test_a_histogram_too_large_for_memory_is_refused(cam):
    with pytest.raises(ValueError, match="nbins"):
        exposure.histogram(cam / 255, 2**40)
    with pytest.raises(ValueError, match="would not fit"):
        exposure.histogram(np.array([0, 2**40]))


@pytest.mark.parametrize("name", histeq.methods())
def test_every_method_is_offered(cam, name):
    result = exposure.equalize_hist(cam[::4, ::4], method=name)
    assert result.dtype == float
    assert_allclose(result * 255, histeq.equalize(cam[::4, ::4], name), atol=0.5001)


@pytest.mark.parametrize(
    ("function", "options", "same"),
    [
        (exposure.equalize_backward, {}, {"direction": "backward"}),
        (exposure.equalize_bihist, {}, {"method": "bbhe"}),
        (exposure.equalize_bihist, {"split": "optimal"}, {"method": "mmbebhe"}),
        (
            exposure.equalize_recursive,
            {"split": "median", "recursion": 3},
            {"method": "rsihe", "recursion": 3},
        ),
        (exposure.equalize_recursive, {"weighted": True}, {"method": "rswhe"}),
    ],
)
def test_the_named_functions_are_their_methods(cam, function, options, same):
    image = (cam / 255).astype("f4")
    assert_array_equal(function(image, **options), histeq.equalize(image, **same), strict=True)


def test_exact_equalization_is_flat(cam):
    values, counts = np.unique(exposure.equalize_exact(cam, 64), return_counts=True)
    assert_allclose(values, np.linspace(0, 1, 64))
    assert_array_equal(counts, 4096)


@pytest.mark.parametrize(("dtype", "result"), [("u1", "f8"), ("i2", "f8"), ("f4", "f4")])
def test_the_sliding_window_gives_floats_from_0_to_1(cam, dtype, result):
    image = cam[::4, ::4]
    found = exposure.equalize_sliding(image.astype(dtype), 63, in_range=(0, 255))
    assert found.dtype == result
    assert_allclose(
        np.rint(found * 255), hist_local(image, (63, 63), 46), atol=1 if dtype != "f4" else 4
    )


@pytest.mark.parametrize(
    "name", ["equalize_sliding", "equalize_hist", "equalize_backward", "equalize_exact"]
)
def test_another_type_gets_its_whole_range(cam, name):
    function, image = getattr(exposure, name), cam[::4, ::4]
    expected = function(image)
    assert_allclose(function(image, dtype="u1"), expected * 255, atol=0.5 + 1e-6)
    assert_allclose(function(image, out=np.empty(image.shape, "f4")), expected, atol=1e-6)
