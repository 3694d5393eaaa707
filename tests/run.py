"""Install all that the checks need, and run them: python tests/run.py [PYTEST ARGUMENTS]

Python packages go into .venv. System packages come from apt, with sudo unless you are root.
"""

import os
import platform
import shutil
import subprocess
import sys
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BIN = ROOT / ".venv" / "bin"
OTHER = "aarch64" if platform.machine() == "x86_64" else "x86-64"
SYSTEM = f"""
    g++ g++-{OTHER}-linux-gnu qemu-user opencv-doc xvfb xauth fonts-dejavu-core libgl1 libegl1
    libgl1-mesa-dri libglx-mesa0 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1
    libxcb-shape0 libxcb-xinerama0 libxcb-image0 libxcb-render-util0 libdbus-1-3 libfontconfig1
    libglib2.0-0 ffmpeg python3-imageio
""".split()


def run(*command, **variables):
    print("$", *command, flush=True)
    path = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "VIRTUAL_ENV": str(BIN.parent), **variables}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process compiles napari anew
    if subprocess.run(list(map(str, command)), cwd=ROOT, env=environment).returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}")


def install_system_packages():
    if not shutil.which("apt-get"):
        print("There is no apt here. The tests need the equivalents of:", *SYSTEM)
    elif subprocess.run(["dpkg", "--status", *SYSTEM], capture_output=True).returncode:
        apt = [
            *(["sudo"] if os.geteuid() else []),
            "env",
            "DEBIAN_FRONTEND=noninteractive",
            "apt-get",
            "-qq",
        ]
        run(*apt, "update")
        # Slim images drop /usr/share/doc, where opencv-doc keeps its clips.
        keep = "Dpkg::Options::=--path-include=/usr/share/doc/opencv-doc/*"
        run(
            *apt,
            "-o",
            keep,
            "-o",
            "Dpkg::Use-Pty=0",
            "install",
            "-y",
            "--no-install-recommends",
            *SYSTEM,
        )


def check_sources():
    run("ruff", "check")
    run("ruff", "format", "--check")
    run(
        "clang-format",
        "--dry-run",
        "--Werror",
        *(p.relative_to(ROOT) for top in ("src", "tests") for p in (ROOT / top).rglob("*.[ch]pp")),
    )
    run("lint-imports")
    run("mypy")


def main():
    with ThreadPoolExecutor() as pool:
        system = pool.submit(install_system_packages)
        if not (BIN / "uv").exists():
            venv.create(BIN.parent, with_pip=True, symlinks=True)
            run("python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "uv")
        if not shutil.which("g++"):
            system.result()
        # The tests run on the built wheel. Its OpenCV is the headless one, from the test group.
        wanted = (
            ".[napari,video,dicom,nifti,fits,dask,plot]",
            "--group",
            "test",
            "--reinstall-package",
            "histeq",
        )
        run("uv", "pip", "install", "--quiet", *wanted, HISTEQ_REQUIRE_NATIVE="1")
        sources = pool.submit(check_sources)
        system.result()
        run("npe2", "validate", "--imports", "histeq", QT_QPA_PLATFORM="offscreen")
        sources.result()
    display = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24"] if sys.platform == "linux" else []
    run(*display, "pytest", "-q", "-n", "2", "--dist", "worksteal", *sys.argv[1:])


if __name__ == "__main__":
    main()
