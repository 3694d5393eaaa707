"""Fitting an operation to a set gives one mapping for all its images."""

import pickle
import weakref

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import histeq
from histeq import Operation
from histeq.core.curves import tally
from tests.core.operations.examples import DEEP, GRAY, RGB, WARM

PIXELWISE = [name for name, method in histeq.methods().items() if not method.needs_neighbors]


def joined(images, channels=()):
    return np.concatenate([image.reshape(-1, 1, *channels) for image in images])


def side_by_side(images):
    """The images as one, with masked pixels between them, so that none has new neighbors."""
    gap = np.ma.masked_all((len(images[0]), 8), images[0].dtype)
    gap.data[:] = images[0].flat[0]
    return np.ma.hstack([part for image in images for part in (image, gap)])


@pytest.mark.parametrize("name", histeq.methods())
def test_one_image_gets_what_the_function_gives(name):
    operation = Operation("equalize", method=name, dtype="uint8")
    for image in GRAY, DEEP, np.sqrt(DEEP):
        assert_array_equal(operation.fit(image)(image), operation(image), strict=True)


@pytest.mark.parametrize("name", PIXELWISE)
def test_a_set_gets_the_curve_of_all_its_pixels(name):
    images = [DEEP, DEEP[:20, :30] // 2, DEEP[5] + 300]
    fitted = Operation("equalize", method=name).fit(iter(images))
    assert_array_equal(fitted(joined(images)), histeq.equalize(joined(images), name))


@pytest.mark.parametrize(("name", "dtype"), [("hma", "u1"), ("2dhe", "u1"), ("2dhe", "u2")])
def test_the_weights_of_neighbors_add_up(name, dtype):
    images = [GRAY.astype(dtype), (GRAY[:, :40] // 2 + 9).astype(dtype)]
    whole, fitted = side_by_side(images), Operation("equalize", method=name).fit(images)
    assert_array_equal(fitted(whole).compressed(), histeq.equalize(whole, name).compressed())


@pytest.mark.parametrize(("name", "dtype"), [("quiet", "u2"), ("quiet", "f4"), ("2dhe", "f4")])
def test_a_set_is_close_to_its_images_side_by_side(rng, name, dtype):
    images = [rng.poisson(gain * data.cell()[:512, :256]).astype(dtype) for gain in (1.0, 1.7)]
    whole, operation = side_by_side(images), Operation("equalize", method=name, dtype=float)
    assert np.abs(operation.fit(images)(whole) - operation(whole)).max() < 0.02


def test_a_real_difference_survives(rng):
    control, treated = (rng.poisson(gain * data.cell()).astype(np.uint16) for gain in (1.0, 1.7))
    look = Operation("equalize", method="quiet", dtype="uint8")
    alike = look.fit([control, treated])
    assert look(treated).mean() < 1.15 * look(control).mean()
    assert alike(treated).mean() > 1.4 * alike(control).mean()
    values = np.arange(400, dtype=np.uint16)
    assert_array_equal(alike(control), alike(values)[control])


def test_the_order_of_a_large_set_does_not_matter(rng, monkeypatch):
    monkeypatch.setattr(tally, "MOST_PATCHES", 2000)
    images = [rng.poisson(DEEP / gain).astype(np.uint16) for gain in np.linspace(2, 40, 8)]
    look = Operation("equalize", method="quiet", dtype=float)
    assert_allclose(look.fit(images)(images[1]), look.fit(images[::-1])(images[1]), atol=1e-3)


@pytest.mark.parametrize("steps", [1, 2])
def test_only_one_image_is_in_memory_at_a_time(steps):
    alive, most = [], 0

    def images():
        nonlocal most
        for shift in range(6):
            most = max(most, sum(own() is not None for own in alive))
            alive.append(weakref.ref(image := GRAY + shift))
            yield image

    look = Operation("equalize", method="quiet")
    look = look.then("match", reference="gaussian") if steps == 2 else look
    assert look.fit(images()) == look.fit([GRAY + shift for shift in range(6)])
    assert most <= 1


def test_a_chain_fits_each_step_to_the_results_of_the_one_before():
    images = [DEEP, DEEP[:30] // 2]
    chain = Operation("equalize", method="sqrt", dtype="uint8").then("match", reference=GRAY)
    assert_array_equal(joined(map(chain.fit(images), images)), chain(joined(images)))


def test_color_is_fitted_once_and_serves_gray_and_bgr_too(tmp_path):
    images, layout = [RGB, WARM], {"channel_axis": -1}
    for color in "luma", "each":
        Operation("equalize", color=color).fit(images, **layout).save(tmp_path / "alike.json")
        alike = Operation.load(tmp_path / "alike.json")
        expected = histeq.equalize(joined(images, [3]), color=color, **layout)
        assert_array_equal(joined(map(alike, images), [3]), expected)
        assert_array_equal(alike(RGB[..., ::-1], channel_order="bgr"), alike(RGB)[..., ::-1])
    alike = Operation("equalize").fit(images, **layout)
    assert_array_equal(alike(GRAY, channel_axis=None), alike(np.dstack([GRAY] * 3))[..., 0])


def test_lazy_images_give_the_same_and_stay_lazy():
    images, look = [DEEP, DEEP[:40] // 2], Operation("equalize", method="quiet")
    lazy = [da.from_array(image, 32) for image in images]
    assert_array_equal(look.fit(lazy)(lazy[0]).compute(), look.fit(images)(DEEP))


def test_an_array_is_one_image():
    stack = np.stack([GRAY, GRAY // 2])
    look = Operation("equalize", axes="YX")
    assert_array_equal(look.fit(stack)(stack), look(stack))
    assert_array_equal(look.fit(list(stack))(stack), histeq.equalize(stack))


@pytest.mark.parametrize("scale", [np.uint8(1), np.float32(1 / 255), np.uint16(9)])
@pytest.mark.parametrize(("method", "most"), [("linear", 1), ("iterative", 4)])
def test_a_set_takes_one_map_of_colors(tmp_path, scale, method, most):
    images = [RGB * scale, RGB[:20] // 3 * scale]
    look = Operation("transfer_color", reference=WARM, method=method)
    look.fit(images).save(tmp_path / "alike.json")
    alike = Operation.load(tmp_path / "alike.json")
    errors = joined(map(alike, images), [3]).astype(int) - look(joined(images, [3]))
    assert np.quantile(np.abs(errors), 0.99) <= most
    assert_array_equal(alike(images[0][:5]), alike(images[0])[:5])
    with pytest.raises(TypeError, match="the colors were fitted to"):
        alike(RGB.astype(np.int32))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("equalize_adaptive", {}, "a curve for each tile"),
        ("equalize_sliding", {}, "a curve for each pixel"),
        ("deflicker", {}, "a curve for each frame"),
        ("match", {"reference": "uniform", "exact": True}, "splits levels"),
        ("restore", {"original": histeq.histogram(GRAY)}, "splits levels"),
    ],
)
def test_an_operation_with_no_single_curve_says_so_before_it_reads(name, options, message):
    images = iter([GRAY])
    with pytest.raises(ValueError, match=message):
        Operation("equalize").then(name, **options).fit(images)
    assert next(images) is GRAY


@pytest.mark.parametrize(
    ("images", "message"),
    [
        ([], "images is empty"),
        ([GRAY, DEEP], "uint16 follows one of uint8"),
        ([GRAY, None], r"images\[1\] is None"),
        ("cells.tif", "Read the file first"),
        ([1, 2, 3], "holds numbers"),
        (histeq.histogram(GRAY), "give it to histeq.fit"),
    ],
)
def test_a_bad_set_is_refused(images, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Operation("equalize").fit(images)


def test_what_comes_with_a_fit_replaces_the_operations_own():
    fitted = Operation("equalize", color="each").fit([RGB], channel_axis=-1, color="luma")
    assert_array_equal(fitted(RGB), histeq.equalize(RGB, channel_axis=-1))


def test_rows_of_numbers_are_one_image():
    look = Operation("equalize", method="quiet")
    assert look.fit(DEEP.tolist()) == look.fit(DEEP.astype(int))


def test_a_curve_that_is_told_of_gray_images_stays_so():
    operation = Operation("curve", curve=histeq.fit(RGB, channel_axis=-1), channel_axis=None)
    assert_array_equal(pickle.loads(pickle.dumps(operation))(GRAY), operation(GRAY))
