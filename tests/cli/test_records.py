"""Each output tells what was done to it, and `apply` does that again."""

import getpass
import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from astropy.io import fits
from numpy.testing import assert_array_equal
from PIL import Image

import histeq
from tests.cli import clips
from tests.cli.readers import gdal, pixels, textbook

STILLS = "png jpg tif ome.tif webp avif gif jp2 j2k pgm nii nii.gz fits fits.fz zarr ome.zarr"
QUIET = {"function": "equalize", "method": "quiet"}


def probed(path):
    command = ["ffprobe", "-v", "error", "-show_entries", "format_tags", "-of", "json", path]
    return json.loads(subprocess.check_output(command))["format"]["tags"]


def with_gdal(path):
    with gdal(path) as file:
        return file.tags()["TIFFTAG_SOFTWARE"]


def with_pillow(key):
    def read(path):
        with Image.open(path) as file:
            return file.info[key]

    return read


def in_xmp(path):
    root = ElementTree.fromstring(with_pillow("xmp")(path))
    return "\n".join(each.text for each in root.findall(".//{*}History//{*}parameters"))


PLACES = {
    "png": with_pillow("histeq"),
    "tif": with_gdal,
    "gif": lambda path: with_pillow("comment")(path).decode(),
    "webp": in_xmp,
    "nii": lambda path: "\n".join(e.text for e in nibabel.load(path).header.extensions),
    "fits": lambda path: "".join(fits.getheader(path)["HISTORY"]).replace("]}{", "]}\n{"),
    "zarr": lambda path: zarr.open(path).attrs["history"],
    "mp4": lambda path: probed(path)["encoder"],
    "mkv": lambda path: probed(path)["ENCODER_SETTINGS"],
}


@pytest.mark.parametrize("suffix", [*STILLS.split(), "mp4", "mov", "mkv", "webm", "avi"])
def test_a_result_stands_in_for_its_operation(cli, gray, suffix):
    clips.write("in.mkv", "ffv1", count=3)
    source = "gray.png" if suffix in STILLS.split() else "in.mkv"
    cli(f"equalize {source} done.{suffix} --method bbhe --strength 0.7")
    cli(f"apply done.{suffix} gray.png again.png")
    assert_array_equal(pixels("again.png"), histeq.equalize(gray, "bbhe", strength=0.7))


@pytest.mark.parametrize("suffix", PLACES)
def test_other_readers_find_each_run_in_the_formats_history(cli, gray, suffix):
    clips.write("in.mkv", "ffv1", count=3)
    cli(f"equalize {'in.mkv' if suffix[0] == 'm' else 'gray.png'} a.{suffix} --method quiet")
    cli(f"enhance a.{suffix} b.{suffix} --detail 0")
    lines = [line for line in PLACES[suffix](f"b.{suffix}").splitlines() if line[0] == "{"]
    head = {"format": "histeq.record", "version": 1, "histeq": histeq.__version__}
    steps = [QUIET], [{"function": "enhance", "detail": 0}]
    assert list(map(json.loads, lines)) == [head | {"steps": own} for own in steps]


@pytest.mark.parametrize(
    "line",
    [
        "match {here}/gray.png {here}/rgb.png {here}/done.png",
        "equalize {here}/gray.png {here}/done.png --mask {here}/mask.png",
        "equalize {here}/gray.png {here}/done.png --save-curve {here}/c.json",
    ],
)
def test_a_record_holds_what_was_measured_and_no_name(cli, gray, rgb, line):
    Image.fromarray(gray > 90).save("mask.png")
    cli([word.format(here=Path.cwd()) for word in line.split()])
    record = with_pillow("histeq")("done.png")
    assert not re.search(rf"\.png|\.json|/|\\\\|\b{getpass.getuser()}\b", record)
    cli("apply done.png gray.png again.png")
    assert_array_equal(pixels("again.png"), pixels("done.png"))


def test_a_record_that_is_not_whole_is_refused(cli, rng):
    tifffile.imwrite("in.tif", rng.integers(0, 9000, (64, 64), np.uint16))
    cli("equalize in.tif done.tif --save-curve c.json")
    assert len(with_gdal("done.tif")) < 400
    assert "is not whole" in cli.refuses("apply done.tif in.tif again.tif")


def test_the_first_format_of_records_still_opens(cli, gray):
    shutil.copy("gray.png", "in.png")
    record = (Path(__file__).parents[1] / "data" / "record-v1.json").read_text().strip()
    Image.fromarray(gray).save("old.jpg", comment=record)
    cli("apply old.jpg in.png out.png")
    assert_array_equal(pixels("out.png"), histeq.equalize(gray, "quiet", strength=0.5))
    Image.fromarray(gray).save("new.jpg", comment=record.replace('"version":1', '"version":9'))
    assert "Upgrade histeq" in cli.refuses("apply new.jpg in.png other.png")


def test_a_videos_smoothing_is_recorded(cli, cam):
    clips.write_frames("in.mkv", np.stack([cam[:48, :64] // 2 + 3 * i for i in range(5)]), "gray")
    cli("equalize in.mkv done.mkv --smoothing 0")
    cli("apply done.mkv in.mkv again.mkv")
    frames = [clips.plane(frame) for frame in clips.read("again.mkv").frames]
    assert_array_equal(frames, [textbook(clips.plane(f)) for f in clips.read("in.mkv").frames])


def test_a_files_own_history_stays(cli, gray):
    zarr.create_array("in.zarr", data=gray, attributes={"history": "made on Monday"})
    cli("equalize in.zarr out.zarr")
    assert zarr.open("out.zarr").attrs["history"].startswith("made on Monday\n{")
    packet = (
        b'<x:xmpmeta xmlns:x="x" xmlns:rdf="r" xmlns:xmpMM="m"><rdf:RDF><rdf:Description>'
        b"<xmpMM:History><rdf:Seq><rdf:li>cropped</rdf:li></rdf:Seq></xmpMM:History>"
        b"</rdf:Description></rdf:RDF></x:xmpmeta>"
    )
    Image.fromarray(gray).save("in.webp", xmp=packet)
    cli("equalize in.webp out.webp")
    (history,) = ElementTree.fromstring(with_pillow("xmp")("out.webp")).findall(".//{*}History/*")
    assert [event.text for event in history] == ["cropped", None]
