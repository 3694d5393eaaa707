"""What the commands do to a picture: each operation is one call into the library."""

import abc
import contextlib
import dataclasses
import inspect
import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from .. import (
    Curve,
    Histogram,
    Stream,
    equalize,
    equalize_adaptive,
    equalize_sliding,
    fit,
    histogram,
    match,
    restore,
    transfer_color,
)
from ..core import Array, ColorStream, for_channels, with_nodata
from .failures import Unsupported, note
from .flags import flag_for, speaking_in_flags
from .formats.picture import Picture
from .options import Options

COUNTING = tuple(inspect.signature(histogram).parameters)  # the options that a histogram uses up


def only(options: Options, names: tuple[str, ...]) -> Options:
    return {name: value for name, value in options.items() if name in names}


def without(options: Options, *names: str) -> Options:
    return {name: value for name, value in options.items() if name not in names}


def rehearse(function: Callable[..., Any], options: Options, *arguments: Any) -> None:
    """Refuse bad options once, and not for each file, by trying them on one pixel."""
    particular = ("mask", "reference_mask", "axes", "channel_axis", "tile_size")
    with speaking_in_flags(), warnings.catch_warnings(action="ignore"):
        Stream(**only(options, ("smoothing",)))
        function(np.zeros((1, 1)), *arguments, **without(options, *particular, "smoothing"))


@dataclasses.dataclass(frozen=True)
class Operation(abc.ABC):
    """A change of pixels, with the library options that the user gave."""

    options: Options
    in_color: ClassVar[bool] = False  # whether a video's colors change, and not only its luma

    @abc.abstractmethod
    def _apply(self, picture: Picture, options: Options) -> Any:
        """Return the new pixels, given the options for this picture."""

    def _for_curve(self, picture: Picture) -> Options:
        """Return the arguments of `fit` and `Stream`."""
        return picture.options(self.options)

    @property
    def streams(self) -> bool:
        """Whether it can work on a part of a plane."""
        return not self.options.get("exact")

    def _curve(self, picture: Picture, options: Options) -> Curve | None:
        """Return the one curve that does it all, if there is such a curve."""
        return None

    def __call__(self, picture: Picture) -> Picture:
        """Return the changed picture. All levels of a pyramid go through the full size's curve."""
        options = picture.options(without(self.options, "smoothing"))
        with speaking_in_flags():
            curve = self._curve(picture, options) if picture.levels else None
            pixels = curve(picture.pixels) if curve else self._apply(picture, options)
        keeps_units = options.get("out_range") in ("input", "image")
        result = picture.with_result(pixels, options).but(keeps_units=keeps_units)
        if curve:
            with contextlib.suppress(ValueError):  # a curve per slice fits no level with fewer
                return result.but(levels=tuple(map(curve, picture.levels)))
        return result

    def for_frames(self) -> Callable[[Picture], Array]:
        """Return the function that changes one video's frames, in turn."""
        stream = None

        def change(frame: Picture) -> Any:
            nonlocal stream
            with speaking_in_flags():
                stream = stream or Stream(**self._for_curve(frame))
                return stream(frame.pixels)

        return change

    def count(self, picture: Picture) -> Histogram:
        with speaking_in_flags():
            return histogram(picture.pixels, **only(picture.options(self.options), COUNTING))

    def fit(self, picture: Picture, total: Histogram | None) -> Curve:
        """Return the curve for a picture, or for the `total` of several like it."""
        options = without(self._for_curve(picture), "smoothing")
        with speaking_in_flags():
            if total is None:
                return fit(picture.pixels, **options)
            return fit(total, **without(options, *COUNTING))


@dataclasses.dataclass(frozen=True)
class Equalization(Operation):
    """Equalizes globally or by tiles."""

    def _apply(self, picture: Picture, options: Options) -> Any:
        function = equalize_adaptive if options.get("adaptive") else equalize
        return function(picture.pixels, **without(options, "adaptive"))

    def _curve(self, picture: Picture, options: Options) -> Curve | None:
        return None if options.get("adaptive") else self.fit(picture, None)


@dataclasses.dataclass(frozen=True)
class Sliding(Operation):
    """Equalizes each pixel by the window around it."""

    def _apply(self, picture: Picture, options: Options) -> Any:
        if "axes" not in self.options:  # the file says which are its rows and columns
            rows_and_columns = tuple(picture.axes.index(letter) for letter in "YX")
            overruled = "channel_axis" in self.options
            options = {**options, "axes": None if overruled else rows_and_columns}
        return equalize_sliding(picture.pixels, **options)

    def for_frames(self) -> Callable[[Picture], Array]:
        return lambda frame: self(frame).pixels  # there is no curve to smooth


