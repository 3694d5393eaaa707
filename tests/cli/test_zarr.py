"""Zarr arrays, OME-Zarr groups as the ome-zarr library reads them, and xarray's missing data."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
import xarray
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from ome_zarr.io import parse_url
from ome_zarr.reader import Reader

import histeq
from tests.cli.readers import pixels, textbook


@pytest.fixture
def levels(cam):
    """Two channels of unlike brightness. Each level is the mean of four pixels of the last."""
    found = [np.stack([cam[::4, ::4] * np.uint16(3), cam[::4, ::4].T + np.uint16(900)])]
    for side in (64, 32):
        found.append(found[-1].reshape(2, side, 2, side, 2).mean((2, 4)).astype(np.uint16))
    return found


def write_image(group, levels):
    axes = [{"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
    scales = ([{"type": "scale", "scale": [1, 2**i / 4, 2**i / 4]}] for i in range(len(levels)))
    datasets = [{"path": f"s{i}", "coordinateTransformations": s} for i, s in enumerate(scales)]
    window = {"min": 0, "max": 65535, "start": 0, "end": 1200}
    channels = [{"label": name, "color": "00FF00", "window": window} for name in ("DAPI", "GFP")]
    pyramid, is_old = {"axes": axes, "datasets": datasets}, group.metadata.zarr_format == 2
    described = {"multiscales": [pyramid], "omero": {"channels": channels}}
    (pyramid if is_old else described)["version"] = "0.4" if is_old else "0.5"
    group.attrs.update(described if is_old else {"ome": described})
    for number, level in enumerate(levels):
        group.create_array(f"s{number}", data=level, chunks=(1, 48, 48))


def opened(path):
    return next(Reader(parse_url(path))())


@pytest.mark.parametrize("options", [{"zarr_format": 2}, {"shards": (32, 32)}], ids=str)
def test_a_store_keeps_its_chunks_and_attributes(cli, deep, options):
    zarr.create_array("in.zarr", data=deep, chunks=(16, 16), attributes={"um": 2}, **options)
    cli("equalize in.zarr out.zarr")
    before, after = zarr.open_array("in.zarr"), zarr.open_array("out.zarr")
    assert_array_equal(after[:], textbook(deep), strict=True)
    assert after.metadata == before.metadata
    assert "--overwrite" in cli.refuses("equalize in.zarr in.zarr")
    cli("equalize in.zarr in.zarr --overwrite --adaptive")
    assert_array_equal(zarr.open_array("in.zarr")[:], histeq.equalize_adaptive(deep))
    assert sorted(path.name for path in Path().iterdir()) == ["in.zarr", "out.zarr"]


def test_color_passes_between_images_and_stores(cli, rgb):
    expected = histeq.equalize(rgb, channel_axis=-1)
    cli("equalize rgb.png named.zarr --strength 0")
    cli("equalize named.zarr a.png")
    zarr.create_array("bare.zarr", data=rgb)
    cli("equalize bare.zarr b.png --channel-axis -1 --save-curve curve.json")
    assert_array_equal([pixels("a.png"), pixels("b.png")], [expected, expected])
    cli("equalize bare.zarr c.zarr", note="Pass --channel-axis -1")


def test_a_damaged_chunk_leaves_no_store(cli, deep):
    zarr.create_array("in.zarr", data=deep, chunks=(16, 16))
    Path("in.zarr/c/1/1").write_bytes(b"not a chunk")
    assert cli.refuses("equalize in.zarr out.zarr").startswith("error: in.zarr: ")


def test_an_array_in_an_ome_group_has_its_channels_equalized_separately(cli, rng):
    stack = rng.integers(100, 400, (2, 4, 3, 20, 24), np.uint16)
    stack *= np.uint16([1, 5, 9])[:, None, None]
    scales = [{"axes": [{"name": name} for name in "tzcyx"]}]
    group = zarr.create_group("in.zarr", attributes={"ome": {"multiscales": scales}})
    group.create_array("0", data=stack, chunks=(1, 2, 1, 20, 24))
    assert "lists no levels. Name one of its arrays" in cli.refuses("equalize in.zarr out.zarr")
    cli("equalize in.zarr/0 out.zarr")
    for channel in range(3):
        assert_array_equal(zarr.open("out.zarr")[:, :, channel], textbook(stack[:, :, channel]))


@pytest.mark.parametrize("version", [2, 3])
def test_every_level_goes_through_the_full_sizes_curve(cli, levels, version):
    write_image(zarr.create_group("in.zarr", zarr_format=version), levels)
    cli("equalize in.zarr out.zarr")
    before, after = opened("in.zarr"), opened("out.zarr")
    curve = histeq.fit(levels[0], channel_axis=0, color="each")
    assert_array_equal(after.data[0], list(map(textbook, levels[0])))
    for found, level in zip(after.data, levels, strict=True):
        assert_array_equal(found, curve(level))
    for key in ("axes", "coordinateTransformations", "channel_names"):
        assert after.metadata[key] == before.metadata[key]
    assert after.metadata["contrast_limits"] == [[0, 65535]] * 2


def test_adaptive_levels_are_drawn_from_the_full_size_and_a_group_can_be_replaced(cli, levels):
    write_image(zarr.create_group("in.zarr"), levels)
    assert "--overwrite" in cli.refuses("equalize in.zarr in.zarr")
    cli("equalize in.zarr in.zarr/ --overwrite --method clahe")
    full, half, _ = map(np.asarray, opened("in.zarr").data)
    assert_array_equal(full, histeq.equalize_adaptive(levels[0], channel_axis=0, color="each"))
    assert_array_equal(half, full[:, 1::2, 1::2])


def test_a_plate_keeps_its_wells_and_its_labels(cli, levels):
    plate = zarr.create_group("in.zarr", attributes={"ome": {"plate": {"name": "p"}}})
    for well in ("A/1/0", "B/2/0"):
        write_image(plate.create_group(well), levels)
    cells = plate.create_group("A/1/0/labels/cells")
    write_image(cells, [levels[0] % 5])
    cli("equalize in.zarr out.zarr")
    found = zarr.open_group("out.zarr")
    assert found.attrs == plate.attrs
    assert_array_equal(found["B/2/0/s0"][1], textbook(levels[0][1]))
    assert_array_equal(found["A/1/0/labels/cells/s0"], levels[0] % 5)


def test_channels_and_scales_pass_to_and_from_tiff(cli, levels):
    write_image(zarr.create_group("in.zarr"), [np.tile(levels[0], (1, 5, 5)), levels[1]])
    cli("equalize in.zarr out.tif", note="lacks its channel colors and pyramid levels.")
    cli("equalize out.tif back.ome.zarr --strength 0 --in-range 0,65535", note="OME metadata.")
    node = opened("back.ome.zarr")
    assert_array_equal(node.data[0], tifffile.imread("out.tif"))
    assert node.metadata["channel_names"] == ["DAPI", "GFP"]
    scales = [steps[0]["scale"] for steps in node.metadata["coordinateTransformations"]]
    assert_allclose(scales, [[1, 0.25, 0.25], [1, 0.5, 0.5]])


@pytest.mark.parametrize("flags", ["", "--dtype uint8", "--dtype float32"])
@pytest.mark.parametrize("fill", [-9999, None])
@pytest.mark.parametrize("version", [2, 3])
def test_xarray_finds_missing_just_what_was_missing(cli, deep, version, fill, flags):
    values = deep.astype(float)
    values[:10] = np.nan if fill else values[:10]
    encoding = {"a": {"dtype": "int16", "_FillValue": fill}}
    options = {"zarr_format": version, "consolidated": False}
    data = xarray.Dataset({"a": (("y", "x"), values if fill else deep)})
    data.to_zarr("in.zarr", encoding=encoding, **options)
    cli(f"equalize in.zarr/a in.zarr/b.zarr {flags}")
    found = xarray.open_zarr("in.zarr", **options)["b.zarr"].to_numpy().astype(float)
    assert_array_equal(np.isnan(found), np.isnan(values))
    valid = found[~np.isnan(values)]
    shares = (valid - valid.min()) / np.ptp(valid)
    assert_allclose(np.mean(shares), 0.5, atol=0.01)
