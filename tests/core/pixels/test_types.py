"""Every type of pixel is taken, however it lies in memory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal

import histeq
from tests.core.functions import equalizers, equalizers_and_matches
from tests.oracles import textbook
from tests.pictures import TYPES, textured


@equalizers
def test_a_binary_picture_survives(function):
    image = np.eye(40, dtype=bool)
    assert_array_equal(function(image), image)


def test_thermal_counts_stay_distinct(rng):
    image = rng.integers(7900, 8300, (300, 300), np.uint16)
    assert_array_equal(histeq.equalize(image), textbook(image, 65535))


@pytest.mark.parametrize("dtype", ["i1", "i2", "u4", "i4", "u8", "i8"])
def test_integers_at_either_end_of_their_type_are_exact(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    for start in low, high - 3:
        image = np.array([start, start + 1, start + 2, start + 3], dtype)
        assert histeq.equalize(image, dtype="u1").tolist() == [64, 128, 191, 255]
        assert histeq.equalize(image)[-1] == high
        assert histeq.equalize(image, direction="backward")[0] == low
        assert_array_equal(histeq.equalize(image, out_range="input", strength=0), image)


@equalizers_and_matches
@pytest.mark.parametrize("dtype", TYPES)
def test_byte_order_strides_and_alignment_do_not_matter(function, dtype, rng):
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


@equalizers_and_matches
@pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f4"])
@pytest.mark.parametrize("shape", [(40, 150), (40, 150, 3)])
def test_every_backend_gives_the_same(function, dtype, shape, rng, monkeypatch):
    image, results = textured(rng, shape, dtype), []
    for name in histeq.core.kernels.BACKENDS:
        monkeypatch.setattr(histeq.core.kernels, "_chosen", name)
        results.append(function(image, channel_axis=-1 if len(shape) == 3 else None))
        assert_array_equal(results[-1], results[0])


@equalizers_and_matches
@given(
    arrays.arrays(
        st.sampled_from([np.dtype(t) for t in TYPES[:-1]]),
        arrays.array_shapes(min_dims=0, max_dims=4, min_side=0, max_side=5),
    ),
    st.sampled_from([None, *TYPES]),
    st.sampled_from([None, 0, 1]),
    st.booleans(),
)
def test_any_array_gives_a_result_of_its_shape(function, image, dtype, nodata, color):
    color = color and image.ndim > 1 and image.shape[-1] in range(1, 5)
    before = image.copy()
    options = {"channel_axis": -1} if color else {"axes": tuple(range(image.ndim)) or None}
    result = function(image, dtype=dtype, nodata=nodata, **options)
    assert (result.shape, result.dtype) == (image.shape, dtype or image.dtype)
    assert_array_equal(image, before)
    if result.dtype.kind == "f":
        assert_array_equal(np.isnan(result), image != image)
