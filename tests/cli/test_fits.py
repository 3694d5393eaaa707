"""FITS files, as astropy writes and reads them."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

import histeq
from tests.cli.readers import pixels, textbook

SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 83.8, "CRVAL2": -5.4, "CDELT1": -1e-4}


@pytest.mark.parametrize("suffix", ["fits", "fits.gz"])
def test_the_header_and_the_other_extensions_are_kept(cli, deep, suffix):
    header = fits.Header({**SKY, "OBJECT": "M42", "DATAMAX": 8299, "HISTORY": "flat-fielded"})
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1, 2])], name="STARS")
    units = [fits.PrimaryHDU(header=fits.Header({"TELESCOP": "ours"}))]
    units += [fits.ImageHDU(deep, header, "SCI"), fits.ImageHDU(deep % 7, name="DQ"), table]
    units += [fits.ImageHDU(deep // 2, name="SCI", ver=2)]
    fits.HDUList(units).writeto(f"in.{suffix}", checksum=True)
    cli(f"equalize in.{suffix} out.{suffix}")
    with fits.open(f"out.{suffix}", checksum=True) as file:
        assert [unit.name for unit in file] == ["PRIMARY", "SCI", "DQ", "STARS", "SCI"]
        assert_array_equal(file[1].data, textbook(deep), strict=True)
        assert_array_equal(file[4].data, textbook(deep // 2))
        assert_array_equal(file["DQ"].data, deep % 7)
        assert file["STARS"].data["flux"].tolist() == [1, 2]
        found = file[1].header
        assert (file[0].header["TELESCOP"], found["OBJECT"]) == ("ours", "M42")
        assert (list(found["HISTORY"]), "DATAMAX" in found) == (["flat-fielded"], False)
        assert_array_equal(WCS(found).wcs_pix2world(9, 7, 0), WCS(header).wcs_pix2world(9, 7, 0))
    cli(f"equalize in.{suffix} out.tif", note="lacks its FITS header and other FITS extensions")


def test_a_unit_stays_only_while_it_is_true(cli, deep):
    fits.writeto("in.fits", deep, fits.Header({"BUNIT": "adu"}))
    cli("equalize in.fits out.fits", note="lacks its unit")
    cli("equalize in.fits adu.fits --out-range input")
    assert [fits.getheader(f"{name}.fits").get("BUNIT") for name in ("out", "adu")] == [None, "adu"]


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_a_saved_curve_keeps_the_unit_that_its_fit_kept(cli, deep, dtype):
    fits.writeto("in.fits", (deep % 200).astype(dtype), fits.Header({"BUNIT": "adu"}))
    cli("equalize in.fits first.fits --out-range input --save-curve curve.json")
    cli("equalize in.fits again.fits --curve curve.json")
    assert [fits.getheader(f"{name}.fits")["BUNIT"] for name in ("first", "again")] == ["adu"] * 2


def test_another_image_that_is_left_alone_is_named(cli, deep):
    fits.HDUList([fits.PrimaryHDU(deep), fits.ImageHDU(deep, name="RED")]).writeto("in.fits")
    cli("equalize in.fits out.fits", note="and not RED")
    assert_array_equal(fits.getdata("out.fits", "RED"), deep)


@pytest.mark.parametrize("cards", [{}, {"BSCALE": 0.5, "BZERO": 10}], ids=str)
def test_blank_pixels_stay_missing(cli, deep, cards):
    stored = deep.astype(np.int16)
    stored[:20] = -99
    unit = fits.PrimaryHDU(stored)
    unit.header.update(BLANK=-99, **cards)
    unit.writeto("in.fits")
    cli("equalize in.fits out.fits")
    found = fits.getdata("out.fits")
    assert_array_equal(np.isnan(found), stored == -99)
    shares = (found[20:] - found[20:].min()) / np.ptp(found[20:])
    assert_allclose(shares, textbook(deep[20:]) / 65535, atol=0.01)


def test_a_packed_image_stays_packed_and_loses_nothing(cli, rng):
    sky = rng.normal(100, 5, (40, 50)).astype(np.float32)
    fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(sky)]).writeto("in.fits.fz")
    cli("equalize in.fits.fz out.fits.fz")
    with fits.open("out.fits.fz") as file:
        assert isinstance(file[1], fits.CompImageHDU)
        assert_array_equal(file[1].data, histeq.equalize(fits.getdata("in.fits.fz")))


def test_rows_keep_their_order_to_and_from_other_formats(cli, gray):
    cli("equalize gray.png out.fits")
    assert_array_equal(fits.getdata("out.fits"), textbook(gray))
    cli("equalize out.fits back.png --strength 0")
    assert_array_equal(pixels("back.png"), textbook(gray))


def test_a_table_or_a_truncated_file_is_refused(cli, deep):
    fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1])]).writeto("table.fits")
    assert "holds no image" in cli.refuses("equalize table.fits out.fits")
    fits.writeto("in.fits", deep)
    Path("in.fits").write_bytes(Path("in.fits").read_bytes()[:5000])
    assert "truncated" in cli.refuses("equalize in.fits out.fits")


def test_nan_that_an_integer_cannot_hold_is_named(cli, deep):
    fits.writeto("in.fits", np.where(deep > 8200, np.nan, deep))
    cli("equalize in.fits out.fits --dtype uint16", note="uint16 cannot hold NaN")


def test_color_passes_through(cli, rgb):
    cli("equalize rgb.png out.fits --strength 0")
    cli("equalize out.fits back.png")
    assert_array_equal(pixels("back.png"), histeq.equalize(rgb, channel_axis=-1))
