"""What a photo holds beside its pixels, and the rarer formats that Pillow reads."""

import struct
import zlib
from pathlib import Path

import cv2
import numpy as np
import pytest
import rasterio
from numpy.testing import assert_array_equal
from PIL import ExifTags, Image, JpegImagePlugin, PngImagePlugin

import histeq
from tests.cli.readers import distance, gdal, pixels, textbook


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("suffix", ["pgm", "ppm", "jp2"])
def test_netpbm_and_jpeg_2000_keep_their_depth(cli, rng, suffix, dtype):
    image = rng.integers(20, 90, (64, 80) if suffix == "pgm" else (64, 80, 3)).astype(dtype)
    cv2.imwrite(f"in.{suffix}", image * dtype(image.itemsize**4))
    cli(f"equalize in.{suffix} out.{suffix}")
    expected = histeq.equalize(pixels(f"in.{suffix}"), channel_axis=None if image.ndim < 3 else -1)
    assert_array_equal(pixels(f"out.{suffix}"), expected, strict=True)


def test_a_pgm_in_text_with_comments_and_12_bits_is_read(cli):
    Path("in.pgm").write_bytes(
        b"P2\r\n# created by a camera\r\n2 2\r\n4095\r\n10 4000\r\n30 20\r\n"
    )
    cli("equalize in.pgm out.png")
    assert pixels("out.png").tolist() == [[16384, 65535], [49151, 32768]]


def test_avif_is_read_and_written(cli, rgb):
    Image.fromarray(rgb).save("in.avif", quality=100, subsampling="4:4:4")
    cli("equalize in.avif out.avif")
    with Image.open("out.avif") as file:
        assert distance(file, histeq.equalize(rgb, channel_axis=-1)) < 4


@pytest.mark.parametrize("suffix", ["tga", "pcx", "sgi", "qoi", "dds"])
def test_the_other_formats_of_pillow_are_read(cli, rgb, suffix):
    Image.fromarray(rgb).save(f"in.{suffix}")
    cli(f"equalize in.{suffix} out/")
    (written,) = Path("out").iterdir()
    with Image.open(written) as file:
        assert_array_equal(file, histeq.equalize(rgb, channel_axis=-1))


@pytest.mark.parametrize(
    ("kind", "content", "name"),
    [
        (b"gAMA", struct.pack(">I", 100_000), "gamma"),
        (b"cICP", bytes([9, 16, 0, 1]), "color description"),
        (b"tEXt", b"Title\0A cat", "text"),
    ],
)
def test_a_chunk_stays_in_a_png_and_is_named_elsewhere(cli, rgb, kind, content, name):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(kind, content)
    Image.fromarray(rgb).save("in.png", pnginfo=chunks)
    cli("equalize in.png out.png")
    assert Path("out.png").read_bytes().count(kind + content) == 1
    cli("equalize in.png out.jpg", note=f"lacks its {name}.")


def test_a_palette_keeps_its_profile_even_if_it_is_gray(cli, gray, profile):
    Image.fromarray(gray).convert("RGB").quantize(64).save("in.png", icc_profile=profile)
    cli("equalize in.png out.png")
    with Image.open("out.png") as file:
        assert (file.mode, file.info["icc_profile"]) == ("RGB", profile)


def test_a_maker_note_does_not_move_when_the_photo_is_turned(cli, rgb):
    # No encoder would leave this gap, so the note moves unless the block is copied.
    first = struct.pack(">H HHIHH HHII I", 2, 274, 3, 1, 6, 0, 34665, 4, 1, 38, 0)
    second = struct.pack(">H HHII I", 1, ExifTags.Base.MakerNote, 7, 12, 156, 0)
    block = b"Exif\0\0MM\0*\0\0\0\x08" + first + second + bytes(100) + b"Acme at 156."
    Image.fromarray(rgb).save("in.jpg", exif=block, xmp=b'<x tiff:Orientation="6"/>', comment="Hi")
    cli("equalize in.jpg out.jpg")
    with Image.open("out.jpg") as file:
        assert file.size == rgb.shape[:2]
        assert file.info["exif"][6 + 156 :] == b"Acme at 156."
        assert (file.getexif()[274], file.info["comment"]) == (1, b"Hi")
        assert file.info["xmp"] == b'<x tiff:Orientation="1"/>'
    cli("equalize in.jpg out.tif", note="lacks its comment and Exif maker note.")


def test_an_orientation_in_imagemagicks_text_is_applied_once(cli, gray):
    exif, chunks = Image.Exif(), PngImagePlugin.PngInfo()
    exif[274] = 3
    chunks.add_text("Raw profile type exif", f"\nexif\n32\n{exif.tobytes().hex()}\n")
    Image.fromarray(gray).save("in.png", pnginfo=chunks)
    cli("equalize in.png out.png")
    with Image.open("out.png") as file:
        assert_array_equal(file, textbook(gray)[::-1, ::-1])
        assert file.getexif()[274] == 1


def test_a_photo_with_damaged_exif_is_still_equalized(cli, rgb):
    Image.fromarray(rgb).save("in.jpg", exif=b"Exif\0\0MM\0*\0", dpi=(300, 300))
    cli("equalize in.jpg out.jpg")
    assert pixels("out.jpg").shape == rgb.shape


