"""Long tails and far-off values: every operation keeps the detail beside them, or warns."""

import warnings

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter
from scipy.stats import rankdata, spearmanr

import histeq
from histeq import cv2, exposure
from tests.pictures import heights, stars, textured

FILLS = [
    ("f4", -9999),
    ("f4", -3.4e38),
    ("f4", 9.96921e36),
    ("f4", 1e20),
    ("f8", -1.7e308),
    ("i2", -32768),
    ("u2", 65535),
    ("i4", -(2**31)),
    ("i8", -(2**63)),
    ("u8", 2**64 - 1),
]
UNITS = {
    "as it is": lambda image: image,
    "int32 far from zero": lambda image: image.astype("i4") + 10**7,
    "kelvin": lambda image: (280 + image / 500).astype("f4"),
    "from 0 to 1": lambda image: image / 65535,
    "tiny": lambda image: image * 1e-20,
    "reversed": lambda image: -image.astype("f4"),
}


def one_tile(image, **options):
    return histeq.equalize_adaptive(image, tile_size=9999, clip_limit=None, **options)


def streamed(image, **options):
    """The result in mid-clip, after a frame with another range."""
    stream = histeq.Stream(**options)
    stream(np.where(image == image.max(), image[-1, -1], image))
    return [stream(image) for _ in range(3)][-1]


def in_bytes(result):
    return np.rint(result * (255 / (1 if result.dtype.kind == "f" else np.iinfo(result.dtype).max)))


OPERATIONS = {
    "global": lambda x: histeq.equalize(x, dtype="u1"),
    "its own range": lambda x: histeq.equalize(x, in_range="image", dtype="u1"),
    "from a histogram": lambda x: histeq.fit(histeq.histogram(x), dtype="u1")(x),
    "neighbors": lambda x: histeq.equalize(x, "2dhe", dtype="u1"),
    "one tile": lambda x: one_tile(x, dtype="u1"),
    "tiles": lambda x: histeq.equalize_adaptive(x, dtype="u1"),
    "match": lambda x: histeq.match(x, "uniform", dtype="u1"),
    "stream": lambda x: streamed(x, dtype="u1"),
    "adaptive stream": lambda x: streamed(x, adaptive=True, dtype="u1"),
    "masked CLAHE": lambda x: in_bytes(cv2.createCLAHE(3).apply(x, mask=np.ones(x.shape, "u1"))),
}
operations = pytest.mark.parametrize("operation", OPERATIONS.values(), ids=list(OPERATIONS))


def assert_shows(result, image, where, levels):
    assert np.unique(result[where]).size >= levels
    assert spearmanr(result[where], image[where]).statistic > 0.75


@operations
@pytest.mark.parametrize("units", UNITS.values(), ids=list(UNITS))
def test_the_sky_of_a_star_field_shows(rng, operation, units):
    image, sky = stars(rng)
    assert_shows(operation(units(image)), units(image), sky, 25)


@operations
@pytest.mark.parametrize(("dtype", "fill"), FILLS)
def test_the_land_beside_an_undeclared_fill_value_shows(operation, dtype, fill):
    image, land = heights(fill, dtype)
    # By its formula, 2dhe gives much of the range to the edge of the fill.
    assert_shows(operation(image), image, land, 32 if operation is OPERATIONS["neighbors"] else 128)


@pytest.mark.parametrize(("dtype", "fill"), FILLS)
@pytest.mark.parametrize("rows", [10, 200])
def test_a_fill_value_is_one_more_level_however_far_off(dtype, fill, rows):
    image, _ = heights(fill, dtype, rows)
    expected = rankdata(np.unique(image, return_inverse=True)[1], "max") / image.size
    assert_allclose(histeq.equalize(image, dtype=float).ravel(), expected, atol=1e-6)
    assert_allclose(one_tile(image, dtype=float).ravel(), expected, atol=0.02)


def test_fill_values_on_both_sides_and_resampled_ones_are_far_off_too(rng):
    image, land = heights(-3.4e38, "f4")
    image[5], image[6] = 3.4e38, -3.4e38 * rng.uniform(0.1, 1, image.shape[1])
    assert_shows(histeq.equalize(image, dtype="u1"), image, land, 130)


