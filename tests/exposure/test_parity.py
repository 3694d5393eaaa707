"""Seeded comparisons with the installed scikit-image."""

import inspect
import re
import warnings

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data, img_as_uint
from skimage import exposure as skimage

from histeq import exposure
from histeq.core import kernels
from histeq.core.pixels.slices import Slices
from histeq.exposure.quantize import scale_for
from tests.pictures import textured

OURS = [
    "equalize_hist",
    "equalize_adapthist",
    "match_histograms",
    "histogram",
    "cumulative_distribution",
]
TYPES = ["?", "u1", "i1", "u2", "i2", ">u2", "i4", "i8", "f2", "f4", ">f4", "f8"]


def call(library, name, *args, **kwargs):
    """The result or the error's type, and how the warnings begin."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = getattr(library, name)(*args, **kwargs)
        except Exception as error:
            result = type(error)
    return result, {(w.category, str(w.message)[:25]) for w in caught}


def agree(name, *args, atol=0, **kwargs):
    (ours, warned), (theirs, expected) = (
        call(m, name, *args, **kwargs) for m in (exposure, skimage)
    )
    if isinstance(theirs, type):
        assert issubclass(ours, theirs)
        return
    assert warned == expected
    for a, b in zip(ours, theirs, strict=True) if isinstance(theirs, tuple) else [(ours, theirs)]:
        assert_allclose(
            a, b, rtol=0, atol=atol, strict=True, err_msg=f"{args[0].shape} {args[1:]} {kwargs}"
        )


def random_image(rng, dtype, signed=True, shape=None):
    dtype = np.dtype(dtype)
    shape = shape or tuple(rng.integers(2, [200, 70, 20][(ndim := rng.integers(1, 4)) - 1], ndim))
    narrow = dtype if dtype.kind == "f" or dtype.itemsize <= 2 else np.dtype("u2")
    image = textured(rng, shape, narrow, rng.uniform(0, 0.2), rng.uniform(0.6, 1)).astype(dtype)
    if signed and dtype.kind in "if" and rng.random() < 0.5:
        image = ((image - image.max() // 2) * (3 if dtype.kind == "f" else 1)).astype(dtype)
    return image


@pytest.mark.parametrize("dtype", TYPES)
def test_equalize_hist(rng, dtype):
    for _ in range(30):
        image = random_image(rng, dtype)
        mask = rng.random(image.shape[: rng.integers(1, 4)]) < 0.9 if rng.random() < 0.4 else None
        nbins = int(rng.choice([1, 2, 17, 64] if dtype == "f2" else [1, 2, 17, 256, 1000]))
        agree("equalize_hist", image, nbins, mask, atol=1e-5 if image.dtype.kind == "f" else 1e-12)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_floats_on_the_edges_of_bins_go_where_numpy_puts_them(cam, rng, dtype, backend):
    edges = np.linspace(0.1, 0.7, 257, dtype=dtype)
    close = np.concatenate([edges, np.nextafter(edges[1:], 0), np.nextafter(edges[:-1], 1)])
    for image in (
        close,
        cam / 255,
        cam.astype(int) * 256 // 255,
        300 + rng.random(5000) / 20,
        np.full(5, 0.25),
    ):
        agree("histogram", image.astype(dtype))
        agree("equalize_hist", image.astype(dtype), atol=1e-5)


def test_equalize_hist_of_wide_integers(rng):
    image = rng.integers(-(10**6), 10**6, (40, 40))
    agree("equalize_hist", image, mask=image % 3 == 0, atol=1e-12)


@pytest.mark.parametrize("dtype", TYPES)
def test_histogram_and_cumulative_distribution(rng, dtype):
    for _ in range(20):
        image = random_image(rng, dtype)
        wide = image.dtype.kind == "i" and image.itemsize > 2
        source_range = "image" if wide or dtype == "?" else str(rng.choice(["image", "dtype"]))
        axis = (
            None
            if rng.random() < 0.6 or dtype == "?" or image.ndim < 2
            else int(rng.integers(-1, 2))
        )
        nbins = int(rng.choice([1, 10, 64]))
        agree("histogram", image, nbins, source_range, bool(rng.integers(2)), channel_axis=axis)
        agree("cumulative_distribution", image, nbins)


@pytest.mark.parametrize("nbins", ["auto", [0, 0.2, 1], np.int64(5)])
def test_bins_in_numpys_other_forms(cam, nbins):
    agree("histogram", cam / 255, nbins)
    agree("equalize_hist", cam / 255, nbins, atol=1e-5)


@pytest.mark.parametrize("dtype", TYPES)
def test_match_histograms(rng, dtype):
    for _ in range(20):
        axis = [None, None, 0, -1, (1,)][rng.integers(5)]
        image, reference = (
            random_image(rng, dtype, shape=(3, 3, n, 3)) for n in rng.integers(2, 90, 2)
        )
        agree("match_histograms", image, reference, channel_axis=axis)


def test_match_histograms_across_types(cam):
    agree("match_histograms", cam / 255, data.moon())
    agree("match_histograms", cam, data.moon().astype(np.uint16) * 200)
    agree("match_histograms", data.astronaut(), data.coffee(), channel_axis=-1)
    agree("match_histograms", np.array([-np.inf, 1, 2, np.inf]), np.arange(9.0))


@pytest.mark.parametrize("dtype", [t for t in TYPES if t not in (">u2", ">f4", "f2")])
def test_equalize_adapthist(rng, dtype):
    for _ in range(25):
        image = random_image(rng, dtype, signed=False)
        if image.ndim == 3 and image.shape[-1] in (3, 4) and image.dtype.kind in "ib":
            image = image[..., :2]
        image.flat[0] = 0  # on a constant image we differ on purpose
        ndim = image.ndim - (image.ndim == 3 and image.shape[-1] in (3, 4))
        kernel = [None, int(rng.integers(2, 30)), rng.integers(1, 25, ndim)][rng.integers(3)]
        limit, nbins = (
            float(rng.choice([0, 0.003, 0.01, 0.05, 0.5, 1])),
            int(rng.choice([16, 100, 256, 700])),
        )
        agree("equalize_adapthist", image, kernel, limit, nbins, atol=1e-3)


@pytest.mark.parametrize("name", ["camera", "moon", "page", "astronaut", "coffee"])
def test_equalize_adapthist_of_photographs(name):
    image = getattr(data, name)()
    for variant in (
        image,
        image / 255,
        (image / 255).astype("f4"),
        image.astype("u2") * 16,
        image / 256 - 0.01 * (image.ndim == 2),
    ):
        agree("equalize_adapthist", variant, atol=1e-3)


@pytest.mark.parametrize("dtype", ["u2", "i2"])
@pytest.mark.parametrize("nbins", [256, 100, 16384])
def test_every_value_falls_in_the_originals_bin(rng, dtype, nbins):
    """Some of these widths put values just between two grays, where a line would round wrongly."""
    for width in 2, 258, 32766, 762, *rng.integers(300, 32000, 20):
        values = (np.arange(width + 1) + rng.integers(32768 - width)).astype(dtype)
        grays = np.round(skimage.rescale_intensity(img_as_uint(values), out_range=(0, 2**14 - 1)))
        scale = scale_for(values.dtype, values[[0, -1]].tolist(), nbins)
        assert_array_equal(kernels.read(Slices.of(values), scale)[0], grays // (1 + 2**14 // nbins))


def test_equalize_adapthist_of_color_in_wide_integers_does_not_warn():
    rgb = data.chelsea()
    assert_allclose(
        exposure.equalize_adapthist(rgb.astype(int)), skimage.equalize_adapthist(rgb), atol=1e-3
    )


def test_equalize_adapthist_drops_alpha_as_the_original_does():
    agree("equalize_adapthist", np.dstack([data.chelsea(), data.chelsea()[..., 0]]), atol=1e-3)


@pytest.mark.parametrize(
    ("name", "args", "kwargs"),
    [
        ("histogram", (np.ones((3, 3)),), {"source_range": "all"}),
        ("histogram", (np.ones((3, 3)), 0), {}),
        ("histogram", (np.ones((3, 3)), 2.5), {}),
        ("histogram", (np.ones((3, 3)),), {"channel_axis": 5}),
        ("histogram", (np.ones((0, 3), "u1"),), {}),
        ("equalize_hist", (np.ones((3, 3)),), {"mask": np.ones((2, 2))}),
        ("equalize_adapthist", (np.eye(9), (3, 3, 3)), {}),
        ("match_histograms", (np.ones((3, 3)), np.ones((3, 3, 3))), {}),
        ("match_histograms", (np.ones((3, 3)), np.ones((3, 4))), {"channel_axis": -1}),
        ("match_histograms", (np.ones((3, 3)), np.ones((3, 3))), {"channel_axis": (0, 1)}),
    ],
)
def test_errors_have_the_originals_types(name, args, kwargs):
    assert isinstance(call(skimage, name, *args, **kwargs)[0], type)
    agree(name, *args, **kwargs)


@pytest.mark.parametrize("name", OURS)
def test_signatures_only_add_keywords(name):
    ours, theirs = (
        list(inspect.signature(getattr(m, name)).parameters.values()) for m in (exposure, skimage)
    )
    assert [(p.name, p.kind, p.default) for p in ours[: len(theirs)]] == [
        (p.name, p.kind, p.default) for p in theirs
    ]
    assert all(p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) for p in ours[len(theirs) :])


@pytest.mark.parametrize("kind", [np.uint8, np.int8, np.int64, np.float16, np.float32, np.float64])
def test_equalize_adapthist_takes_numpy_scalars(cam, kind):
    image = cam[::4, ::4]
    for arguments in [
        (kind(100),),
        ((kind(20), kind(120)),),
        (np.array([16, 16], kind),),
        (20, kind(0.01)),
        (20, kind(0.03)),
    ]:
        agree("equalize_adapthist", image, *arguments, atol=1e-3)


@pytest.mark.parametrize("kind", [np.uint8, np.int16, np.uint64, np.float32])
def test_nbins_may_be_a_numpy_scalar(cam, kind):
    for name in "histogram", "cumulative_distribution", "equalize_hist":
        agree(name, cam[::4, ::4] / 255, kind(200), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "args", "kwargs"),
    [
        ("histogram", [np.int8([1, 2])], {"source_range": "foobar"}),
        ("histogram", [np.ones(2)], {"source_range": None}),
        ("histogram", [np.ones(2), 0], {}),
        ("histogram", [np.ones((2, 2))], {"channel_axis": (0, 1)}),
        ("equalize_hist", [np.ones(2), 2.5], {}),
        ("equalize_adapthist", [np.eye(9), (3, 3, 3)], {}),
        ("match_histograms", [np.eye(3), np.ones(3)], {}),
        ("match_histograms", [np.ones((2, 3)), np.ones((2, 4))], {"channel_axis": -1}),
    ],
)
def test_errors_contain_the_originals_words(name, args, kwargs):
    with pytest.raises((TypeError, ValueError)) as theirs:
        getattr(skimage, name)(*args, **kwargs)
    with pytest.raises(theirs.type, match=re.escape(str(theirs.value))):
        getattr(exposure, name)(*args, **kwargs)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
@pytest.mark.parametrize("source_range", ["image", "dtype"])
@pytest.mark.parametrize("channel_axis", [None, 0])
def test_the_counts_of_a_dask_array_are_lazy(rng, dtype, source_range, channel_axis):
    image = random_image(rng, dtype, shape=(3, 30, 40))
    lazy = da.from_array(image, (2, 16, 16))
    for normalize in False, True:
        options = {"source_range": source_range, "channel_axis": channel_axis}
        counts, centers = exposure.histogram(lazy, normalize=normalize, **options)
        expected = skimage.histogram(image, normalize=normalize, **options)
        assert isinstance(counts, da.Array)
        assert_array_equal(counts.compute(), expected[0], strict=True)
        assert_array_equal(centers, expected[1], strict=True)
    shares = exposure.cumulative_distribution(lazy)[0]
    assert_array_equal(shares.compute(), skimage.cumulative_distribution(image)[0], strict=True)


def test_every_other_name_is_the_originals():
    assert set(skimage.__all__) <= set(exposure.__all__)
    own = [
        name for name in skimage.__all__ if getattr(exposure, name) is not getattr(skimage, name)
    ]
    assert_array_equal(sorted(own), sorted(OURS))
