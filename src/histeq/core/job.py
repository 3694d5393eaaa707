"""An operation as steps that do not care whether a plane comes whole or in chunks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .color import convert_alpha
from .kernels.numpy_side import Array
from .layout import Layout
from .plane import Plane
from .ranges import DType, native


class Painter(Protocol):
    def paint(self, plane: Plane, out: Array) -> None: ...


def _keep_total(total: Any, _: Any) -> Any:
    return total


@dataclass(frozen=True)
class Stage:
    """One reading of the pixels.

    ``measure(plane, state)`` gives something that adds up over chunks, and
    ``settle(total, state)`` the state for the next stage. The first state is None.
    """

    measure: Callable[[Plane, Any], Any]
    settle: Callable[[Any, Any], Any] = _keep_total
    margin: int = 0  # how far `measure` looks at neighbors, along the last two axes


@dataclass(frozen=True)
class Job:
    """Stages, then ``finish(state, given)``, where `given` is the caller's item for that plane."""

    stages: Sequence[Stage] = ()
    finish: Callable[[Any, Any], Any] = _keep_total
    whole: str | None = None  # the name of an operation that cannot work on part of a plane

    def settle(self, plane: Plane, given: Any = None) -> Any:
        """Run the job on a whole plane."""
        state = None
        for stage in self.stages:
            state = stage.settle(stage.measure(plane, state), state)
        return self.finish(state, given)


def _keep_given(_: Any, given: Any) -> Any:
    return given


APPLY = Job(finish=_keep_given)  # for painters that are ready


def stack(items: Sequence[Any], shape: tuple[int, ...]) -> Array:
    """Return the items as an object array."""
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)


def per_plane(given: Array | None, shape: tuple[int, ...]) -> Any:
    given = stack([None], ()) if given is None else given
    return (given if given.shape == shape else np.broadcast_to(given, shape)).flat


def measure(
    job: Job, layout: Layout, image: Array, mask: Array | None, given: Array | None
) -> Array:
    """Return what the job gives for each plane."""
    shape = layout.stack_shape(image.shape)
    pairs = zip(layout.planes(image, mask), per_plane(given, shape), strict=True)
    return stack([job.settle(plane, item) for plane, item in pairs], shape)


def render(
    job: Job,
    layout: Layout,
    image: Array,
    mask: Array | None,
    given: Array | None,
    out: Array,
    gaps: bool,
    origin: tuple[int, ...] | None = None,
) -> None:
    """Write the result of a job that gives a `Painter` for each plane."""
    items = (
        [None]
        if given is None and layout.is_plain
        else per_plane(given, layout.stack_shape(image.shape))
    )
    alpha = layout.alpha(np.asarray(image))
    for plane, item, target in zip(
        layout.planes(image, mask), items, layout.views(out), strict=True
    ):
        plane.gaps, plane.origin = gaps, origin
        painter: Painter = job.settle(plane, item)
        painter.paint(plane, target)
    if alpha is None:
        return
    # Color planes carry alpha along, which is right unless the type or the pixel is rewritten.
    carried = layout.weights(image.shape) and out.dtype == image.dtype and out.dtype.kind == "u"
    if not carried and (opacity := layout.alpha(out)) is not None:
        opacity[...] = convert_alpha(
            alpha.astype(native(alpha.dtype), copy=False), native(out.dtype)
        )


def loses_nan(source: DType, result: DType) -> bool:
    """Whether NaN needs a value of its own in the result."""
    return source.kind == "f" and result.kind != "f"


def like(image: Array, result: Array) -> Array:
    """Return the result with the image's masked entries, if it is a masked array."""
    if type(image) is np.ndarray or not isinstance(image, np.ma.MaskedArray):
        return result
    fill = image.fill_value if image.dtype == result.dtype else None
    return np.ma.MaskedArray(result, np.ma.getmask(image).copy(), fill_value=fill)
