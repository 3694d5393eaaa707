"""What users take for granted: the same picture gives the same result, however it is stored."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import color, data

import histeq
from histeq import cv2, exposure
from tests.core.functions import match_gaussian
from tests.pictures import textured

DULL = data.astronaut()[::4, ::4] // 4 + 150
DEPTHS = {
    "uint16": lambda x: x * np.uint16(257),
    "12 bits": lambda x: x * np.uint16(16),
    "int16": lambda x: x * np.int16(100),
    "int64": lambda x: x * np.int64(2**30),
    "float32": lambda x: (x / 255).astype("f4"),
    "floats to 255": lambda x: x * 1.0,
    "radiance": lambda x: x * 1e-5,
}
depths = pytest.mark.parametrize("deepen", DEPTHS.values(), ids=list(DEPTHS))


def saturation(rgb):
    return color.rgb2hsv(np.asarray(rgb, float) / rgb.max())[..., 1].mean()


@depths
@pytest.mark.parametrize(
    "function",
    [
        histeq.equalize,
        histeq.equalize_adaptive,
        match_gaussian,
        lambda x, **options: histeq.match(x, "gaussian", exact=True, **options),
        lambda x, **options: histeq.Stream(**options)(x),
        lambda x, **options: histeq.equalize(x, "bbhe", in_range="image", **options),
        lambda x, **options: histeq.equalize(x, out_range="image", **options),
    ],
)
@pytest.mark.parametrize("mode", ["luma", "value"])
def test_saturation_is_kept_at_any_depth(function, deepen, mode):
    dtype = None if deepen(DULL).dtype.kind != "i" else float  # a signed range has no black at 0
    result = function(deepen(DULL), channel_axis=-1, color=mode, dtype=dtype)
    assert saturation(result) == pytest.approx(saturation(DULL), rel=0.15)


@depths
def test_a_dull_picture_is_the_same_at_any_depth(deepen, backend):
    expected = histeq.equalize(DULL, channel_axis=-1, color="value")
    result = histeq.equalize(deepen(DULL), channel_axis=-1, color="value", dtype="u1")
    assert_allclose(result, expected, atol=1)


def test_the_drop_ins_keep_saturation_at_16_bits():
    deep = DULL * np.uint16(257)
    for result in cv2.equalizeHist(deep), exposure.equalize_bihist(deep, channel_axis=-1):
        assert saturation(result) == pytest.approx(saturation(DULL), rel=0.15)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("factor", [np.uint16(257), np.uint16(16), 1 / 255, 1.0])
def test_a_dull_reference_leaves_the_same_room_for_color_at_any_depth(factor, exact):
    image, options = data.coffee()[::4, ::4], {"channel_axis": -1, "exact": exact}
    expected = histeq.match(image, DULL, **options)
    assert_allclose(histeq.match(image, DULL * factor, **options) / factor, expected, atol=6)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_color_keeps_within_a_range_that_starts_above_black(dtype, backend):
    image = data.astronaut()[::4, ::4].astype(dtype)
    result = histeq.equalize(image, channel_axis=-1, out_range=(60, 200))
    assert (result.min(), result.max()) == (60, 200)
    kept = histeq.equalize(DULL.astype(dtype), channel_axis=-1, out_range="input", strength=0)
    assert_allclose(kept, DULL, atol=1e-3)


@pytest.mark.parametrize("factor", [1 / 200, 1e-6, 100.0])
def test_a_color_match_stays_near_a_reference_of_any_scale(factor):
    result = histeq.match(data.coffee()[::4, ::4], DULL * factor, channel_axis=-1)
    assert result.max() < 2 * (DULL * factor).max()


@pytest.mark.parametrize(("dtype", "fill"), [("i2", -9999), ("i2", -32768), ("f4", -3.4e38)])
def test_a_negative_fill_value_is_not_black(dtype, fill):
    image = DULL.astype(dtype) * 10
    image[:4] = fill
    for function in (
        histeq.equalize,
        histeq.equalize_adaptive,
        match_gaussian,
    ):
        result = function(image, channel_axis=-1, dtype="u1")[4:]
        assert saturation(result) == pytest.approx(saturation(DULL[4:]), rel=0.15)


@pytest.mark.parametrize("dtype", ["u2", "i2", "i4", "f4"])
@pytest.mark.parametrize("out_range", ["dtype", "input"])
def test_color_is_restored_at_any_depth(dtype, out_range):
    image = DULL.astype(dtype) * 100
    equalized = histeq.equalize(image, channel_axis=-1, out_range=out_range)
    restored = histeq.restore(equalized, histeq.histogram(image, channel_axis=-1))
    assert saturation(restored) == pytest.approx(saturation(DULL), rel=0.1)


def test_the_bottom_of_a_signed_range_is_black():
    rgb = data.astronaut()[::4, ::4]
    expected = histeq.equalize(rgb, channel_axis=-1, color="value")
    for image in (rgb - 128.0).astype("i1"), rgb / 127.5 - 1:
        result = histeq.equalize(image, channel_axis=-1, color="value", dtype="u1")
        assert_allclose(result, expected, atol=1)


@pytest.mark.parametrize("seed", range(40))
def test_depth_offset_and_scale_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    colored = seed % 2
    image = textured(rng, (70, 90, 3)[: 2 + colored], "u1")
    image.flat[:40], image.flat[-40:] = 0, 255  # so that all depths see the same range
    dtype, top = [("u2", 60000), ("i4", 1e9), ("i8", 1e15), ("f4", 1e4), ("f8", 1e200)][seed % 5]
    scale = np.floor(top / 510 * rng.uniform(0.01, 1)) + 1
    offset = 0 if colored else np.floor(top / 2 * rng.random())  # in color, that would be a haze
    options = {"channel_axis": -1, "color": "value"} if colored else {}
    deep = (image * scale + offset).astype(dtype)
    for function, atol in [
        (histeq.equalize, 1),
        (lambda x, **options: histeq.equalize(x, direction="backward", **options), 1),
        (lambda x, **options: histeq.match(x, "rayleigh", **options), 1),
        (histeq.equalize_adaptive, 4),
    ]:
        assert_allclose(
            function(deep, dtype="u1", **options), function(image, **options), atol=atol
        )


@pytest.mark.parametrize("kind", [np.uint8, np.int16, np.uint64, np.float16, np.float32])
def test_numpy_scalars_are_numbers(cam, kind):
    whole = kind if np.dtype(kind).kind != "f" else np.uint8
    image, numbers = cam[::2, ::2], {"clip_limit": 2, "strength": 1, "nodata": 200}
    assert_array_equal(
        histeq.equalize_adaptive(
            image,
            tile_size=whole(100),
            in_range=(kind(9), kind(250)),
            **{name: kind(value) for name, value in numbers.items()},
        ),
        histeq.equalize_adaptive(image, tile_size=100, in_range=(9, 250), **numbers),
    )
