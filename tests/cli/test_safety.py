"""Nothing is lost, whatever goes wrong."""

import contextlib
import functools
import os
import signal
import struct
import subprocess
import sys
import time
import zlib
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile
import zarr
from numpy.testing import assert_array_equal
from PIL import Image

from histeq.files.formats.photos import png
from tests.cli import clips
from tests.cli.readers import pixels, textbook

HISTEQ = [sys.executable, "-m", "histeq.cli"]
SHOW_CURSOR = b"\x1b[?25h"


@contextlib.contextmanager
def full_disk(room):
    """Make the system refuse to let any file grow beyond `room` bytes."""
    import resource  # here, as Windows lacks it

    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "dont_write_bytecode", True)  # Python would cache half a module
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, hard))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))


def test_a_file_is_replaced_only_on_request(cli, gray, rgb):
    assert "rgb.png: It exists. Pass --overwrite" in cli.refuses("equalize gray.png rgb.png")
    assert "--overwrite" in cli.refuses("equalize gray.png gray.png")
    assert "--overwrite" in cli.refuses("equalize gray.png new.png --save-histogram rgb.png")
    assert "twice" in cli.refuses("equalize gray.png a.png --save-curve gray.png --overwrite")
    cli("equalize gray.png gray.png --overwrite")
    assert_array_equal(pixels("gray.png"), textbook(gray))


@pytest.mark.parametrize("name", ["gray.png", "in.tif", "in.nii", "in.fits", "in.mkv"])
def test_a_file_is_closed_before_it_is_replaced_as_windows_demands(cli, gray, monkeypatch, name):
    def replace(new, old):
        held.append({Path(file.path) for file in psutil.Process().open_files()} & {new, old})
        os.replace(new, old)  # noqa: PTH105

    if name == "in.mkv":
        clips.write(name, "ffv1")
    else:
        cli(f"equalize gray.png {name} --overwrite")
    held = []
    monkeypatch.setattr(Path, "replace", replace)
    cli(f"equalize {name} {name} --overwrite")
    assert held == [set()]


def test_a_folder_that_is_no_array_is_never_replaced(cli, gray):
    Path("thesis.zarr").mkdir()
    Path("thesis.zarr/draft.txt").write_text("years of work")
    assert "neither a file nor" in cli.refuses("equalize gray.png thesis.zarr --overwrite")
    zarr.create_group("plate.zarr").create_array("0", data=gray)
    assert "neither a file nor" in cli.refuses("equalize plate.zarr/0 plate.zarr --overwrite")


def test_a_failed_run_saves_no_curve(cli, gray):
    tifffile.imwrite("stack.tif", np.stack([gray, gray]))
    assert "cannot hold" in cli.refuses("equalize stack.tif out.png --save-curve curve.json")


@pytest.mark.parametrize("suffix", ["png", "jpg", "bmp", "webp", "gif", "tif"])
@pytest.mark.parametrize("share", [0, 0.005, 0.6])
def test_a_truncated_image_is_refused(cli, rgb, suffix, share):
    path = Path(f"in.{suffix}")
    Image.fromarray(rgb).save(path)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    message = cli.refuses(f"equalize {path} out.png")
    assert message.startswith(f"error: {path}: It is ")
    assert ("damaged" if share else "empty") in message


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("none.png out.png", "none.png: No such file"),
        ("notes.txt out.png", "notes.txt: It is damaged, or is in none of the formats"),
        ("notes.mp4 out.mp4", "notes.mp4: It is truncated or damaged"),
        ("gray.png out.xyz", "out.xyz: For gray.png, use one of .png"),
        ("gray.png none/out.png", "none/out.png: The folder none does not exist"),
        ("gray.png out.png --mask none.png", "none.png: No such file"),
        ("gray.png out.png --max-pixels 100", "gray.png: It claims 5,504 pixels"),
    ],
)
def test_a_missing_or_unsupported_file_is_named(cli, gray, line, message):
    for name in ("notes.txt", "notes.mp4"):
        Path(name).write_text("These are no pixels. " * 9)
    assert message.replace("/", os.sep) in cli.refuses(f"equalize {line}")


def test_a_png_that_claims_a_terapixel_is_not_decoded(cli, gray):
    file = bytearray(Path("gray.png").read_bytes())
    file[16:24] = struct.pack(">II", 10**6, 10**6)
    file[29:33] = struct.pack(">I", zlib.crc32(file[12:29]))
    Path("huge.png").write_bytes(file)
    assert "raise --max-pixels" in cli.refuses("equalize huge.png out.png")


def test_a_gif_that_claims_gigapixels_is_not_allocated(cli, gray):
    Image.fromarray(gray).save("in.gif", disposal=2)
    file = Path("in.gif").read_bytes().replace(struct.pack("<HH", *gray.shape[::-1]), b"\xff" * 4)
    Path("in.gif").write_bytes(file)
    assert "4294836225 pixels" in cli.refuses("equalize in.gif out.png")


@pytest.mark.parametrize(
    ("start", "name"),
    [(b"\0\0\0\x18ftypheic", "a HEIF photo"), (b"\x89HDF", "an HDF5 file")],
)
def test_a_format_that_is_not_read_is_named(cli, start, name):
    Path("in.img").write_bytes(start + bytes(200))
    assert f"It is {name}, which histeq does not read" in cli.refuses("equalize in.img out.tif")


