"""Dask, Zarr and memory-mapped arrays give what arrays in memory give."""

import threading
import weakref

import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster, as_completed
from numpy.testing import assert_array_equal

import histeq
from histeq import exposure
from tests.benchmarks.measure import peak_bytes
from tests.core.functions import equalizers, match_gaussian
from tests.core.laziness import never_computing
from tests.pictures import textured


def chunked(rng, array):
    """The array in a few chunks of random sizes."""
    cuts = [np.unique([0, n, *rng.integers(0, n + 1, 2)]) for n in array.shape]
    return da.from_array(array, chunks=[tuple(np.diff(c).tolist()) for c in cuts])


def assert_as_in_memory(function, rng, *arrays, **options):
    with never_computing():
        lazy = function(*(chunked(rng, array) for array in arrays), **options)
    expected = function(*arrays, **options)
    assert lazy.dtype == expected.dtype
    assert_array_equal(lazy.compute(scheduler="sync"), expected, strict=True)


@equalizers
@pytest.mark.parametrize("name", histeq.methods())
def test_every_method_works_in_chunks(function, name, rng):
    image, mask = textured(rng, (40, 50), "u2", 0.1, 0.11), rng.random((40, 50)) < 0.9
    assert_as_in_memory(function, rng, image, method=name, mask=mask)


@pytest.mark.parametrize(
    "function",
    [
        histeq.equalize,
        histeq.equalize_adaptive,
        match_gaussian,
        lambda x, **o: histeq.equalize(x, "2dhe", **o),
    ],
)
@pytest.mark.parametrize(
    ("shape", "dtype", "options"),
    [
        ((70,), "u1", {}),
        ((40, 50), "f4", {"dtype": "u1"}),
        ((40, 50), "i8", {"nodata": 0}),
        ((3, 33, 40), "u2", {"axes": (1, 2)}),
        ((33, 2, 40), "f8", {"axes": (0, 2), "in_range": (0, 1)}),
        ((33, 40, 4), "u2", {"channel_axis": -1}),
        ((2, 3, 33, 20), "u1", {"channel_axis": 1, "color": "each", "axes": (2, 3)}),
        ((33, 40, 3), "u1", {"channel_axis": -1, "color": "shared", "has_alpha": True}),
    ],
)
def test_every_layout_works_in_chunks(function, rng, shape, dtype, options):
    image = textured(rng, shape, dtype)
    if dtype[0] == "f":
        image.flat[[3, 9]] = np.nan, 1e9
    assert_as_in_memory(function, rng, image, **options)


@equalizers
def test_masks_and_masked_arrays_may_be_lazy(function, rng):
    image, mask = textured(rng, (40, 50, 3)), rng.random((40, 50)) < 0.5
    assert_as_in_memory(lambda x, m: function(x, mask=m, channel_axis=-1), rng, image, mask)
    masked = np.ma.MaskedArray(image[..., 0], mask)
    result = function(da.ma.masked_array(chunked(rng, masked.data), mask)).compute()
    assert_array_equal([result.data, result.mask], [function(masked).data, mask])


def test_references_histograms_and_curves_take_lazy_arrays(rng):
    stack, reference = textured(rng, (3, 30, 40), "u2"), textured(rng, (20, 20), "f4")
    assert_as_in_memory(histeq.match, rng, stack, reference, axes=(1, 2))
    assert_as_in_memory(histeq.match, rng, stack, stack[::-1], axes=(1, 2))
    assert_array_equal(histeq.match(stack, chunked(rng, reference)), histeq.match(stack, reference))
    for options in {}, {"axes": (1, 2)}:
        assert histeq.histogram(chunked(rng, stack), **options) == histeq.histogram(
            stack, **options
        )
        assert histeq.fit(chunked(rng, stack), **options) == histeq.fit(stack, **options)
        assert_as_in_memory(histeq.fit(stack, **options), rng, stack)


