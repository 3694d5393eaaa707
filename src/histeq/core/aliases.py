"""The type names that the core and the adapters share."""

from collections.abc import Callable
from typing import Any, Concatenate, Literal, ParamSpec, Protocol, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
DType = np.dtype[Any]
Shape = tuple[int, ...]
Box = tuple[slice, ...]
Range = tuple[float, float]  # of Python ints for integer types, so that 64 bits stay exact
RangeSpec = str | Range
Axes = int | tuple[int, ...] | str

# The choices of options, for editors to offer.
Color = Literal["luma", "value", "each", "shared"]
ChannelOrder = Literal["rgb", "bgr"]
Way = Literal["forward", "backward"]
Direction = Literal[Way, "auto"]
MethodName = (
    Literal["he", "bbhe", "dsihe", "mmbebhe", "rmshe", "rsihe", "rswhe", "qbhe", "ehe", "wthe"]
    | Literal["agcwd", "sqrt", "plateau", "hma", "2dhe", "dhe", "bpdhe", "glg", "bpheme"]
    | Literal["balanced", "quiet", "stretch", "pillow"]
    | str
)


class Computable(Protocol):
    """A Dask array or a DataArray."""

    def compute(self) -> Any: ...


Kind = TypeVar("Kind", bound=Computable)
Rest = ParamSpec("Rest")


class _OnArrays(Protocol[Rest]):
    def __call__(self, image: ArrayLike, *args: Rest.args, **kwargs: Rest.kwargs) -> Array: ...


class _OnAnyKind(Protocol[Rest]):
    @overload
    def __call__(self, image: Kind, *args: Rest.args, **kwargs: Rest.kwargs) -> Kind: ...
    @overload
    def __call__(self, image: ArrayLike, *args: Rest.args, **kwargs: Rest.kwargs) -> Array: ...


@overload
def keeps_kind(function: _OnArrays[Rest]) -> _OnAnyKind[Rest]: ...
@overload
def keeps_kind(function: Callable[Concatenate[Any, Rest], Array]) -> _OnAnyKind[Rest]: ...
def keeps_kind(function: Any) -> Any:
    """Tell type checkers that an image that is a Dask array or a DataArray comes back as one."""
    return function


class Unset(str):
    """The default of an option that, unless it is given, is taken from elsewhere."""

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)

    def __deepcopy__(self, memo: object) -> "Unset":
        return self


LUMA: Any = Unset("luma")
RGB: Any = Unset("rgb")
