"""NaN, infinities, `nodata` and masked entries are not counted, and come back."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.core.functions import equalizers_and_matches


@equalizers_and_matches
def test_nan_stays_and_is_as_if_masked(function, cam):
    image, holes = cam[::4, ::4] / 255, np.eye(128, dtype=bool)
    result = function(np.where(holes, np.nan, image))
    assert_array_equal(np.isnan(result), holes)
    assert_array_equal(result[~holes], function(image, mask=~holes)[~holes])


@equalizers_and_matches
def test_nan_gets_an_integer_of_its_own(function, rng):
    image = rng.random((70, 70))
    image[3, 3] = np.nan
    assert_array_equal(function(image, dtype="u1") == 0, np.isnan(image))


@equalizers_and_matches
def test_infinities_saturate(function, rng):
    image = rng.normal(size=(40, 40))
    image[20, 20:22] = -np.inf, np.inf
    result = function(image)
    assert result[20, 20] < 0.1 < 0.9 < result[20, 21] <= 1


@equalizers_and_matches
@pytest.mark.parametrize(
    ("dtype", "nodata"),
    [
        ("u1", 0),
        ("u1", 255),
        ("u1", 128),
        ("i2", -9999),
        ("f4", 0),
        ("f4", -9999.9),
        ("f8", 1),
        ("f4", -3.4028235e38),
    ],
)
def test_nodata_stays_and_no_valid_pixel_takes_it(function, cam, dtype, nodata):
    image = np.pad(cam[::4, ::4].astype(dtype), 20, constant_values=nodata)
    result = function(image, nodata=nodata, direction="backward")
    assert_array_equal(result == nodata, image == nodata)
    valid, level = image != nodata, 1 / 65000 if dtype[0] == "f" else 1  # nodata costs a level
    masked = function(image, mask=valid, direction="backward")
    assert_allclose(result[valid], masked[valid], atol=level)


@equalizers_and_matches
def test_nodata_that_the_result_cannot_hold_becomes_its_bottom(function, cam):
    image = np.pad(cam.astype("i2"), 5, constant_values=-9999)
    assert_array_equal(
        function(image, nodata=-9999, dtype="u1", out_range=(16, 235)) == 16, image == -9999
    )


@equalizers_and_matches
def test_nodata_that_no_pixel_can_have_costs_nothing(function, cam):
    assert_array_equal(
        function(cam, nodata=-9999, direction="backward"), function(cam, direction="backward")
    )


@equalizers_and_matches
def test_masked_entries_come_back_as_they_were(function, cam):
    image = np.ma.masked_less(cam[::4, ::4], 50)
    result = function(image)
    assert_array_equal(result.mask, image.mask)
    assert_array_equal(
        result.data, np.where(image.mask, image.data, function(image.data, mask=~image.mask))
    )
