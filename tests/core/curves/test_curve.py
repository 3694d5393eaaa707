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
