"""Reading a Dask array a second time, so that its chunks need not wait in memory meanwhile."""

import functools
from collections.abc import Sequence
from typing import Any


def read_after(arrays: Sequence[Any], earlier: Sequence[Any]) -> list[Any]:
    """Return copies of the arrays whose chunks are computed anew, once `earlier` is done."""
    from dask.graph_manipulation import bind

    return list(bind([own if own is None else _in_tuples(own) for own in arrays], earlier))


def _in_tuples(array: Any) -> Any:
    """Return the array with its tasks as tuples. `bind` cannot look into those of a slicing."""
    import dask.array as da
    from dask.blockwise import Blockwise
    from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

    layers = dict(array.dask.layers)
    for name, layer in layers.items():
        if not isinstance(layer, Blockwise):
            tasks = {key: _as_tuple(task) for key, task in layer.items()}
            layers[name] = MaterializedLayer(tasks, annotations=layer.annotations)
    graph = HighLevelGraph(layers, array.dask.dependencies)
    return da.Array(graph, array.name, array.chunks, meta=array)


def _as_tuple(task: Any) -> Any:
    keys = tuple(getattr(task, "dependencies", ())) if callable(task) else ()
    return (functools.partial(_run, task, keys), *keys) if keys else task


def _run(task: Any, keys: Sequence[Any], *values: Any) -> Any:
    return task(dict(zip(keys, values, strict=True)))
