"""What the commands do to a picture: each operation is one call into the library."""

import abc
import contextlib
import dataclasses
import inspect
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
from .flags import flags_for, speaking_in_flags
from .formats.picture import Picture
from .options import Options, only, without

COUNTING = tuple(inspect.signature(histogram).parameters)  # the options that say how to count


@dataclasses.dataclass(frozen=True)
class Operation(abc.ABC):
    """A change of pixels, with the library options that the user gave."""

    options: Options
    in_color: ClassVar[bool] = False  # whether a video's colors change, and not only its luma

    @abc.abstractmethod
    def _apply(self, picture: Picture, options: Options) -> Any:
        """Return the new pixels, given the options for this picture."""

    def _fit_options(self, picture: Picture) -> Options:
        """Return the arguments of `fit` and `Stream`."""
        return picture.options(self.options)

    @property
    def can_stream(self) -> bool:
        """Whether it can work on a large plane piece by piece."""
        return not self.options.get("exact")

    def _single_curve(self, picture: Picture, options: Options) -> Curve | None:
        """Return a curve that gives the same result as `_apply`, if there is one."""
        return None

    def __call__(self, picture: Picture) -> Picture:
        """Return the changed picture, with its pyramid if the same curve can be applied to that."""
        options = picture.options(without(self.options, "smoothing"))
        with speaking_in_flags():
            curve = self._single_curve(picture, options) if picture.pyramid else None
            pixels = curve(picture.pixels) if curve else self._apply(picture, options)
        keeps_units = options.get("out_range") in ("input", "image")
        result = picture.with_result(pixels, options).but(keeps_units=keeps_units)
        if curve:
            # A curve for each slice does not fit a resolution that has fewer slices.
            with contextlib.suppress(ValueError):
                return result.but(pyramid=tuple(map(curve, picture.pyramid)))
        return result

    def for_frames(self) -> Callable[[Picture], Array]:
        """Return a function that takes a video's frames in order, and returns their new pixels."""
        stream = None

        def change(frame: Picture) -> Any:
            nonlocal stream
            with speaking_in_flags():
                stream = stream or Stream(**self._fit_options(frame))
                return stream(frame.pixels)

        return change

    def _each_frame_alone(self, frame: Picture) -> Any:
        """Change a frame without regard to the others, where there is no curve to smooth."""
        return self(frame).pixels

    def count(self, picture: Picture) -> Histogram:
        with speaking_in_flags():
            return histogram(picture.pixels, **only(picture.options(self.options), *COUNTING))

    def fit(self, picture: Picture, total: Histogram | None) -> Curve:
        """Return the curve for a picture, or for the `total` of several like it."""
        options = without(self._fit_options(picture), "smoothing")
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

    def _single_curve(self, picture: Picture, options: Options) -> Curve | None:
        return None if options.get("adaptive") else self.fit(picture, None)


@dataclasses.dataclass(frozen=True)
class Sliding(Operation):
    """Equalizes each pixel by the window around it."""

    def _apply(self, picture: Picture, options: Options) -> Any:
        if "axes" not in self.options:  # the file says which are its rows and columns
            rows_and_columns = tuple(picture.axes.index(letter) for letter in "YX")
            has_other_layout = "channel_axis" in self.options
            options = {**options, "axes": None if has_other_layout else rows_and_columns}
        return equalize_sliding(picture.pixels, **options)

    def for_frames(self) -> Callable[[Picture], Array]:
        return self._each_frame_alone


@dataclasses.dataclass(frozen=True)
class Matching(Operation):
    """Matches an image, a histogram or a shape."""

    reference: Picture | Histogram | str

    def _apply(self, picture: Picture, options: Options) -> Any:
        return match(picture.pixels, **self._with_reference(picture, options))

    def _single_curve(self, picture: Picture, options: Options) -> Curve | None:
        return None if options.get("exact") else self.fit(picture, None)

    def _fit_options(self, picture: Picture) -> Options:
        return self._with_reference(picture, picture.options(self.options))

    def _with_reference(self, picture: Picture, options: Options) -> Options:
        """Return the options with `reference` added.

        The library reads a reference's pixels with the picture's options. Where those would be
        wrong for it, it is passed as a histogram.
        """
        reference = self.reference
        if not isinstance(reference, Picture):
            return {**options, "reference": reference}
        layouts = [(p.axes, p.is_rgb, p.has_alpha, p.nodata) for p in (reference, picture)]
        if layouts[0] == layouts[1] and reference.mask is None:
            return {**options, "reference": reference.pixels}
        counting = only(self.options, "nodata")
        if picture.channel_axis is not None and reference.channel_axis is not None:
            counting |= only(options, "color")
        if "reference_mask" in options:
            counting["mask"] = options["reference_mask"]
        counted = histogram(reference.pixels, **reference.options(counting))
        return {**without(options, "reference_mask"), "reference": counted}

    def for_frames(self) -> Callable[[Picture], Array]:
        return self._each_frame_alone if self.options.get("exact") else super().for_frames()


@dataclasses.dataclass(frozen=True)
class ColorTransfer(Operation):
    """Takes on the colors of a reference."""

    reference: Any  # as `colors_last` gives it
    in_color = True

    def _apply(self, picture: Picture, options: Options) -> Any:
        # Join the reference's slices into one, and put its colors on the picture's color axis.
        reference = self.reference.reshape(-1, *self.reference.shape[-2:])
        reference = np.moveaxis(reference, -1, max(_color_axis(picture, self.options), -3))
        options = without(options, "color", "has_alpha", "in_range")
        return transfer_color(picture.pixels, reference, **options)

    def for_frames(self) -> Callable[[Picture], Array]:
        if others := only(self.options, "axes", "channel_axis", "out_range", "dtype"):
            raise Unsupported(f"A video keeps its form. Leave out {flags_for(others)}.")
        stream = None

        def change(frame: Picture) -> Array:
            nonlocal stream
            _color_axis(frame, {})  # refuses a gray video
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
    def can_stream(self) -> bool:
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
        return self._single_curve(picture, options)(picture.pixels)

    def _single_curve(self, picture: Picture, options: Options) -> Curve:
        """Adapt the curve to the picture's nodata and channels, so one serves gray and color."""
        curve = with_nodata(self.curve, options["nodata"])
        if options["channel_axis"] is None and "Q" in picture.axes:  # so trust the curve's axes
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
