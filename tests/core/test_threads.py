"""Threads, forks, and what the environment chooses."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal

import histeq
from histeq.core.threads import cpu_quota, each, threads_for
from tests.core.functions import equalizers
from tests.pictures import textured


@equalizers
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


@equalizers
@pytest.mark.parametrize(
    ("dtype", "shape"), [("u1", (700, 48, 48)), ("u1", (9, 400, 400)), ("f4", (30, 200, 200))]
)
def test_a_batch_of_small_images_is_shared_out(rng, threads, monkeypatch, function, dtype, shape):
    stack, start, started = textured(rng, shape, dtype), threading.Thread.start, []
    threads(1)
    expected = function(stack, axes=(1, 2))
    threads(2)
    monkeypatch.setattr(threading.Thread, "start", lambda self: (started.append(self), start(self)))
    assert_array_equal(function(stack, axes=(1, 2)), expected)
    assert len(started) == 1


@pytest.mark.parametrize(
    ("variables", "quota", "expected"),
    [
        ({}, None, 6),
        ({}, 3, 3),
        ({"OMP_NUM_THREADS": "2"}, 3, 2),
        ({"OMP_NUM_THREADS": "4,2"}, None, 4),
        ({"OMP_NUM_THREADS": "64"}, None, 6),
        ({"OMP_NUM_THREADS": "many"}, None, 6),
        ({"OMP_NUM_THREADS": "1", "HISTEQ_NUM_THREADS": "5"}, 2, 5),
    ],
)
def test_the_default_keeps_within_openmp_and_the_quota(monkeypatch, variables, quota, expected):
    monkeypatch.setattr(os, "environ", variables)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    monkeypatch.setattr("histeq.core.threads.cpu_quota", lambda: quota)
    assert threads_for(10**9) == expected


@pytest.mark.parametrize(
    ("own_group", "files", "expected"),
    [
        ("0::/", {}, None),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/pod/job", {"pod/cpu.max": "50000 100000", "pod/job/cpu.max": "max 100000"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_the_quota_is_read_from_either_version_of_cgroups(tmp_path, own_group, files, expected):
    in_groups = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": own_group, **in_groups}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(str(tmp_path)) == expected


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


@pytest.mark.posix
@pytest.mark.filterwarnings("ignore:.*use of fork.*may lead to deadlocks:DeprecationWarning")
def test_a_forked_child_gets_threads_of_its_own(rng, threads):
    threads(2)
    image = textured(rng, (1100, 1001))
    expected = histeq.equalize(image)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(histeq.equalize, [image]).get(60), expected)


FORK_BESIDE_A_THREAD = """
import os, signal, sys, threading, numpy as np, histeq
sys.setswitchinterval(1e-5)  # so that the forks catch the thread in many places
image = np.random.default_rng(0).integers(0, 65536, (1100, 1000), np.uint16)
def work(pixels):
    return [histeq.equalize(pixels), histeq.equalize_adaptive(pixels), histeq.match(pixels, pixels)]
small, done = image[:40, :40], threading.Event()
expected = work(small)
def loop():
    while not done.is_set():
        work(small), histeq.equalize(image)
threading.Thread(target=loop).start()
failed = 0
for _ in range(60):
    if not os.fork():
        signal.alarm(20)
        histeq.equalize(image)
        os._exit(not np.array_equal(work(small), expected))
    failed += os.wait()[1] != 0
done.set()
print(failed)
"""


@pytest.mark.posix
def test_a_child_forked_beside_a_busy_thread_inherits_no_lock():
    environment = {**os.environ, "HISTEQ_NUM_THREADS": "2"}
    program = [sys.executable, "-c", FORK_BESIDE_A_THREAD]
    assert subprocess.check_output(program, env=environment, text=True) == "0\n"


@pytest.mark.parametrize(
    ("variable", "value", "expected"),
    [
        ("HISTEQ_BACKEND", "numpy", "numpy"),
        ("HISTEQ_BACKEND", "scalar", "scalar"),
        ("HISTEQ_BACKEND", "gpu", "HISTEQ_BACKEND='gpu' is not available"),
        ("HISTEQ_NUM_THREADS", "many", "HISTEQ_NUM_THREADS='many' must be"),
    ],
)
def test_an_environment_variable_is_obeyed_or_refused(variable, value, expected):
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