@pytest.mark.parametrize("subsampling", [0, 1, 2])
def test_a_jpeg_keeps_its_subsampling_and_a_finer_quality(cli, rgb, subsampling):
    Image.fromarray(rgb).save("in.jpg", quality=99, subsampling=subsampling)
    cli("equalize in.jpg out.jpg")
    with Image.open("in.jpg") as before, Image.open("out.jpg") as after:
        assert JpegImagePlugin.get_sampling(after) == subsampling
        assert after.quantization == before.quantization


def test_a_transparent_gif_is_not_quantized_again(cli, rgb):
    Image.fromarray(rgb).quantize(256).save("in.gif", transparency=7)
    cli("equalize in.gif out.gif")
    cli("equalize in.gif out.png")
    found, exact = pixels("out.gif"), pixels("out.png")
    assert_array_equal(found[..., 3], pixels("in.gif")[..., 3])
    assert_array_equal(found[exact[..., 3] > 0], exact[exact[..., 3] > 0])


def test_what_a_pgm_holds_beside_its_first_image_is_named(cli):
    Path("in.pgm").write_bytes(b"P5\n# exposure 5 s\n2 1\n255\nab" * 2)
    cli("equalize in.pgm out.pgm", note="lacks its comment and later images")


@pytest.mark.parametrize("count", [1, 2, 4])
def test_a_jp2_keeps_its_place_and_has_no_alpha_unless_it_says_so(cli, rng, count):
    bands = rng.integers(500, 900, (count, 64, 80), np.uint16)
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine.scale(10, -10)}
    lossless = {"reversible": "yes", "quality": 100, "dtype": "uint16"}
    with gdal("in.jp2", "w", "JP2OpenJPEG", 80, 64, count, **place, **lossless) as file:
        file.write(bands)
    cli("equalize in.jp2 out.tif", note="place on Earth")
    with gdal("out.tif") as file:
        assert_array_equal(file.read(), list(map(textbook, bands)))
    if count == 1:
        cli("equalize in.jp2 out.jp2")
        with gdal("out.jp2") as file:
            assert (file.crs, file.transform) == tuple(place.values())


def test_the_color_description_of_an_hdr_avif_is_named(cli, rgb):
    Image.fromarray(rgb).save("in.avif")
    file = Path("in.avif").read_bytes()
    Path("in.avif").write_bytes(file.replace(b"nclx\0\x01\0\x0d", b"nclx\0\x09\0\x10"))
    cli("equalize in.avif out.png", note="lacks its color description")


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_a_transparent_gray_of_few_bits_is_transparent(cli, rng, bits):
    def chunk(kind, content):
        return len(content).to_bytes(4) + kind + content + zlib.crc32(kind + content).to_bytes(4)

    levels = rng.integers(0, 2**bits, (8, 8), np.uint8)
    rows = np.packbits(np.unpackbits(levels[..., None], -1)[..., -bits:].reshape(8, -1), 1)
    header, body = struct.pack(">IIB4x", 8, 8, bits), np.pad(rows, ((0, 0), (1, 0))).tobytes()
    parts = {b"IHDR": header, b"tRNS": b"\0\1", b"IDAT": zlib.compress(body), b"IEND": b""}
    Path("in.png").write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, parts, parts.values())))
    cli("equalize in.png out.png")
    assert_array_equal(pixels("out.png")[..., 3] == 0, levels == 1)


@pytest.mark.parametrize("samples", [1, 3, 4])
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_each_of_pngs_filters_reads_back_in_opencv(cli, rng, samples, dtype):
    rows, columns = np.mgrid[:40, :300]
    noise, used = rng.integers(0, 256, (40, 300)), set()
    smooth = cv2.blur(noise.astype("u1"), (3, 3))
    for plane in (noise % 2 * 99, noise[0] + rows * 0, noise[:, :1] + columns * 7, smooth):
        image = np.dstack([(plane % 251 + i).astype(dtype) for i in range(samples)]).squeeze()
        cv2.imwrite("in.png", image)
        cli("equalize in.png out.png --strength 0 --in-range dtype --overwrite")
        assert_array_equal(pixels("out.png"), pixels("in.png"), strict=True)
        used.add(zlib.decompressobj().decompress(Path("out.png").read_bytes().split(b"IDAT")[1])[0])
    assert len(used) > 1


def test_a_gain_map_is_named_and_no_longer_claimed(cli, rgb):
    packet = (
        b'<x xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" xmlns:Container="c" a="kept" '
        b'hdrgm:Version="1.0"><Container:Directory><Container:Item Semantic="GainMap"/>'
        b"</Container:Directory></x>" + b" " * 60_000  # as cameras pad it
    )
    picture = Image.fromarray(rgb)
    picture.save("in.jpg", "MPO", save_all=True, append_images=[picture.convert("L")], xmp=packet)
    assert "HDR gain map" in cli.run("equalize in.jpg out.jpg").stderr
    with Image.open("out.jpg") as file:
        assert file.info["xmp"].rstrip() == b'<x a="kept"></x>'
