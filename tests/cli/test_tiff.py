"""A TIFF's types, layouts and axes, with ImageJ's and OME's descriptions of them."""

import struct
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import histeq
from tests.cli.readers import distance, gdal, pixels, textbook


@pytest.fixture
def stack(rng):
    """Time, depth and three channels of unlike brightness."""
    counts = rng.integers(100, 400, (2, 4, 3, 20, 24), np.uint16)
    return counts * np.array([1, 5, 9], np.uint16)[:, None, None]


def by_channel(stack):
    return np.stack([textbook(stack[:, :, c]) for c in range(3)], axis=2)


def pages(path):
    return np.array(cv2.imreadmulti(path, flags=cv2.IMREAD_UNCHANGED)[1])


def description(path):
    with Image.open(path) as image:
        return image.tag_v2[270].encode("latin-1").decode()


@pytest.mark.parametrize("dtype", ["<u2", ">u2", "i2", "u4", "f4", ">f4", "f8"])
def test_a_tiff_keeps_its_type(cli, deep, dtype):
    tifffile.imwrite("in.tif", deep.astype(dtype), compression="lzw")
    cli("equalize in.tif out.tif")
    native = deep.astype(np.dtype(dtype).newbyteorder("="))
    with gdal("out.tif") as file:  # OpenCV 4.10 reads no uint32
        assert_array_equal(file.read(1), histeq.equalize(native), strict=True)


def test_an_imagej_stack_keeps_its_axes_and_calibration(cli, stack):
    calibration = {"axes": "TZCYX", "spacing": 2.5, "unit": "um", "finterval": 0.1, "max": 400}
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(4, 5), metadata=calibration)
    cli("equalize in.tif out.tif")
    assert_array_equal(pages("out.tif").reshape(stack.shape), by_channel(stack))
    lines = set(description("out.tif").splitlines())
    assert lines >= {
        "channels=3",
        "slices=4",
        "frames=2",
        "spacing=2.5",
        "unit=um",
        "finterval=0.1",
    }
    assert "max=400" not in lines
    with Image.open("out.tif") as image:
        assert (image.tag_v2[282], image.tag_v2[283]) == (4, 5)
    cli("equalize in.tif wide.tif --dtype float64", note="ImageJ's format cannot hold it")


def test_an_imagej_look_up_table_is_kept_and_not_applied(cli, gray):
    green = np.arange(256, dtype=np.uint16) * np.array([[0], [257], [0]], np.uint16)
    tifffile.imwrite("in.tif", gray, imagej=True, colormap=green)
    cli("equalize in.tif out.tif")
    with Image.open("out.tif") as image:
        assert_array_equal(image, textbook(gray))
        assert image.getpalette()[-3:] == [0, 255, 0]


def test_a_unit_that_is_not_ascii_is_spelled_as_imagej_does(cli, gray):
    text = "ImageJ=1.53\nunit=µm\n".encode("latin-1")
    tifffile.imwrite("in.tif", gray, description=text, metadata=None)
    cli("equalize in.tif out.tif")
    assert r"unit=\u00B5m" in description("out.tif")


def test_axes_can_be_named_by_letter_or_by_number(cli, stack):
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "TZCYX"})
    for axes in ("yx", "-2,-1"):
        cli(f"equalize in.tif out.tif --overwrite --axes {axes}")
        assert_array_equal(pages("out.tif"), [textbook(p) for p in stack.reshape(-1, 20, 24)])
    assert "TZCYX" in cli.refuses("equalize in.tif other.tif --axes PQ")
    assert "Write a .tif or a .zarr" in cli.refuses("equalize in.tif other.png")


