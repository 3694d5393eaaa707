"""NIfTI volumes that nibabel ships or writes."""

from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import histeq
from tests.cli.readers import textbook

FILES = Path(nibabel.__file__).parent / "tests" / "data"


@pytest.mark.parametrize("name", ["anatomical.nii", "example4d.nii.gz", "example_nifti2.nii.gz"])
@pytest.mark.parametrize("out", ["out.nii", "out.nii.gz"])
def test_a_volume_keeps_its_whole_header(cli, name, out):
    cli(f"equalize {FILES / name} {out}")
    before, after = nibabel.load(FILES / name), nibabel.load(out)
    assert type(after) is type(before)
    assert_array_equal(after.dataobj, histeq.equalize(np.asarray(before.dataobj)))
    assert_array_equal(after.affine, before.affine)
    assert after.header.extensions[:-1] == before.header.extensions[:]  # the last is the record
    for field in ("pixdim", "xyzt_units", "qform_code", "sform_code", "descrip", "dim_info"):
        assert_array_equal(after.header[field], before.header[field])
    assert after.header["cal_max"] == 0


def test_scaled_values_are_read_as_they_are_meant(cli):
    cli(f"equalize {FILES}/functional.nii out.nii --strength 0 --out-range input")
    expected = nibabel.load(FILES / "functional.nii").get_fdata()
    assert_allclose(nibabel.load("out.nii").get_fdata(), expected, rtol=1e-5)


def test_axes_have_their_usual_letters(cli, rng):
    volume = rng.integers(0, 900, (20, 24, 5), np.uint16)
    nibabel.save(nibabel.Nifti1Image(volume, np.eye(4)), "in.nii")
    cli("equalize in.nii out.nii --axes YX")
    assert_array_equal(nibabel.load("out.nii").dataobj[..., 2], textbook(volume[..., 2]))


def test_a_voxel_keeps_its_size_to_and_from_tiff(cli, rng):
    stack = rng.integers(0, 900, (5, 20, 24), np.uint16)
    calibration = {"axes": "ZYX", "unit": "um", "spacing": 2}
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(4, 2), metadata=calibration)
    cli("equalize in.tif out.nii")
    image = nibabel.load("out.nii")
    assert_array_equal(np.asarray(image.dataobj).T, textbook(stack))
    assert_allclose(image.header.get_zooms(), [0.25e-3, 0.5e-3, 2e-3], rtol=1e-6)
    assert image.header.get_xyzt_units()[0] == "mm"
    cli("equalize out.nii back.tif")
    with tifffile.TiffFile("back.tif") as file:
        described = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    assert described["PhysicalSizeZ"] == pytest.approx(2)
    cli(f"equalize {FILES}/anatomical.nii head.tif", note="place in space")


def test_color_passes_through(cli, rgb):
    cli("equalize rgb.png out.nii")
    found = np.asarray(nibabel.load("out.nii").dataobj)
    assert_array_equal(found["G"].T, histeq.equalize(rgb, channel_axis=-1)[..., 1])


@pytest.mark.parametrize("name", ["anatomical.nii", "example4d.nii.gz"])
def test_a_truncated_volume_is_refused(cli, name):
    Path(name).write_bytes((FILES / name).read_bytes()[:-500])
    assert "truncated or damaged" in cli.refuses(f"equalize {name} out.nii")


def test_a_mask_that_lies_elsewhere_is_named(cli, rng):
    volume = rng.integers(0, 9, (20, 24, 5), np.uint8)
    for name, flip in {"in": 1, "flipped": -1}.items():
        nibabel.save(nibabel.Nifti1Image(volume, np.diag([flip, 1, 1, 1])), f"{name}.nii")
    cli("equalize in.nii a.nii --mask in.nii")
    cli("equalize in.nii b.nii --mask flipped.nii", note="mask lies elsewhere")
