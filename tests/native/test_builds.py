"""The passes for the other architecture, under sanitizers, and with no compiler at all."""

import os
import platform
import subprocess
import sys
import zipfile
from pathlib import Path

from histeq.core.kernels import BACKENDS

ROOT = Path(__file__).parents[2]
NATIVE = ROOT / "src" / "native"
VECTORS = {
    "x86_64": {"avx512": "-mavx512f -mavx512bw -mavx512dq -mavx512vl", "avx2": "-mavx2"},
    "aarch64": {"neon": ""},
}
HERE = "x86_64" if platform.machine() == "x86_64" else "aarch64"


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_check(folder, compiler, architecture, flags):
    common = [
        compiler,
        "-std=c++17",
        "-ffp-contract=off",
        "-fno-trapping-math",
        f"-I{NATIVE}",
        *flags.split(),
    ]
    backends = {**VECTORS[architecture], "scalar": ""}
    for name, own in backends.items():
        defines = f"-DHISTEQ_BACKEND={name}", f"-DHISTEQ_{name.upper()}"
        run(
            *common,
            *defines,
            *own.split(),
            "-c",
            NATIVE / "backend.cpp",
            "-o",
            folder / f"{name}.o",
        )
    sources = Path(__file__).with_name("check.cpp"), NATIVE / "dispatch.cpp", *folder.glob("*.o")
    run(
        *common,
        "-O1",
        *(f"-DHISTEQ_HAS_{name.upper()}" for name in backends),
        *sources,
        "-o",
        folder / "check",
    )
    return folder / "check"


def test_the_other_architectures_passes_agree_under_qemu(tmp_path):
    (other,) = VECTORS.keys() - {HERE}
    check = build_check(tmp_path, f"{other}-linux-gnu-g++", other, "-O3 -static")
    vector = "neon" if other == "aarch64" else "avx2"
    assert run(f"qemu-{other}", "-cpu", "max", check).endswith(f"{vector} scalar agree\n")


def test_the_passes_are_clean_under_address_and_undefined_behavior_sanitizers(tmp_path):
    flags = "-O1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
    # Old sanitizers crash at random where the kernel randomizes addresses widely.
    output = run(build_check(tmp_path, "g++", HERE, f"{flags} -no-pie"))
    assert output.split() == [*list(BACKENDS)[:-1], "agree"]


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
