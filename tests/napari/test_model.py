"""Results and regions for the kinds of data that would take too long to try in a window."""

import dask.array as da
import numpy as np
import pytest
import xarray
import zarr
from napari.components import Dims
from napari.layers import Image, Labels, Shapes
from numpy.testing import assert_array_equal

import histeq
from histeq.napari import layers, region_mask
from histeq.napari.model import chunks, results
from histeq.napari.model.gallery import gallery
from histeq.napari.model.previewer import Previewer, preview_stages
from histeq.napari.model.progress import Cancelled, Progress
from histeq.napari.model.references import ImageOrFrame
from histeq.napari.model.region import LabelsRegion
from histeq.napari.model.request import Request
from histeq.napari.model.settings import Settings
from histeq.napari.model.snapshot import Scope, Snapshot, View

HE = {"method": "he"}
OPERATIONS = {
    "global": (histeq.equalize, HE),
    "neighbors": (histeq.equalize, {"method": "2dhe", "window": 3}),
    "adaptive": (histeq.equalize_adaptive, {**HE, "tile_size": 32}),
    "exact": (histeq.match, {"reference": "gaussian", "exact": True}),
}
CONTAINERS = {
    "numpy": np.asarray,
    "dask": lambda array: da.from_array(array, (1, 40, 64)),
    "zarr": lambda array: zarr.array(array, chunks=(2, 40, 64)),
    "xarray": xarray.DataArray,
}


def snapshot_of(*pyramid, region=None):
    return Snapshot(pyramid, len(pyramid) > 1, False, (0, 1, 2), {0: 1}, region)


def apply(stack, function=histeq.equalize, options=HE, scope=Scope.EACH_SLICE, reference=None):
    operation = Settings.of(function, options, scope, "luma", reference)
    return results.apply_operation(stack, operation, Progress())


def restore(result):
    stack, original = snapshot_of(*result.pyramid), result.record["histogram"]
    return results.restore_original(stack, original, "ordered", Progress())


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("name", OPERATIONS)
def test_chunked_work_equals_one_call_of_the_core(fading, monkeypatch, container, name):
    monkeypatch.setattr(chunks, "CHUNK", 3000)
    (function, options), mask = OPERATIONS[name], fading[0] > 400
    stack = snapshot_of(CONTAINERS[container](fading), region=LabelsRegion([mask], np.eye(4)[1:3]))
    for scope, pixels, axes in [
        (Scope.WHOLE_STACK, fading, None),
        (Scope.EACH_SLICE, fading, (1, 2)),
        (Scope.THIS_SLICE, fading[1:2], (1, 2)),
    ]:
        (result,) = apply(stack, function, options, scope).pyramid
        assert_array_equal(result, function(pixels, **options, mask=mask, axes=axes))


@pytest.mark.parametrize("dtype", ["?", "i1", ">u2", "i2", "i4", "u8", "f2", "f8"])
@pytest.mark.parametrize("constant", [False, True])
def test_any_type_is_previewed_applied_and_restored(fading, dtype, constant):
    data = (fading[:, :16, :16] % (1 if constant else 2 if dtype == "?" else 100)).astype(dtype)
    stack = snapshot_of(data)
    request = Request(
        stack, View.of_all(stack), Settings.of(histeq.equalize, HE, Scope.EACH_SLICE, "luma")
    )
    *_, (report, _, _) = preview_stages([(Previewer(), request)], Progress())
    assert report.before.sum() == report.after.sum() == 256
    result = apply(stack)
    assert_array_equal(result.pyramid[0], histeq.equalize(data, axes=(1, 2)))
    back = restore(result)
    assert np.allclose(np.sort(back.pyramid[0], None), np.sort(data, None), atol=0.01)
    assert back.limits[0] < back.limits[1]


def test_a_hot_pixel_is_restored_and_the_others_keep_their_precision(rng):
    data = rng.normal(1000, 10, (2, 64, 64)).astype(np.float32)
    data[0, 0, :2] = 65000, np.nan
    (back,) = restore(apply(snapshot_of(data))).pyramid
    assert np.nanmax(back) == pytest.approx(65000, rel=0.01)
    assert np.isnan(back[0, 0, 1])
    assert np.nanquantile(np.abs(back - data), 0.99) < 0.1


