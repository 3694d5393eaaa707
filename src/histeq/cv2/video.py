"""Equalizing video without flicker: `histeq.Stream` with an interface like OpenCV's."""

from collections.abc import Iterator
from typing import Any, Self

from .. import Curve, Histogram, Operation, Stream
from ..core.aliases import Array
from ..core.pixels.containers import is_labeled
from ..core.video.stream import result_type
from .arrays import as_mat, color_options, deliver, optional_mask
from .errors import opencv, refusal, translated
from .sources import open_source, warn_if_cut


class Equalizer:
    """Equalizes frame after frame without flicker. `createEqualizer` makes one.

    Examples
    --------
    >>> equalizer = cv2.createEqualizer("bbhe")
    >>> equalizer.setMethod("rmshe", recursion=3)
    >>> equalizer.apply(data.moon()).shape, equalizer.getMethod(), equalizer.isCut()
    ((512, 512), 'rmshe', True)
    """

    @translated
    def __init__(self, method: str | Operation = "he", **options: Any) -> None:
        self._stream = Stream(method, **{"channel_order": "bgr", **_with_arrays(options)})
        self._ndim = 0  # of the last frame, which tells gray from color

    @translated
    def apply(self, frame: Any, dst: Any = None) -> Any:
        """Return the equalized frame: gray, BGR or BGRA. `dst` is filled if it fits."""
        mat = as_mat("frame", frame)
        if mat.ndim != self._ndim:
            self._stream.update(channel_axis=color_options(mat)["channel_axis"])
            self._ndim = mat.ndim
        dtype = result_type(self._stream, mat.dtype)
        given = frame if is_labeled(frame) and frame.shape == mat.shape else mat
        return deliver(frame, mat, dst, dtype, lambda out: self._stream(given, out=out))

    @translated
    def setOptions(self, **options: Any) -> None:
        """Change any of the arguments, as `histeq.Stream.update` does."""
        self._stream.update(**_with_arrays(options))

    def getMethod(self) -> Any:
        """Return the method's name, or the `histeq.Operation` that was given in its place."""
        return self._stream.options["method"]

    def setMethod(self, method: str | Operation, **params: Any) -> None:
        """Switch to another method, from the next frame on."""
        self.setOptions(method=method, **params)

    def getSmoothing(self) -> float:
        """Return how much of the curve is kept from frame to frame."""
        return float(self._stream.options["smoothing"])

    def setSmoothing(self, smoothing: float) -> None:
        """Set how much of the curve is kept from frame to frame, from 0 to 1."""
        self.setOptions(smoothing=smoothing)

    def getLocked(self) -> bool:
        """Return whether the curve is held as it is."""
        return self._stream.locked

    def setLocked(self, locked: bool) -> None:
        """Hold the curve as it is, or let it follow again."""
        self._stream.locked = bool(locked)

    def getCurve(self) -> Curve | None:
        """Return the last frame's curve, as `histeq.Stream.curve` does."""
        return self._stream.curve

    def isCut(self) -> bool:
        """Return whether the last frame began a scene."""
        return self._stream.cut

    def reset(self) -> None:
        """Forget the frames so far."""
        self._stream.reset()


def _with_arrays(options: dict[str, Any]) -> dict[str, Any]:
    """Convert the masks and the reference to arrays. Labeled ones stay, for `Stream` to align."""
    converted = dict(options)
    for name, value in options.items():
        if isinstance(value, str | Histogram | None) or is_labeled(value):
            continue
        if name.endswith("mask"):
            converted[name] = optional_mask(name, value)
        elif name == "reference":
            converted[name] = as_mat(name, value)
    return converted


def createEqualizer(method: str | Operation = "he", **options: Any) -> Equalizer:
    """Return an `Equalizer`. The arguments are those of `histeq.Stream`, and color is BGR.

    Examples
    --------
    >>> thermal = cv2.createEqualizer("plateau", dtype="uint8")
    >>> thermal.apply(data.moon().astype(np.uint16) + 7900).dtype
    dtype('uint8')
    """
    return Equalizer(method, **options)


class EqualizedCapture(Equalizer):
    """A ``cv2.VideoCapture`` whose frames come equalized, with an `Equalizer`'s setters.

    It can be iterated, and used in a ``with`` block. Deep gray sources come as 16 bits.

    Parameters
    ----------
    source : str, path, int or cv2.VideoCapture
        A file or URL, a camera's index, or an open capture, which stays the caller's to release.
    method : str or histeq.Operation
    **options
        As for `histeq.Stream`.

    Examples
    --------
    >>> with cv2.EqualizedCapture("clip.mp4", "balanced") as capture:
    ...     shapes = {frame.shape for frame in capture}
    >>> len(shapes)
    1
    """

    def __init__(self, source: Any, method: str | Operation = "he", **options: Any) -> None:
        super().__init__(method, **options)
        self._owned = not hasattr(source, "retrieve")
        self._source = source
        self._capture = open_source(source) if self._owned else source
        if not self._capture.isOpened():
            raise refusal(OSError, "source is a capture that is not open. Open it first.")
        if not self._owned:
            warn_if_cut(source)
        self._released = False

    def grab(self) -> bool:
        """Move on to the next frame, and return whether there is one."""
        return not self._released and bool(self._capture.grab())

    def retrieve(self, image: Any = None, flag: int = 0) -> tuple[bool, Any]:
        """Return whether there is a grabbed frame, and that frame equalized."""
        found, frame = (False, None) if self._released else self._capture.retrieve(None, flag)
        if not found or frame is None:
            return False, None
        return True, self.apply(frame, frame if image is None else image)

    def read(self, image: Any = None) -> tuple[bool, Any]:
        """Grab and retrieve the next frame. At the end, return ``(False, None)``."""
        return self.retrieve(image) if self.grab() else (False, None)

    def get(self, propId: int) -> float:
        """Return a property of the capture."""
        return float(self._capture.get(propId))

    def set(self, propId: int, value: float) -> bool:
        """Set a property of the capture. Seeking starts afresh, unless the curve is locked."""
        cv2 = opencv("EqualizedCapture")
        seeks = cv2.CAP_PROP_POS_MSEC, cv2.CAP_PROP_POS_FRAMES, cv2.CAP_PROP_POS_AVI_RATIO
        if propId in seeks and not self.getLocked():
            self.reset()
        return bool(self._capture.set(propId, value))

    def isOpened(self) -> bool:
        """Return whether frames can be read."""
        return not self._released and bool(self._capture.isOpened())

    def release(self) -> None:
        """Stop reading, and release the capture if it was opened here."""
        self._released = True
        if self._owned:
            self._capture.release()

    def __iter__(self) -> Iterator[Array]:
        while (result := self.read())[0]:
            yield result[1]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def __getstate__(self) -> dict[str, Any]:
        """Store the frame's index in place of the capture. A copy reopens the source there."""
        if not self._owned:
            raise TypeError(
                "An open cv2.VideoCapture cannot be pickled. Pass the file's name instead."
            )
        return {**vars(self), "_capture": self.get(opencv("EqualizedCapture").CAP_PROP_POS_FRAMES)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _capture=open_source(state["_source"]))
        if state["_capture"] > 0:
            self._capture.set(opencv("EqualizedCapture").CAP_PROP_POS_FRAMES, state["_capture"])
