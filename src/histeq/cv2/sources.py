"""Opening a video so that gray of 9 to 16 bits keeps its depth, which OpenCV would cut to 8."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core import checks
from ..core.aliases import Array
from .errors import opencv, refusal

# The FourCC codes of deep gray. OpenCV can deliver only little-endian 16 bits unconverted.
_OPENCV_READS = {b"Y1\0\x10", b"Y16 "}
_UNDER_16_BITS = [b"Y1\0" + bytes([bits]) for bits in (9, 10, 12, 14)]
_BIG_ENDIAN = [*(code[::-1] for code in _UNDER_16_BITS), b"\x10\x001Y", b"b16g"]
_NEEDS_PYAV = {*_UNDER_16_BITS, *_BIG_ENDIAN}


def open_source(source: Any) -> Any:
    """Return a ``cv2.VideoCapture``, or something that reads like one."""
    cv2 = opencv("EqualizedCapture")
    if not isinstance(source, str | os.PathLike | int | np.integer):
        raise refusal(
            TypeError,
            f"source must be a file name, a camera's index or a capture, not {source!r:.80}.",
        )
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else int(source)
    capture = cv2.VideoCapture(name)
    if not capture.isOpened():
        remedy = "a camera has this index" if isinstance(name, int) else "it exists and is a video"
        raise refusal(OSError, f"OpenCV cannot open the source {name!r}. Check that {remedy}.")
    if (codes := _codes(capture)) & _NEEDS_PYAV:
        is_file = isinstance(name, str) and "://" not in name and not name.startswith("/dev/")
        if is_file:
            with contextlib.suppress(ImportError):
                return _DeepCapture(capture, str(name))
        install = "In the histeq folder, run: pip install '.[video]'"
        remedy = (
            f"PyAV would keep its depth. {install}" if is_file else "Only a file keeps its depth."
        )
        checks.warn(f"OpenCV cuts this deep gray video to 8 bits. {remedy}")
    elif codes & _OPENCV_READS:
        capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
    return capture


def warn_if_cut(capture: Any) -> None:
    """Warn if the caller's own capture, whose settings are not ours to change, cuts its depth."""
    cv2 = opencv("EqualizedCapture")
    codes = _codes(capture) if isinstance(capture, cv2.VideoCapture) else set()
    if codes & _NEEDS_PYAV or (codes & _OPENCV_READS and capture.get(cv2.CAP_PROP_CONVERT_RGB)):
        other = "" if codes & _NEEDS_PYAV else ", or set its CAP_PROP_CONVERT_RGB to 0"
        checks.warn(
            f"This capture cuts its deep gray video to 8 bits. Pass the file's name instead{other}."
        )


def _codes(capture: Any) -> set[bytes]:
    cv2 = opencv("EqualizedCapture")
    keys = cv2.CAP_PROP_CODEC_PIXEL_FORMAT, cv2.CAP_PROP_FOURCC
    return {(int(capture.get(key)) & 0xFFFFFFFF).to_bytes(4, "little") for key in keys}


class _DeepCapture:
    """A capture in which OpenCV seeks and gives the properties, and PyAV decodes the frames."""

    def __init__(self, capture: Any, name: str) -> None:
        import av  # noqa: F401 (fail now if it is missing, and not at the first frame)

        self.capture, self.name = capture, name
        self.grab, self.get, self.set = capture.grab, capture.get, capture.set
        self.isOpened = capture.isOpened
        self.frames = _frames(name)
        self.decoded, self.frame = 0, None

    def retrieve(self, image: None, flag: int) -> tuple[bool, Array | None]:
        cv2 = opencv("EqualizedCapture")
        grabbed = round(self.get(cv2.CAP_PROP_POS_FRAMES))
        if grabbed < self.decoded:
            self.frames, self.decoded, self.frame = _frames(self.name), 0, None
        while self.decoded < grabbed:
            self.frame, self.decoded = next(self.frames, None), self.decoded + 1
        if self.frame is None:
            return False, None
        clockwise = self.get(cv2.CAP_PROP_ORIENTATION_META) * self.get(
            cv2.CAP_PROP_ORIENTATION_AUTO
        )
        turns = -round(clockwise / 90) if clockwise % 90 == 0 else 0
        return True, np.ascontiguousarray(np.rot90(_pixels(self.frame), turns))

    def release(self) -> None:
        self.capture.release()
        self.frames = iter(())


def _frames(name: str) -> Iterator[Any]:
    import av

    with av.open(name) as container:
        yield from container.decode(video=0)


def _pixels(frame: Any) -> Array:
    plane, order = frame.planes[0], ">" if frame.format.is_big_endian else "<"
    rows = np.frombuffer(plane, f"{order}u2").reshape(frame.height, -1)
    return rows[:, : frame.width].astype(np.uint16)
