"""PNG, JPEG, BMP, WebP and GIF."""

import struct
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps, ImageSequence

import histeq
from tests.cli.readers import distance, pixels, textbook

ORIENTATION, MAKE = 274, 271


@pytest.mark.parametrize("suffix", ["png", "PNG", "bmp", "webp", "gif", "tif", "TIFF"])
def test_a_lossless_format_gives_the_textbook_result(cli, gray, suffix):
    Image.fromarray(gray).save(f"Größe [bold] 月.{suffix}", lossless=True)
    cli(["equalize", f"Größe [bold] 月.{suffix}", f"é out.{suffix}"])
    assert_array_equal(np.atleast_3d(pixels(f"é out.{suffix}"))[..., 0], textbook(gray))


@pytest.mark.parametrize("suffix", ["JPG", "jpeg", "webp"])
def test_quality_trades_size_for_fidelity(cli, rgb, suffix):
    cli(f"equalize rgb.png good.{suffix}")
    cli(f"equalize rgb.png poor.{suffix} --quality 20")
    expected = histeq.equalize(rgb, channel_axis=-1)
    good, poor = (distance(pixels(f"{name}.{suffix}"), expected) for name in ("good", "poor"))
    assert good < 6 < poor


@pytest.mark.parametrize("channels", [1, 3, 4])
def test_a_16_bit_png_keeps_its_depth(cli, rng, channels):
    image = rng.integers(7900, 8300, (40, 50, channels), np.uint16)
    cv2.imwrite("in.png", image)
    cli("equalize in.png out.png")
    expected = histeq.equalize(np.atleast_3d(pixels("in.png")), channel_axis=-1)
    assert_array_equal(np.atleast_3d(pixels("out.png")), expected, strict=True)


def test_a_16_bit_color_png_keeps_its_profile(cli, rgb, profile):
    tifffile.imwrite("in.tif", rgb * np.uint16(257), iccprofile=profile)
    cli("equalize in.tif once.png")
    cli("equalize once.png twice.png")
    with Image.open("twice.png") as image:
        assert image.info["icc_profile"] == profile
    assert pixels("twice.png").dtype == np.uint16


def test_depth_is_scaled_with_a_note_where_the_format_cannot_hold_it(cli, deep):
    cv2.imwrite("in.png", deep)
    cli("equalize in.png out.bmp", note="BMP cannot hold uint16, so 0 to 65535 was scaled to uint8")
    assert_array_equal(pixels("out.bmp"), np.rint(textbook(deep) / 257))


def test_floats_in_their_own_units_are_scaled_and_not_clipped(cli, deep):
    kelvin = (deep / 27).astype(np.float32)
    kelvin[0, :2] = np.nan, -9999
    tifffile.imwrite("in.tif", kelvin)
    cli("equalize in.tif out.png --out-range input --nodata -9999", note="scaled to uint16")
    result = pixels("out.png")
    assert result[0, :2].tolist() == [0, 0]
    assert distance(result[1:], textbook(deep)[1:]) < 300


@pytest.mark.parametrize("mode", ["LA", "RGBA"])
def test_alpha_is_kept_and_hidden_pixels_are_not_counted(cli, gray, mode):
    alpha = np.where(gray > 100, 0, 200).astype(np.uint8)
    Image.fromarray(np.dstack([gray, alpha])).convert(mode).save("in.png")
    cli("equalize in.png out.png")
    result = pixels("out.png")
    assert_array_equal(result[..., 3], alpha)
    assert_array_equal(result[alpha > 0][:, 0], textbook(gray[alpha > 0]))
    cli("equalize in.png each.png --color each")
    assert_array_equal(pixels("each.png"), result)
    cli("equalize in.png out.gif", note="partial transparency")
    assert_array_equal(pixels("out.gif")[..., 3] > 0, alpha > 0)
    cli("equalize in.png out.jpg", note="JPEG cannot hold transparency")


