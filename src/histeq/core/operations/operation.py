"""`Operation`: a function of histeq with its options, or a chain of them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, documents
from ..aliases import Array, Kind
from ..curves.curve import Curve
from ..curves.histogram import Histogram
from ..methods.registry import methods
from ..paths import PathLike
from ..pickling import Pickled, State
from ..pixels.containers import as_mask, is_labeled, is_lazy
from ..pixels.containers.kinds import is_table
from ..pixels.layout import MOST_AXES, Layout
from ..pixels.ranges import nodata_in
from ..wording import OptionTypeError, OptionValueError
from . import saved
from .calls import Options
from .references import Origin, Reference
from .sets import fitted_to
from .step import OF_THE_IMAGE, STEPS, Step


class Operation(Pickled):
    """A function with its options: tune it once, then run it anywhere.

    It is immutable, comparable and picklable, and threads may share it. `Stream`,
    ``cv2.createEqualizer`` and the command ``histeq apply`` take one.

    Parameters
    ----------
    name : str
        "enhance", "equalize", "equalize_adaptive", "equalize_sliding", "match",
        "transfer_color", "deflicker" or "restore". "curve" applies the `Curve` that is given as
        `curve`.
    **options
        That function's arguments by name, but for the image and `out`. They are checked at once,
        and a mask or a reference is copied.

    Examples
    --------
    >>> look = histeq.Operation("equalize", method="quiet").then("equalize_adaptive", clip_limit=2)
    >>> look
    Operation('equalize', method='quiet').then('equalize_adaptive', clip_limit=2.0)
    >>> look(data.moon()).shape
    (512, 512)
    """

    __slots__ = _FIELDS = ("_steps",)
    _steps: tuple[Step, ...]

    def __init__(self, name: str, **options: Any) -> None:
        self._steps = (_step(name, options),)

    @overload
    def __call__(self, image: Kind, *, out: None = None, **layout: Any) -> Kind: ...
    @overload
    def __call__(self, image: ArrayLike, *, out: Array | None = None, **layout: Any) -> Array: ...
    def __call__(self, image: Any, *, out: Array | None = None, **layout: Any) -> Any:
        """Return what the function would, in `out` if that is given.

        What describes this image may come with it, and replaces the operation's own: `mask`,
        `nodata`, `axes`, `channel_axis`, `color`, `channel_order` and `has_alpha`.
        """
        *earlier, last = for_image(self._steps, layout) if layout else self._steps
        for step in earlier:
            image = step.run(image)
        return last.run(image, out)

    def then(self, name: str | Operation, **options: Any) -> Operation:
        """Return the chain of this operation and another, or the one that these arguments make."""
        if not isinstance(name, Operation):
            return chain([*self._steps, _step(name, options)])
        refuse_more(options)
        return chain([*self._steps, *name._steps])

    def fit(self, images: Iterable[ArrayLike] | ArrayLike, **layout: Any) -> Operation:
        """Return an operation with one mapping for all these images, so that they stay comparable.

        They have one type and any sizes, and are read one at a time. An array is one image.
        `layout` describes them all, as in a call. Tiles and windows have no single curve to fit.
        """
        return chain(fitted_to(for_image(self._steps, layout), images, remembered=layout))

    def save(self, path: PathLike) -> None:
        """Write the operation as JSON, with what was measured of any reference.

        An existing file is replaced whole or not at all.
        """
        steps = [saved.encode(step, stated(step)) for step in self._steps]
        documents.save(path, "operation", {"steps": steps}, depth=4)

    @classmethod
    def load(cls, path: PathLike) -> Operation:
        """Read an operation that `save` wrote, or that was edited since. No code is run."""
        made = object.__new__(cls)
        made._steps = tuple(documents.load(path, "operation", _decoded))
        return made

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Operation):
            return NotImplemented
        pairs = zip(self._steps, other._steps, strict=False)
        alike = [step.name for step in self._steps] == [step.name for step in other._steps]
        return alike and all(a is b or _effect(a) == _effect(b) for a, b in pairs)

    def __hash__(self) -> int:
        return hash(tuple(step.name for step in self._steps))

    def __repr__(self) -> str:
        calls = (
            ", ".join([repr(step.name), *(f"{k}={_shown(v)}" for k, v in stated(step).items())])
            for step in self._steps
        )
        return f"Operation({').then('.join(calls)})"

    def _plain(self) -> State:
        steps = [
            (step.name, {name: _pickled(step, value) for name, value in stated(step).items()})
            for step in self._steps
        ]
        return {"steps": steps}

    def _from_plain(self, state: State) -> None:
        self._steps = tuple(
            STEPS[name]({key: _unpickled(value) for key, value in options.items()})
            for name, options in state["steps"]
        )


def chain(steps: Iterable[Step]) -> Operation:
    """Return the operation that runs these steps. It shares their arrays."""
    made = object.__new__(Operation)
    made._steps = tuple(steps)
    return made


def operation_in(raw: bytes, path: PathLike) -> Operation:
    """Return the operation in a JSON document that was taken from this file."""
    return chain(documents.parse(raw, path, "operation", _decoded))


def _decoded(document: Any) -> Iterable[Step]:
    return saved.decode(document, _step)


def steps_of(operation: Operation) -> tuple[Step, ...]:
    return operation._steps


def refuse_more(options: Iterable[str]) -> None:
    """Refuse any option that is given beside an operation."""
    if names := list(options):
        cause = "cannot be added to an Operation, which has its options built in."
        raise OptionTypeError(names[0], cause, "Give it when the Operation is made.")


def for_image(steps: Iterable[Step], options: Mapping[str, Any]) -> list[Step]:
    """Return the steps with some options replaced, which must be those that describe an image."""
    for name in options:
        if name not in OF_THE_IMAGE:
            close = checks.closest(name, OF_THE_IMAGE)
            remedy = f"Did you mean {close}?" if close else "Give it when the Operation is made."
            raise OptionTypeError(name, "does not describe an image.", remedy)
    found, options = [], dict(options)
    for step in steps:
        found.append(step := step.for_image(**options))
        dtype = step.known_type
        if dtype is not None and (nodata := step.nodata) == options.get("nodata", math.nan):
            options["nodata"] = nodata_in(dtype, nodata)  # for the next step
    return found


def _step(name: Any, options: Options) -> Step:
    """Return a step that is checked as far as it can be without an image, and owns its arrays."""
    if isinstance(name, str) and name not in STEPS and name.lower() in (*methods(), "clahe"):
        is_clahe = name.lower() == "clahe"
        call = "'equalize_adaptive'" if is_clahe else f"'equalize', method={name.lower()!r}"
        cause = "is a method, and not a function."
        raise OptionValueError("name", cause, f"Use Operation({call}).", value=name)
    kind = STEPS[checks.choice("name", name, STEPS)]
    for key in options:
        if key in ("out", kind.subject):
            remedy = "Pass it when the Operation is called."
            raise OptionTypeError(key, "belongs to one image.", remedy)
    for key in kind.requires:
        if options.get(key) is None:
            raise OptionTypeError(key, f"is needed by {name}.", "Pass it by name.")
    step = kind(options)
    layout = {key: getattr(step, key) for key in Layout._fields}
    Layout.parse(MOST_AXES, **layout | ({"axes": None} if isinstance(step.axes, str) else {}))
    copies: Options = {key: v.copy() for key, v in step.given.items() if isinstance(v, Reference)}
    if step.mask is not None:
        if is_labeled(step.mask) or is_table(step.mask):
            cause = "has labels, which only an image can line up."
            raise OptionTypeError("mask", cause, "Pass it when the Operation is called.")
        copies["mask"] = np.asarray(np.asarray(as_mask("mask", step.mask)) != 0)
    return step.but(**copies) if copies else step


def stated(step: Step) -> Options:
    """Return the options that were given, less those that say nothing."""
    fields, options = step.fields(private=True), dict(step.given)
    for name in options.keys() & fields.keys():
        is_unset = options[name] is None and fields[name].parameter.default is None
        says_gray = name == "channel_axis" and name in step.inherits
        if fields[name].about.private or (is_unset and not says_gray):
            del options[name]
    return options


def _effect(step: Step) -> documents.Document:
    """Return what two steps that do the same have in common."""
    known = {name: field.parameter for name, field in step.fields().items()}
    known |= step.parameters()[1]
    encoded = saved.encode(step, stated(step))
    return {
        name: value
        for name, value in encoded.items()
        if name not in known or name in step.inherits or value != known[name].default
    }


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray) or is_lazy(value):
        return f"<mask of shape {value.shape}>"
    if isinstance(value, tuple) and value and all(isinstance(row, tuple) for row in value):
        return "<measured>"  # a fitted table, with a row for each slice
    if isinstance(value, float) and not np.isfinite(value):
        return f"float('{value}')"
    return repr(saved.type_name(value) if isinstance(value, np.dtype) else value)


def _pickled(step: Step, value: Any) -> Any:
    """Return an option's value with no private class in it. A reference keeps its pixels."""
    if isinstance(value, Reference) and not value.is_saved:
        origin = value.origin and value.origin.encode()
        return {"image": value.image, "mask": value.mask, "origin": origin}
    is_plain = isinstance(value, np.ndarray | Curve | Histogram)
    return value if is_plain else saved.encode_value(step, value)


def _unpickled(value: Any) -> Any:
    if isinstance(value, dict) and "image" in value:
        origin = value["origin"] and Origin.decode(value["origin"])
        return Reference(value["image"], value["mask"], origin, is_fixed=True)
    return saved.decode_value(value)