@pytest.mark.parametrize(
    ("fault", "told"), [(np.flipud, "other pixels"), (lambda image: image[1:], "another size")]
)
def test_a_writer_that_goes_wrong_is_caught(cli, gray, monkeypatch, fault, told):
    encoded = vars(png)["_encoded"]
    monkeypatch.setattr(png, "_encoded", lambda image: encoded(fault(image)))
    assert told in cli.refuses("equalize gray.png gray.png --overwrite")


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("[red]x[/blue] :smile:.png", "[red]x[/blue] :smile:.png"),
        ("a\nb\x1b[2J.png", r"a\nb\x1b[2J.png"),
        ("caf\udce9.png", r"caf\udce9.png"),
    ],
    ids=["markup", "control", "undecodable"],
)
def test_a_name_prints_as_text(cli, name, shown):
    assert shown.replace("/", os.sep) in cli.refuses(["equalize", name, "out.png"])


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [
        ("av", "equalize in.mp4 out.mp4", "video"),
        ("zarr", "equalize gray.png out.zarr", "dask"),
        ("pydicom", "equalize in.dcm out.tif", "dicom"),
        ("nibabel", "equalize gray.png out.nii", "nifti"),
        ("astropy.io.fits", "equalize gray.png out.fits", "fits"),
        ("mrcfile", "equalize in.mrc out.tif", "microscopy"),
        ("matplotlib", "compare gray.png --sheet out.png", "plot"),
    ],
)
def test_a_missing_extra_says_what_to_install(cli, gray, monkeypatch, module, line, extra):
    Path("in.mp4").touch()
    Path("in.mrc").write_bytes(bytes(1024))
    Path("in.dcm").write_bytes(bytes(128) + b"DICM")
    monkeypatch.setitem(sys.modules, module, None)
    assert f"[{extra}]" in cli.refuses(line)


def test_images_need_no_extra(cli, gray):
    script = """if True:
        import sys
        absent = "astropy av cv2 dask matplotlib napari nibabel pydicom zarr"
        sys.modules.update(dict.fromkeys(absent.split()))
        from histeq.cli.app import app
        for line in ("demo", "equalize gray.png out.tif", "compare out.tif --methods he"):
            assert not app(line.split(), standalone_mode=False)
    """
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (0, "")


@pytest.mark.posix
@pytest.mark.parametrize(
    "suffix", ["tif", "png", "jpg", "bmp", "webp", "nii", "fits", "zarr", "ome.zarr", "mkv", "mp4"]
)
@pytest.mark.parametrize("share", [0.3, 0.98])
def test_a_full_disk_leaves_the_old_output(cli, gray, suffix, share):
    if suffix in ("mkv", "mp4"):
        clips.write(source := "in.mkv", "ffv1")
    else:
        tifffile.imwrite(source := "in.tif", gray)
    line = f"equalize {source} out.{suffix} --overwrite"
    cli(line)
    size = max(len(data or b"") for path, data in cli.files().items() if "out" in str(path))
    with full_disk(int(size * share)):
        message = cli.refuses(line)
    assert f"out.{suffix}: It could not be written" in message


@pytest.mark.posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("out", ["out.zarr", "out.tif"])
def test_a_terminated_run_leaves_nothing(cli, out, name):
    ending = signal.Signals[name]
    zarr.create_array("in.zarr", shape=(2048, 2048), chunks=(128, 128), dtype="u1", fill_value=9)
    command = [*HISTEQ, "equalize", "in.zarr", out]
    reset_signal = functools.partial(signal.signal, ending, signal.SIG_DFL)  # even under nohup
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=reset_signal
    ) as process:
        while process.poll() is None and not any(Path().glob(".histeq-*")):
            time.sleep(0.01)
        process.send_signal(ending)
        (message,) = process.stderr.read().splitlines()
    assert process.returncode == 130, message
    assert [path.name for path in Path().iterdir()] == ["in.zarr"]


@pytest.mark.posix
@pytest.mark.debian
def test_a_terminal_shows_progress_and_ctrl_c_stops_cleanly(cli, monkeypatch):
    import pty  # here, as Windows lacks it

    def reset_signal():  # a shell's background jobs inherit an ignored Ctrl-C
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    monkeypatch.setenv("TERM", "xterm")
    Path("[red].avi").symlink_to(f"{clips.EXAMPLES}/vtest.avi")
    ours, theirs = pty.openpty()
    command, shown = [*HISTEQ, "equalize", "[red].avi", "out.mp4"], b""
    with subprocess.Popen(command, stderr=theirs, preexec_fn=reset_signal) as process:
        os.close(theirs)
        with contextlib.suppress(OSError), os.fdopen(ours, "rb", buffering=0) as screen:
            while b"%" not in shown and (chunk := screen.read(4096)):
                shown += chunk
            process.send_signal(signal.SIGINT)
            while chunk := screen.read(4096):
                shown += chunk
    assert process.returncode == 130
    assert b"[red].avi" in shown
    assert b"Interrupted" in shown.partition(SHOW_CURSOR)[2]
    assert [path.name for path in Path().iterdir()] == ["[red].avi"]
