"""`transfer_color` gives an image the colors of a reference."""

import dask.array as da
import numpy as np
import pytest
from color_matcher import ColorMatcher
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

from histeq import transfer_color
from tests.core.laziness import never_computing
from tests.oracles import sliced_distance

CAT, CUP = data.chelsea(), data.coffee()
SMALL = CAT[::4, ::4]
both_methods = pytest.mark.parametrize("method", ["linear", "iterative"])


def mkl(image, reference):
    result = ColorMatcher().transfer(
        src=image.astype(float), ref=reference.astype(float), method="mkl"
    )
    return np.real_if_close(result)  # with NumPy 2.5, its eigenvalues are of a complex type


@pytest.mark.parametrize("names", ["chelsea coffee", "astronaut rocket", "rocket chelsea"])
@pytest.mark.parametrize("unit", [np.uint8(1), np.uint16(257), np.float32(1 / 255), 1 / 255])
def test_linear_is_within_a_level_of_color_matcher(names, unit):
    image, reference = (getattr(data, name)() * unit for name in names.split())
    found = transfer_color(image, reference, "linear")
    assert found.dtype == image.dtype
    level = 1 if found.dtype.kind == "u" else 1 / 255
    assert_allclose(found, mkl(image, reference).clip(0, 255 * unit), atol=0.51 * level, rtol=0)


@pytest.mark.parametrize("unit", [np.uint8(1), np.uint16(16), np.int32(4112), np.float32(1 / 255)])
def test_iterative_brings_the_cat_close_to_the_coffee(unit):
    distance = sliced_distance(transfer_color(CAT * unit, CUP * unit) / unit, CUP)
    print(f"{unit.dtype}: {distance:.2f}")
    assert distance < 1.5


def test_the_sliced_distance_gives_the_published_figures():
    assert_allclose([sliced_distance(x, CUP) for x in (CAT, mkl(CAT, CUP))], [31.6, 10.1], rtol=0.1)


@both_methods
def test_it_repeats_exactly_on_any_threads_strides_and_chunks(method, threads):
    image = np.tile(CAT, (3, 3, 1))
    expected = transfer_color(image, CUP, method)
    for count in 1, 3:
        threads(count)
        assert_array_equal(transfer_color(image, CUP, method), expected)
    planar = [np.moveaxis(x, -1, 0).copy() for x in (image, CUP, expected)]
    assert_array_equal(transfer_color(*planar[:2], method, channel_axis=0), planar[2])
    with never_computing():
        lazy = transfer_color(da.from_array(image, (500, 700, 1)), da.from_array(CUP, 333), method)
    assert_array_equal(lazy, expected)


@both_methods
def test_an_image_is_its_own_match(method):
    for image in CAT, data.astronaut(), SMALL // 32 * 32:
        assert np.abs(transfer_color(image, image, method) - image.astype(int)).max() <= 1


@both_methods
def test_masks_choose_the_pixels_on_both_sides(method):
    mask, other = np.zeros(CAT.shape[:2], bool), np.zeros(CUP.shape[:2], bool)
    mask[100:130, 150:190], other[:80, 500:] = True, True
    found = transfer_color(CAT, CUP, method, mask=mask, reference_mask=other)
    assert_array_equal(found[mask], transfer_color(CAT[mask], CUP[other], method))


@both_methods
def test_alpha_and_missing_data_stay_and_are_not_counted(method, rng):
    image = np.dstack([SMALL / 255, rng.uniform(0.1, 1, SMALL.shape[:2])])
    image[:9, :, 3], image[9:12, :, :3], image[12:15, :, :3] = 0, np.nan, -9
    found = transfer_color(image, CUP / 255, method, nodata=-9)
    assert_array_equal(found[..., 3], image[..., 3])
    assert_array_equal(found[9:15], image[9:15])
    assert_array_equal(found[15:, :, :3], transfer_color(image[15:, :, :3], CUP / 255, method))


@both_methods
@pytest.mark.parametrize("units", [(np.uint8(1), np.uint8(1)), (np.uint16(4), np.uint16(200))])
def test_blend_mixes_in_the_images_own_values(method, units):
    image, reference = SMALL * units[0], CUP * units[1]
    whole = transfer_color(image, reference, method)
    found = transfer_color(image, reference, method, blend=0.25)
    assert_allclose(found, 0.75 * image + 0.25 * whole, atol=0.63)
    assert_array_equal(transfer_color(image, reference, method, blend=0), image)


def test_between_types_white_is_white():
    expected = transfer_color(SMALL, CUP, "linear", blend=0.5)
    assert_allclose(transfer_color(SMALL / 255, CUP, "linear", blend=0.5), expected, atol=1)
    deep = transfer_color(
        SMALL * np.uint16(257), CUP, "linear", blend=0.5, dtype="u2", out_range="dtype"
    )
    assert_allclose(deep / 257, expected, atol=0.51)


@both_methods
def test_gray_and_plain_images_gain_no_false_color(method):
    gray = np.dstack([SMALL[..., 1]] * 3)
    assert np.ptp(transfer_color(SMALL, gray, method).astype(int), axis=-1).max() <= 1
    assert_allclose(transfer_color(gray, CAT, method).mean((0, 1)), CAT.mean((0, 1)), atol=1)
    plain = np.full((5, 5, 3), [9, 99, 200], "u1")
    assert (transfer_color(SMALL, plain, method) == [9, 99, 200]).all()
    for few in plain, SMALL[:1, :1], SMALL[:0]:
        assert_array_equal(transfer_color(few, CUP, method), few)


def test_each_frame_of_a_stack_may_have_its_own_map():
    stack = np.stack([SMALL, SMALL // 2])
    expected = [transfer_color(frame, CUP) for frame in stack]
    assert transfer_color(stack, CUP, axes=(1, 2), out=stack) is stack
    assert_array_equal(stack, expected)


@pytest.mark.parametrize(
    ("image", "reference", "options", "message"),
    [
        (SMALL[..., 0], CUP, {}, "three.*use match"),
        (SMALL[..., :1], CUP, {}, "image.*no color"),
        (SMALL, CUP, {"channel_axis": None}, "no color"),
        (SMALL, CUP[..., 0], {}, "reference.*no color"),
        (SMALL, CUP[..., :2], {}, "three color channels"),
        (SMALL, "gaussian", {}, "reference must be an array"),
        (SMALL, CUP, {"method": "mkl"}, "iterative, linear"),
        (SMALL, CUP, {"blend": 2}, "blend"),
        (SMALL, CUP, {"reference_mask": CUP[..., 0] > 255}, "no counted pixel"),
    ],
)
def test_bad_input_is_refused(image, reference, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        transfer_color(image, reference, **options)
