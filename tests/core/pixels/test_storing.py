"""`out` is filled or refused, wherever the work is done."""

from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client
from numpy.testing import assert_array_equal

import histeq
from tests.core.functions import equalizers_and_matches
from tests.pictures import textured

OUTS = {
    "numpy": lambda like: np.zeros_like(like),
    "memory map": lambda like: np.memmap("out.bin", like.dtype, "w+", shape=like.shape),
    "zarr in memory": lambda like: zarr.zeros(like.shape, chunks=(50, 50), dtype=like.dtype),
    "zarr at a relative path": lambda like: zarr.create_array(
        "out.zarr", data=like * 0, chunks=(50, 50), overwrite=True
    ),
    "zarr at a full path": lambda like: zarr.create_array(
        zarr.storage.LocalStore(Path("full.zarr").resolve()),
        data=like * 0,
        chunks=(50, 50),
        overwrite=True,
    ),
}


@equalizers_and_matches
@pytest.mark.parametrize("dtype", ["u1", "f4"])
@pytest.mark.parametrize("shape", [(600, 500), (60, 50, 4)])
def test_out_may_be_strided_or_the_image_or_overlap_it(function, rng, dtype, shape):
    memory = textured(rng, (shape[0] + 1, *shape[1:]), dtype)
    options = {"channel_axis": -1 if len(shape) == 3 else None, "nodata": 0}
    expected = function(memory[:-1], **options)
    for out_of in lambda m: np.empty(shape[::-1], dtype).T, lambda m: m[:-1], lambda m: m[1:]:
        copy = memory.copy()
        out = out_of(copy)
        assert function(copy[:-1], out=out, **options) is out
        assert_array_equal(out, expected)


@equalizers_and_matches
def test_out_sets_the_results_type(function, cam):
    assert_array_equal(function(cam, out=np.empty(cam.shape, ">f4")), function(cam, dtype="f4"))


def test_out_is_filled_on_a_cluster(rng, tmp_path, monkeypatch):
    image = textured(rng, (120, 130), "f4")
    mask = rng.random(image.shape) < 0.9
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ):
        monkeypatch.chdir(tmp_path)  # the workers stay behind
        lazy = da.from_array(image, chunks=64), da.from_array(mask, chunks=64)
        for source, selected in lazy, dask.persist(*lazy):
            for name, make in OUTS.items():
                out = make(image)
                assert histeq.equalize(source, mask=selected, out=out) is out
                assert_array_equal(out[...], histeq.equalize(image, mask=mask), err_msg=name)
        for function in [
            histeq.equalize_adaptive,
            histeq.fit(image),
            lambda x, out=None: histeq.match(x, x[:40], out=out),
        ]:
            assert_array_equal(function(source, out=np.zeros_like(image)), function(image))


def test_out_is_filled_under_the_scheduler_of_processes(cam):
    out = OUTS["zarr in memory"](cam)
    with dask.config.set(scheduler="processes"):
        histeq.equalize(da.from_array(cam, chunks=200), out=out)
    assert_array_equal(out[...], histeq.equalize(cam))


def test_a_read_only_store_is_refused_before_any_work(cam, tmp_path):
    zarr.create_array(tmp_path / "a.zarr", data=cam)
    failing = da.from_array(cam).map_blocks(lambda _: 1 / 0, meta=cam[:0])
    with pytest.raises(ValueError, match="out is read-only"):
        histeq.equalize(failing, out=zarr.open_array(tmp_path / "a.zarr", mode="r"))


def test_a_masked_out_takes_the_images_mask(cam):
    image = np.ma.masked_less(cam, 50)
    out = histeq.equalize(image, out=np.ma.masked_all_like(cam))
    assert_array_equal(out.mask, image.mask)
    assert_array_equal(out.data, histeq.equalize(image).data)