@pytest.mark.parametrize("suffix", ["png", "gif", "bmp", "tif"])
def test_a_palette_is_equalized_by_its_colors_and_not_its_indices(cli, rgb, suffix):
    indexed = Image.fromarray(rgb).quantize(64)
    indexed.save(f"in.{suffix}")
    cli(f"equalize in.{suffix} out.png")
    expected = histeq.equalize(np.asarray(indexed.convert("RGB")), channel_axis=-1)
    assert_array_equal(pixels("out.png"), expected)


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif"])
@pytest.mark.parametrize("threshold", [50, 105], ids=["mostly white", "mostly black"])
def test_one_bit_stays_one_bit_and_keeps_its_picture(cli, gray, suffix, threshold):
    page = gray > threshold
    Image.fromarray(page).save(f"in.{suffix}")
    cli(f"equalize in.{suffix} out.{suffix}")
    with Image.open(f"out.{suffix}") as image:
        assert image.mode == "1"
    assert_array_equal(pixels(f"out.{suffix}") > 0, page)
    cli(f"equalize in.{suffix} out.webp", note="scaled to uint8")
    assert_array_equal(pixels("out.webp")[..., 0], page * 255)


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_cmyk_keeps_its_colors(cli, rgb, suffix):
    options = {"quality": 98} if suffix == "jpg" else {}
    Image.fromarray(rgb).convert("CMYK").save(f"in.{suffix}", **options)
    cli(f"equalize in.{suffix} out.png --strength 0", note="CMYK was converted to RGB")
    assert distance(pixels("out.png"), rgb) < 2


def test_cmyk_goes_through_its_profile(cli, rgb):
    """The profile that is built here maps every mix of inks to white."""
    ramp, identity = bytes(range(256)), struct.pack(">9i", *(np.eye(3, dtype=int).ravel() << 16))
    table = (
        b"mft1"
        + bytes([0, 0, 0, 0, 4, 3, 2, 0])
        + identity
        + ramp * 4
        + b"\xff\x80\x80" * 16
        + ramp * 3
    )
    tags = struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table
    header = struct.pack(">I4xI12s12x4s88x", 128 + len(tags), 2 << 24, b"prtrCMYKLab ", b"acsp")
    Image.fromarray(rgb).convert("CMYK").save("in.jpg", icc_profile=header + tags)
    cli("equalize in.jpg out.png --strength 0", note="CMYK was converted to RGB")
    assert distance(pixels("out.png"), 255) < 1.5


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_phone_photo_stays_upright_and_keeps_its_profile(cli, rgb, profile, orientation):
    exif = Image.Exif()
    exif[ORIENTATION], exif[MAKE] = orientation, "Phone"
    Image.fromarray(rgb).save("in.jpg", exif=exif, icc_profile=profile, dpi=(300, 300))
    cli("equalize in.jpg out.jpg --strength 0")
    with Image.open("in.jpg") as before, Image.open("out.jpg") as after:
        assert distance(ImageOps.exif_transpose(after), ImageOps.exif_transpose(before)) < 3
        assert after.info["icc_profile"] == profile
        assert after.info["dpi"] == (300, 300)
        assert after.getexif()[MAKE] == "Phone"


def test_a_jpeg_with_a_preview_inside_is_no_animation(cli, rgb):
    photo = Image.fromarray(rgb)
    photo.save("in.jpg", "MPO", save_all=True, append_images=[photo.reduce(2)])
    cli("equalize in.jpg out.jpg")
    assert pixels("out.jpg").shape == rgb.shape


@pytest.mark.parametrize("suffix", ["gif", "webp", "png"])
def test_an_animation_keeps_its_timing_and_gets_one_curve(cli, gray, suffix):
    stack = np.stack([gray, gray // 2, gray + 50])
    first, *rest = map(Image.fromarray, stack)
    first.save("in.gif", save_all=True, append_images=rest, duration=[40, 200, 70], loop=3)
    cli(f"equalize in.gif out.{suffix}")
    with Image.open(f"out.{suffix}") as image:
        frames = [(f.convert("L"), f.info["duration"]) for f in ImageSequence.Iterator(image)]
        assert image.info["loop"] == 3
    assert [duration for _, duration in frames] == [40, 200, 70]
    assert_array_equal([frame for frame, _ in frames], textbook(stack))
    assert "JPEG cannot hold its axes" in cli.refuses("equalize in.gif out.jpg")


def test_a_wrong_suffix_does_not_hide_the_format(cli, gray):
    Path("gray.png").rename("in.tif")
    cli("equalize in.tif out.png")
    assert_array_equal(pixels("out.png"), textbook(gray))
