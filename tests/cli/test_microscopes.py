"""Microscopes' own files, and channels as the colors of a picture."""

import struct
import sys
from pathlib import Path
from xml.etree import ElementTree

import mrcfile
import numpy as np
import pytest
import tifffile
import zarr
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

from tests.cli.readers import distance, pixels, textbook

NOTE = "microscope's settings"
NAMES, COLORS = ["Cyan", "Red"], [(0, 255, 255), (255, 0, 0)]
CZI = pytest.mark.skipif(sys.version_info >= (3, 14), reason="pylibCZIrw has no wheel for it")


@pytest.fixture
def stack(rng):
    """Three slices of two channels, of unlike brightness."""
    return rng.integers(0, 200, (3, 2, 20, 30), np.uint16) * np.uint16([1, 9])[:, None, None]


def write_czi(stack):
    from pylibCZIrw import czi

    shown = {
        i: czi.ChannelDisplaySettingsDataClass(
            True, czi.TintingMode.Color, czi.Rgb8Color(*color), 0, 1
        )
        for i, color in enumerate(COLORS)
    }
    with czi.create_czi("in.czi") as file:
        for z, c in np.ndindex(stack.shape[:2]):
            file.write(stack[z, c, ..., None], plane={"Z": z, "C": c})
        sizes = {"scale_x": 2.5e-7, "scale_y": 2.5e-7, "scale_z": 2e-6}
        file.write_metadata(channel_names=dict(enumerate(NAMES)), display_settings=shown, **sizes)


def write_lif(stack):
    def text(value):
        return b"*" + struct.pack("<I", len(value)) + value.encode("utf-16-le")

    channels = "".join(
        f'<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" Min="0" Max="65535" '
        f'NameOfMeasuredQuantity="" Unit="" '
        f'LUTName="{name}" IsLUTInverted="0" BytesInc="{i * stack.strides[1]}" BitInc="0"/>'
        for i, name in enumerate(NAMES)
    )
    dimensions = "".join(
        f'<DimensionDescription DimID="{number}" NumberOfElements="{stack.shape[axis]}" Origin="0" '
        f'Length="{step * (stack.shape[axis] - 1)}" Unit="m" '
        f'BytesInc="{stack.strides[axis]}" BitInc="0"/>'
        for number, axis, step in [(1, 3, 2.5e-7), (2, 2, 2.5e-7), (3, 0, 2e-6)]
    )
    xml = text(
        '<LMSDataContainerHeader Version="2"><Element Name="project"><Children><Element Name="a">'
        f"<Data><Image><ImageDescription><Channels>{channels}</Channels><Dimensions>{dimensions}"
        f'</Dimensions></ImageDescription></Image></Data><Memory Size="{stack.nbytes}" '
        'MemoryBlockID="MemBlock_1"/></Element></Children></Element></LMSDataContainerHeader>'
    )
    block = b"*" + struct.pack("<Q", stack.nbytes) + text("MemBlock_1")
    parts = (struct.pack("<II", 0x70, len(part)) + part for part in (xml, block))
    Path("in.lif").write_bytes(b"".join(parts) + stack.tobytes())


def variant(name, value):
    """A value in Nikon's binary metadata: its type, its name, and its content."""
    kind = {bool: 1, int: 3, float: 6, str: 8, dict: 11}[type(value)]
    head = bytes([kind, len(name) + 1]) + f"{name}\0".encode("utf-16-le")
    if isinstance(value, dict):
        items = b"".join(variant(*item) for item in value.items())
        sizes = struct.pack("<IQ", len(value), len(head) + 12 + len(items))
        return head + sizes + items + bytes(8 * len(value))
    if isinstance(value, str):
        return head + f"{value}\0".encode("utf-16-le")
    return head + struct.pack({1: "?", 3: "<I", 6: "<d"}[kind], value)


