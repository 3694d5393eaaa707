"""A folder of slices as one volume, beside what SimpleITK makes of it."""

import shutil
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import pytest
import SimpleITK
import tifffile
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import histeq

FILES = Path(pydicom.__file__).parent / "data" / "test_files"
NOTE, AS_IT_IS = "DICOM tags", "--strength 0 --out-range input"
AXES = Rotation.from_euler("xyz", [20, -35, 50], degrees=True).as_matrix().T.round(6)
LPS = np.diag([-1, -1, 1, 1])


def write_series(depths=(0, 2.5, 5, 7.5, 10), *, slant=0.0, prefix="", edit=lambda file, i: None):
    """Write oblique slices, whose names and numbers are in another order than their places."""
    Path("series").mkdir(exist_ok=True)
    file, planes = pydicom.dcmread(FILES / "CT_small.dcm"), []
    stored = file.pixel_array[::4, ::3]
    file.Rows, file.Columns, file.PixelSpacing = *stored.shape, [0.7, 0.4]
    file.ImageOrientationPatient = AXES[:2].ravel().tolist()
    del file.PixelPaddingValue
    for i, depth in enumerate(depths):
        planes.append(np.roll(stored, i, 1))
        file.PixelData, file.InstanceNumber = planes[-1].tobytes(), 50 - i
        place = [10, -20, 30] + depth * (AXES[2] + slant * AXES[1])
        file.ImagePositionPatient = place.round(3).tolist()
        file.SOPInstanceUID = pydicom.uid.generate_uid()
        edit(file, i)
        file.save_as(f"series/{prefix}{i * 7 % 11}")
    return np.array(planes) - 1024


def test_the_volume_and_its_affine_are_simpleitks(cli):
    volume = write_series()
    shutil.copy(FILES / "dicomdirtests" / "DICOMDIR", "series")
    shutil.copy("series/0", "series/0 again")
    result = cli.run(f"equalize series out.nii.gz {AS_IT_IS}")
    assert "no slice: DICOMDIR" in result.stderr
    assert "1 of its files are copies" in result.stderr
    Path("series/0 again").unlink()
    reader = SimpleITK.ImageSeriesReader()
    reader.SetFileNames(reader.GetGDCMSeriesFileNames("series"))
    theirs, ours = reader.Execute(), SimpleITK.ReadImage("out.nii.gz")
    assert_array_equal(SimpleITK.GetArrayFromImage(ours), SimpleITK.GetArrayFromImage(theirs))
    assert_array_equal(SimpleITK.GetArrayFromImage(ours), volume)
    for fact in ("GetOrigin", "GetSpacing", "GetDirection"):
        assert_allclose(getattr(ours, fact)(), getattr(theirs, fact)(), atol=1e-3)


def test_one_curve_covers_the_volume_in_tiff_and_zarr(cli):
    expected = histeq.equalize(write_series())
    cli("equalize series out.tif", note=NOTE)
    cli("equalize series out.ome.zarr", note=NOTE)
    assert_array_equal(tifffile.imread("out.tif"), expected)
    group = zarr.open_group("out.ome.zarr")
    assert_array_equal(group["0"], expected)
    scale = group.attrs["multiscales"][0]["datasets"][0]["coordinateTransformations"][0]["scale"]
    assert_allclose(scale, [2500, 700, 400], rtol=1e-3)


def test_a_tilted_gantry_puts_each_slice_where_it_was(cli):
    write_series(slant=np.tan(np.radians(15)))
    cli("equalize series out.nii", note="tilted by 15.0 degrees")
    image = nibabel.load("out.nii")
    last = pydicom.dcmread("series/6").ImagePositionPatient
    assert_allclose((LPS @ image.affine @ [0, 0, 4, 1])[:3], last, atol=2e-3)
    assert image.header["qform_code"] == 0


def test_slices_in_one_place_become_time(cli):
    def later(file, i):
        file.TemporalPositionIdentifier = 1 + i // 3

    planes = write_series([0, 1, 2] * 2, edit=later)
    cli(f"equalize series out.nii {AS_IT_IS}", note="a fourth axis")
    assert_array_equal(np.asarray(nibabel.load("out.nii").dataobj).T, planes.reshape(2, 3, 32, -1))


def test_slices_with_slopes_of_their_own_are_rescaled_each(cli):
    planes = write_series(edit=lambda file, i: setattr(file, "RescaleSlope", 1 + i / 4))
    cli(f"equalize series out.tif {AS_IT_IS}", note=NOTE)
    expected = (planes + 1024) * (1 + np.arange(5) / 4)[:, None, None] - 1024
    assert_allclose(tifffile.imread("out.tif"), expected, atol=0.01)


@pytest.mark.parametrize(
    ("depths", "tag", "value", "told"),
    [
        ([0, 2, 4, 8, 10], "Modality", "CT", "gap of 4 mm between 3 and 10"),
        ([0, 2, 4, 4], "Modality", "CT", "a file is missing"),
        ([0, 2, 4], "SeriesInstanceUID", "1.2.3", "holds 2 series"),
        ([0, 2, 4], "ImageOrientationPatient", [1, 0, 0, 0, 1, 0], "differ in orientation"),
        ([0, 2, 4], "PixelSpacing", [1, 1], "differ in PixelSpacing"),
        ([0, 2, 4], "ImageType", ["ORIGINAL", "MOSAIC"], "a mosaic"),
    ],
)
def test_what_is_no_volume_is_refused_with_the_reason(cli, depths, tag, value, told):
    write_series(depths, edit=lambda file, i: i == 2 and setattr(file, tag, value))
    assert told in cli.refuses("equalize series out.nii")


def test_the_header_decides_the_type_of_a_blank_slice(cli):
    def blank_first(file, i):
        file.RescaleSlope = 0.25
        file.PixelData = file.PixelData if i else bytes(len(file.PixelData))

    write_series(edit=blank_first)
    shutil.copy(FILES / "dicomdirtests" / "DICOMDIR", "series")
    cli("equalize series out --one-curve", note="DICOMDIR")
    assert {tifffile.imread(path).dtype.name for path in Path("out").iterdir()} == {"float32"}
