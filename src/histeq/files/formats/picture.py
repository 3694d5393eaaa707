"""`Picture`: an image's pixels and metadata, as every format reads and writes them."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ...core import DType, Range, Step, loses_nan, nodata_in, option
from ..failures import Unsupported, note
from ..inventory import Inventory
from ..records import History
from . import missing
from .limits import check_memory
from .units import INCH

Color = tuple[int, ...]  # red, green and blue, from 0 to 255


@dataclasses.dataclass(frozen=True, eq=False)
class Picture:
    """An image, a stack or a video frame.

    `axes` has a letter per axis, as in tifffile: Y and X, S for the samples of a pixel, C for
    separate channels, T and Z, and Q where the file does not say.
    """

    pixels: Any  # a NumPy or a Dask array
    axes: str
    is_rgb: bool = False
    may_be_rgb: bool = False  # whether three planes are colors by its format's custom
    has_alpha: bool = False
    nodata: float | None = None
    span: Range | None = None  # black and white, in a video frame
    mask: Any = None  # which pixels of a plane are valid, if the file holds a mask
    pyramid: tuple[Any, ...] = ()  # the pixels at each coarser resolution
    keeps_units: bool = True  # whether the values still mean what those of the file did
    inverted: float | None = None  # what the file's values were taken from, where high is dark
    icc_profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    spacing: Mapping[str, float] = dataclasses.field(default_factory=dict)  # in mm, by axis
    affine: Any = None  # from (column, row, slice) to mm toward the right, the front and the top
    channels: tuple[str, ...] = ()  # their names
    colors: tuple[Color, ...] = ()  # in which the channels are shown
    durations: tuple[float, ...] = ()  # of an animation's frames, in milliseconds
    loop: int | None = None  # an animation's loop count, as Pillow gives it
    history: History = ()
    origin: Any = None  # what only a writer of the same format can use
    holds: Inventory = frozenset()  # the file's other metadata, so that its loss can be told

    @classmethod
    def of_samples(cls, pixels: Any, leading: str = "", **described: Any) -> Self:
        """Describe gray or RGB pixels, with or without alpha, after any `leading` axes."""
        if pixels.ndim == len(leading) + 2:
            return cls(pixels, leading + "YX", **described)
        samples = pixels.shape[-1]
        is_rgb, has_alpha = samples > 2, samples in (2, 4)
        return cls(pixels, leading + "YXS", is_rgb=is_rgb, has_alpha=has_alpha, **described)

    def but(self, **changes: Any) -> Self:
        """Return a copy with some fields changed."""
        copy = object.__new__(type(self))  # `dataclasses.replace` would take a tenth of a small job
        vars(copy).update(vars(self), **changes)
        return copy

    @property
    def channel_axis(self) -> int | None:
        """The axis of the samples or else the channels, counted from the end."""
        found = [self.axes.index(letter) for letter in "SC" if letter in self.axes]
        return found[0] - len(self.axes) if found else None

    @property
    def kind(self) -> str:
        """What two pictures have in common if the same options describe both."""
        nodata = None if self.nodata is None else float(self.nodata)
        return f"{self.axes}, rgb={self.is_rgb}, alpha={self.has_alpha}, nodata={nodata}"

    @property
    def pixel_size(self) -> dict[str, float]:
        """The size of a pixel in mm, by axis: from `spacing`, or else from `dpi`."""
        implied = {axis: INCH / dots for axis, dots in zip("XY", self.dpi or (), strict=False)}
        return implied | dict(self.spacing)

    def described_to(self, step: Step) -> Step:
        """Return the step with what the file says of this picture. Given options come first."""
        axis, stated = self.channel_axis, step.given.get("channel_axis")
        if step.channels_may_move and stated is not None and self._cannot_be_channels(stated):
            step, stated = step.for_image(channel_axis=axis), None
        implied: dict[str, Any] = {"nodata": self.nodata, "file_kind": self.kind}
        if axis is not None or "Q" not in self.axes:
            implied["channel_axis"] = axis
        if step.in_planes:
            if stated is None and set("YX") <= set(self.axes):
                implied["axes"] = self._axis_numbers("YX")
        elif "S" in self.axes and "C" in self.axes:
            implied["axes"] = tuple(i for i, letter in enumerate(self.axes) if letter not in "SC")
        if axis is not None:
            colors = self.pixels.shape[axis] - self.has_alpha
            implied["color"] = "luma" if colors == (3 if self.is_rgb else 1) else "each"
            implied |= {"channel_order": "rgb"} if self.is_rgb else {}
        elif stated is not None and self._axis_length(stated) > 4:
            implied["color"] = "each"  # too many channels for RGBA
        if self.span is not None:
            # 16-bit gray video is a sensor's counts, which seldom fill their range.
            is_raw = self.span[1] == 65535 and not self.is_rgb
            dtype = self.pixels.dtype if step.dtype is None else step.dtype
            implied["in_range"] = "auto" if is_raw else self.span
            implied |= {"out_range": self._span_in(dtype), "dtype": dtype}
        if self.inverted is not None:
            step = step.for_image(**_inverted_options(step, self.inverted))
        step = step.assuming(**implied)
        if axis is not None and step.color in ("each", "shared"):  # luma and value infer alpha
            step = step.assuming(has_alpha=self.has_alpha)
        if self.mask is not None:
            step = step.for_image(mask=self.mask if step.mask is None else self.mask & step.mask)
        if isinstance(step.axes, str):
            step = step.but(axes=self._axis_numbers(step.axes))
        return step

    def _span_in(self, dtype: DType) -> Range | None:
        """Return a video frame's black and white, once it has this type."""
        if self.span is None or dtype != np.uint8:
            return self.span
        return (16, 235) if self.span[0] else (0, 255)

    def _cannot_be_channels(self, axis: int) -> bool:
        """Whether it is a single picture's rows or columns, as -1 is for a gray one."""
        is_single = set(self.axes) <= set("YXS")
        return is_single and self._axis_length(axis) > 4 and self.axes[axis] != "S"

    def _axis_length(self, axis: int) -> int:
        """Return the length of an axis, or 0 for one that the library will refuse."""
        return int(self.pixels.shape[axis]) if -self.pixels.ndim <= axis < self.pixels.ndim else 0

    def _axis_numbers(self, letters: str) -> tuple[int, ...]:
        if not set(letters) <= set(self.axes):
            cause = f"names an axis that is not among its {self.axes}."
            raise ValueError(f"{option('axes')} {letters} {cause}")
        return tuple(i for i, letter in enumerate(self.axes) if letter in letters)

    def with_result(self, pixels: Any, step: Step) -> Self:
        """Return the picture with the pixels that a step, `described_to` it, has made.

        Its nodata follows the new type, and it becomes RGB if the step's `channel_axis` says so.
        """
        nodata = step.nodata
        if self.nodata not in (None, nodata) and not np.isnan(self.nodata):
            own = f"its own nodata value, so {self.nodata:g} counts as data"
            note(f"{option('nodata')} replaces {own}.")
        if loses_nan(self.pixels.dtype, pixels.dtype) and np.isnan(self.pixels).any():
            note(f"{pixels.dtype.name} cannot hold NaN, so missing pixels became black.")
        nodata = nodata_in(pixels.dtype, nodata)
        keeps_units = self.keeps_units and step.keeps_units
        if self.is_rgb and self.nodata is not None and step.nodata == self.nodata:
            pixels = missing.kept_in_each_band(self, pixels, nodata)
        result = self.but(
            pixels=pixels,
            nodata=nodata,
            span=self._span_in(pixels.dtype),
            pyramid=(),
            keeps_units=keeps_units,
            inverted=self.inverted if keeps_units else None,
        )
        is_declared_rgb = (
            self.channel_axis is None
            and pixels.ndim > 2
            and step.channel_axis in (-1, pixels.ndim - 1)
            and step.color in ("luma", "value")
            and step.channel_order == "rgb"
            and pixels.shape[-1] > 2
        )
        if not is_declared_rgb:
            return result
        return result.but(axes=self.axes[:-3] + "YXS", is_rgb=True, has_alpha=pixels.shape[-1] == 4)

    def upright(self, orientation: int) -> Self:
        """Return the picture turned and flipped as an Exif orientation, from 1 to 8, says."""
        if orientation not in range(2, 9):
            return self

        is_transposed = orientation > 4

        def turned(array: Any, y: int, x: int) -> Any:
            flips = {2: (x,), 3: (y, x), 4: (y,), 6: (x,), 7: (y, x), 8: (y,)}.get(orientation, ())
            array = array.swapaxes(y, x) if is_transposed else array
            return np.ascontiguousarray(np.flip(array, flips))

        renamed = {"X": "Y", "Y": "X"} if is_transposed else {}
        return self.but(
            pixels=turned(self.pixels, self.axes.index("Y"), self.axes.index("X")),
            mask=None if self.mask is None else turned(self.mask, -2, -1),
            dpi=self.dpi and self.dpi[:: -1 if is_transposed else 1],
            spacing={renamed.get(axis, axis): size for axis, size in self.spacing.items()},
        )

    def with_axes(self, letters: str, format_name: str) -> Self:
        """Return the picture with its axes among a format's `letters`, and in their order.

        Other axes are dropped if their length is 1, and else renamed: samples to C, and the rest to
        the first of Z, T and C that is free.
        """
        shape = self.pixels.shape
        kept = [i for i, a in enumerate(self.axes) if a in letters or shape[i] > 1]
        names = [self.axes[i] for i in kept]
        if "Y" not in names or "X" not in names:
            names = ["Q"] * (len(names) - 2) + ["Y", "X"]
        for i in reversed(range(len(names))):
            if names[i] not in letters or names[i] in names[i + 1 :]:
                free = [a for a in ("C" if names[i] == "S" else "ZTC") if a not in names]
                if not free:
                    raise Unsupported(
                        f"{format_name} cannot hold its axes {self.axes}. Write a .tif or a .zarr."
                    )
                names[i] = free[0]
        order = sorted(range(len(names)), key=lambda i: letters.index(names[i]))
        pixels = self.pixels.reshape([shape[i] for i in kept]).transpose(order)
        axes = "".join(names[i] for i in order)
        has_samples = "S" in axes
        return self.but(
            pixels=pixels,
            axes=axes,
            is_rgb=self.is_rgb and has_samples,
            has_alpha=self.has_alpha and has_samples,
        )

    def loaded(self) -> Self:
        """Return the picture with its pixels in memory."""
        check_memory(self.pixels.shape, self.pixels.dtype)
        mask = None if self.mask is None else np.asarray(self.mask)
        return self.but(pixels=np.asarray(self.pixels), mask=mask)


def _inverted_options(step: Step, white: float) -> dict[str, Any]:
    """Convert the options that are given in a file's own values to the inverted ones."""
    options: dict[str, Any] = {}
    if isinstance(span := step.given.get("in_range"), tuple):
        options["in_range"] = white - span[1], white - span[0]
        if step.given.get("out_range") == span:
            options["out_range"] = options["in_range"]
    return options
