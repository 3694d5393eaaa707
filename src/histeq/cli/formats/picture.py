"""Pixels as a file describes them, and the library options that follow from that."""

import dataclasses
import math
import os
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ...core import DType, Range, type_range
from ..failures import Unsupported


@dataclasses.dataclass(frozen=True, eq=False)
class Picture:
    """An image, a stack or a video frame.

    `axes` has a letter per axis, as in tifffile: Y and X, S for the samples of a pixel, C for
    separate channels, T and Z, and Q where the file does not say.
    """

    pixels: Any  # a NumPy or a Dask array
    axes: str
    is_rgb: bool = False
    has_alpha: bool = False
    nodata: float | None = None
    span: Range | None = None  # black and white, in a video frame
    icc_profile: bytes | None = None
    exif: bytes | None = None
    dpi: tuple[float, float] | None = None
    durations: tuple[float, ...] = ()  # of an animation's frames, in milliseconds
    loop: int | None = None
    origin: Any = None  # what only a writer of the same format can use

    @classmethod
    def of_samples(cls, pixels: Any, leading: str = "", **described: Any) -> Self:
        """Describe gray or RGB pixels, with or without alpha, after any `leading` axes."""
        if pixels.ndim == len(leading) + 2:
            return cls(pixels, leading + "YX", **described)
        samples = pixels.shape[-1]
        return cls(pixels, leading + "YXS", samples > 2, samples in (2, 4), **described)

    def but(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    @property
    def channel_axis(self) -> int | None:
        """The axis of the samples or else the channels, counted from the end."""
        found = [self.axes.index(letter) for letter in "SC" if letter in self.axes]
        return found[0] - len(self.axes) if found else None

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the user's options, on top of those that the file implies."""
        implied: dict[str, Any] = {"nodata": self.nodata, "channel_axis": self.channel_axis}
        if "S" in self.axes and "C" in self.axes:
            implied["axes"] = tuple(i for i, letter in enumerate(self.axes) if letter not in "SC")
        if self.channel_axis is not None:
            colors = self.pixels.shape[self.channel_axis] - self.has_alpha
            implied["color"] = "luma" if colors == (3 if self.is_rgb else 1) else "each"
            if given.get("color", implied["color"]) in ("each", "shared"):
                implied["has_alpha"] = self.has_alpha  # the other two tell by the count
        elif "channel_axis" in given and self._length(given["channel_axis"]) > 4:
            implied["color"] = "each"
        if self.span is not None:
            # 16-bit gray video is a sensor's counts, which seldom fill their range.
            is_raw = self.span[1] == 65535 and not self.is_rgb
            implied |= {"in_range": "auto" if is_raw else self.span, "out_range": self.span}
            implied["dtype"] = self.pixels.dtype
        options = {**implied, **given}
        if isinstance(options.get("axes"), str):
            options["axes"] = self._numbered(options["axes"].upper())
        return options

    def _length(self, axis: int) -> int:
        """Return the length of an axis, or 0 for one that the library will refuse."""
        return int(self.pixels.shape[axis]) if -self.pixels.ndim <= axis < self.pixels.ndim else 0

    def _numbered(self, letters: str) -> tuple[int, ...]:
        if not set(letters) <= set(self.axes):
            raise ValueError(f"axes={letters} names an axis that is not among its {self.axes}.")
        return tuple(i for i, letter in enumerate(self.axes) if letter in letters)

    def with_result(self, pixels: Any, options: Mapping[str, Any]) -> Self:
        """Return the picture with new pixels, and what their options tell about them."""
        nodata = options["nodata"]
        if nodata is not None and pixels.dtype.kind != "f":
            least, most = type_range(pixels.dtype)
            nodata = nodata if least <= nodata <= most else least  # as the library moves it
        result = self.but(pixels=pixels, nodata=nodata)
        is_declared_rgb = (
            self.channel_axis is None
            and pixels.ndim > 2
            and options["channel_axis"] in (-1, pixels.ndim - 1)
            and options.get("color", "luma") in ("luma", "value")
            and options.get("channel_order", "rgb") == "rgb"
            and pixels.shape[-1] > 2
        )
        if not is_declared_rgb:
            return result
        return result.but(axes=self.axes[:-3] + "YXS", is_rgb=True, has_alpha=pixels.shape[-1] == 4)

    def upright(self, orientation: int) -> Self:
        """Undo an Exif orientation, from 1 to 8."""
        pixels, dpi, y, x = self.pixels, self.dpi, self.axes.index("Y"), self.axes.index("X")
        if orientation in (5, 6, 7, 8):
            pixels, dpi = pixels.swapaxes(y, x), dpi and dpi[::-1]
        flips = {2: (x,), 3: (y, x), 4: (y,), 6: (x,), 7: (y, x), 8: (y,)}.get(orientation, ())
        return self.but(pixels=np.ascontiguousarray(np.flip(pixels, flips)), dpi=dpi)


def check_pixels(count: int, limit: int) -> None:
    """Refuse an image by the size that its header claims."""
    if count > limit:
        raise Unsupported(
            f"It claims {count:,} pixels, over the limit of {limit:,}. "
            "If that is right, raise --max-pixels."
        )


def check_memory(shape: tuple[int, ...], dtype: DType) -> None:
    """Refuse an array that cannot fit, since the system may kill a process rather than say no."""
    if not hasattr(os, "sysconf"):
        return
    needed = math.prod(shape) * dtype.itemsize
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > memory:
        raise Unsupported(
            f"Its pixels take {needed / 1e9:,.0f} GB, and this computer has {memory / 1e9:.0f} GB. "
            "Work from one Zarr store to another."
        )
