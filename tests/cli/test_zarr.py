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
    assert after.metadata.update_attributes({"um": 2}) == before.metadata
    assert (after.attrs.keys(), after.attrs["um"]) == ({"um", "history"}, 2)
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
    assert found.attrs["ome"] == plate.attrs["ome"]
    assert_array_equal(found["B/2/0/s0"][1], textbook(levels[0][1]))
    assert_array_equal(found["A/1/0/labels/cells/s0"], levels[0] % 5)


def test_each_level_of_a_new_pyramid_lies_where_its_metadata_says(cli):
    ramp = np.tile(np.arange(2101, dtype=np.float32), (9, 1))  # each value is its own place
    tifffile.imwrite("in.tif", ramp)
    cli("equalize in.tif out.ome.zarr --strength 0 --out-range input")
    node = opened("out.ome.zarr")
    assert len(node.data) == 4
    for level, (scale, shift) in zip(
        node.data, node.metadata["coordinateTransformations"], strict=True
    ):
        places = np.arange(level.shape[1]) * scale["scale"][1] + shift["translation"][1]
        assert_allclose(np.asarray(level)[0], places, atol=0.01)


def test_every_pyramid_of_a_group_is_done(cli, levels):
    write_image(group := zarr.create_group("in.zarr"), levels)
    described = group.attrs["ome"]
    (first,) = described["multiscales"]
    full, half, quarter = first["datasets"]
    group.create_array("other", data=levels[1])
    described["multiscales"] = [
        first | {"datasets": own}
        for own in ([full, half], [full, quarter], [half | {"path": "other"}])
    ]
    group.attrs["ome"] = described
    cli("equalize in.zarr out.zarr")
    found = zarr.open_group("out.zarr")
    assert_array_equal(found["s2"], found["s0"][:, 2::4, 2::4])
    assert_array_equal(found["other"][0], textbook(levels[1][0]))


def test_axes_of_space_may_have_any_names_and_the_xml_gets_the_new_type(cli, levels):
    write_image(group := zarr.create_group("in.zarr"), levels[:1])
    described = group.attrs["ome"]
    for axis, name in zip(described["multiscales"][0]["axes"][1:], ("row", "column"), strict=True):
        axis["name"] = name
    group.attrs["ome"] = described
    Path("in.zarr/OME").mkdir()
    xml = '<OME xmlns="urn:ome"><Image><Pixels Type="uint16"/></Image></OME>'
    Path("in.zarr/OME/METADATA.ome.xml").write_text(xml)
    cli("equalize in.zarr out.zarr --window 9 --dtype uint8")
    expected = histeq.equalize_sliding(levels[0][1], window=9, dtype="uint8")
    assert_array_equal(zarr.open_group("out.zarr")["s0"][1], expected)
    assert 'Type="uint8"' in Path("out.zarr/OME/METADATA.ome.xml").read_text()


def test_every_declared_fill_value_is_missing(cli, deep):
    deep[:5], deep[5:9] = 1, 2
    zarr.create_array("in.zarr", data=deep, attributes={"_FillValue": 1, "missing_value": 2})
    cli("equalize in.zarr out.zarr")
    found = zarr.open_array("out.zarr")
    assert_array_equal(found[:] == found.attrs["missing_value"], deep < 3)
    assert_array_equal(found[9:], textbook(deep[9:]))


def test_channels_and_scales_pass_to_and_from_tiff(cli, levels):
    write_image(zarr.create_group("in.zarr"), [np.tile(levels[0], (1, 5, 5)), levels[1]])
    cli("equalize in.zarr out.tif", note="lacks its pyramid levels.")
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
