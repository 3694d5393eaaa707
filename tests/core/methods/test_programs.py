"""The rules of other programs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

import histeq
from tests.pictures import textured


class TestPillow:
    @pytest.mark.parametrize("seed", range(60))
    def test_it_has_pillows_bits(self, seed):
        rng = np.random.default_rng(seed)
        shape = (*rng.integers(1, 90, 2), 3)[: 2 + seed % 2]
        image = textured(rng, shape, "u1", *np.sort(rng.random(2) * rng.choice([0.01, 1, 1, 1])))
        mask = rng.random(shape[:2]) < rng.choice([0, 0.2, 0.9]) if seed % 3 == 0 else None
        theirs = ImageOps.equalize(
            Image.fromarray(image), mask if mask is None else Image.fromarray(mask)
        )
        options = {"channel_axis": -1, "color": "each"} if seed % 2 else {}
        assert_array_equal(histeq.equalize(image, "pillow", mask=mask, **options), theirs)

    def test_a_batch_has_them_too(self, cam):
        batch = cam.reshape(16, 128, 128)
        expected = [ImageOps.equalize(Image.fromarray(image)) for image in batch]
        assert_array_equal(histeq.equalize(batch, "pillow", axes=(1, 2)), expected)

    @pytest.mark.parametrize("dtype", ["u2", "f4"])
    def test_deeper_data_takes_no_whole_steps(self, dtype):
        # Of the four pixels below the brightest, 0, 1, 3 and 4 lie below each value.
        image = np.array([0, 20, 20, 30, 255, 255], dtype)
        assert_allclose(histeq.equalize(image, "pillow", dtype=float), [0, 0.25, 0.25, 0.75, 1, 1])


class TestStretch:
    @pytest.mark.parametrize("saturated", [0, 0.0035, 0.1])
    @pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f4"])
    def test_it_is_straight_between_two_ranks(self, rng, dtype, saturated):
        image = textured(rng, (90, 111), dtype, 0.2, 0.6)
        beyond = int(image.size * saturated / 2)
        ends = np.sort(image, axis=None)[[beyond, -1 - beyond]]
        result = histeq.equalize(image, "stretch", saturated=saturated, dtype=float)
        assert_allclose(result, np.interp(image, ends, [0, 1]), atol=2e-4)

    def test_it_is_straight_under_a_long_tail(self, rng):
        image = rng.standard_cauchy(100_000) ** 3
        ends = np.quantile(image, [0.1, 0.9])
        result = histeq.equalize(image, "stretch", saturated=0.2, in_range="image")
        assert_allclose(result, np.interp(image, ends, [0, 1]), atol=0.003)

    def test_it_changes_nothing_where_both_ends_meet(self):
        image = np.uint8([3, *[9] * 2000, 50])
        assert_array_equal(histeq.equalize(image, "stretch"), image)
