"""All that a TIFF holds beside plain pixels is used and kept, or named in a note."""

import io
import struct
from pathlib import Path

import nibabel
import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_array_equal
from PIL import ExifTags, Image
from rasterio.enums import ColorInterp

import histeq
from tests.cli.readers import distance, gdal, pixels, textbook

PLACE = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}
QUARTER_TURN = (274, "H", 1, 6)  # an Orientation tag


def new_geotiff(bands, **options):
    """Open in.tif for writing, with the shape and type of these bands."""
    count, height, width = bands.shape
    return gdal("in.tif", "w", "GTiff", width, height, count, dtype=bands.dtype, **PLACE, **options)


def write_by_hand(path, tags, data):
    """Write one page of one strip. The data lies at byte 8, and each tag is one number."""
    tags = {273: 8, 279: len(data)} | tags
    entries = b"".join(struct.pack("<HHII", code, 4, 1, tags[code]) for code in sorted(tags))
    directory = struct.pack("<H", len(tags)) + entries + bytes(4)
    Path(path).write_bytes(b"II*\0" + struct.pack("<I", 8 + len(data)) + data + directory)


def test_premultiplied_alpha_gives_the_picture_that_straight_alpha_does(cli, rgb):
    alpha = np.broadcast_to(np.linspace(90, 255, rgb.shape[1]).astype(np.uint8), rgb.shape[:2])
    premultiplied = np.rint(rgb * (alpha[..., None] / 255)).astype(np.uint8)
    tifffile.imwrite("in.tif", np.dstack([premultiplied, alpha]), extrasamples=["assocalpha"])
    cli("equalize in.tif out.tif")
    shown = np.asarray(Image.open("out.tif").convert("RGBA"))
    assert distance(shown[..., :3], histeq.equalize(rgb, channel_axis=-1)) < 2
    assert_array_equal(shown[..., 3], alpha)


@pytest.mark.parametrize("planar", ["contig", "separate"])
@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite", "rgb", "separated"])
def test_alpha_and_the_samples_after_it_are_untouched(cli, rng, photometric, planar):
    colors = {"rgb": 3, "separated": 4}.get(photometric, 1)
    samples = rng.integers(50, 90, (colors + 2, 20, 24), np.uint8)
    stored = samples if planar == "separate" else np.moveaxis(samples, 0, -1)
    kinds = {"extrasamples": ["unassalpha", "unspecified"], "planarconfig": planar}
    tifffile.imwrite("in.tif", stored, photometric=photometric, **kinds)
    cli("equalize in.tif out.tif", note="CMYK" if colors == 4 else None)
    with gdal("out.tif") as file:
        assert file.colorinterp[-2:] == (ColorInterp.alpha, ColorInterp.undefined)
        assert_array_equal(file.read()[-2:], samples[-2:])
        assert np.ptp(file.read(1)) > 200
    cli("equalize in.tif out.png", note="lacks its extra samples")


def test_an_alpha_of_12_bits_stays_opaque(cli, rng):
    bands = np.stack([rng.integers(100, 900, (20, 24)), np.full((20, 24), 4095)]).astype("u2")
    with new_geotiff(bands, nbits=12, alpha="yes") as file:
        file.write(bands)
    cli("equalize in.tif out.tif")
    with gdal("out.tif") as file:
        assert_array_equal(file.read(), [textbook(bands[0]), np.full((20, 24), 65535)])


@pytest.mark.parametrize("options", [{}, {"tiled": True, "compress": "deflate"}], ids=str)
def test_an_internal_mask_is_used_and_kept(cli, deep, options):
    valid = np.broadcast_to(np.arange(deep.shape[1]) > 20, deep.shape)
    with new_geotiff(deep[None], **options) as file:
        file.write(np.where(valid, deep, 3), 1)
        file.write_mask(valid)
    cli("equalize in.tif out.tif")
    with gdal("out.tif") as file:
        assert_array_equal(file.dataset_mask() > 0, valid)
        assert_array_equal(file.read(1)[valid], textbook(deep[valid]))
        assert (file.crs, file.transform) == (PLACE["crs"], PLACE["transform"])
    cli("equalize in.tif out.png", note="mask and place on Earth")


