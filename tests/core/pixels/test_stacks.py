"""A stack is pooled, or with `axes` gives what a loop over its slices gives."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import histeq
from tests.core.functions import EQUALIZERS, equalizers, equalizers_and_matches, match_gaussian
from tests.oracles import textbook
from tests.pictures import textured


def test_planes_are_pooled_by_default(cam):
    stack = np.stack([cam >> k for k in range(5)])
    assert_array_equal(histeq.equalize(stack), textbook(stack))


@equalizers_and_matches
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_axes_equal_a_loop(function, cam, dtype, rng):
    stack = np.stack([cam[::8, ::8] >> k for k in range(5)]).astype(dtype)
    mask = rng.random((64, 64)) < 0.8
    expected = np.stack([function(plane, mask=mask) for plane in stack])
    assert_array_equal(function(stack, axes=(-2, -1), mask=mask), expected)
    assert_array_equal(
        function(stack.transpose(1, 0, 2), axes=(0, 2), mask=mask[:, None]),
        expected.transpose(1, 0, 2),
    )


@pytest.mark.parametrize("function", [*EQUALIZERS, match_gaussian])
@pytest.mark.parametrize("shape", [(600, 9, 9), (70, 130, 130), (5, 7, 20, 20)])
def test_a_stack_of_many_groups_equals_a_loop(function, shape, rng):
    stack = textured(rng, shape) >> rng.integers(0, 9, (*shape[:-2], 1, 1), np.uint8)
    expected = [function(plane) for plane in stack.reshape(-1, *shape[-2:])]
    assert_array_equal(function(stack, axes=(-2, -1)), np.reshape(expected, shape))


@equalizers
def test_10000_small_16_bit_slices_need_little_beyond_the_result(function, rng):
    stack = rng.integers(0, 65536, (10000, 16, 16), np.uint16)
    tracemalloc.start()  # peak_bytes would take as long again, to warm up
    function(stack, axes=(1, 2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stack.nbytes + 20e6
