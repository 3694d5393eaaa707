"""Equalize an 8 GiB Zarr store into another, beside a plain Dask copy. It needs 15 GB of disk."""

import multiprocessing
import resource
import shutil
import sys
import tempfile
import time
from pathlib import Path

import dask.array as da
import numpy as np
import zarr
from skimage import data

import histeq

SHAPE, CHUNKS = (256, 4096, 4096), (2, 2048, 2048)


def create(path):
    return zarr.create_array(path, shape=SHAPE, chunks=CHUNKS, dtype="u2")


def fill(source, _):
    """A 12-bit photograph with noise, which compresses about as badly as a camera's frames."""
    noise = np.random.default_rng(0).integers(0, 16, CHUNKS, np.uint16)
    chunk = np.tile(data.camera(), (4, 4)) * np.uint16(16) + noise
    layout = da.empty(SHAPE, chunks=CHUNKS).chunks
    da.map_blocks(lambda: chunk, chunks=layout, meta=chunk[:0]).store(create(source), lock=False)


def copy(source, target):
    da.from_zarr(source).store(create(target), lock=False)


def equalize(source, target):
    histeq.equalize(zarr.open_array(source)).store(create(target), lock=False)


def timed(step, *paths):
    start = time.perf_counter()
    step(*paths)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    found = []
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "in.zarr"), Path(folder, "out.zarr")
        for step in fill, copy, equalize:
            with multiprocessing.get_context("spawn").Pool(1) as fresh:  # for its own peak memory
                found.append(fresh.apply(timed, (step, *paths)))
            shutil.rmtree(paths[1], ignore_errors=True)
    (plain, least), (ours, peak) = found[1:]
    print(f"8 GiB Zarr to Zarr: {ours:.0f} s and {peak:.0f} MB at most", end="; ")
    print(f"a Dask copy: {plain:.0f} s and {least:.0f} MB; {ours / plain:.2f} times the time")


if __name__ == "__main__":
    main()
