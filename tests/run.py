"""Install all that the checks need, build the wheel, and run them.

Python packages go into .venv, or into a folder named after the options, such as .venv-clang.
System packages come from apt, with sudo unless you are root. Other arguments go to pytest.
"""

import argparse
import os
import platform
import re
import shutil
import subprocess
import sys
import tomllib
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
SCRIPTS = "Scripts" if sys.platform == "win32" else "bin"

OTHER = "aarch64" if platform.machine() == "x86_64" else "x86-64"
SYSTEM = f"""
    g++ g++-{OTHER}-linux-gnu qemu-user opencv-doc xvfb xauth fonts-dejavu-core libgl1 libegl1
    libgl1-mesa-dri libglx-mesa0 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1
    libxcb-shape0 libxcb-xinerama0 libxcb-image0 libxcb-render-util0 libdbus-1-3 libfontconfig1
    libglib2.0-0 ffmpeg python3-imageio
""".split()
CLANG = ["clang", "libclang-rt-dev"]  # the second holds the sanitizers

# The markers of the tests that a system cannot run. pyproject.toml says what each means.
LEFT_OUT = {"darwin": ["debian"], "win32": ["debian", "posix"]}.get(sys.platform, [])


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--python", metavar="VERSION_OR_PATH", help="test on this Python")
    parser.add_argument("--clang", action="store_true", help="compile with clang")
    parser.add_argument(
        "--lowest", action="store_true", help="use the lowest versions that pyproject.toml allows"
    )
    options, for_pytest = parser.parse_known_args()
    if options.clang and sys.platform == "win32":
        parser.error("--clang is for Linux and macOS. Leave it out to compile with MSVC.")
    if options.python and Path(options.python).is_file():
        options.python = str(Path(options.python).absolute())  # commands run in ROOT
    return options, for_pytest


def run(*command, **variables):
    print("$", *command, flush=True)
    # Windows would look for the program beside this Python first, and only then on PATH.
    program, *arguments = map(str, command)
    done = subprocess.run(
        [shutil.which(program) or program, *arguments], cwd=ROOT, env=os.environ | variables
    )
    if done.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}")


def install_system_packages(packages):
    if not shutil.which("apt-get"):
        needed = ["a C++ compiler, ffmpeg and OpenGL"] if "debian" in LEFT_OUT else packages
        print("There is no apt here. The tests need:", *needed)
    elif subprocess.run(["dpkg", "--status", *packages], capture_output=True).returncode:
        sudo = ["sudo"] if os.geteuid() else []
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        run(*apt, "update")
        # Slim images drop /usr/share/doc, where opencv-doc keeps its clips.
        keep = "Dpkg::Options::=--path-include=/usr/share/doc/opencv-doc/*"
        settings = "-o", keep, "-o", "Dpkg::Use-Pty=0"
        run(*apt, *settings, "install", "-y", "--no-install-recommends", *packages)


def install_uv():
    """Return uv, which has an environment to itself because it makes the others."""
    scripts = ROOT / ".venv-uv" / SCRIPTS
    if not shutil.which("uv", path=scripts):
        venv.create(scripts.parent, with_pip=True, symlinks=sys.platform != "win32")
        run(scripts / "python", "-m", "pip", "install", "-q", "--disable-pip-version-check", "uv")
    return shutil.which("uv", path=scripts)


def enter_environment(uv, options):
    """Make the options' environment if it is new, and run all further commands in it."""
    words = [".venv", *re.findall(r"[\w.]+", options.python or "")]
    folder = ROOT / "-".join(words + ["clang"] * options.clang + ["lowest"] * options.lowest)
    if not (folder / "pyvenv.cfg").exists():
        oldest = PYPROJECT["project"]["requires-python"].removeprefix(">=")
        python = options.python or (oldest if options.lowest else sys.executable)
        run(uv, "venv", "--quiet", "--python", python, folder)
    os.environ["VIRTUAL_ENV"] = str(folder)
    os.environ["PATH"] = f"{folder / SCRIPTS}{os.pathsep}{os.environ['PATH']}"
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process compiles napari anew
    if options.clang:
        os.environ["CXX"] = "clang++"  # for the wheel, and for the builds in tests/native
    return folder


def lowest_versions():
    """Pin each requirement to its floor.

    uv's lowest-direct would lower the test tools too, and pass over a floor that cannot be met.
    """
    project = PYPROJECT["project"]
    extras = project["optional-dependencies"].values()
    for requirements in PYPROJECT["build-system"]["requires"], project["dependencies"], *extras:
        for requirement in requirements:
            name = re.match(r"[\w.-]+", requirement)[0]
            if name != project["name"]:
                floor = re.search(r">=([\w.]+)", requirement)[1]
                yield f"{name.replace('opencv-python', 'opencv-python-headless')}=={floor}\n"


def install_histeq(uv, folder, *, lowest):
    """The tests run on the built wheel. Its OpenCV is the headless one, from the test group."""
    wanted = [".[napari,video,dicom,nifti,fits,microscopy,dask,plot]", "--group", "test"]
    if lowest:
        pins = folder / "lowest.txt"
        pins.write_text("".join(lowest_versions()), "utf-8")
        pins = pins.relative_to(ROOT)  # uv splits these arguments at spaces
        wanted += ["--constraints", pins, "--build-constraints", pins]
    anew = "--reinstall-package", "histeq"
    run(uv, "pip", "install", "--quiet", *wanted, *anew, HISTEQ_REQUIRE_NATIVE="1")


def check_sources():
    run("ruff", "check")
    run("ruff", "format", "--check")
    cpp = (p.relative_to(ROOT) for top in ("src", "tests") for p in (ROOT / top).rglob("*.[ch]pp"))
    run("clang-format", "--dry-run", "--Werror", *cpp)
    run("lint-imports")
    run("mypy")


def run_tests(arguments):
    if LEFT_OUT:
        print("This system cannot run the tests marked:", *LEFT_OUT)
        arguments = ["-m", " and ".join(f"not {marker}" for marker in LEFT_OUT), *arguments]
    display = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24"] if sys.platform == "linux" else []
    run(*display, "pytest", "-q", "-n", "2", "--dist", "worksteal", *arguments)


def main():
    options, for_pytest = parse_arguments()
    with ThreadPoolExecutor() as pool:
        system = pool.submit(install_system_packages, SYSTEM + CLANG * options.clang)
        uv = install_uv()
        folder = enter_environment(uv, options)
        if not shutil.which(os.environ.get("CXX", "g++")):
            system.result()
        install_histeq(uv, folder, lowest=options.lowest)
        if not options.lowest:  # the annotations are written for current libraries
            check_sources()
        system.result()
    run("npe2", "validate", "--imports", "histeq", QT_QPA_PLATFORM="offscreen")
    run_tests(for_pytest)


if __name__ == "__main__":
    main()