def test_bands_keep_their_names_and_roles_and_lose_their_old_statistics(cli, rng):
    bands = rng.integers(500, 900, (4, 20, 24), np.uint16)
    roles = (ColorInterp.blue, ColorInterp.green, ColorInterp.red, ColorInterp.undefined)
    with new_geotiff(bands) as file:
        file.write(bands)
        file.descriptions, file.colorinterp = ("B2", "B3", "B4", "NIR µ"), roles
        file.update_tags(SENSOR="MSI")
        file.update_tags(1, STATISTICS_MAXIMUM=899, WAVELENGTH=490)
    cli("equalize in.tif out.tif")
    with gdal("out.tif") as file:
        assert_array_equal(file.read(), list(map(textbook, bands)))
        assert (file.descriptions, file.colorinterp) == (("B2", "B3", "B4", "NIR µ"), roles)
        assert (file.tags()["SENSOR"], file.tags(1)) == ("MSI", {"WAVELENGTH": "490"})


def test_a_scale_that_is_no_longer_true_is_dropped_with_a_note(cli, deep):
    with new_geotiff(deep[None]) as file:
        file.write(deep, 1)
        file.scales, file.units = (0.02,), ("K",)
    cli("equalize in.tif out.tif", note="lacks its unit")
    cli("equalize in.tif kelvin.tif --out-range input")
    with gdal("out.tif") as file, gdal("kelvin.tif") as kelvin:
        assert (file.scales, kelvin.scales, kelvin.units) == ((1,), (0.02,), ("K",))


def test_side_files_are_named(cli, deep):
    with new_geotiff(deep[None]) as file:
        file.write(deep, 1)
        file.build_overviews([2])
    Path("in.tfw").write_text("30\n0\n0\n-30\n0\n0\n")
    cli("equalize in.tif out.tif", note="lacks its side file in.tfw.")
    assert_array_equal(tifffile.imread("out.tif"), textbook(deep))
    Path("out.tif.ovr").touch()
    cli("equalize in.tif out.tif --overwrite", note="out.tif.ovr beside the output may hold")


@pytest.mark.parametrize("orientation", range(1, 9))
def test_ycbcr_is_turned_as_its_rgb_twin_is(cli, rgb, orientation):
    turned = {"extratags": [(274, "H", 1, orientation)], "rowsperstrip": 8}
    ycbcr = np.asarray(Image.fromarray(rgb).convert("YCbCr"))
    tifffile.imwrite("a.tif", ycbcr, photometric="ycbcr", subsampling=(1, 1), **turned)
    tifffile.imwrite("b.tif", rgb, photometric="rgb", **turned)
    for name in "ab":
        cli(f"equalize {name}.tif {name}.png --strength 0")
    assert distance(pixels("a.png"), pixels("b.png")) < 2


@pytest.mark.parametrize("compression", ["zlib", "zstd", "lzw"])
def test_a_last_strip_that_is_filled_up_is_read(cli, gray, compression):
    tifffile.imwrite("in.tif", gray, rowsperstrip=16, compression=compression, metadata=None)
    with tifffile.TiffFile("in.tif", mode="r+") as file:
        file.pages.first.tags["ImageLength"].overwrite(53)
    cli("equalize in.tif out.tif")
    assert_array_equal(tifffile.imread("out.tif"), textbook(gray[:53]))


def test_white_is_zero_keeps_its_nodata_and_takes_a_range_in_its_own_values(cli, gray):
    gray[:9] = 3
    tifffile.imwrite("in.tif", gray, photometric="miniswhite", extratags=[(42113, "s", 0, "3")])
    cli("equalize in.tif out.tif --strength 0 --in-range 40,125")
    with gdal("out.tif") as file:
        found = file.read(1, masked=True)
    assert_array_equal(found.mask, gray == 3)
    assert np.abs(found - (125 - gray.astype(int)) * 3).max() <= 1


@pytest.mark.parametrize(
    "shapes",
    [[(30, 20), (20, 30), (30, 20)], [(64, 64), (32, 32), (16, 16)], [(8, 9), (8, 9), (9, 8)]],
    ids=["turned", "like a pyramid", "a run"],
)
def test_every_page_is_kept_in_its_order(cli, rng, shapes):
    pages = [rng.integers(40, 90, shape, np.uint8) for shape in shapes]
    first, *rest = map(Image.fromarray, pages)
    first.save("in.tif", save_all=True, append_images=rest)
    cli("equalize in.tif out.tif --axes YX")
    with Image.open("out.tif") as file:
        assert file.n_frames == len(pages)
        for number, page in enumerate(pages):
            file.seek(number)
            assert_array_equal(file, textbook(page))