def test_data_beside_rounding_noise_is_no_fill_value(rng, cam):
    image = np.where(cam > 170, cam * 7.0, rng.normal(0, 1e-16, cam.shape))
    assert histeq.histogram(image).in_range[1] == 255 * 7


@pytest.mark.parametrize(("dtype", "fill"), FILLS[:8])
def test_a_fill_value_is_restored(dtype, fill):
    image, land = heights(fill, dtype)
    restored = histeq.restore(histeq.equalize(image, dtype="u2"), histeq.histogram(image))
    assert_array_equal(restored[~land], image[~land])
    assert_allclose(restored[land], image[land], atol=1)


@pytest.mark.parametrize(("dtype", "fill"), FILLS)
def test_a_reference_with_a_fill_value_gives_its_other_values(dtype, fill):
    image, land = heights(fill, dtype)
    matched = histeq.match(heights(np.sign(fill) * 5000, "f4")[0], image)
    assert_allclose(matched[land], image[land], atol=1.5)


def test_one_tile_of_a_star_field_is_its_textbook_curve(rng):
    image, sky = stars(rng)
    expected = (rankdata(image, "max") / image.size).reshape(image.shape)
    assert_allclose(one_tile(image, dtype=float)[sky], expected[sky], atol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_one_tile_with_no_limit_is_global_under_any_tail(seed):
    rng = np.random.default_rng(seed)
    draws = rng.lognormal(0, rng.uniform(1.2, 4), (200, 200)), rng.standard_cauchy((200, 200))
    image = rng.choice([-1, 1]) * draws[seed % 2] * 10.0 ** rng.integers(-9, 9)
    assert_allclose(one_tile(image), histeq.equalize(image), atol=0.01)


def test_the_sky_shows_under_a_dense_field_of_stars(rng):
    image, sky = stars(rng, density=0.2)
    assert np.unique(histeq.equalize_adaptive(image, dtype="u1")[sky]).size > 16


def test_a_color_star_field_shows(rng):
    image, sky = stars(rng)
    rgb = np.dstack([image // 2 + 3000, image, image + 500])
    result = histeq.equalize_adaptive(rgb, channel_axis=-1, dtype="u1")
    assert_shows(result @ [0.299, 0.587, 0.114] // 1, image, sky, 28)


def test_a_small_region_of_a_star_field_shows(rng):
    image = stars(rng)[0].repeat(3, 0).repeat(3, 1)
    image[300, 300:340] = 1000 + 10 ** rng.uniform(1, 4.8, 40)
    region = np.zeros(image.shape, bool)
    region[290:340, 290:350] = True
    results = (f(image, mask=region, dtype="u1")[region] for f in (one_tile, histeq.equalize))
    assert_allclose(*results, atol=1)


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_uneven_bins_do_not_depend_on_chunks_flips_or_backend(rng, dtype, backend):
    image = stars(rng)[0][:250, :203].astype(dtype)
    expected = histeq.equalize_adaptive(image)
    lazy = da.from_array(image, chunks=((1, 2, 150, 97), (101, 102)))
    assert_array_equal(histeq.equalize_adaptive(lazy), expected)
    assert_array_equal(histeq.equalize_adaptive(image[::-1, ::-1])[::-1, ::-1], expected)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_a_stream_follows_a_sky_that_brightens_under_the_stars(rng, dtype, adaptive):
    (image, sky), stream = stars(rng), histeq.Stream(adaptive=adaptive, dtype="u1")
    for glow in [0, 0, *range(0, 100, 4), 3000, 3000]:
        frame = np.where(sky, image + glow, image).astype(dtype)
        assert np.unique(stream(frame)[sky]).size > 16


def test_a_dark_background_under_cells_stays_dark(rng):
    y, x = np.indices((256, 256))
    spots = (np.exp(-((y - a) ** 2 + (x - b) ** 2) / 72) for a, b in rng.uniform(0, 256, (9, 2)))
    image = rng.poisson(15 + 3000 * sum(spots)).astype("u2")
    assert np.median(histeq.equalize_adaptive(image, dtype="u1")) < 12


@pytest.mark.parametrize("peak", [1500, 2000, 2400, 3000, 5000, 9000, 20000])
def test_frames_that_differ_by_noise_look_alike_however_long_the_tail(rng, peak):
    spots = np.zeros((256, 256))
    spots[tuple(rng.integers(0, 256, (2, 40)))] = rng.uniform(0.3, 1, 40)
    spots = gaussian_filter(spots, 1.5)
    movie = 100 + rng.poisson(30 + spots * (peak / spots.max()), (12, 256, 256)).astype("u2")
    grays = np.median(histeq.equalize_adaptive(movie, axes=(1, 2), dtype="u1"), axis=(1, 2))
    assert np.ptp(grays) <= 2 + 0.4 * grays.mean()
    assert grays.mean() < 12 or peak > 3000


@pytest.mark.parametrize("fill", [-3.4e38, -1e20, -1e15, 9.97e36])
def test_a_long_tail_and_a_fill_value_together(rng, cam, fill):
    image = rng.normal(0, 1, cam.shape).astype("f4")
    image[::10, ::10], image[:20] = 10 ** rng.uniform(1, 7, (52, 52)), fill
    assert np.unique(histeq.match(image, cam)).size > 200
    assert np.unique(histeq.match(cam, image)).size > 150


@pytest.mark.parametrize(("dtype", "fill"), FILLS)
def test_the_histograms_of_tiles_add_up_though_one_is_all_fill(dtype, fill):
    image, _ = heights(fill, dtype, rows=64)
    total = sum(map(histeq.histogram, np.split(image, 4)))
    assert_allclose(
        histeq.fit(total, dtype="u1")(image), histeq.equalize(image, dtype="u1"), atol=5
    )


class TestWarning:
    @pytest.mark.parametrize(
        "flatten",
        [
            lambda x: histeq.equalize(x, "bbhe", dtype="u1"),
            lambda x: histeq.equalize(x, strength=0, dtype="u1"),
            lambda x: histeq.equalize(x, in_range=(0, 255), out=x),
            lambda x: histeq.equalize((x % 200 + 9).astype("u1"), in_range=(0, 1)),
            lambda x: histeq.equalize_adaptive(x, in_range="dtype"),
            lambda x: histeq.match(x, "uniform", in_range=(0, 255)),
            lambda x: histeq.Stream(in_range=(0, 255))(x),
            lambda x: histeq.fit(x // 1000)(x),
            lambda x: histeq.equalize(da.from_array(x), "bbhe", dtype="u1").compute(),
            lambda x: exposure.equalize_adapthist(x * 1.0),
        ],
    )
    def test_a_flattened_result_is_named(self, rng, flatten):
        with pytest.warns(UserWarning, match="handful of levels") as caught:
            flatten(stars(rng)[0])
        assert len(caught) == 1

    def test_few_levels_that_were_asked_for_are_not(self, cam):
        image, tones = cam * np.uint16(99), np.uint16([0, 500, 900])
        assert np.unique(histeq.match(image, tones)).size == 3
        assert np.unique(histeq.equalize(image, out_range=(0, 3))).size == 4
        assert np.unique(histeq.equalize(image, dtype=bool)).size == 2
        assert np.unique(histeq.equalize(image // 9000)).size == 3

    @pytest.mark.parametrize("seed", range(60))
    def test_no_busy_image_is_flattened_in_silence(self, seed):
        rng = np.random.default_rng(seed)
        image = textured(rng, (90, 110), "f8") * 10.0 ** rng.integers(2, 4)
        odd = rng.random(image.shape) < rng.choice([0.005, 0.05])
        image[odd] = rng.choice([-1, 1]) * 10 ** rng.uniform(4, rng.choice([4, 7, 30]), odd.sum())
        function = rng.choice([histeq.equalize, histeq.equalize_adaptive, streamed])
        options = {"method": str(rng.choice(list(histeq.methods()))), "dtype": "u1"}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = function(image, in_range=str(rng.choice(["auto", "image"])), **options)
        assert np.unique(result[~odd]).size > 5 or "handful" in str(caught[0].message)