def write_nd2(stack):
    def chunk(name, content):
        return struct.pack("<IIQ", 0x0ABECEDA, len(name), len(content)) + name + content

    depth, count, height, width = stack.shape
    planes = {
        f"a{i}": {
            "sDescription": name,
            "uiColor": int.from_bytes(color, "little"),
            "uiCompCount": 1,
            "pFluorescentProbe": {"m_sName": name},
        }
        for i, (name, color) in enumerate(zip(NAMES, COLORS, strict=True))
    }
    size = {"uiWidth": width, "uiWidthBytes": 2 * count * width, "uiHeight": height}
    bits = {
        "uiComp": count,
        "uiVirtualComponents": count,
        "uiBpcInMemory": 16,
        "uiBpcSignificant": 12,
    }
    steps = {"uiCount": depth, "dZStep": 2.0, "dZLow": 0.0, "dZHigh": 4.0, "dZHome": 0.0}
    calibration = {"bCalibrated": True, "dCalibration": 0.25, "dAspect": 1.0}
    chunks = {
        "ImageAttributesLV!": variant(
            "SLxImageAttributes", size | bits | {"uiSequenceCount": depth}
        ),
        "ImageMetadataLV!": variant("SLxExperiment", {"eType": 4, "uLoopPars": steps}),
        "ImageMetadataSeqLV|0!": variant(
            "SLxPictureMetadata",
            calibration | {"sPicturePlanes": {"uiCount": count, "sPlaneNew": planes}},
        ),
    } | {
        f"ImageDataSeq|{z}!": bytes(8) + np.moveaxis(stack[z], 0, -1).tobytes()
        for z in range(depth)
    }
    data, places = chunk(b"ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0")), b""
    for name, content in chunks.items():
        places += name.encode() + struct.pack("<QQ", len(data), len(content))
        data += chunk(name.encode().ljust(4072, b"\0"), content)
    end = b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", len(data))
    Path("in.nd2").write_bytes(data + chunk(b"ND2 FILEMAP SIGNATURE NAME 0001!", places + end))


def described(path):
    """An OME-TIFF's pixels as ZCYX, its pixel sizes in microns, and its channels."""
    with tifffile.TiffFile(path) as file:
        series, root = file.series[0], ElementTree.fromstring(file.ome_metadata)
        array = series.asarray().transpose(
            [series.axes.index(a) for a in "ZCYX" if a in series.axes]
        )
    sizes = [float(root.find(".//{*}Pixels").get(f"PhysicalSize{axis}")) for axis in "XYZ"]
    return array, sizes, root.findall(".//{*}Channel")


@pytest.mark.parametrize("write", [pytest.param(write_czi, marks=CZI), write_lif, write_nd2])
def test_axes_sizes_and_channels_are_read(cli, stack, write):
    write(stack)
    cli("equalize . out", note=NOTE)
    found, sizes, channels = described("out/in.tif")
    assert_array_equal(found, np.stack([textbook(stack[:, c]) for c in range(2)], 1))
    assert_allclose(sizes, [0.25, 0.25, 2])
    assert [(c.get("Name"), int(c.get("Color"))) for c in channels] == [
        ("Cyan", 0x00FFFFFF),
        ("Red", 0xFF0000FF - 2**32),
    ]
    (source,) = Path().glob("in.*")
    source.write_bytes(source.read_bytes()[:-2000])
    assert "damaged" in cli.refuses(f"equalize {source} cut.tif")


@CZI
def test_a_czi_in_color_is_rgb_and_each_scene_is_a_picture(cli, rgb):
    from pylibCZIrw import czi

    with czi.create_czi("in.czi") as file:
        for scene in range(2):
            file.write(np.ascontiguousarray(rgb[scene:, :, ::-1]), (200 * scene, 0), scene=scene)
    cli("equalize in.czi out.tif --strength 0", note=NOTE)
    for scene in range(2):
        assert_array_equal(tifffile.imread("out.tif", series=scene), rgb[scene:])


@pytest.mark.parametrize(
    ("name", "packed"), [("in.mrc", None), ("in.map.gz", "gzip"), ("in.rec", None)]
)
def test_an_mrc_volume_has_its_voxel_size(cli, stack, name, packed):
    with mrcfile.new(name, stack[:, 0], compression=packed) as file:
        file.voxel_size = 2, 3, 5
    cli("equalize . out", note=NOTE)
    found, sizes, _ = described(next(Path("out").iterdir()))
    assert_array_equal(found, textbook(stack[:, 0]))
    assert_allclose(sizes, [2e-4, 3e-4, 5e-4])


def tables(*colors):
    return [np.outer(color, np.arange(256) / 255).round().astype("u1") for color in colors]


@pytest.mark.parametrize("source", ["in.tif", "in.nd2", "in.ome.zarr", "in.ome.tif"])
def test_channels_are_added_up_in_their_own_colors(cli, stack, source):
    metadata = {"axes": "CYX", "mode": "composite", "LUTs": tables(*COLORS)}
    tifffile.imwrite("in.tif", stack[0], imagej=True, metadata=metadata)
    write_nd2(stack[:1])
    if "ome" in source:
        cli(f"equalize in.tif {source} --strength 0 --in-range dtype")
    assert cli.run(f"equalize {source} out.png").exit_code == 0
    cyan, red = map(textbook, stack[0])
    assert_array_equal(pixels("out.png"), np.dstack([red, cyan, cyan]))