def test_an_ome_tiff_keeps_its_description_and_all_its_images(cli, stack):
    names = {"Name": ["DAPI", "GFP", "Cy5 µ"]}
    with tifffile.TiffWriter("in.ome.tif") as file:
        metadata = {"axes": "TZCYX", "PhysicalSizeX": 0.25, "Channel": names}
        file.write(stack, photometric="minisblack", metadata=metadata)
        file.write(stack[0, 0, 0], metadata={"axes": "YX", "Name": "overview"})
    cli("equalize in.ome.tif out.ome.tif --dtype float32")
    first, second = ElementTree.fromstring(description("out.ome.tif")).findall("{*}Image")
    wanted = {"PhysicalSizeX": "0.25", "SizeT": "2", "SizeZ": "4", "SizeC": "3", "Type": "float"}
    assert first.find("{*}Pixels").attrib.items() >= wanted.items()
    assert [c.get("Name") for c in first.iterfind(".//{*}Channel")] == names["Name"]
    assert second.get("Name") == "overview"
    assert (
        distance(pages("out.ome.tif")[:-1].reshape(stack.shape), by_channel(stack) / 65535) < 1e-4
    )
    assert distance(tifffile.imread("out.ome.tif", series=1), pages("out.ome.tif")[-1]) == 0
    assert "2 separate images" in cli.refuses("equalize in.ome.tif out.png")


def test_an_ome_suffix_asks_for_ome(cli, rgb):
    cli("equalize rgb.png out.ome.tif")
    assert ElementTree.fromstring(description("out.ome.tif")).tag.endswith("OME")


def test_a_geotiff_keeps_its_place_and_its_nodata(cli, deep):
    bands = np.dstack([deep, deep // 2, deep // 3, deep // 4])
    bands[:5] = 0
    tags = [(33550, "d", 3, (30, 30, 0)), (34737, "s", 0, "WGS 84|"), (42113, "s", 0, "0")]
    tifffile.imwrite("in.tif", bands, photometric="minisblack", planarconfig=1, extratags=tags)
    cli("equalize in.tif out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert [file.pages[0].tags[tag[0]].value for tag in tags] == [tag[3] for tag in tags]
        result = file.asarray()
    assert not result[:5].any()
    assert all(distance(result[5:, :, b], textbook(bands[5:, :, b])) < 1 for b in range(4))


@pytest.mark.parametrize(
    "options",
    [
        {"planarconfig": "separate"},
        {"compression": "jpeg"},
        {"tile": (16, 16), "compression": "zlib"},
        {"bigtiff": True},
    ],
    ids=str,
)
def test_a_color_tiff_is_color_however_it_is_stored(cli, rgb, options):
    stored = np.moveaxis(rgb, -1, 0) if "planarconfig" in options else rgb
    tifffile.imwrite("in.tif", stored, photometric="rgb", **options)
    for name in ("out.tif", "out.png"):
        cli(f"equalize in.tif {name}")
        assert distance(pixels(name), histeq.equalize(pixels("in.tif"), channel_axis=-1)) < 1


def test_a_turned_tiff_whose_zero_is_white_looks_as_before(cli, gray):
    turn = [(274, "H", 1, 6)]
    tifffile.imwrite("in.tif", 255 - gray, photometric="miniswhite", extratags=turn)
    cli("equalize in.tif out.tif")
    assert_array_equal(pixels("out.tif"), np.rot90(textbook(gray), -1))


@pytest.mark.parametrize(
    "options",
    [{"imagej": True}, {"ome": True}, {"metadata": None, "compression": "zlib"}, {}],
    ids=str,
)
def test_a_stack_that_ends_early_is_refused(cli, stack, options):
    tifffile.imwrite("in.tif", stack, photometric="minisblack", **options)
    Path("in.tif").write_bytes(Path("in.tif").read_bytes()[:15000])
    assert "in.tif: It is truncated or damaged" in cli.refuses("equalize in.tif out.tif")


@pytest.mark.posix
def test_a_tiff_that_claims_a_terapixel_is_not_decoded(cli, gray):
    tifffile.imwrite("in.tif", gray, metadata=None, rowsperstrip=2**31)
    with tifffile.TiffFile("in.tif", mode="r+") as file:
        for name in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.filehandle.seek(file.pages[0].tags[name].valueoffset)
            file.filehandle.write(struct.pack("<I", 4_000_000))
    assert "claims 16,000,000,000,000 pixels" in cli.refuses("equalize in.tif out.tif")
    assert "GB" in cli.refuses(f"equalize in.tif out.tif --max-pixels {10**14}")