def test_a_file_that_does_not_say_what_is_black_is_read_as_gdal_reads_it(cli, deep):
    write_by_hand("in.tif", {256: 64, 257: 48, 258: 16}, deep.astype("<u2").tobytes())
    cli("equalize in.tif out.png")
    with gdal("in.tif") as file:
        assert_array_equal(pixels("out.png"), textbook(file.read(1)))


def test_a_fax_with_runs_of_length_zero_keeps_its_ink(cli):
    # ITU-T T.6: 001 starts a white run and a black one, and 1 copies a change from the row above.
    white = {0: "00110101", 4: "1011"}
    black = {0: "0000110111", 4: "011"}
    row = "".join(f"001{white[w]}{black[b]}" for w, b in [(4, 0), (0, 4), (0, 4), (4, 0)])
    bits = (row + "000000000001" * 2).ljust(96, "0")
    write_by_hand("in.tif", {256: 16, 257: 1, 258: 1, 259: 4, 262: 0}, int(bits, 2).to_bytes(12))
    cli("equalize in.tif out.png")
    assert pixels("out.png").tolist() == [[255] * 4 + [0] * 8 + [255] * 4]


def test_old_style_jpeg_is_read(cli, gray):
    Image.fromarray(gray).save(jpeg := io.BytesIO(), "JPEG")
    data, (rows, columns) = jpeg.getvalue(), gray.shape
    write_by_hand("in.tif", {256: columns, 257: rows, 258: 8, 259: 6, 262: 1, 513: 8}, data)
    cli("equalize in.tif out.png")
    assert_array_equal(pixels("out.png"), textbook(np.asarray(Image.open(jpeg))))


def test_exif_and_the_description_pass_between_tiff_and_jpeg(cli, rgb):
    exif = Image.Exif()
    exif.update({ExifTags.Base.Make: "Acme", ExifTags.Base.ImageDescription: "A cat"})
    exif[ExifTags.IFD.Exif] = {ExifTags.Base.ISOSpeedRatings: 400}
    exif[ExifTags.IFD.GPSInfo] = {ExifTags.GPS.GPSLatitudeRef: "N"}
    Image.fromarray(rgb).save("a.jpg", exif=exif)
    for old, new in [("a.jpg", "b.tif"), ("b.tif", "c.tif"), ("c.tif", "d.jpg")]:
        cli(f"equalize {old} {new}")
        with Image.open(new) as file:
            found = file.getexif()
            assert (found[271], found[270]) == ("Acme", "A cat")
            for pointer in (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo):
                assert found.get_ifd(pointer) == exif[pointer]


def test_a_resolution_in_centimeters_is_kept(cli, gray):
    tifffile.imwrite("in.tif", gray, resolution=(100, 50), resolutionunit="centimeter")
    for name in ("out.tif", "out.png", "out.jpg"):
        cli(f"equalize in.tif {name}")
        with Image.open(name) as file:
            assert tuple(map(float, file.info["dpi"])) == pytest.approx((254, 127), abs=0.1)


@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_a_pixels_sides_are_swapped_when_the_image_is_turned(cli, gray, kind):
    sizes = {"unit": "um", "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5}
    options = {kind: True, "resolution": (4, 2), "metadata": sizes}
    tifffile.imwrite("in.tif", gray, extratags=[QUARTER_TURN], **options)
    assert cli.run("equalize in.tif out.nii").exit_code == 0
    assert nibabel.load("out.nii").header.get_zooms() == pytest.approx((0.5e-3, 0.25e-3))


def test_a_turned_ome_tiff_is_described_as_it_is_written(cli, gray):
    sizes = {"PhysicalSizeX": 250, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.5}
    tifffile.imwrite("in.ome.tif", gray, extratags=[QUARTER_TURN], metadata=sizes)
    cli("equalize in.ome.tif out.ome.tif")
    with tifffile.TiffFile("out.ome.tif") as file:
        assert_array_equal(file.asarray(), np.rot90(textbook(gray), -1))
        found = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (found["SizeX"], found["SizeY"]) == gray.shape
    expected = {"PhysicalSizeY": 250, "PhysicalSizeYUnit": "nm", "PhysicalSizeX": 0.5}
    assert {key: found[key] for key in found if key.startswith("Physical")} == expected


@pytest.mark.parametrize("orientation", [4, 6])
def test_a_map_is_not_turned_away_from_its_coordinates(cli, gray, orientation):
    place = [(33550, "d", 3, (30, 10, 0)), (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0))]
    tifffile.imwrite("in.tif", gray, extratags=[*place, (274, "H", 1, orientation)])
    cli("equalize in.tif out.tif")
    with gdal("in.tif") as before, gdal("out.tif") as after:
        assert after.transform == before.transform
        assert_array_equal(after.read(1), textbook(before.read(1)))


