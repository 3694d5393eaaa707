"""Computing a lazy result into `out`, which a cluster's workers may not be able to reach."""

import os
import sys
from typing import Any

import numpy as np

from .containers import is_a


def store(result: Any, out: Any) -> None:
    """Fill a NumPy or a Zarr array. Other processes would write to copies of one in memory."""
    from dask.base import get_scheduler

    client = getattr(get_scheduler(), "__self__", None)
    if _is_shared(out, client if is_a(client, "distributed", "Client") else None):
        result.store(out, lock=True)
    elif "distributed" in sys.modules and sys.modules["distributed"].futures_of(result):
        _fetch(result, out)
    else:
        result.store(out, lock=not isinstance(out, np.ndarray), scheduler="threads")


def _is_shared(out: Any, client: Any) -> bool:
    """Whether what a worker writes reaches the caller's array."""
    place: Any = getattr(out, "store", None)
    if is_a(place, "zarr.storage", "LocalStore"):
        # A relative path, or a disk of this machine alone, leads workers somewhere else.
        here = os.path.realpath(place.root)
        return not client or (
            set(client.run(os.path.realpath, place.root).values()) == {here}
            and all(client.run(os.path.isdir, here).values())
        )
    remote = is_a(place, "zarr.storage", "FsspecStore")
    return remote and not {"memory", "file", "local"} & {*np.ravel(place.fs.protocol)}


def _fetch(result: Any, out: Any) -> None:
    """Compute on the cluster that holds the input, and write each chunk here as it arrives."""
    from dask.array.core import slices_from_chunks
    from distributed import as_completed, futures_of

    futures = futures_of(result)[0].client.compute(list(result.to_delayed().flat))
    regions = {f.key: at for f, at in zip(futures, slices_from_chunks(result.chunks), strict=True)}
    arrivals = as_completed(futures)
    del futures  # so that the cluster may forget each chunk once it is written
    for future in arrivals:
        out[regions[future.key]] = future.result()