@pytest.mark.parametrize("dtype", ["u1", "i4", "f4"])
def test_the_exposure_functions_work_in_chunks(rng, dtype):
    gray, rgb = (
        textured(rng, shape, dtype, 0, 0.9 if dtype != "i4" else 1e-4)
        for shape in [(40, 50), (30, 41, 3)]
    )
    assert_as_in_memory(exposure.equalize_hist, rng, gray, mask=gray > gray.mean() / 2)
    assert_as_in_memory(exposure.equalize_bihist, rng, gray)
    assert_as_in_memory(exposure.equalize_adapthist, rng, gray, kernel_size=12)
    assert_as_in_memory(exposure.equalize_adapthist, rng, rgb)
    assert_as_in_memory(exposure.match_histograms, rng, gray, gray[::2] // 2)
    assert_as_in_memory(exposure.match_histograms, rng, rgb, rgb[::2] // 2, channel_axis=-1)
    assert_array_equal(
        exposure.cumulative_distribution(chunked(rng, gray)), exposure.cumulative_distribution(gray)
    )


def test_exact_specification_goes_slice_by_slice_or_says_why_not(rng):
    stack = textured(rng, (3, 30, 40))
    assert_as_in_memory(histeq.match, rng, stack, reference="uniform", exact=True, axes=(1, 2))
    assert_as_in_memory(histeq.match, rng, stack, rng.random((30, 40)), exact=True, axes=(1, 2))
    assert_as_in_memory(
        histeq.restore, rng, stack, original=histeq.histogram(stack // 2, axes=(1, 2))
    )
    with pytest.raises(ValueError, match="slice by slice"):
        histeq.match(da.from_array(stack, chunks=10), "uniform", exact=True)


@equalizers
def test_the_graph_grows_linearly(function):
    small, large = (
        len(function(da.zeros((n * 8, 64), chunks=8, dtype="u2")).dask) for n in (10, 100)
    )
    assert large < 10.5 * small


@equalizers
@pytest.mark.parametrize("dtype", ["u2", "f4"])
@pytest.mark.parametrize("part", [..., np.s_[:, 1:]], ids=["whole", "sliced"])
def test_chunks_are_read_again_rather_than_held(function, dtype, part):
    alive, most, lock = [], [0], threading.Lock()

    def read(block_id=None):
        block = np.random.default_rng(block_id).integers(0, 999, (32, 32)).astype(dtype)
        with lock:
            alive.append(weakref.ref(block))
            most[0] = max(most[0], sum(ref() is not None for ref in alive))
        return block

    image = da.map_blocks(read, chunks=((32,) * 8,) * 2, meta=np.empty((0, 0), dtype))
    function(image[part]).max().compute(num_workers=2)
    # To find the range, to count and to apply. One histogram of 16 bits gives its range as well.
    readings = 2 if function is histeq.equalize and dtype == "u2" else 3
    assert len(alive) == 64 * readings
    assert most[0] <= 8


def test_16_bit_color_is_read_once_to_count_and_once_to_apply():
    pixels, reads = np.random.default_rng(0).integers(0, 999, (32, 32, 3), np.uint16), []

    def read():
        reads.append(1)
        return pixels

    image = da.map_blocks(read, chunks=((32, 32), (32,), (3,)), meta=pixels[:0])
    result = histeq.equalize(image, channel_axis=-1).compute()
    assert len(reads) == 2 * image.npartitions
    assert_array_equal(result, histeq.equalize(np.vstack([pixels] * 2), channel_axis=-1))


def test_zarr_goes_to_zarr(cam, tmp_path):
    store, out = (
        zarr.create_array(tmp_path / name, shape=cam.shape, chunks=(n, n), dtype="u1")
        for name, n in [("a", 100), ("b", 128)]
    )
    store[:] = cam
    assert_array_equal(histeq.equalize(store).compute(), histeq.equalize(cam))
    assert histeq.equalize(store, out=out) is out
    assert_array_equal(out[:], histeq.equalize(cam))


@equalizers
def test_a_memory_mapped_array_streams(function, cam, tmp_path):
    image, out = (np.memmap(tmp_path / name, ">u2", "w+", shape=(4096, 4096)) for name in "ab")
    image[:] = np.tile(cam, (8, 8))
    assert peak_bytes(lambda: function(image, out=out)) < image.nbytes / 6
    assert_array_equal(out, function(np.array(image)))


def test_a_cluster_gives_the_same_even_when_a_worker_stops(rng):
    image = textured(rng, (640, 640), "u2")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        lazy = da.from_array(image, chunks=80)
        for source in lazy, lazy.persist():
            assert_array_equal(
                histeq.equalize(source, "hma").compute(), histeq.equalize(image, "hma")
            )

        futures = client.compute(list(histeq.equalize_adaptive(lazy).blocks.ravel()))
        next(as_completed(futures))
        client.sync(next(iter(cluster.workers.values())).close)
        blocks = np.reshape(client.gather(futures), (8, 8, 80, 80))
        assert len(client.nthreads()) == 1
        assert_array_equal(
            blocks.transpose(0, 2, 1, 3).reshape(640, 640), histeq.equalize_adaptive(image)
        )


@equalizers
def test_floats_with_a_mask_become_integers(function, rng):
    image = textured(rng, (40, 50), "f4")
    image[3, 4] = np.nan
    assert_as_in_memory(function, rng, image, mask=rng.random(image.shape) < 0.9, dtype="u1")


@pytest.mark.parametrize("exact", [False, True])
def test_a_lazy_reference_serves_an_image_that_is_rechunked_to_planes(exact, rng):
    image, reference = textured(rng, (4, 40, 50), "f4"), textured(rng, (30, 30), "u2")
    mask = rng.random(image.shape) < 0.9
    options = {"axes": (1, 2), "exact": exact}
    lazy = histeq.match(
        da.from_array(image, 20),
        da.from_array(reference, 9),
        mask=da.from_array(mask, 9),
        **options,
    )
    assert_array_equal(lazy, histeq.match(image, reference, mask=mask, **options))
