"""What a histogram or a curve remembers of its image."""

from typing import Any, NamedTuple

from ..aliases import DType, Shape
from ..pixels.layout import PLAIN, Layout


class ImageInfo(NamedTuple):
    """The image's type, and how it was divided into slices."""

    dtype: DType
    shape: Shape  # of the leading axes, with a row for each entry
    layout: Layout = PLAIN
    untyped: bool = False  # whether there was no image, only counts with no type

    def plain(self) -> tuple[Any, ...]:
        """Return the fields, for a pickle."""
        return self.dtype, self.shape, self.layout._asdict(), self.untyped

    @classmethod
    def from_plain(cls, dtype: DType, shape: Shape, layout: Any, untyped: bool) -> "ImageInfo":
        return cls(dtype, shape, Layout(**layout), untyped)
