"""Curves: fitting and applying."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import histeq
from tests.pictures import TYPES, textured


class TestCurve:
    @pytest.mark.parametrize(
        "options", [{}, {"in_range": (50, 200)}, {"nodata": 27}, {"dtype": "f4"}]
    )
    def test_opencv_can_use_the_table(self, cam, options):
        assert_array_equal(
            cv2.LUT(cam, histeq.fit(cam, **options).table), histeq.equalize(cam, **options)
        )

    @pytest.mark.parametrize("dtype", TYPES)
    def test_the_table_lists_the_outputs_of_the_values(self, rng, dtype):
        curve = histeq.fit(textured(rng, (30, 30), dtype, 0.1, 0.5), strength=0.01, dtype=float)
        assert_allclose(curve(curve.values.astype(dtype)), curve.table, atol=1e-3)

    def test_it_saturates_outside_its_range(self):
        curve = histeq.fit(np.array([10.0, 20, 30, 40]))
        assert curve(np.float32([-1e30, 10, 40, 1e30])).tolist() == [0.25, 0.25, 1, 1]

    def test_it_is_immutable(self, cam):
        curve = histeq.fit(cam)
        with pytest.raises(ValueError, match="read-only"):
            curve.table[0] = 1
        with pytest.raises(AttributeError):
            curve.in_range = 0, 1

    def test_a_frames_curve_applies_to_a_movie(self):
        rgb = data.chelsea()
        curve = histeq.fit(rgb, channel_axis=2, color="each")
        assert_array_equal(curve(np.stack([rgb, rgb]))[1], curve(rgb))

    def test_an_image_that_does_not_fit_is_refused(self, cam):
        with pytest.raises(TypeError, match="fitted to uint8"):
            histeq.fit(cam)(cam / 255)
        with pytest.raises(ValueError, match="leading axes"):
            histeq.fit(np.stack([cam] * 2), axes=(1, 2))(np.stack([cam] * 5))


class TestInvert:
    @pytest.mark.parametrize("direction", ["forward", "backward"])
    @pytest.mark.parametrize("dtype", ["u1", "i2", "i8", "f4"])
    def test_a_result_leads_back_to_its_pixel_across_empty_levels(self, dtype, direction):
        image = np.array([10, 20, 20, 30, 99], dtype)
        curve = histeq.fit(image, direction=direction)
        assert_allclose(curve.invert(curve(image)), image, atol=0.003)

    @pytest.mark.parametrize("method", ["he", "quiet", "stretch", "balanced"])
    def test_the_curve_takes_the_inputs_to_the_outputs(self, rng, method):
        curve = histeq.fit(np.exp(rng.normal(0, 3, (99, 99))), method, out_range=(-5, 5))
        wanted = np.linspace(*curve.table[[0, -1]], 50)
        assert_allclose(curve(curve.invert(wanted)), wanted, atol=1e-6)

    def test_the_inverse_of_equalization_is_the_quantile(self, rng):
        image, shares = rng.normal(300, 9, 200_000), np.linspace(0.01, 0.99, 9)
        assert_allclose(histeq.fit(image).invert(shares), np.quantile(image, shares), atol=0.01)

    def test_black_and_white_give_the_ends_of_the_picture(self):
        curve = histeq.fit(np.arange(50, 151, dtype="u1"), "stretch", saturated=0.2)
        found = curve.invert([-9, 0, 127.5, 255, np.inf, np.nan])
        assert_allclose(found, [60, 60, 100, 140, 140, np.nan], atol=0.2)

    def test_shapes_are_kept_after_the_leading_axes(self, cam):
        assert isinstance(histeq.fit(cam).invert(9), float)
        stack = np.stack([cam, cam // 2, cam * 0 + 7])
        found = histeq.fit(stack, axes=(1, 2)).invert([[7, 255]])
        assert found.shape == (3, 1, 2)
        assert found[2].tolist() == [[7, 255]]
        assert_array_equal(found[1], histeq.fit(cam // 2).invert([[7, 255]]))

    def test_what_is_no_number_is_refused(self, cam):
        with pytest.raises(TypeError, match="values has the type"):
            histeq.fit(cam).invert(["white"])

    def test_nodata_stays_as_it_is(self):
        image = np.int16([-9999, 5, 6, 9])
        curve = histeq.fit(image, nodata=-9999)
        assert curve.invert(curve(image)).tolist() == image.tolist()
