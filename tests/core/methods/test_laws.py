"""What holds for every method in the registry."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import histeq
from tests.pictures import TYPES, textured

pytestmark = pytest.mark.parametrize("name", histeq.methods())

MIRRORED = {"hma": {"black": 25, "white": 232}}  # the defaults, 23 and 230, from the other end


@st.composite
def images(draw):
    """Small 8-bit images with few levels, spikes and ties."""
    levels = draw(st.lists(st.integers(0, 255), min_size=1, max_size=24))
    repeats = [draw(st.sampled_from([1, 1, 2, 5, 51, 400])) for _ in levels]
    pixels = np.random.default_rng(draw(st.integers(0, 9))).permutation(
        np.repeat(np.uint8(levels), repeats)
    )
    return np.resize(pixels, (2, pixels.size))


@st.composite
def parameters(draw, name):
    chosen = {}
    for p in histeq.methods()[name].parameters.values():
        if draw(st.booleans()):
            numbers = st.integers if p.type is int else st.floats
            chosen[p.name] = draw(
                st.sampled_from(p.choices) if p.choices else numbers(p.low, p.high)
            )
    return {key: value | 1 if key == "window" else value for key, value in chosen.items()}


@given(images(), st.sampled_from(["forward", "backward", "auto"]), st.booleans(), st.data())
def test_a_curve_never_decreases_and_stays_in_range(name, image, direction, modify, data):
    options = {"direction": direction, "modify": modify, **data.draw(parameters(name))}
    table = histeq.fit(image, name, out_range=(2, 3), dtype=float, **options).table
    assert np.diff(table).min() > -1e-12
    assert 2 <= table.min() <= table.max() <= 3
    assert np.diff(histeq.fit(image, name, **options).table.astype(int)).min() >= 0


@given(images(), st.booleans(), st.sampled_from([1, 0.5]))
def test_backward_is_the_mirror_of_forward(name, image, modify, strength):
    options = {"modify": modify, "strength": strength}
    mirror = 255 - histeq.equalize(255 - image, name, **options, **MIRRORED.get(name, {}))
    assert_array_equal(histeq.equalize(image, name, direction="backward", **options), mirror)


@settings(max_examples=25)
@given(images(), st.booleans())
def test_auto_is_never_worse_than_either_direction(name, image, modify):
    errors = [
        abs(histeq.equalize(image, name, direction=d, modify=modify).mean() - image.mean())
        for d in ("auto", "forward", "backward")
    ]
    assert errors[0] <= min(errors) + 1e-9


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_a_fitted_saved_or_pickled_curve_equals_equalize(name, rng, dtype, tmp_path):
    image = textured(rng, (20, 30), dtype, 0.2, 0.21 if dtype == "i2" else 0.7)
    options = {"direction": "backward"}
    curve = histeq.fit(image, name, **options)
    curve.save(tmp_path / "curve.json")
    for copy in (
        curve,
        histeq.Curve.load(tmp_path / "curve.json"),
        pickle.loads(pickle.dumps(curve)),
    ):
        assert_array_equal(copy(image), histeq.equalize(image, name, **options), strict=True)


def test_shuffling_the_pixels_shuffles_the_result(name, rng, cam):
    image = cam[::8, ::8]
    order = rng.permutation(image.size)
    shuffled = histeq.equalize(image.ravel()[order].reshape(image.shape), name)
    same = np.array_equal(shuffled.ravel(), histeq.equalize(image, name).ravel()[order])
    assert same != histeq.methods()[name].needs_neighbors


@pytest.mark.parametrize("modify", [False, True])
def test_extreme_histograms_give_lawful_curves(name, rng, modify):
    full = np.r_[np.arange(65536), rng.normal(9000, 900, 65536)].astype("u2").reshape(256, -1)
    spike = np.zeros((1000, 1000), "u1")
    spike[0, :3] = 1, 2, 255
    for image in (
        full,
        spike,
        255 - spike,
        np.uint8([[0, 255]]),
        np.uint8([[7, 8]]),
        np.array([[True, False]]),
    ):
        table = histeq.fit(image, name, direction="auto", modify=modify).table
        assert np.diff(table.astype(int)).min() >= 0
    assert_array_equal(histeq.equalize(np.full((3, 3), 9, "u2"), name, modify=modify), 9)


def test_every_type_keeps_its_order(name, rng):
    for dtype in TYPES:
        image = textured(rng, (12, 14), dtype, 0.1, 0.6)
        result = histeq.equalize(image, name, mask=rng.random(image.shape) < 0.9)
        ascending = result.ravel()[np.argsort(image, axis=None)]
        assert result.dtype == image.dtype
        assert (ascending[1:] >= ascending[:-1]).all(), dtype


def test_the_bit_depth_hardly_matters(name, cam):
    dull = cam[::2, ::2] // 4 + 60
    deep = histeq.equalize(dull * np.uint16(257), name, in_range="dtype") / 257
    floats, shallow = histeq.equalize(dull / 255, name) * 255, histeq.equalize(dull, name)
    # These two formulas count in single levels: the knots' places, and the 1 in each difference.
    by_levels = name in ("qbhe", "2dhe")
    assert_allclose(deep, shallow, atol=9 if by_levels else 4)
    assert_allclose(floats, deep if by_levels else shallow, atol=4)


def test_the_surround_of_a_mask_does_not_leak_in(name, cam):
    image = cam[::4, ::4]
    disc = np.hypot(*np.mgrid[-64:64, -64:64]) < 40
    for function in (
        histeq.equalize,
        lambda *args, **kwargs: histeq.equalize_adaptive(*args, tile_size=43, **kwargs),
    ):
        dark, bright = (
            function(np.where(disc, image, np.uint8(v)), name, mask=disc) for v in (0, 255)
        )
        assert_array_equal(dark[disc], bright[disc])


def test_parameters_are_checked(name, cam):
    with pytest.raises(TypeError, match="'strenght' is neither"):
        histeq.equalize(cam, name, strenght=1)
    for p in histeq.methods()[name].parameters.values():
        for bad in ["other"] if p.choices else [p.low - 1, p.high + 1, np.nan, "1"]:
            with pytest.raises((TypeError, ValueError), match=p.name):
                histeq.equalize(cam, name, **{p.name: bad})
