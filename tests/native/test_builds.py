"""The passes for the other architecture, under sanitizers, and with no compiler at all."""

import os
import platform
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from histeq.core.kernels import BACKENDS

ROOT = Path(__file__).parents[2]
NATIVE = ROOT / "src" / "native"
SHARED = "dispatch", "threads"
FLAGS = {"avx512": "-mavx512f -mavx512bw -mavx512dq -mavx512vl", "avx2": "-mavx2"}
OTHER, VECTOR = ("aarch64", "neon") if platform.machine() == "x86_64" else ("x86_64", "avx2")
COMPILER = os.environ.get("CXX", "g++")
TARGET = f"{OTHER}-linux-gnu"
CROSS_COMPILER = f"{COMPILER} --target={TARGET}" if "clang" in COMPILER else f"{TARGET}-g++"


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_check(folder, compiler, backends, flags):
    common = [
        *compiler.split(),
        "-std=c++17",
        "-ffp-contract=off",
        "-fno-trapping-math",
        "-pthread",
        f"-I{NATIVE}",
        *flags.split(),
    ]
    for name in backends:
        defines = f"-DHISTEQ_BACKEND={name}", f"-DHISTEQ_{name.upper()}"
        run(
            *common,
            *defines,
            *FLAGS.get(name, "").split(),
            "-c",
            NATIVE / "backend.cpp",
            "-o",
            folder / f"{name}.o",
        )
    sources = Path(__file__).with_name("check.cpp"), *(NATIVE / f"{name}.cpp" for name in SHARED)
    run(
        *common,
        "-O1",
        *(f"-DHISTEQ_HAS_{name.upper()}" for name in backends),
        *sources,
        *folder.glob("*.o"),
        "-o",
        folder / "check",
    )
    return folder / "check"


@pytest.mark.debian
def test_the_other_architectures_passes_agree_under_qemu(tmp_path):
    check = build_check(tmp_path, CROSS_COMPILER, [VECTOR, "scalar"], "-O3 -static")
    assert run(f"qemu-{OTHER}", "-cpu", "max", check, 400) == f"{VECTOR} scalar agree\n"


@pytest.mark.posix
def test_the_passes_are_clean_under_address_and_undefined_behavior_sanitizers(tmp_path):
    flags = "-O0 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
    native = list(BACKENDS)[:-1]
    # Old sanitizers crash at random where the kernel randomizes addresses widely.
    check = build_check(tmp_path, COMPILER, native, f"{flags} -no-pie")
    assert run(check, 400).split() == [*native, "agree"]


@pytest.mark.posix
def test_with_no_compiler_the_wheel_still_builds_and_runs(tmp_path):
    environment = {**os.environ, "CXX": "/bin/false", "HISTEQ_REQUIRE_NATIVE": "0"}
    run(
        sys.executable, "-m", "uv", "build", "--wheel", "--out-dir", tmp_path, ROOT, env=environment
    )
    with zipfile.ZipFile(next(tmp_path.glob("*-py3-none-any.whl"))) as wheel:
        assert {"histeq/napari.yaml", "histeq/py.typed"} <= set(wheel.namelist())
        wheel.extractall(tmp_path / "site")
    # -S keeps an editable install's import hook out of the way.
    path = os.pathsep.join([str(tmp_path / "site"), *sys.path])
    output = run(
        sys.executable,
        "-S",
        "-m",
        "histeq.cli",
        "demo",
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": path},
    )
    assert "numpy" in output
    assert (tmp_path / "histeq-demo.png").exists()
