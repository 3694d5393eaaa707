"""Zarr stores, which Dask reads and writes chunk by chunk."""

import contextlib
import signal
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ...core import checks
from .. import terminal
from ..failures import Unsupported, decoding
from ..outputs import is_store
from .picture import Picture

SUFFIX = ".zarr"
_LETTERS = {name: name.upper() for name in "tzcyxs"} | {"time": "T", "channel": "C", "band": "C"}


def _zarr() -> Any:
    checks.extra("dask.array", "dask", "A Zarr store")
    return checks.extra("zarr", "dask", "A Zarr store")


def read(path: Path) -> Picture:
    """Open an array, and read none of its chunks."""
    zarr = _zarr()
    import dask.array as da

    if not is_store(path):
        raise Unsupported("It is no Zarr store: it has neither zarr.json nor .zarray.")
    with decoding():
        array = zarr.open(path, mode="r")
        if isinstance(array, zarr.Group):
            members = sorted(array.members(max_depth=None))
            names = [name for name, member in members if isinstance(member, zarr.Array)]
            raise Unsupported(f"It is a Zarr group. Name one of its arrays: {', '.join(names[:8])}")
        letters = "".join(_LETTERS.get(str(name).lower(), "Q") for name in _names(path, array))
    if array.ndim < 2:
        raise Unsupported(f"It has the shape {array.shape}, and an image has at least two axes.")
    axes = letters if len(letters) == array.ndim else "Q" * (array.ndim - 2) + "YX"
    pixels = da.from_zarr(array, chunks=array.shards or array.chunks)
    if axes.endswith("YXS") and array.shape[-1] in (2, 3, 4):
        return Picture.of_samples(pixels, axes[:-3], origin=array)
    return Picture(pixels, axes, origin=array)


def _names(path: Path, array: Any) -> list[Any]:
    """Return the names of the axes, as Zarr, xarray or an OME-Zarr group around it gives them."""
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    if not names and is_store(path.parent):
        attributes = _zarr().open(path.parent, mode="r").attrs.asdict()
        for scales in attributes.get("ome", attributes).get("multiscales", [])[:1]:
            names = [a["name"] if isinstance(a, dict) else a for a in scales.get("axes", [])]
    return list(names or ())


def write(path: Path, picture: Picture) -> None:
    """Write an array with the chunks, compression and attributes of the one that was read."""
    zarr = _zarr()
    import dask.array as da
    from dask.system import CPU_COUNT

    pixels, old = da.asarray(picture.pixels), picture.origin
    options: dict[str, Any] = {"dimension_names": list(picture.axes.lower())}
    if isinstance(old, zarr.Array):
        options = {
            "chunks": old.chunks,
            "shards": old.shards,
            "compressors": old.compressors or None,
            "attributes": old.attrs.asdict(),
            "zarr_format": old.metadata.zarr_format,
            "dimension_names": getattr(old.metadata, "dimension_names", None),
        }
    # Leaving the pool waits for its tasks, so none writes after a failed run is cleared away.
    with _interrupting_between_tasks(), ThreadPoolExecutor(CPU_COUNT) as pool:
        new = zarr.create_array(path, shape=pixels.shape, dtype=pixels.dtype, **options)
        pixels.rechunk(new.shards or new.chunks).store(new, lock=False, scheduler=pool)


@contextlib.contextmanager
def _interrupting_between_tasks() -> Iterator[None]:
    """Hold Ctrl-C back. Zarr writes in a thread of its own, which would carry on regardless."""
    from dask.callbacks import Callback

    received: list[int] = []

    def check(*_: object) -> None:
        if received:
            raise KeyboardInterrupt

    with contextlib.ExitStack() as restoring, Callback(pretask=check):
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) is signal.default_int_handler:
                restoring.callback(signal.signal, number, signal.default_int_handler)
                signal.signal(number, lambda sent, _: received.append(sent))
        yield
    check()


@contextlib.contextmanager
def reporting(report: terminal.Report) -> Iterator[None]:
    """Report the progress of whatever Dask computes meanwhile."""
    from dask.callbacks import Callback

    def finished(_key: Any, _result: Any, _graph: Any, state: Any, _worker: Any) -> None:
        done = len(state["finished"])
        report(done, done + sum(len(state[name]) for name in ("ready", "waiting", "running")))

    with Callback(posttask=finished):
        yield
