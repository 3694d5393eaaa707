"""Classic and exact specification, the ordering, and restoration."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from skimage import data

import histeq
from histeq import Histogram, metrics
from tests.benchmarks.measure import peak_bytes
from tests.oracles import exact_by_sorting, window_sums
from tests.pictures import PHOTOGRAPHS, TYPES, hue, photograph, textured

few_levels = (
    st.lists(st.integers(0, 9), min_size=2, max_size=12)
    .filter(lambda v: len(set(v)) > 1)
    .map(np.uint8)
)


def luma(rgb):
    return (rgb @ np.array([9798, 19235, 3735]) + 16384) >> 15


def ascending(image):
    return np.sort(image, axis=None)


class TestClassic:
    @given(few_levels, few_levels)
    def test_each_level_goes_to_the_nearest_share_and_the_lower_on_a_tie(self, image, reference):
        def share(values, level):
            return Fraction(int((values <= level).sum()), values.size)

        expected = [
            min(np.unique(reference), key=lambda j: abs(share(reference, j) - share(image, k)))
            for k in image
        ]
        assert_array_equal(histeq.match(image, reference), expected)
        assert_array_equal(
            histeq.match(255 - image, 255 - reference, direction="backward"),
            255 - np.array(expected),
        )

    def test_the_textbook_procedure_rounds_first(self):
        # 7 c rounds to 1 3 5 6 6 7 7 7, and 7 G to 1 2 5 6 7 at the levels 3 to 7.
        counts, target = (
            Histogram([790, 1023, 850, 656, 329, 245, 122, 81]),
            Histogram([0, 0, 0, 15, 20, 30, 20, 15]),
        )
        assert histeq.fit(counts, reference=target, rounded=True).table.tolist() == [
            3,
            4,
            5,
            6,
            6,
            7,
            7,
            7,
        ]

    @pytest.mark.parametrize("dtype", TYPES)
    @pytest.mark.parametrize("exact", [False, True])
    def test_an_image_matched_to_itself_is_unchanged(self, rng, dtype, exact):
        image = textured(rng, (40, 40), dtype, 0, 0.6)
        assert_array_equal(histeq.match(image, image, exact=exact), image, strict=True)

    def test_the_result_has_the_references_type_and_units(self, cam, rng):
        reference = rng.normal(-300, 5, (7, 30, 50)).astype("f4")
        reference[0] = np.nan
        result = histeq.match(cam, reference)
        assert result.dtype == "f4"
        assert_allclose(
            np.percentile(result, [10, 50, 90]), np.nanpercentile(reference, [10, 50, 90]), atol=0.3
        )

    @pytest.mark.parametrize("outlier", [65000, -3e38])
    def test_an_outlier_in_the_reference_spoils_nothing(self, rng, outlier):
        reference = np.append(rng.normal(1000, 1, 50000), outlier).astype("f4")
        result = histeq.match(rng.random(50000), reference)
        assert_allclose(np.percentile(result, [5, 50, 95]), [998.355, 1000, 1001.645], atol=0.05)

    def test_masks_and_nodata_apply_to_the_reference(self, cam):
        moon = data.moon().clip(1)
        framed = np.pad(moon, 50)
        expected = histeq.match(cam.clip(1), moon)
        assert_array_equal(histeq.match(cam.clip(1), framed, nodata=0), expected)
        assert_array_equal(histeq.match(cam.clip(1), framed, reference_mask=framed > 0), expected)
        assert_array_equal(histeq.match(cam.clip(1), histeq.histogram(moon)), expected)

    def test_one_call_undoes_bleaching(self, rng):
        stack = np.stack([rng.poisson(mean, (200, 200)) + 100 for mean in (50, 25, 5)]).astype("u2")
        result = histeq.match(stack, stack[0], axes=(-2, -1))
        assert result.dtype == "u2"
        assert_allclose(result.mean(axis=(1, 2)), stack[0].mean(), rtol=0.01)

    @pytest.mark.parametrize("color", ["luma", "each", "shared"])
    @pytest.mark.parametrize("axis", [1, 3])
    def test_color_movies_match_a_frame_or_frame_by_frame(self, rng, color, axis):
        movie, other = (np.moveaxis(textured(rng, (2, 20, 21, 3)), 3, axis) for _ in range(2))
        axes, options = tuple({1, 2, 3} - {axis}), {"color": color, "channel_axis": axis - 4}
        for reference, second in (other[0], other[0]), (other, other[1]):
            assert_array_equal(
                histeq.match(movie, reference, axes=axes, color=color, channel_axis=axis)[1],
                histeq.match(movie[1], second, **options),
            )

    @pytest.mark.parametrize(
        ("name", "params", "distribution"),
        [
            ("uniform", {}, stats.uniform()),
            ("gaussian", {"mean": 0.4, "std": 0.1}, stats.norm(0.4, 0.1)),
            ("rayleigh", {"scale": 0.2}, stats.rayleigh(0, 0.2)),
            ("exponential", {"scale": 0.1}, stats.expon(0, 0.1)),
        ],
    )
    def test_named_shapes_are_scipys_distributions(self, rng, name, params, distribution):
        assert (
            stats.kstest(
                histeq.match(rng.normal(size=40000), name, **params), distribution.cdf
            ).statistic
            < 0.002
        )

    def test_written_counts_lie_evenly_across_their_range(self, cam):
        tones = Histogram([1, 2, 1], in_range=(0, 200))
        assert np.unique(histeq.match(cam, tones)).tolist() == [0, 100, 200]

    def test_the_match_is_a_curve_to_save(self, cam, tmp_path):
        histeq.fit(cam, reference=data.moon() * 3.5, direction="backward").save(tmp_path / "c.json")
        assert_array_equal(
            histeq.Curve.load(tmp_path / "c.json")(cam),
            histeq.match(cam, data.moon() * 3.5, direction="backward"),
        )

    def test_a_constant_image_keeps_its_value_and_a_constant_reference_gives_its(self, cam):
        assert_array_equal(histeq.match(np.full(4, 9, "u1"), cam), 9)
        assert_array_equal(histeq.match(cam, np.full(4, -2.5)), -2.5)

    @pytest.mark.parametrize(
        ("reference", "options", "message"),
        [
            ("gauss", {}, "Did you mean 'gaussian'"),
            ("gaussian", {"sigma": 1}, "mean, std"),
            (np.full(3, np.nan), {}, "no counted pixel"),
            (None, {}, "reference is None"),
            (Histogram([[1, 2]] * 3), {}, "leading axes"),
            ("uniform", {"direction": "auto"}, "forward, backward"),
            ("uniform", {"exact": True, "rounded": True}, "rounded"),
        ],
    )
    def test_a_bad_reference_is_refused(self, cam, reference, options, message):
        with pytest.raises((TypeError, ValueError), match=message):
            histeq.match(cam, reference, **options)


class TestExact:
    def test_the_papers_block(self):
        rows = """80 84 95 97 97 105 100 / 81 87 90 95 95 96 97 / 84 92 97 96 96 99 100 /
                  85 93 93 94 104 99 99 / 87 89 91 94 96 103 100 / 83 85 92 94 92 94 97 /
                  88 90 91 96 101 97 102"""
        ranks = histeq.order(np.uint8([row.split() for row in rows.split("/")])).ranks + 1
        assert (ranks[2, 4], ranks[4, 4]) == (31, 30)

    def test_the_separable_share_is_that_of_distinct_keys(self, cam):
        image = cam[:90, :90]
        for windows in range(1, 7):
            distinct = np.unique(window_sums(image)[:windows], axis=1).shape[1]
            assert histeq.order(image, windows=windows).separable == distinct / image.size

    @pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f4"])
    @pytest.mark.parametrize("shape", [(64, 80), (8, 16, 40), (5120,), (1, 5120)])
    def test_it_equals_sorting_by_window_sums(self, rng, dtype, shape, backend):
        image, counts = (
            (textured(rng, shape) // 16).astype(dtype),
            rng.multinomial(5120, rng.dirichlet(np.ones(256) / 9)),
        )
        image.flat[:2000] = 3  # a flat region, where position decides
        assert_array_equal(
            histeq.match(image, Histogram(counts), exact=True), exact_by_sorting(image, counts)
        )

    def test_it_equals_sorting_on_a_photograph(self, cam):
        assert_array_equal(
            histeq.match(cam, "uniform", exact=True), exact_by_sorting(cam, [1024] * 256)
        )
        assert_array_equal(
            histeq.match(cam, "uniform", exact=True, dtype="u2"), exact_by_sorting(cam, [4] * 65536)
        )

    @pytest.mark.parametrize("dtype", ["u1", "u2", "i8", "f4"])
    def test_it_takes_the_references_very_values(self, cam, rng, dtype):
        reference = textured(rng, (16, 32, 32), dtype)
        assert_array_equal(
            ascending(histeq.match(cam[::4, ::4], reference, exact=True)), ascending(reference)
        )

    def test_backward_is_the_mirror(self, cam):
        image, reference = cam[:99, :99], data.moon()
        assert_array_equal(
            histeq.match(image, reference, exact=True, direction="backward"),
            255 - histeq.match(255 - image, 255 - reference, exact=True),
        )

    def test_a_mask_is_hit_exactly_and_no_two_levels_are_reversed(self, cam, rng):
        mask = rng.permutation(cam.size).reshape(cam.shape) < 25600
        result = histeq.match(cam, "uniform", exact=True, mask=mask)
        assert_array_equal(np.bincount(result[mask]), 100)
        assert (
            np.diff(result.ravel()[np.lexsort((result.ravel(), cam.ravel()))].astype(int)).min()
            >= 0
        )

    def test_a_shape_is_spread_over_the_values_that_nodata_leaves(self, cam):
        image = np.pad(cam[:255].clip(1), 2)
        assert np.bincount(
            histeq.match(image, "uniform", exact=True, nodata=0)[image > 0]
        ).tolist() == [0, *[512] * 255]

    def test_color_hits_the_luma_histogram_and_keeps_hue(self):
        rgb = data.astronaut()
        result = histeq.match(rgb, "uniform", exact=True, channel_axis=-1)
        assert_array_equal(np.bincount(luma(result).ravel()), 1024)
        angles, clear = hue(result)
        assert np.abs((angles - hue(rgb)[0] + 0.5) % 1 - 0.5)[clear].max() < 0.01

    def test_8_bits_need_at_most_16_bytes_a_pixel(self, cam):
        image = np.tile(cam, (2, 2))
        assert peak_bytes(lambda: histeq.match(image, "uniform", exact=True)) <= 16 * image.size


class TestRestore:
    def test_the_photographs_come_back_closely(self):
        scores = []
        for image in map(photograph, PHOTOGRAPHS):
            equalized = (255 * np.bincount(image.ravel()).cumsum() // image.size).astype("u1")[
                image
            ]
            scores.append(
                [
                    metrics.psnr(
                        image, histeq.restore(equalized, histeq.histogram(image), estimate=e)
                    )
                    for e in ("ordered", "blended")
                ]
            )
        ordered, blended = np.mean(scores, axis=0)
        print(f"ordered {ordered:.2f} dB, blended {blended:.2f} dB")
        assert ordered >= 52.1
        assert blended >= 53.1

    @pytest.mark.parametrize("name", histeq.methods())
    def test_the_histogram_returns_and_a_second_round_trip_changes_nothing(self, cam, name):
        image = cam[::4, ::4]
        curve, counts = histeq.fit(image, name), histeq.histogram(image)
        restored = histeq.restore(curve(image), counts)
        assert_array_equal(ascending(restored), ascending(image))
        assert_array_equal(histeq.restore(curve(restored), counts), restored)

    def test_a_curve_that_merges_nothing_is_undone_exactly(self, cam):
        image = cam[::4, ::4].astype("i2") - 900
        for estimate in "ordered", "blended":
            assert_array_equal(
                histeq.restore(histeq.equalize(image), histeq.histogram(image), estimate=estimate),
                image,
                strict=True,
            )

    def test_floats_come_back_to_the_precision_of_a_bin(self, rng):
        image = rng.normal(300, 2, (3, 50, 50))
        image[0, 0] = image[2] = np.nan
        restored = histeq.restore(
            histeq.equalize(image, axes=(1, 2)), histeq.histogram(image, axes=(1, 2))
        )
        assert_allclose(restored, image, rtol=0, atol=np.ptp(image[1:2]) * 2 / 65535)

    @pytest.mark.parametrize("color", ["luma", "value", "each"])
    def test_color_and_nodata_pass_through_the_histogram(self, color):
        rgb = np.pad(data.astronaut()[::2, ::2], [(9, 9), (9, 9), (0, 0)])
        options = {"channel_axis": -1, "color": color, "nodata": 0}
        counts = histeq.histogram(rgb, **options)
        restored = histeq.restore(histeq.equalize(rgb, "balanced", **options), counts)
        assert histeq.histogram(restored, **options) == counts
        assert metrics.psnr(rgb, restored) > 35

    @pytest.mark.parametrize(("blank", "dtype"), [(-9999, "i2"), (np.nan, "f4")])
    def test_missing_data_that_became_the_darkest_value_returns(self, blank, dtype):
        image = np.array([blank, 1, 2, 3, blank], dtype)
        equalized = histeq.equalize(image, nodata=blank, dtype="u1")
        assert_allclose(
            histeq.restore(equalized, histeq.histogram(image, nodata=blank)), image, atol=1e-4
        )

    def test_another_images_histogram_is_refused_with_both_counts(self, cam):
        with pytest.raises(ValueError, match=r"116352 pixels.*262144"):
            histeq.restore(cam, histeq.histogram(data.coins()))
        with pytest.raises(TypeError, match="must be a Histogram"):
            histeq.restore(cam, cam)