def write_ome_set(planes):
    """Write a file for each channel. The description in each names them all."""
    names = [f"in/c{number}.ome.tif" for number in range(len(planes))]
    ids = [f"urn:uuid:00000000-0000-0000-0000-00000000000{number}" for number in range(len(planes))]
    channels = "".join(f'<Channel ID="Channel:0:{i}" Name="dye {i}"/>' for i in range(len(planes)))
    places = "".join(
        f'<TiffData FirstC="{i}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="{Path(name).name}">{ids[i]}</UUID></TiffData>'
        for i, name in enumerate(names)
    )
    Path("in").mkdir()
    for name, uuid, plane in zip(names, ids, planes, strict=True):
        xml = f"""<?xml version="1.0" encoding="UTF-8"?>
            <OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{uuid}">
            <Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint16"
            SizeX="64" SizeY="48" SizeC="{len(planes)}" SizeZ="1" SizeT="1" PhysicalSizeX="0.25">
            {channels}{places}</Pixels></Image></OME>"""
        tifffile.imwrite(name, plane, description=xml, metadata=None)


def test_files_that_name_each_other_give_each_plane_once(cli, deep):
    write_ome_set([deep, deep[::-1] // 2])
    cli("equalize in out", note="also holds the planes of c1.ome.tif")
    (written,) = Path("out").iterdir()
    with tifffile.TiffFile(written) as file:
        assert_array_equal(file.asarray(), [textbook(deep), textbook(deep[::-1] // 2)])
        assert 'PhysicalSizeX="0.25"' in file.ome_metadata
        assert 'Name="dye 1"' in file.ome_metadata
    Path("in/c1.ome.tif").unlink()
    assert "c1.ome.tif cannot be read" in cli.refuses("equalize in/c0.ome.tif alone.tif")


def test_the_holes_in_lerc_stay_holes(cli, deep):
    heights = np.where(deep > 8200, np.nan, deep).astype(np.float32)
    with new_geotiff(heights[None], compress="lerc", nodata=np.nan) as file:
        file.write(heights, 1)
    cli("equalize in.tif out.tif")
    with gdal("out.tif") as file:
        assert_array_equal(file.read(1), histeq.equalize(heights))


def test_one_curve_heeds_each_files_own_nodata(cli, gray):
    holes = np.indices(gray.shape)[0] < 9
    for nodata in (0, 255):
        with new_geotiff(gray[None], nodata=nodata) as file:
            file.write(np.where(holes, np.uint8(nodata), gray), 1)
        Path("in.tif").rename(f"{nodata}.tif")
    cli("equalize 0.tif 255.tif out/ --one-curve")
    for nodata in (0, 255):
        with gdal(f"out/{nodata}.tif") as file:
            assert_array_equal(file.dataset_mask() == 0, holes)
    cli("equalize 255.tif other.tif --nodata 5", note="so 255 counts as data")


def test_bands_that_are_no_colors_are_named_where_they_become_colors(cli, rng):
    bands = rng.integers(500, 900, (3, 20, 24), np.uint16)
    with new_geotiff(bands) as file:
        file.write(bands)
    cli("equalize in.tif out.png", note="written as red, green and blue")
    assert_array_equal(pixels("out.png"), np.dstack(list(map(textbook, bands))))


def test_a_color_table_that_only_gdal_applies_is_named(cli, gray):
    Image.fromarray(gray).save("in.tif", tiffinfo={320: (0,) * 768})
    cli("equalize in.tif out.tif", note="lacks its color table")
