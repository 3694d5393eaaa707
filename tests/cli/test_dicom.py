"""DICOM files that pydicom ships, and variants of them."""

import shutil
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import histeq
from tests.cli.readers import distance, pixels, textbook

FILES = Path(pydicom.__file__).parent / "data" / "test_files"
NOTE = "lacks its DICOM tags"
AS_IT_IS = "--strength 0 --out-range input"


@pytest.fixture
def ct(cli):
    shutil.copy(FILES / "CT_small.dcm", "ct.dcm")
    return pydicom.dcmread("ct.dcm")


def test_values_are_in_the_modalitys_units(cli, ct):
    cli(f"equalize ct.dcm same.tif {AS_IT_IS}", note=NOTE)
    assert_array_equal(tifffile.imread("same.tif"), ct.pixel_array - 1024)
    ct.RescaleSlope, ct.RescaleIntercept = -0.25, 7
    ct.save_as("ct.dcm")
    cli(f"equalize ct.dcm scaled.tif {AS_IT_IS}", note=NOTE)
    expected = pydicom.pixels.apply_modality_lut(ct.pixel_array, ct)
    assert_allclose(tifffile.imread("scaled.tif"), expected, atol=1e-3)


def test_monochrome1_is_white_where_it_is_low(cli, ct):
    ct.PhotometricInterpretation = "MONOCHROME1"
    ct.save_as("ct.dcm")
    cli("equalize ct.dcm out.png --dtype uint16", note=NOTE)
    assert_array_equal(pixels("out.png"), textbook((4000 - ct.pixel_array).astype(np.uint16)))


@pytest.mark.parametrize("kind", ["MONOCHROME1", "MONOCHROME2"])
def test_padding_is_black_and_not_counted(cli, ct, kind):
    stored = ct.pixel_array.copy()
    stored[:50] = ct.PixelPaddingValue
    ct.PixelData, ct.PhotometricInterpretation = stored.tobytes(), kind
    ct.save_as("ct.dcm")
    cli("equalize ct.dcm out.png --dtype uint8", note=NOTE)
    inside = stored[50:] if kind == "MONOCHROME2" else -stored[50:]
    assert not pixels("out.png")[:50].any()
    assert distance(pixels("out.png")[50:], histeq.equalize(inside, dtype="uint8")) < 1


@pytest.mark.parametrize(
    "form", ["RLE", "bigendian", "implicit", "jp2klossless", "jpeg_ls_lossless"]
)
def test_every_encoding_gives_the_same_pixels(cli, form):
    cli(f"equalize {FILES}/MR_small_{form}.dcm out.tif {AS_IT_IS}", note=NOTE)
    assert_array_equal(
        tifffile.imread("out.tif"), pydicom.dcmread(FILES / "MR_small.dcm").pixel_array
    )


def test_lossless_jpeg_in_color_is_decoded(cli):
    cli(f"equalize {FILES}/SC_rgb_jpeg_gdcm.dcm out.tif --strength 0", note=NOTE)
    expected = pydicom.dcmread(FILES / "SC_rgb_rle.dcm").pixel_array
    assert_array_equal(tifffile.imread("out.tif"), expected)


@pytest.mark.parametrize(
    ("name", "axes"),
    [("rtdose", "ZYX"), ("examples_ybr_color", "TYXS"), ("examples_palette", "YXS")],
)
def test_frames_and_colors_are_as_pydicom_shows_them(cli, name, axes):
    file = pydicom.dcmread(FILES / f"{name}.dcm")
    expected = file.pixel_array
    if "palette" in name:
        expected = pydicom.pixels.apply_color_lut(expected, file)
    cli(f"equalize {file.filename} out.tif {AS_IT_IS}", note=NOTE)
    with tifffile.TiffFile("out.tif") as written:
        assert written.series[0].axes == axes
        assert_array_equal(written.asarray(), expected)


@pytest.mark.parametrize("suffix", ["tif", "ome.tif", "png", "jpg", "nii", "fits", "ome.zarr"])
def test_no_output_names_the_patient(cli, ct, suffix):
    cli(f"equalize ct.dcm out.{suffix}", note=NOTE)
    written = b"".join(data or b"" for path, data in cli.files().items() if path.name != "ct.dcm")
    for value in (ct.PatientName, ct.PatientID, ct.StudyDate, ct.SOPInstanceUID):
        assert str(value).encode() not in written


def test_a_slice_keeps_its_place_as_nifti(cli, ct):
    cli("equalize ct.dcm out.nii", note=NOTE)
    left, back, up = ct.ImagePositionPatient
    found = nibabel.affines.apply_affine(nibabel.load("out.nii").affine, [10, 0, 0])
    assert_allclose(found, [-left - 10 * ct.PixelSpacing[1], -back, up], atol=1e-3)


def test_files_without_a_suffix_become_tiffs_in_a_folder(cli, ct):
    Path("in").mkdir()
    for name in ("IM0001", "1.2.840.5", "b.dcm"):
        shutil.copy("ct.dcm", f"in/{name}")
    cli("equalize in out --one-curve", note=NOTE)
    assert {path.name for path in Path("out").iterdir()} == {"IM0001.tif", "1.2.840.5.tif", "b.tif"}


