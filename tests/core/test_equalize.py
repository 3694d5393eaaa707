"""The rules for types, ranges, missing data, color and stacks."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata
from skimage import data

import histeq
from tests.benchmarks.measure import peak_bytes
from tests.oracles import textbook
from tests.pictures import TYPES, hue, textured


def match_gaussian(image, **options):
    return histeq.match(image, "gaussian", **options)


def match_exactly(image, **options):
    return histeq.match(image, "uniform", exact=True, **options)


both = pytest.mark.parametrize("function", [histeq.equalize, histeq.equalize_adaptive])
every = pytest.mark.parametrize(
    "function", [histeq.equalize, histeq.equalize_adaptive, match_gaussian, match_exactly]
)


class TestTypes:
    def test_8_bits_follow_the_textbook(self, cam, backend):
        assert_array_equal(histeq.equalize(cam), textbook(cam))

    def test_halves_round_up_and_backward_down(self):
        image = np.uint8([5] * 3 + [9] * 7)  # 255 * 0.3 is 76.5
        assert histeq.equalize(image)[0] == 77
        assert histeq.equalize(image, direction="backward")[-1] == 76

    @both
    def test_a_binary_picture_survives(self, function):
        image = np.eye(40, dtype=bool)
        assert_array_equal(function(image), image)

    def test_thermal_counts_stay_distinct(self, rng):
        image = rng.integers(7900, 8300, (300, 300), np.uint16)
        assert_array_equal(histeq.equalize(image), textbook(image, 65535))

    @pytest.mark.parametrize("dtype", ["i1", "i2", "u4", "i4", "u8", "i8"])
    def test_integers_at_either_end_of_their_type_are_exact(self, dtype):
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        for start in low, high - 3:
            image = np.array([start, start + 1, start + 2, start + 3], dtype)
            assert histeq.equalize(image, dtype="u1").tolist() == [64, 128, 191, 255]
            assert histeq.equalize(image)[-1] == high
            assert histeq.equalize(image, direction="backward")[0] == low
            assert_array_equal(histeq.equalize(image, out_range="input", strength=0), image)

    @every
    @pytest.mark.parametrize("dtype", TYPES)
    def test_byte_order_strides_and_alignment_do_not_matter(self, function, dtype, rng):
        image = textured(rng, (33, 40), dtype)
        expected = function(image)
        unaligned = np.frombuffer(b"\0" + image.tobytes(), dtype, offset=1).reshape(image.shape)
        swapped = image.astype(image.dtype.newbyteorder())
        for variant in (
            swapped,
            unaligned,
            np.asfortranarray(image),
            image[::-1].copy()[::-1],
            image.repeat(2, 1)[:, ::2],
        ):
            result = function(variant)
            assert result.dtype == variant.dtype
            assert_array_equal(result, expected)

    @every
    @pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f4"])
    @pytest.mark.parametrize("shape", [(40, 150), (40, 150, 3)])
    def test_every_backend_gives_the_same(self, function, dtype, shape, rng, monkeypatch):
        image, results = textured(rng, shape, dtype), []
        for name in histeq.core.kernels.BACKENDS:
            monkeypatch.setattr(histeq.core.kernels, "_chosen", name)
            results.append(function(image, channel_axis=-1 if len(shape) == 3 else None))
            assert_array_equal(results[-1], results[0])

    @every
    @given(
        arrays.arrays(
            st.sampled_from([np.dtype(t) for t in TYPES[:-1]]),
            arrays.array_shapes(min_dims=0, max_dims=4, min_side=0, max_side=5),
        ),
        st.sampled_from([None, *TYPES]),
        st.sampled_from([None, 0, 1]),
        st.booleans(),
    )
    def test_any_array_gives_a_result_of_its_shape(self, function, image, dtype, nodata, color):
        color = color and image.ndim > 1 and image.shape[-1] in range(1, 5)
        before = image.copy()
        options = {"channel_axis": -1} if color else {"axes": tuple(range(image.ndim)) or None}
        result = function(image, dtype=dtype, nodata=nodata, **options)
        assert (result.shape, result.dtype) == (image.shape, dtype or image.dtype)
        assert_array_equal(image, before)
        if result.dtype.kind == "f":
            assert_array_equal(np.isnan(result), image != image)


class TestRanges:
    @both
    def test_units_do_not_matter(self, function, cam, rng):
        for kelvin in 290 + cam / 12.8, rng.normal(300, 2, (200, 200)):
            for factor in 1e-8, 1e300, 1e-300:
                assert_allclose(function(kelvin * factor), function(kelvin), atol=1 / 255)

    @both
    def test_sign_does_not_matter(self, function, rng):
        ct = np.hstack([rng.normal(-800, 40, (64, 64)), rng.normal(100, 40, (64, 64))]).astype("i2")
        assert_array_equal(function(ct), function(ct + 1024))

    @both
    @pytest.mark.parametrize("factor", [16, 256])
    def test_12_bits_in_16_need_no_option(self, function, cam, factor):
        assert (
            np.corrcoef(function(cam.astype("u2") * factor).ravel(), function(cam).ravel())[0, 1]
            >= 0.98
        )

    @pytest.mark.parametrize("hot", [65000, 3e38, -1e20])
    @pytest.mark.parametrize("in_range", ["auto", "image"])
    def test_a_hot_pixel_flattens_nothing(self, rng, hot, in_range):
        image = rng.normal(1000, 10, (256, 256)).astype("f4")
        image[5, 5] = hot
        assert_allclose(
            np.percentile(histeq.equalize(image, in_range=in_range), [1, 99]),
            [0.01, 0.99],
            atol=0.01,
        )

    def test_a_far_outlier_saturates(self, cam):
        image = cam.astype("u2") + 1000
        image[0, 0] = 65535
        assert histeq.histogram(image).in_range == (1000, 1255)
        assert histeq.histogram(image, in_range="image").in_range == (1000, 65535)

    @pytest.mark.parametrize("draw", ["lognormal", "offset", "cauchy", "unit", "integers"])
    @pytest.mark.parametrize("direction", ["forward", "backward"])
    def test_a_long_tail_flattens_nothing(self, rng, draw, direction):
        tail = rng.lognormal(0, 4, 100_000)
        image = {
            "lognormal": tail,
            "offset": 1000 - tail,
            "cauchy": rng.standard_cauchy(100_000) ** 3,
            "unit": tail / tail.max(),
            "integers": (tail * 1e9).astype("i8"),
        }[draw]
        assert_allclose(
            histeq.equalize(image, dtype=float, direction=direction),
            rankdata(image) / image.size,
            atol=0.005,
        )

    @pytest.mark.parametrize("direction", ["forward", "backward"])
    def test_bytes_stored_as_floats_give_the_same(self, cam, direction):
        expected = histeq.equalize(cam, dtype=float, direction=direction)
        for image in cam / 255, cam * 1.7 - 40, (cam / 255).astype("f4"):
            assert_allclose(histeq.equalize(image, direction=direction), expected, atol=1e-6)

    @pytest.mark.parametrize(
        ("out_range", "top"),
        [("uint12", 4095), ((5, 9), 9), ("input", 200), ("image", 130), (np.uint8, 255)],
    )
    def test_the_result_is_scaled_onto_out_range(self, out_range, top):
        assert (
            histeq.equalize(
                np.uint16([110, 120, 130]), in_range=(100, 200), out_range=out_range
            ).max()
            == top
        )

    @every
    def test_strength_blends_from_the_straight_line(self, function, cam):
        assert_array_equal(function(cam, strength=0), cam)
        assert_allclose(function(cam, strength=0.25), 0.75 * cam + 0.25 * function(cam), atol=0.7)
        assert_allclose(function(cam / 255, strength=0), cam / 255, atol=1e-6)

    def test_a_black_background_can_stay_black(self, rng):
        image = np.where(rng.random((99, 99)) < 0.9, 0, rng.integers(1, 256, (99, 99))).astype("u1")
        assert histeq.equalize(image).min() == pytest.approx(0.9 * 255, abs=2)
        assert (
            histeq.equalize(image, direction="backward").min()
            == histeq.equalize(image, modify=True).min()
            == 0
        )


@both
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


@every
class TestMissingData:
    def test_nan_stays_and_is_as_if_masked(self, function, cam):
        image, holes = cam[::4, ::4] / 255, np.eye(128, dtype=bool)
        result = function(np.where(holes, np.nan, image))
        assert_array_equal(np.isnan(result), holes)
        assert_array_equal(result[~holes], function(image, mask=~holes)[~holes])

    def test_nan_gets_an_integer_of_its_own(self, function, rng):
        image = rng.random((70, 70))
        image[3, 3] = np.nan
        assert_array_equal(function(image, dtype="u1") == 0, np.isnan(image))

    def test_infinities_saturate(self, function, rng):
        image = rng.normal(size=(40, 40))
        image[20, 20:22] = -np.inf, np.inf
        result = function(image)
        assert result[20, 20] < 0.1 < 0.9 < result[20, 21] <= 1

    @pytest.mark.parametrize(
        ("dtype", "nodata"),
        [
            ("u1", 0),
            ("u1", 255),
            ("u1", 128),
            ("i2", -9999),
            ("f4", 0),
            ("f4", -9999.9),
            ("f8", 1),
            ("f4", -3.4028235e38),
        ],
    )
    def test_nodata_stays_and_no_valid_pixel_takes_it(self, function, cam, dtype, nodata):
        image = np.pad(cam[::4, ::4].astype(dtype), 20, constant_values=nodata)
        result = function(image, nodata=nodata, direction="backward")
        assert_array_equal(result == nodata, image == nodata)
        valid, level = image != nodata, 1 / 65000 if dtype[0] == "f" else 1  # nodata costs a level
        assert_allclose(
            result[valid],
            function(image, mask=valid, direction="backward")[valid],
            atol=level,
        )

    def test_nodata_that_the_result_cannot_hold_becomes_its_bottom(self, function, cam):
        image = np.pad(cam.astype("i2"), 5, constant_values=-9999)
        assert_array_equal(
            function(image, nodata=-9999, dtype="u1", out_range=(16, 235)) == 16, image == -9999
        )

    def test_nodata_that_no_pixel_can_have_costs_nothing(self, function, cam):
        assert_array_equal(
            function(cam, nodata=-9999, direction="backward"), function(cam, direction="backward")
        )

    def test_masked_entries_come_back_as_they_were(self, function, cam):
        image = np.ma.masked_less(cam[::4, ::4], 50)
        result = function(image)
        assert_array_equal(result.mask, image.mask)
        assert_array_equal(
            result.data, np.where(image.mask, image.data, function(image.data, mask=~image.mask))
        )


@every
class TestColor:
    @pytest.mark.parametrize("color", ["luma", "value"])
    @pytest.mark.parametrize(
        ("source", "dtype"), [("f8", None), ("u1", None), ("u2", None), ("u1", "f4"), ("i2", "u1")]
    )
    def test_hue_is_kept_and_bgr_equals_rgb(self, function, cam, color, source, dtype):
        gray = cam[::4, ::4] // 10 * 10
        rgb = np.dstack([gray, 0.6 * gray, 0.3 * gray]).round().astype(source)
        result = function(rgb, channel_axis=-1, color=color, dtype=dtype)
        angles, clear = hue(result)
        assert np.abs(angles[clear] - 1 / 14).max() < 0.006
        assert_array_equal(
            function(
                rgb[..., ::-1], channel_axis=-1, color=color, dtype=dtype, channel_order="bgr"
            )[..., ::-1],
            result,
        )

    def test_strength_zero_changes_no_color(self, function, rng):
        rgb = np.vstack([data.astronaut()[::4, ::4], rng.integers(0, 4, (9, 128, 3), "u1")])
        assert_allclose(
            function(rgb, channel_axis=-1, strength=0),
            rgb,
            atol=0 if function is not match_exactly else 4,
        )

    @pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
    @pytest.mark.parametrize("channels", [2, 4])
    def test_alpha_is_kept_and_transparent_pixels_are_not_counted(
        self, function, rng, dtype, channels
    ):
        image = textured(rng, (40, 50, channels), dtype, 0.1, 0.9)
        image[:20, :, -1] = 0
        result = function(image, channel_axis=-1)
        assert_array_equal(result[..., -1], image[..., -1])
        assert_array_equal(
            result[..., :-1], function(image[..., :-1], channel_axis=-1, mask=image[..., -1] > 0)
        )

    def test_opaque_stays_opaque_in_another_type(self, function):
        rgba = np.dstack([data.astronaut()[::8, ::8], np.full((64, 64), 255, "u1")])
        assert_array_equal(function(rgba, channel_axis=-1, dtype="u2")[..., 3], 65535)

    def test_each_equals_a_loop_and_four_channels_have_no_alpha(self, function, rng):
        image = textured(rng, (4, 30, 40), "u2")
        assert_array_equal(
            function(image, channel_axis=0, color="each"), [function(channel) for channel in image]
        )

    def test_the_channels_may_lie_on_any_axis(self, function):
        rgb = data.chelsea()[::6, ::6]
        assert_array_equal(
            np.moveaxis(function(np.moveaxis(rgb, 2, 1), channel_axis=1), 1, 2),
            function(rgb, channel_axis=2),
        )

    def test_a_likely_color_image_warns_and_keeps_its_shape(self, function, rng):
        with pytest.warns(UserWarning, match="channel_axis=-1") as caught:
            assert function(rng.random((32, 32, 4))).shape == (32, 32, 4)
        assert caught[0].filename == __file__


def test_luma_follows_the_curve_of_the_luma():
    rgb = data.coffee() / 255
    weights = [0.299, 0.587, 0.114]
    assert_allclose(
        histeq.equalize(rgb, channel_axis=-1) @ weights,
        rankdata(rgb @ weights, "max").reshape(400, 600) / 240_000,
        atol=0.003,
    )


def test_shared_pools_the_channels():
    assert_array_equal(
        histeq.equalize(data.coffee(), channel_axis=-1, color="shared"), textbook(data.coffee())
    )


class TestStacks:
    def test_planes_are_pooled_by_default(self, cam):
        stack = np.stack([cam >> k for k in range(5)])
        assert_array_equal(histeq.equalize(stack), textbook(stack))

    @every
    @pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
    def test_axes_equal_a_loop(self, function, cam, dtype, rng):
        stack = np.stack([cam[::8, ::8] >> k for k in range(5)]).astype(dtype)
        mask = rng.random((64, 64)) < 0.8
        expected = np.stack([function(plane, mask=mask) for plane in stack])
        assert_array_equal(function(stack, axes=(-2, -1), mask=mask), expected)
        assert_array_equal(
            function(stack.transpose(1, 0, 2), axes=(0, 2), mask=mask[:, None]),
            expected.transpose(1, 0, 2),
        )


@pytest.mark.parametrize("function", [histeq.equalize, histeq.equalize_adaptive, match_gaussian])
@pytest.mark.parametrize("shape", [(600, 9, 9), (70, 130, 130), (5, 7, 20, 20)])
def test_a_stack_of_many_groups_equals_a_loop(function, shape, rng):
    stack = textured(rng, shape) >> rng.integers(0, 9, (*shape[:-2], 1, 1), np.uint8)
    expected = [function(plane) for plane in stack.reshape(-1, *shape[-2:])]
    assert_array_equal(function(stack, axes=(-2, -1)), np.reshape(expected, shape))


@both
def test_10000_small_16_bit_slices_need_little_beyond_the_result(function, rng):
    stack = rng.integers(0, 65536, (10000, 16, 16), np.uint16)
    tracemalloc.start()
    function(stack, axes=(1, 2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stack.nbytes + 20e6


@every
class TestOut:
    @pytest.mark.parametrize("dtype", ["u1", "f4"])
    @pytest.mark.parametrize("shape", [(600, 500), (60, 50, 4)])
    def test_it_may_be_strided_the_image_or_overlap_it(self, function, rng, dtype, shape):
        memory = textured(rng, (shape[0] + 1, *shape[1:]), dtype)
        options = {"channel_axis": -1 if len(shape) == 3 else None, "nodata": 0}
        expected = function(memory[:-1], **options)
        for out_of in lambda m: np.empty(shape[::-1], dtype).T, lambda m: m[:-1], lambda m: m[1:]:
            copy = memory.copy()
            out = out_of(copy)
            assert function(copy[:-1], out=out, **options) is out
            assert_array_equal(out, expected)

    def test_its_type_is_the_results(self, function, cam):
        assert_array_equal(function(cam, out=np.empty(cam.shape, ">f4")), function(cam, dtype="f4"))


@both
@pytest.mark.parametrize(
    ("dtype", "shape"),
    [("u1", (2048, 2048)), ("u2", (1024, 2048)), ("f4", (1024, 1024)), ("u1", (1200, 1200, 3))],
)
def test_a_4_mb_image_needs_less_than_its_size_again(function, rng, threads, dtype, shape):
    threads(1)
    image = textured(rng, shape, dtype)
    assert (
        peak_bytes(lambda: function(image, channel_axis=-1 if len(shape) == 3 else None))
        < 2 * image.nbytes
    )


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
@both
def test_bad_input_names_the_cause(function, options, error, message):
    with pytest.raises(error, match=message):
        function(**{"image": np.eye(5, 6, dtype="u1"), **options})