def test_channels_without_colors_get_imagejs_and_a_jpeg_takes_them(cli, gray):
    planes = np.stack([gray, gray[::-1]])
    tifffile.imwrite("in.tif", planes, imagej=True, metadata={"axes": "CYX", "mode": "grayscale"})
    cli("equalize in.tif out.jpg", note="shown in red and green")
    assert distance(pixels("out.jpg"), np.dstack([*map(textbook, planes), 0 * gray])) < 5


def test_three_planes_of_a_fits_become_a_color_picture(cli, rgb):
    fits.writeto("in.fits", np.moveaxis(rgb, -1, 0))
    cli("equalize in.fits out.png", note="written as red, green and blue")
    assert_array_equal(pixels("out.png"), textbook(rgb))


def test_imagejs_deep_rgb_is_three_channels(cli, rgb):
    deep = rgb * np.uint16([1, 9, 99])
    text = "ImageJ=1.54f\nchannels=3\nmode=composite\nunit=micron\n"
    tifffile.imwrite("in.tif", deep, photometric="rgb", description=text, metadata=None)
    cli("equalize in.tif out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert file.imagej_metadata["unit"] == "micron"
        assert_array_equal(file.asarray(), [textbook(deep[..., i]) for i in range(3)])


@pytest.mark.parametrize(
    ("units", "microns"),
    [
        ({"unit": "nm", "zunit": "um"}, [5e-4, 5e-4, 0.5]),
        ({"unit": "inch", "yunit": "mm"}, [12700, 500, 12700]),
        ({"unit": "pm"}, [5e-7] * 3),
        ({"unit": r"\u00C5"}, [5e-5] * 3),
    ],
)
def test_imagejs_units_are_understood(cli, stack, units, microns):
    metadata = {"axes": "ZYX", "spacing": 0.5, **units}
    tifffile.imwrite("in.tif", stack[:, 0], imagej=True, resolution=(2, 2), metadata=metadata)
    cli("equalize in.tif out.ome.tif")
    assert_allclose(described("out.ome.tif")[1], microns)


def test_a_deep_channel_keeps_its_look_up_table(cli, deep):
    (red,) = np.uint16(tables((255, 0, 0))) << 8
    tifffile.imwrite("in.tif", deep, imagej=True, colormap=red)
    cli("equalize in.tif out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert_array_equal(file.pages.first.colormap, red)
        assert_array_equal(file.asarray(), textbook(deep))


def test_a_renamed_ome_tiff_is_read_from_itself(cli, stack):
    tifffile.imwrite("a.ome.tif", stack, metadata={"axes": "ZCYX"})
    root = ElementTree.fromstring(tifffile.tiffcomment("a.ome.tif"))
    del root.attrib["UUID"]
    xml = ElementTree.tostring(root, "unicode").replace("ns0:", "").replace(":ns0", "")
    pointer = '"><UUID FileName="b.ome.tif">urn:uuid:1</UUID></TiffData>'
    assert 'PlaneCount="6" />' in xml
    tifffile.tiffcomment("a.ome.tif", xml.replace('PlaneCount="6" />', f'PlaneCount="6{pointer}'))
    for other in ("is gone", "is there"):
        cli("equalize a.ome.tif out.tif --overwrite")
        assert_array_equal(tifffile.imread("out.tif")[:, 1], textbook(stack[:, 1]), other)
        tifffile.imwrite("b.ome.tif", stack * 0, metadata={"axes": "ZCYX"})


def test_the_xml_of_many_images_is_parsed_a_few_times_and_not_for_each(cli, gray, monkeypatch):
    with tifffile.TiffWriter("in.ome.tif") as file:
        for _ in range(40):
            file.write(gray[:8, :8])
    parse, calls = ElementTree.fromstring, []
    monkeypatch.setattr(ElementTree, "fromstring", lambda text: calls.append(1) or parse(text))
    cli("equalize in.ome.tif out.ome.tif")
    assert 0 < len(calls) < 10


def test_a_control_character_in_a_label_leaves_the_xml_valid(cli, stack):
    write_lif(stack)
    cli("equalize in.lif in.ome.zarr", note=NOTE)
    group = zarr.open_group("in.ome.zarr", mode="r+")
    omero = group.attrs["omero"]
    omero["channels"][0]["label"] = "a\x01<b>"
    group.attrs["omero"] = omero
    cli("equalize in.ome.zarr out.ome.tif", note="channel names")
    found, _, channels = described("out.ome.tif")
    assert (found.shape, channels[0].get("Name")) == (stack.shape, "a <b>")