def test_what_cannot_be_done_is_refused_by_its_cause(cli, ct):
    assert "use one of" in cli.refuses("equalize ct.dcm out.dcm")
    assert "no image: RT Plan" in cli.refuses(f"equalize {FILES}/rtplan.dcm out.tif")
    assert "truncated" in cli.refuses(f"equalize {FILES}/MR_truncated.dcm out.tif")
    assert "--max-pixels" in cli.refuses("equalize ct.dcm out.tif --max-pixels 99")


def test_an_encoding_with_no_decoder_is_refused_by_its_name(cli):
    file = pydicom.dcmread(FILES / "MR_small_RLE.dcm")
    file.file_meta.TransferSyntaxUID = pydicom.uid.MPEG2MPML
    file.save_as("in.dcm")
    assert "does not read: MPEG2" in cli.refuses("equalize in.dcm out.tif")


def test_frames_are_spaced_as_they_lie_or_not_at_all(cli):
    cli(f"equalize {FILES}/rtdose.dcm out.nii", note=NOTE)
    assert nibabel.load("out.nii").header.get_zooms() == (10, 10, 5)
    file = pydicom.dcmread(FILES / "rtdose.dcm")
    file.GridFrameOffsetVector[3] = 99
    file.save_as("uneven.dcm")
    cli("equalize uneven.dcm uneven.nii", note="places of the frames")
    assert nibabel.load("uneven.nii").header["sform_code"] == 0


def test_a_window_on_monochrome1_is_in_the_files_own_values(cli, ct):
    ct.PhotometricInterpretation, ct.RescaleIntercept = "MONOCHROME1", 0
    del ct.PixelPaddingValue
    ct.save_as("ct.dcm")
    cli("equalize ct.dcm out.png --in-range 500,1500 --strength 0 --dtype uint8", note=NOTE)
    assert_allclose(pixels("out.png"), (1500 - ct.pixel_array.clip(500, 1500)) * 0.255, atol=0.51)


def test_the_padding_of_floats_is_missing(cli, ct):
    values = ct.pixel_array.astype(np.float32)
    values[:30] = -5000
    del ct.PixelData, ct.PixelPaddingValue, ct.BitsStored, ct.PixelRepresentation
    ct.FloatPixelData, ct.BitsAllocated, ct.FloatPixelPaddingValue = values.tobytes(), 32, -5000.0
    ct.save_as("ct.dcm")
    cli("equalize ct.dcm out.tif", note=NOTE)
    assert_array_equal(np.isnan(tifffile.imread("out.tif")), values == -5000)


def test_an_acr_nema_file_with_no_preamble_and_packed_values_is_read(cli, ct):
    stored = ct.pixel_array.astype(np.uint32)
    pairs = stored.reshape(-1, 2) @ np.uint32([1, 1 << 12])
    old = pydicom.Dataset()
    old.add_new(0x00080010, "SH", "ACR-NEMA 2.0")
    old.Rows, old.Columns, old.PixelRepresentation = ct.Rows, ct.Columns, 0
    old.BitsAllocated = old.BitsStored = 12
    old.add_new("PixelData", "OW", pairs.astype("<u4")[:, None].view("u1")[:, :3].tobytes())
    Path("in").mkdir()
    old.save_as("in/IM1", implicit_vr=True, little_endian=True)
    cli(f"equalize in out {AS_IT_IS}", note=NOTE)
    assert_array_equal(tifffile.imread("out/IM1.tif"), stored)


def test_compressed_pixels_that_lack_their_delimiter_are_read(cli):
    whole = (FILES / "MR_small_jp2klossless.dcm").read_bytes()
    end = whole.rindex(b"\xfe\xff\xdd\xe0")
    Path("in.dcm").write_bytes(whole[:end])
    cli(f"equalize in.dcm out.tif {AS_IT_IS}", note=NOTE)
    assert_array_equal(pixels("out.tif"), pydicom.dcmread(FILES / "MR_small.dcm").pixel_array)
    Path("in.dcm").write_bytes(whole[: end - 99])
    assert "damaged" in cli.refuses("equalize in.dcm cut.tif")


def test_frames_of_differing_orientation_get_no_affine(cli, ct):
    frames = [pydicom.Dataset() for _ in range(2)]
    for i, frame in enumerate(frames):
        place, turn = pydicom.Dataset(), pydicom.Dataset()
        place.ImagePositionPatient, turn.ImageOrientationPatient = [0, 0, i], [1, 0, 0, 0, 1 - i, i]
        frame.PlanePositionSequence, frame.PlaneOrientationSequence = [place], [turn]
    ct.NumberOfFrames, ct.PixelData, ct.PerFrameFunctionalGroupsSequence = (
        2,
        ct.PixelData * 2,
        frames,
    )
    ct.save_as("ct.dcm")
    cli("equalize ct.dcm out.nii", note="places of the frames")
    assert nibabel.load("out.nii").header["sform_code"] == 0
