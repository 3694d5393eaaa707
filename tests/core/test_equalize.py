"""Equalization follows the textbook, leaves constant images alone, and refuses bad input."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import histeq
from tests.benchmarks.measure import peak_bytes
from tests.core.functions import equalizers, equalizers_and_matches
from tests.oracles import textbook
from tests.pictures import textured


def test_8_bits_follow_the_textbook(cam, backend):
    assert_array_equal(histeq.equalize(cam), textbook(cam))


def test_halves_round_up_and_backward_down():
    image = np.uint8([5] * 3 + [9] * 7)  # 255 * 0.3 is 76.5
    assert histeq.equalize(image)[0] == 77
    assert histeq.equalize(image, direction="backward")[-1] == 76


def test_a_black_background_can_stay_black(rng):
    image = np.where(rng.random((99, 99)) < 0.9, 0, rng.integers(1, 256, (99, 99))).astype("u1")
    assert histeq.equalize(image).min() == pytest.approx(0.9 * 255, abs=2)
    assert histeq.equalize(image, direction="backward").min() == 0
    assert histeq.equalize(image, modify=True).min() == 0


@equalizers_and_matches
def test_strength_blends_from_the_straight_line(function, cam):
    assert_array_equal(function(cam, strength=0), cam)
    assert_allclose(function(cam, strength=0.25), 0.75 * cam + 0.25 * function(cam), atol=0.7)
    assert_allclose(function(cam / 255, strength=0), cam / 255, atol=1e-6)


@equalizers
class TestNothingToDo:
    @pytest.mark.parametrize(
        "value",
        [
            np.uint8(0),
            np.int16(-7),
            np.uint64(2**64 - 1),
            np.float32(300),
            np.float64(np.nan),
            np.True_,
        ],
    )
    def test_a_constant_image_keeps_its_value(self, function, value):
        assert_array_equal(
            function(np.full((40, 50), value)), np.full((40, 50), value), strict=True
        )

    def test_an_image_with_no_counted_pixel_keeps_its_values(self, function, cam):
        for image in cam, cam * 7.5:
            assert_array_equal(function(image, mask=np.zeros(cam.shape, bool)), image)

    def test_a_new_type_or_range_takes_the_straight_line(self, function):
        assert function(np.uint8([51, 51]), dtype=float)[0] == pytest.approx(0.2)
        assert function(np.uint16([819, 819]), in_range="uint12")[0] == 13107
        assert function(np.array([300.0, 300.0]), dtype="u1")[0] == 255
        assert function(np.array([300.0, 300.0]), out_range=(0, 1))[0] == 1


@equalizers
@pytest.mark.parametrize(
    ("dtype", "shape"),
    [("u1", (2048, 2048)), ("u2", (1024, 2048)), ("f4", (1024, 1024)), ("u1", (1200, 1200, 3))],
)
def test_a_4_mb_image_needs_less_than_its_size_again(function, rng, threads, dtype, shape):
    threads(1)
    image = textured(rng, shape, dtype)
    channel_axis = -1 if len(shape) == 3 else None
    assert peak_bytes(lambda: function(image, channel_axis=channel_axis)) < 2 * image.nbytes


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"image": None}, TypeError, "image is None"),
        ({"image": "a.png"}, TypeError, "Read the file first"),
        ({"image": np.ones(3, complex)}, TypeError, "np.abs"),
        ({"image": [[1], [2, 3]]}, ValueError, "rectangular"),
        ({"method": "bbhee"}, ValueError, "Did you mean 'bbhe'.*balanced"),
        (
            {"method": "rmshe", "recursion": 1000},
            ValueError,
            "recursion must be a number from 0 to 12",
        ),
        ({"method": "2dhe", "window": 4}, ValueError, "odd"),
        ({"direction": "up"}, ValueError, "forward, backward, auto"),
        ({"strength": 2}, ValueError, "strength"),
        ({"modify": "yes"}, TypeError, "modify"),
        ({"mask": np.ones((2, 2))}, ValueError, r"mask has shape \(2, 2\)"),
        (
            {"image": np.ones((5, 6, 3)), "axes": (0, 1, 2), "mask": np.ones((5, 6))},
            ValueError,
            "channel_axis=-1",
        ),
        ({"axes": (0, 0)}, ValueError, "each once"),
        ({"axes": 2}, ValueError, "out of range"),
        ({"channel_axis": 0}, ValueError, "'each'"),
        ({"nodata": "none"}, TypeError, "nodata"),
        ({"in_range": (5, 5)}, ValueError, "low < high"),
        ({"in_range": (0, np.inf)}, ValueError, "finite"),
        ({"in_range": "uint13"}, ValueError, "uint12"),
        ({"out_range": (0, 256)}, ValueError, "wider dtype"),
        ({"out_range": "input", "dtype": "i1"}, ValueError, "wider dtype"),
        ({"dtype": "U3"}, TypeError, "dtype"),
        ({"out": np.empty(3)}, ValueError, "out has shape"),
        ({"out": np.empty((5, 6)), "dtype": "u1"}, TypeError, "only one"),
        ({"out": np.broadcast_to(0, (5, 6))}, ValueError, "read-only"),
    ],
)
@equalizers
def test_bad_input_names_the_cause(function, options, error, message):
    with pytest.raises(error, match=message):
        function(**{"image": np.eye(5, 6, dtype="u1"), **options})