@dataclasses.dataclass(frozen=True)
class Matching(Operation):
    """Matches an image, a histogram or a shape."""

    reference: Picture | Histogram | str

    def _apply(self, picture: Picture, options: Options) -> Any:
        return match(picture.pixels, **self._aimed(picture, options))

    def _curve(self, picture: Picture, options: Options) -> Curve | None:
        return None if options.get("exact") else self.fit(picture, None)

    def _for_curve(self, picture: Picture) -> Options:
        return self._aimed(picture, picture.options(self.options))

    def _aimed(self, picture: Picture, options: Options) -> Options:
        """Add the reference. One that is laid out unlike the picture is counted on its own."""
        model = self.reference
        if not isinstance(model, Picture):
            return {**options, "reference": model}
        kinds = [(p.axes, p.is_rgb, p.has_alpha, p.nodata) for p in (model, picture)]
        if kinds[0] == kinds[1] and model.mask is None:
            return {**options, "reference": model.pixels}
        wanted = only(options, ("color",) if picture.channel_axis and model.channel_axis else ())
        wanted |= {"mask": options["reference_mask"]} if "reference_mask" in options else {}
        counted = histogram(model.pixels, **model.options(only(self.options, ("nodata",)) | wanted))
        return {**without(options, "reference_mask"), "reference": counted}

    def for_frames(self) -> Callable[[Picture], Array]:
        if self.options.get("exact"):  # which has no curve to smooth
            return lambda frame: self(frame).pixels
        return super().for_frames()


@dataclasses.dataclass(frozen=True)
class ColorTransfer(Operation):
    """Takes on the colors of a reference."""

    reference: Any  # as `colors_last` gives it
    in_color = True

    def _apply(self, picture: Picture, options: Options) -> Any:
        axis = _color_axis(picture, self.options)
        # The reference is pooled, and has its colors where the library looks first.
        model = self.reference.reshape(-1, *self.reference.shape[-2:])
        model = np.moveaxis(model, -1, max(axis, -3))
        own = without(options, "color", "has_alpha", "in_range")
        return transfer_color(picture.pixels, model, **own)

    def for_frames(self) -> Callable[[Picture], Array]:
        if others := only(self.options, ("axes", "channel_axis", "out_range", "dtype")):
            raise Unsupported(
                f"A video keeps its form. Leave out {', '.join(map(flag_for, others))}."
            )
        stream = None

        def change(frame: Picture) -> Array:
            nonlocal stream
            _color_axis(frame, {})
            assert frame.span
            with speaking_in_flags():
                stream = stream or ColorStream(self.reference, span=frame.span, **self.options)
                return stream(frame.pixels)

        return change


def colors_last(picture: Picture, options: Options) -> Any:
    """Return a reference's pixels, with the colors on the last axis and missing ones masked."""
    pixels = np.moveaxis(np.asarray(picture.pixels), _color_axis(picture, options), -1)
    if picture.nodata is None and picture.mask is None:
        return pixels
    missing = (pixels[..., :3] == picture.nodata).all(axis=-1, keepdims=True)
    missing |= False if picture.mask is None else ~picture.mask[..., None]
    return np.ma.MaskedArray(pixels, np.broadcast_to(missing, pixels.shape))


def _color_axis(picture: Picture, options: Options) -> int:
    """Return the axis of a picture's three colors, counted from the end."""
    axis: int | None = picture.channel_axis or options.get("channel_axis")
    shape = picture.pixels.shape
    if axis is None or not -len(shape) <= axis < len(shape) or shape[axis] - picture.has_alpha != 3:
        raise Unsupported("It does not have three color channels. Use histeq match.")
    return axis % len(shape) - len(shape)


@dataclasses.dataclass(frozen=True)
class Restoration(Operation):
    """Undoes an equalization."""

    original: Histogram

    @property
    def streams(self) -> bool:
        return False

    def _apply(self, picture: Picture, options: Options) -> Any:
        # The histogram knows how colors were counted, so the file's default must not replace that.
        implied = {"color", "has_alpha"} - self.options.keys()
        return restore(picture.pixels, self.original, **without(options, *implied))

    def for_frames(self) -> Callable[[Picture], Array]:
        raise Unsupported("A video cannot be restored: that takes a histogram for each frame.")


@dataclasses.dataclass(frozen=True)
class Lookup(Operation):
    """Applies a curve that is already fitted."""

    curve: Curve

    def _apply(self, picture: Picture, options: Options) -> Any:
        return self._curve(picture, options)(picture.pixels)

    def _curve(self, picture: Picture, options: Options) -> Curve:
        """Let a curve of a single table serve gray and color pictures alike."""
        curve = with_nodata(self.curve, options["nodata"])
        if options["channel_axis"] is None and "Q" in picture.axes:
            return curve
        return for_channels(
            curve,
            options["channel_axis"],
            shared=options.get("color") in ("each", "shared"),
            has_alpha=options.get("has_alpha", picture.has_alpha or None),
        )

    def for_frames(self) -> Callable[[Picture], Array]:
        def change(frame: Picture) -> Any:
            low, high = self.curve.out_range
            if frame.span and (low < frame.span[0] or high > frame.span[1]):
                note(f"The curve spans {low:g} to {high:g}, but black and white are {frame.span}.")
            return self(frame).pixels

        return change
