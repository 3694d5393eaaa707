"""A large TIFF is worked on band by band, with the result that it would have in memory."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import histeq
from histeq.files.formats.tiff import bands
from tests.benchmarks.measure import peak_bytes
from tests.cli.readers import gdal, textbook

PLANE, TILE = (600, 300), {"tile": (128, 64)}
LAYOUTS = {
    "one strip": (PLANE, {}),
    "big-endian": (PLANE, {"byteorder": ">", "rowsperstrip": 7}),
    "strips": (PLANE, {"compression": "lzw", "predictor": True, "rowsperstrip": 37}),
    "tiles": (PLANE, {"compression": "zlib", **TILE}),
    "rgb": ((*PLANE, 3), {"photometric": "rgb", **TILE}),
    "rgba": ((*PLANE, 4), {"photometric": "rgb", "extrasamples": ["assocalpha"]}),
    "planes of color": ((3, *PLANE), {"photometric": "rgb", "planarconfig": "separate", **TILE}),
    "negative": (PLANE, {"photometric": "miniswhite"}),
    "pages": ((21, 70, 90), {"metadata": None, "compression": "zlib"}),
    "imagej": ((5, 2, 300, 130), {"imagej": True, "metadata": {"axes": "ZCYX"}}),
    "ome": ((2, 5, 70, 90), {"ome": True, "compression": "zlib", "metadata": {"axes": "CZYX"}}),
}


@pytest.fixture(autouse=True)
def _small_bands(monkeypatch):
    """Treat small TIFFs as large ones are treated."""
    monkeypatch.setattr(bands, "LARGE", 0)
    monkeypatch.setattr(bands, "BAND", 1 << 16)
    monkeypatch.setattr(bands, "THREADS", 2)


@pytest.mark.parametrize("flags", ["", "--adaptive", "--method quiet --dtype uint8", "--window 9"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_result_is_that_of_reading_it_whole(cli, rng, monkeypatch, layout, flags):
    shape, options = LAYOUTS[layout]
    tifffile.imwrite("in.tif", rng.integers(900, 1300, shape, np.uint16), **options)
    cli(f"equalize in.tif streamed.tif {flags}")
    monkeypatch.setattr(bands, "LARGE", 2**40)
    cli(f"equalize in.tif whole.tif {flags}")
    with tifffile.TiffFile("streamed.tif") as streamed, tifffile.TiffFile("whole.tif") as whole:
        assert_array_equal(streamed.asarray(), whole.asarray(), strict=True)
        assert streamed.series[0].axes == whole.series[0].axes
    with gdal("streamed.tif") as streamed, gdal("whole.tif") as whole:
        assert_array_equal(streamed.read(), whole.read())


@pytest.mark.parametrize("flags", ["", "--adaptive"])
@pytest.mark.parametrize(
    ("shape", "options"),
    [((16384, 2048), {}), ((16384, 2048), {"tile": (256, 256)}), ((128, 512, 512), {})],
    ids=["striped", "tiled", "paged"],
)
def test_the_image_is_never_in_memory_whole(cli, cam, monkeypatch, shape, options, flags):
    monkeypatch.setattr(bands, "BAND", 1 << 19)  # 64 bands in each layout
    image = np.resize(cam, shape)
    tifffile.imwrite("in.tif", image, **options)
    assert peak_bytes(lambda: cli(f"equalize in.tif out.tif --overwrite {flags}")) < image.size / 3
    expected = histeq.equalize_adaptive(image) if flags else histeq.equalize(image)
    assert np.array_equal(tifffile.imread("out.tif"), expected)


def test_a_mask_streams_with_its_image_and_the_file_can_be_replaced(cli, rng):
    image, valid = rng.integers(900, 1300, PLANE, np.uint16), rng.random(PLANE) > 0.5
    with gdal("in.tif", "w", "GTiff", 300, 600, 1, dtype="uint16", tiled=True) as file:
        file.write(image * valid, 1)
        file.write_mask(valid)
    cli("equalize in.tif in.tif --overwrite")
    with gdal("in.tif") as file:
        assert_array_equal(file.dataset_mask() > 0, valid)
        assert_array_equal(file.read(1)[valid], textbook(image[valid]))


@pytest.mark.parametrize("suffix", ["png", "zarr", "nii", "fits"])
def test_a_streamed_tiff_can_be_written_in_any_format(cli, rng, suffix):
    image = rng.integers(900, 1300, PLANE, np.uint16)
    tifffile.imwrite("in.tif", image, **TILE)
    cli(f"equalize in.tif out.{suffix}")
    cli(f"equalize out.{suffix} back.tif --strength 0 --in-range 0,65535")
    assert_array_equal(tifffile.imread("back.tif"), textbook(image))


def test_a_damaged_tile_is_refused_when_it_is_reached(cli, rng):
    tifffile.imwrite("in.tif", rng.integers(0, 99, PLANE, np.uint16), compression="zlib", **TILE)
    with Path("in.tif").open("rb+") as file:
        file.seek(-3000, 2)
        file.write(bytes(2000))
    assert "in.tif: It is truncated or damaged" in cli.refuses("equalize in.tif out.tif --adaptive")
