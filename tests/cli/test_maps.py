"""GeoTIFFs as GDAL reads them: missing pixels, and the cloud-optimized layout."""

from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.transform import Affine
from rio_cogeo.cogeo import cog_validate

import histeq
from histeq.files.formats.tiff import bands
from tests.cli.readers import gdal, textbook

PLACE = {"crs": "EPSG:32633", "transform": Affine(10, 0, 5e5, 0, -10, 6e6)}
LEAST = np.finfo(np.float32).min


def valid(path):
    with gdal(path) as file:
        return file.dataset_mask() > 0


def tagged(pixels, text, **options):
    tifffile.imwrite("in.tif", pixels, extratags=[(42113, "s", 0, text, True)], **options)


@pytest.mark.parametrize("flags", ["", "--dtype uint8"])
@pytest.mark.parametrize(
    ("dtype", "text", "hole"),
    [
        ("f4", "-3.40282e+38", LEAST),
        ("f4", "-3.4028226550889045e+38", LEAST),
        ("f4", "1.#QNAN", np.nan),
        ("f4", "-1.#INF", -np.inf),
        ("f4", "-9999", -9999.002),
        ("f8", "1,5", 1.5),
        ("i2", "-9999.0", -9999),
        ("u1", "7.5", 7),
        ("u1", "-10000", 0),
        ("u2", "nan", 0),
    ],
)
def test_gdal_sees_the_same_valid_pixels_and_only_those_count(cli, gray, dtype, text, hole, flags):
    pixels = gray.astype(dtype)
    pixels[:20] = hole
    tagged(pixels, text)
    assert cli.run(f"equalize in.tif out.tif --direction backward {flags}").exit_code == 0
    assert_array_equal(valid("out.tif"), inside := valid("in.tif"))
    alone = histeq.equalize(pixels[inside], direction="backward", dtype="uint8" if flags else None)
    step = 1 if alone.dtype.kind != "f" else 1e-5  # valid pixels keep off the nodata value
    assert_allclose(tifffile.imread("out.tif")[inside], alone, atol=step)


def test_a_value_beyond_the_type_does_not_override_alpha(cli, rgb):
    rgba = np.dstack([rgb, np.where(rgb[..., 0] > 60, 255, 0).astype("u1")])
    tagged(rgba, "-10000", photometric="rgb", extrasamples=["unassalpha"])
    cli("equalize in.tif out.tif --direction backward")
    assert_array_equal(valid("out.tif"), rgba[..., 3] > 0)


def test_a_hole_in_one_band_of_a_color_map_stays(cli, rgb):
    pixels = rgb.astype(np.int16)
    pixels[:5, :, 1] = -9999
    tagged(pixels, "-9999", photometric="rgb")
    cli("equalize in.tif out.tif")
    assert_array_equal(tifffile.imread("out.tif") == -9999, pixels == -9999)


def test_side_files_say_what_is_missing_too(cli, gray):
    profile = {"driver": "GTiff", "count": 1, "dtype": "uint8", "height": 64, "width": 86, **PLACE}
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), gdal("in.tif", "w", **profile) as file:
        file.write(gray, 1)
        file.write_mask(gray > 60)
    tifffile.imwrite("other.tif", gray)
    band = f"<PAMRasterBand band='1'><NoDataValue>{gray[0, 0]}</NoDataValue></PAMRasterBand>"
    Path("other.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    for name in ("in.tif", "other.tif"):
        cli(f"equalize {name} out.tif --overwrite", note="side file")
        assert not valid(name).all()
        assert_array_equal(valid("out.tif"), valid(name))


def test_a_palette_becomes_red_green_and_blue(cli, gray):
    profile = {"driver": "GTiff", "count": 1, "dtype": "uint8", "height": 64, "width": 86, **PLACE}
    with gdal("in.tif", "w", **profile) as file:
        file.write(gray, 1)
        file.write_colormap(1, {i: (i, 255 - i, 9, 255) for i in range(256)})
    item = '<Item name="COLORINTERP" sample="0" role="colorinterp">Palette</Item>'
    with tifffile.TiffFile("in.tif") as file:
        colormap = file.pages.first.colormap
    metadata = (42112, "s", 0, f"<GDALMetadata>{item}</GDALMetadata>", True)
    tifffile.imwrite("in.tif", gray, colormap=colormap, extratags=[metadata])
    cli("equalize in.tif out.tif")
    with gdal("out.tif") as file:
        assert [band.name for band in file.colorinterp] == ["red", "green", "blue"]


def write_cog(planes, *, mask=None, nodata=None, **options):
    count, height, width = planes.shape
    profile = {"count": count, "height": height, "width": width, "dtype": planes.dtype, **PLACE}
    with (
        rasterio.MemoryFile() as memory,
        memory.open(driver="GTiff", nodata=nodata, **profile) as file,
    ):
        file.write(planes)
        if mask is not None:
            file.write_mask(mask)
        rasterio.shutil.copy(file, "in.tif", driver="COG", blocksize=128, **options)


@pytest.mark.parametrize("kind", ["nodata", "mask", "alpha", "bigtiff"])
@pytest.mark.parametrize("is_streamed", [False, True])
def test_a_cloud_optimized_map_stays_one(cli, cam, monkeypatch, kind, is_streamed):
    if is_streamed:
        monkeypatch.setattr(bands, "LARGE", 1000)
        monkeypatch.setattr(bands, "BAND", 40_000)
    scene, inside = np.tile(cam // 2 + 9, (1, 2))[:400, :600], np.ones((400, 600), bool)
    inside[:101, :203] = False
    planes = {"alpha": [scene] * 3 + [inside * 255], "mask": [scene] * 3}.get(
        kind, [scene * inside]
    )
    write_cog(
        np.uint8(planes),
        mask=inside if kind == "mask" else None,
        nodata=0 if len(planes) == 1 else None,
        bigtiff="YES" if kind == "bigtiff" else "NO",
    )
    cli("equalize in.tif out.tif")
    assert cog_validate("out.tif", quiet=True) == (True, [], [])
    with (
        gdal("in.tif") as before,
        gdal("out.tif") as after,
        gdal("out.tif", overview_level=0) as half,
    ):
        assert after.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        for fact in ("crs", "transform", "block_shapes", "colorinterp", "mask_flag_enums"):
            assert getattr(after, fact) == getattr(before, fact)
        assert after.overviews(1) == before.overviews(1) == [2, 4, 8]
        full = after.read(1, masked=True)
        assert_array_equal(~full.mask, inside)
        assert_allclose(full.compressed(), textbook(scene[inside]), atol=1)
        means, found = (
            full.reshape(200, 2, 300, 2).swapaxes(1, 2).reshape(200, 300, 4).mean(-1),
            half.read(1, masked=True),
        )
        assert_array_equal(found.mask, means.mask)
        assert np.abs(found - means).max() <= 0.5


@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_what_alpha_hides_stays_hidden_in_a_type_whose_alpha_gdal_ignores(cli, gray, dtype):
    write_cog(np.uint8([gray, gray, gray, (gray > 60) * 255]))
    cli(f"equalize in.tif out.tif --dtype {dtype}")
    assert_array_equal(valid("out.tif"), gray > 60)


def test_a_small_map_without_overviews_stays_cloud_optimized(cli, gray):
    write_cog(gray[None])
    cli("equalize in.tif out.tif")
    with gdal("out.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert_array_equal(file.read(1), textbook(gray))
