"""What can be checked here of other compilers and CPUs."""

import platform
import re
from pathlib import Path

import pytest

from histeq.core.kernels import BACKENDS
from tests.native.test_builds import FLAGS, NATIVE, run

SOURCES = {path: path.read_text("utf-8") for path in NATIVE.rglob("*.[ch]pp")}
X86_COMPILER = "x86_64-linux-gnu-g++"
ICE_LAKE = "-mavx512vbmi -mavx512vbmi2 -mavx512bitalg -mgfni"


def test_one_header_holds_all_that_is_particular_to_a_compiler():
    particular = r"__attribute__|__builtin|__declspec|\basm\b|__asm|gnu::|_MSC_VER|__GNUC__|_Pragma"
    particular += r"|#pragma (?!once)"
    found = [path.name for path, text in SOURCES.items() if re.search(particular, text)]
    assert found == ["compiler.hpp"]


def msvc_intrinsics():
    """A header that turns GCC's vectors into structs with no operators, as MSVC's are."""
    lines = ["#include <immintrin.h>", "void __cpuidex(int*, int, int);"]
    lines.append("template <class T> T plain(T other) { return other; }")
    kinds = "__m256i", "__m256", "__m256d", "__m512i", "__m512"
    for kind in kinds:
        lines.append(f"struct {kind}_ {{ {kind} v; operator {kind}() const {{ return v; }} }};")
        lines.append(f"inline {kind}_ plain({kind} v) {{ return {{v}}; }}")
    lines.append("#define _mm256_storeu_si256(to, v) _mm256_storeu_si256((__m256i_u*)(to), v)")
    for name in sorted(set(re.findall(r"\b_mm(?:256|512)_\w+", "".join(SOURCES.values())))):
        if "store" not in name:
            lines.append(f"#define {name}(...) plain({name}(__VA_ARGS__))")
    return "\n".join([*lines, *(f"#define {kind} {kind}_" for kind in kinds)])


@pytest.mark.debian
@pytest.mark.parametrize(
    ("source", "backend"),
    [("backend.cpp", "avx2"), ("backend.cpp", "avx512"), ("dispatch.cpp", "scalar")],
)
def test_the_side_for_msvc_is_standard_and_needs_no_operator_that_it_lacks(
    tmp_path, source, backend
):
    (tmp_path / "intrin.h").write_text(msvc_intrinsics())
    flags = f"""-std=c++17 -pedantic-errors -fsyntax-only -O1 {FLAGS["avx512"]} {ICE_LAKE} -mxsave
        -DHISTEQ_MSVC -DHISTEQ_BACKEND={backend} -DHISTEQ_{backend.upper()}"""
    assert run(X86_COMPILER, *flags.split(), f"-I{tmp_path}", NATIVE / source) == ""


@pytest.fixture(scope="module")
def lister(tmp_path_factory):
    """A program that lists the backends that its CPU can run."""
    folder = tmp_path_factory.mktemp("lister")
    (folder / "list.cpp").write_text("""
        #include <cstdio>
        #include "backend.hpp"
        namespace histeq {
        extern const Backend scalar{"scalar"}, avx2{"avx2"}, avx512{"avx512"};
        }
        int main() { for (auto* next = histeq::backends(); *next; ++next) puts((*next)->name); }
    """)
    flags = "-std=c++17", "-static", "-DHISTEQ_HAS_AVX2", "-DHISTEQ_HAS_AVX512", f"-I{NATIVE}"
    run(X86_COMPILER, *flags, folder / "list.cpp", NATIVE / "dispatch.cpp", "-o", folder / "list")
    return folder / "list"


@pytest.mark.debian
@pytest.mark.parametrize(
    ("cpu", "backends"),
    [
        ("core2duo", "scalar"),
        ("SandyBridge", "scalar"),
        ("Haswell", "avx2 scalar"),
        ("Haswell,-bmi2", "scalar"),
        ("Haswell,-xsave", "scalar"),
    ],
)
def test_an_older_cpu_gets_only_what_it_can_run(lister, cpu, backends):
    assert run("qemu-x86_64", "-cpu", cpu, lister).split() == backends.split()


@pytest.mark.debian
def test_this_cpu_gets_what_linux_says_it_has():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    expected = ["avx512"] * ({"avx512f", "avx512bw", "avx512dq", "avx512vl"} <= flags)
    expected += ["avx2"] * ("avx2" in flags) + ["neon"] * (platform.machine() == "aarch64")
    assert list(BACKENDS) == [*expected, "scalar", "numpy"]
