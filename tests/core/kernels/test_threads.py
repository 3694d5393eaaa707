import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import histeq
from histeq.core.threads import each
from tests.pictures import textured


@pytest.mark.parametrize("function", [histeq.equalize, histeq.equalize_adaptive])
@pytest.mark.parametrize(
    ("dtype", "shape"),
    [("u1", (1300, 1301)), ("u2", (1100, 1001)), ("f4", (1100, 1001)), ("u1", (1100, 1001, 3))],
)
def test_the_number_of_threads_does_not_change_the_result(rng, threads, function, dtype, shape):
    image, results = textured(rng, shape, dtype), []
    for n in 1, 3:
        threads(n)
        results.append(function(image, channel_axis=-1 if len(shape) == 3 else None))
    assert_array_equal(*results)


def test_threads_may_share_a_curve(rng, threads):
    threads(2)
    image = textured(rng, (1100, 1001), "u2")
    curve = histeq.fit(image)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(curve, [image] * 8):
            assert_array_equal(result, histeq.equalize(image))


def test_an_error_in_any_thread_reaches_the_caller(threads):
    threads(3)
    with pytest.raises(ZeroDivisionError):
        each(lambda n: 1 / n, range(-40, 40), threads=3)


@pytest.mark.filterwarnings("ignore:.*use of fork.*may lead to deadlocks:DeprecationWarning")
def test_a_forked_child_gets_threads_of_its_own(rng, threads):
    threads(2)
    image = textured(rng, (1100, 1001))
    expected = histeq.equalize(image)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(histeq.equalize, [image]).get(60), expected)


def test_more_than_2_to_the_32_equal_pixels_are_counted_right():
    image = np.zeros(2**32 + 7, np.uint8)  # pages that are only read take no memory
    image[-1] = 9
    assert histeq.histogram(image).counts[[0, 9]].tolist() == [2**32 + 6, 1]


@pytest.mark.parametrize(
    ("variable", "value", "expected"),
    [
        ("HISTEQ_BACKEND", "numpy", "numpy"),
        ("HISTEQ_BACKEND", "scalar", "scalar"),
        ("HISTEQ_BACKEND", "gpu", "HISTEQ_BACKEND='gpu' is not available"),
        ("HISTEQ_NUM_THREADS", "many", "HISTEQ_NUM_THREADS='many' must be"),
    ],
)
def test_the_environment_chooses(variable, value, expected):
    program = "import histeq, numpy; histeq.equalize(numpy.eye(1100)); print(histeq.backend())"
    done = subprocess.run(
        [sys.executable, "-c", program],
        env={**os.environ, variable: value},
        capture_output=True,
        text=True,
    )
    assert expected in done.stdout + done.stderr


@pytest.mark.parametrize("n", [0, -1, 1.5, "2", True])
def test_a_bad_number_of_threads_is_refused(n):
    with pytest.raises((TypeError, ValueError), match="n must be"):
        histeq.set_num_threads(n)