def test_a_pyramid_with_fewer_slices_shares_their_curves_and_is_restored(fading):
    result = apply(snapshot_of(fading, fading[::2, ::2, ::2]))
    full, coarse = result.pyramid
    assert_array_equal(coarse, full[::2, ::2, ::2])
    back = restore(result)
    assert_array_equal(back.pyramid[0], fading)
    assert_array_equal(back.pyramid[1], fading[::2, ::2, ::2])


def test_an_adaptive_pyramid_too_large_to_keep_shrinks_its_tiles(fading, monkeypatch):
    monkeypatch.setattr(results, "KEPT_BYTES", 0)
    small = fading[:, ::2, ::2]
    _, coarse = apply(snapshot_of(fading, small), *OPERATIONS["adaptive"]).pyramid
    assert_array_equal(coarse, histeq.equalize_adaptive(small, tile_size=16, axes=(1, 2)))


@pytest.mark.parametrize("container", ["numpy", "zarr"])
def test_two_stacks_are_matched_slice_to_slice(fading, container):
    reference = ImageOrFrame(snapshot_of(CONTAINERS[container](fading[::-1])))
    for scope, index in [(Scope.EACH_SLICE, 1), (Scope.THIS_SLICE, 0)]:
        (result,) = apply(snapshot_of(fading), histeq.match, {}, scope, reference).pyramid
        assert_array_equal(result[index], histeq.match(fading[1], fading[2]))


@pytest.mark.parametrize(
    ("ndisplay", "flat", "position"),
    [(2, False, {0: 1, 1: 2}), (3, False, {0: 1}), (3, True, {0: 1, 1: 2})],
)
def test_a_slice_is_a_volume_in_the_3d_view_unless_it_must_be_flat(ndisplay, flat, position):
    layer = Image(np.zeros((2, 3, 8, 8)), scale=(5, 1, 1, 1))
    dims = Dims(ndim=5, ndisplay=ndisplay, range=[(0, 9, 1)] * 5, point=(0, 5, 9, 0, 0))
    assert layers.snapshot_of(layer, dims, flat=flat).position == position


def test_cancelled_work_stops(fading):
    progress = Progress()
    progress.cancelled = True
    operation = Settings.of(histeq.equalize, HE, Scope.WHOLE_STACK, "luma")
    with pytest.raises(Cancelled):
        results.apply_operation(snapshot_of(fading), operation, progress)
    with pytest.raises(Cancelled):
        list(gallery(snapshot_of(fading), "forward", "luma", np.asarray, progress))


def test_labels_are_read_through_both_layers_transforms(rng):
    labels = rng.integers(0, 2, (6, 8))
    image = Image(np.zeros((3, 14, 16)), scale=(1, 0.5, 0.5), translate=(0, -0.25, -0.25))
    expected = np.zeros((3, 14, 16), bool)
    expected[:, :12] = np.kron(labels, np.ones((2, 2)))
    assert_array_equal(region_mask(Labels(labels), image), expected)
    turned = Labels(labels, affine=[[0, 1, 0], [1, 0, 0], [0, 0, 1]])
    assert_array_equal(region_mask(turned, Image(np.zeros((8, 6)))), labels.T)
    with pytest.raises(ValueError, match="no more axes"):
        region_mask(Labels(labels[None]), Image(np.zeros((6, 8))))


def test_a_coarse_grid_reads_coarse_labels():
    region = LabelsRegion([np.zeros((8, 8), int), np.eye(4, dtype=int)], np.eye(3)[:2])
    assert_array_equal(region.mask([np.arange(0.5, 8, 2)] * 2), np.eye(4))
    assert not region.mask([np.arange(8.0)] * 2).any()


@pytest.mark.parametrize("container", ["numpy", "dask"])
def test_shapes_are_filled_in_their_own_slices(container):
    box = [[1, 10, 5], [1, 10, 55], [1, 40, 55], [1, 40, 5]]
    triangle, line = [[2, -0.5, -0.5], [2, 49.7, -0.5], [2, -0.5, 49.7]], [[0, 0, 0], [0, 9, 9]]
    shapes = Shapes(
        [np.array(corners, float) for corners in (box, triangle, line)],
        shape_type=["ellipse", "polygon", "line"],
    )
    mask = np.asarray(region_mask(shapes, Image(CONTAINERS[container](np.zeros((3, 64, 64))))))
    y, x = np.ogrid[:64, :64]
    radius = np.hypot((y - 25) / 15, (x - 30) / 25)
    assert not mask[0].any()
    assert mask[1][radius < 0.999].all()
    assert not mask[1][radius > 1.001].any()
    assert_array_equal(mask[2], y + x < 50)
