"""`midway` averages the quantiles of a set of images."""

import pickle
import weakref
from fractions import Fraction

import av
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from skimage import data

import histeq
from histeq import Histogram, match, midway
from histeq.core.matching import midway as module
from tests.pictures import TYPES, stars, textured


def quantiles(histogram, shares):
    cumulative = histogram.counts.cumsum()
    return histogram.values[cumulative.searchsorted(np.multiply(shares, cumulative[-1]))]


def midequalizer(first, second):
    """What FFmpeg's filter of that name makes of the first image."""
    graph, (height, width) = av.filter.Graph(), first.shape
    node, sink = graph.add("midequalizer"), graph.add("buffersink")
    form = {"width": width, "height": height, "format": "gray", "time_base": Fraction(1, 25)}
    sources = [graph.add_buffer(**form) for _ in range(2)]
    for i, source in enumerate(sources):
        source.link_to(node, 0, i)
    node.link_to(sink)
    graph.configure()
    for source, image in zip(sources, (first, second), strict=True):
        frame = av.VideoFrame.from_ndarray(image, "gray")
        frame.pts = 0
        source.push(frame)
        source.push(None)
    return sink.pull().to_ndarray()


def test_a_pair_meets_where_ffmpeg_puts_it(cam):
    other = data.astronaut()[..., 1].copy()
    for a, b in (cam.copy(), other), (other, cam.copy()):
        error = np.abs(match(a, midway([a, b])) - midequalizer(a, b).astype(int))
        assert error.mean() < 0.7
        assert np.quantile(error, 0.99) <= 1


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2"])
def test_it_is_the_histogram_of_the_mean_of_the_sorted_pixels(rng, dtype):
    images, weights = [textured(rng, (30, 40), dtype, low) for low in (0, 0.3, 0.6)], [1, 2, 5]
    mean = np.average(np.sort(np.reshape(images, (3, -1))), 0, weights)
    assert midway(images, weights=weights) == histeq.histogram(np.floor(mean + 0.5).astype(dtype))


def test_two_shifted_peaks_give_one_between_them():
    found = midway([Histogram([1, 2, 1, 0, 0, 0, 0]), Histogram([0, 0, 0, 0, 0.25, 0.5, 0.25])])
    assert_allclose(found.counts / found.counts.sum(), [0, 0, 0.25, 0.5, 0.25, 0, 0])


def test_a_small_image_weighs_as_much_as_a_large_one():
    found = midway([np.full((2, 2), 100, "u2"), np.full((50, 50), 900, "u2")])
    assert found.in_range == (500, 500)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("copies", [1, 3])
def test_copies_of_one_image_give_its_own_histogram(rng, dtype, copies):
    image = textured(rng, (40, 50), dtype, 0.2, 0.9)
    assert midway([image] * copies) == histeq.histogram(image)


@pytest.mark.parametrize(
    ("dtype", "unit", "base"), [("f4", 1e-6, 0), ("f8", 1e300, -1e301), ("i4", 1e6, 0)]
)
def test_the_quantiles_are_averaged_in_any_units(rng, dtype, unit, base):
    images = [(base + unit * rng.normal(mean, mean, 9999)).astype(dtype) for mean in (1, 3, 8)]
    shares = np.linspace(0.01, 0.99, 30)
    expected = np.mean([np.quantile(x, shares, method="inverted_cdf") for x in images], 0)
    assert_allclose(quantiles(midway(images), shares), expected, atol=0.005 * unit)


def test_integers_beyond_float64_stay_exact():
    found = midway([2**62 + np.int64([[1, 5]]), 2**62 + np.int64([[3, 11]])])
    assert found.values[found.counts > 0].tolist() == [2**62 + 2, 2**62 + 8]


def test_a_faint_sky_under_bright_stars_keeps_its_levels(rng):
    image = stars(rng)[0].astype("f4") ** 2
    result = match(image, midway([image, image * 3]))
    assert np.median(np.abs(result / (2 * image) - 1)) < 1e-3


def test_a_long_set_is_merged_at_little_cost(rng, monkeypatch):
    images = [rng.gamma(shape, 900, 30000) for shape in range(1, 13)]
    shares, exact = np.linspace(1e-4, 1 - 1e-4, 999), midway(images)
    monkeypatch.setattr(module, "MOST_STEPS", 1000)
    assert_allclose(quantiles(midway(images), shares), quantiles(exact, shares), atol=2)


def test_it_holds_one_image_at_a_time(cam):
    alive = []

    def images():
        for gain in 1, 2, 3, 4:
            assert sum(ref() is not None for ref in alive) <= 1
            alive.append(weakref.ref(image := cam // gain))
            yield image

    assert midway(images()) == midway(np.stack([cam // gain for gain in (1, 2, 3, 4)]))


def test_masks_nodata_and_dask_count_as_they_do_alone(cam):
    images, mask = [cam, data.moon()], cam > 30
    counted = [histeq.histogram(image, mask=mask, nodata=200) for image in images]
    lazy = da.from_array(np.stack(images), (1, 200, 300))
    assert midway(lazy, mask=mask, nodata=200) == midway(counted)
    assert midway([cam, np.ma.masked_all_like(cam)]) == histeq.histogram(cam)


@pytest.mark.parametrize("color", ["luma", "each", "shared"])
@pytest.mark.parametrize("unit", [np.uint8(1), np.uint16(16), np.float32(1 / 255)])
def test_it_serves_color_and_saves_like_any_other(tmp_path, color, unit):
    images = [data.chelsea() * unit, data.coffee() * unit]
    options = {"channel_axis": -1, "color": color}
    found = midway(images, **options)
    found.save(tmp_path / "midway.json")
    loaded = Histogram.load(tmp_path / "midway.json")
    assert loaded == found == pickle.loads(pickle.dumps(found))
    weights = [0.299, 0.587, 0.114] if color == "luma" else [1 / 3] * 3
    means = [(match(image, loaded, **options) @ weights).mean() for image in images]
    assert_allclose(means, np.mean([(image @ weights).mean() for image in images]), rtol=0.01)


GRAY, RGB = np.zeros((4, 4), "u1"), np.zeros((4, 4, 3), "u1")


@pytest.mark.parametrize(
    ("images", "options", "message"),
    [
        ([], {}, "empty"),
        (GRAY, {}, "single ndarray.*list"),
        (RGB, {"channel_axis": -1}, "single ndarray"),
        (Histogram([1, 2]), {}, "single Histogram"),
        ([GRAY, None], {}, r"images\[1\] is None"),
        ([GRAY, GRAY.astype("u2")], {}, "uint16 follows one of uint8.*one type"),
        ([RGB, RGB[..., :2]], {"channel_axis": -1, "color": "each"}, "same channels"),
        ([GRAY], {"weights": [1, 2]}, "one for each"),
        ([GRAY] * 2, {"weights": [1]}, "one for each"),
        ([GRAY], {"weights": [0]}, "above zero"),
        ([GRAY], {"weights": [-1]}, "at least 0"),
        ([GRAY], {"weights": 1}, "for each image"),
    ],
)
def test_a_bad_set_is_refused(images, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        midway(images, **options)
