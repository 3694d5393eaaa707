"""What other libraries' arrays mean is kept, or named in an error."""

import sys
import types

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from astropy import units
from astropy.nddata import CCDData, NDData
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from skimage import data

import histeq
from histeq import cv2, exposure, metrics

GRAY = data.camera()[::8, ::6]
RGB = data.astronaut()[::8, ::6]
HIDDEN = np.random.default_rng(0).random(GRAY.shape) < 0.3
HOLED = np.where(HIDDEN, -9999, GRAY.astype("i2"))
COORDS = {"y": np.arange(64) * 0.1, "x": np.arange(86)}

FUNCTIONS = {
    "equalize": histeq.equalize,
    "adaptive": histeq.equalize_adaptive,
    "match": lambda x: histeq.match(x, data.moon()),
    "reference": lambda x: histeq.match(GRAY, x),
    "fit": lambda x: histeq.fit(x)(x),
    "stream": lambda x: histeq.Stream()(x),
    "stream's reference": lambda x: histeq.Stream(reference=x)(GRAY),
    "order": lambda x: histeq.order(x).ranks,
    "metrics": lambda x: np.full(GRAY.shape, metrics.entropy(x) + metrics.ambe(x, GRAY)),
    "equalize_hist": exposure.equalize_hist,
    "equalize_adapthist": exposure.equalize_adapthist,
    "match_histograms": lambda x: exposure.match_histograms(x, data.moon()),
    "equalizeHist": lambda x: cv2.equalizeHist(x, method="he"),
}
functions = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=list(FUNCTIONS))


def labeled(values, **attributes):
    return xr.DataArray(values, COORDS, ("y", "x"), attrs=attributes)


class GivesMasked:
    """As a netCDF variable does."""

    def __array__(self, dtype=None, copy=None):
        return np.ma.MaskedArray(HOLED, HIDDEN)


CARRIERS = {
    "CCDData": CCDData(HOLED, unit="adu", mask=HIDDEN),
    "NDData": NDData(HOLED, mask=HIDDEN),
    "Masked": Masked(HOLED, HIDDEN),
    "masked quantity": Masked(units.Quantity(HOLED, "m", dtype="i2"), HIDDEN),
    "rows": list(np.ma.MaskedArray(HOLED, HIDDEN)),
    "labeled rows": list(labeled(HOLED, _FillValue=-9999)),
    "Variable": labeled(HOLED, _FillValue=-9999).variable,
    "__array__": GivesMasked(),
    "_FillValue": labeled(HOLED, _FillValue=-9999),
    "nodatavals": labeled(HOLED, nodatavals=(-9999.0,)),
    "two fills": labeled(
        np.where(HIDDEN & (GRAY > 99), 999, HOLED), _FillValue=-9999, missing_value=999
    ),
}


@functions
@pytest.mark.parametrize("image", CARRIERS.values(), ids=list(CARRIERS))
def test_an_array_with_its_own_mask_is_as_a_masked_array(function, image):
    result, expected = function(image), function(np.ma.MaskedArray(HOLED, HIDDEN))
    assert isinstance(result, xr.DataArray) or type(result) is np.ndarray
    # No valid pixel takes a fill value, and so may be one off.
    slack = hasattr(image, "attrs") and result.dtype == "i2"
    assert_allclose(np.asarray(result)[~HIDDEN], np.asarray(expected)[~HIDDEN], atol=slack)


@pytest.mark.parametrize(
    "function", [histeq.equalize, exposure.equalize_hist, exposure.equalize_adapthist]
)
@pytest.mark.parametrize("lazy", [False, True])
def test_a_data_array_keeps_its_labels(function, cam, lazy):
    image = xr.DataArray(cam, {"y": np.arange(512) / 2}, ("y", "x"), "cam", {"site": "A"})
    result = function(image.chunk(200) if lazy else image)
    assert (result.chunks is not None) == lazy
    xr.testing.assert_identical(result.compute(), image.copy(data=function(cam)))


def test_a_data_arrays_mask_goes_by_the_names_of_its_axes(cam):
    image = xr.DataArray(cam, {"y": np.arange(512)}, ("y", "x"))
    assert_array_equal(histeq.equalize(image, mask=image.y < 99), histeq.fit(cam[:99])(cam))
    assert_array_equal(
        histeq.equalize(image, mask=image.T > 99), histeq.equalize(cam, mask=cam > 99)
    )


def test_a_zarr_arrays_attribute_names_its_fill_value():
    stored = zarr.create_array({}, data=HOLED, attributes={"_FillValue": -9999})
    assert_array_equal(histeq.equalize(stored), histeq.equalize(HOLED, nodata=-9999))


def test_a_mask_selects_nothing_where_it_is_missing():
    expected = histeq.equalize(GRAY, mask=~HIDDEN)
    masked = np.ma.MaskedArray(np.ones(GRAY.shape, bool), HIDDEN)
    for mask in [
        masked,
        da.from_array(masked, 30),
        labeled(np.where(HIDDEN, np.nan, 1)),
        pd.DataFrame(np.where(HIDDEN, None, True), dtype="boolean"),
    ]:
        assert_array_equal(histeq.equalize(GRAY, mask=mask), expected)


class TestPillow:
    @functions
    def test_a_gray_palette_gives_its_grays(self, function):
        image = Image.fromarray(255 - GRAY).convert("P")
        image.putpalette(np.arange(255, -1, -1, dtype="u1").repeat(3).tobytes())
        assert_array_equal(function(image), function(GRAY), strict=True)

    @pytest.mark.parametrize("mode", ["P", "PA", "RGB", "RGBA", "RGBX"])
    def test_a_color_image_gives_its_colors(self, mode):
        image = Image.fromarray(RGB).convert(mode)
        shown = np.asarray(image.convert("RGB"))
        for function in histeq.equalize, exposure.equalize_adapthist:
            result = function(image, channel_axis=-1)
            assert_array_equal(result[..., :3], function(shown, channel_axis=-1), strict=True)

    @pytest.mark.parametrize("mode", ["P", "LA", "RGB"])
    def test_channels_are_not_taken_for_a_volume_in_silence(self, mode):
        with pytest.warns(UserWarning, match="channel_axis=-1"):
            histeq.equalize(Image.fromarray(RGB).convert(mode))

    @pytest.mark.parametrize("mode", ["L", "P", "I;16"])
    def test_a_transparent_color_is_not_counted(self, mode):
        pixels = np.where(HIDDEN, 0, np.maximum(GRAY, 1)).astype("u2" if mode == "I;16" else "u1")
        image = Image.fromarray(pixels).convert(mode)
        image.info["transparency"] = 0
        assert_array_equal(
            histeq.equalize(image), histeq.equalize(np.ma.masked_equal(pixels, 0)).data
        )

    @pytest.mark.parametrize("mode", ["CMYK", "YCbCr", "HSV", "LAB", "RGBa"])
    def test_other_modes_are_refused_unless_each_channel_stands_alone(self, mode):
        image = Image.fromarray(RGB).convert("RGBA" if mode == "RGBa" else "RGB").convert(mode)
        for call in cv2.equalizeHist, lambda x: histeq.equalize(x, channel_axis=-1):
            with pytest.raises(ValueError, match=f"mode {mode}.*convert"):
                call(image)
        each = {"channel_axis": -1, "color": "each"}
        assert_array_equal(
            histeq.equalize(image, **each), histeq.equalize(np.asarray(image), **each)
        )

    def test_a_palette_mask_goes_by_its_labels(self):
        mask = Image.fromarray(HIDDEN.astype("u1")).convert("P")
        mask.putpalette([255, 0, 0, 0, 0, 0])
        assert_array_equal(histeq.equalize(GRAY, mask=mask), histeq.equalize(GRAY, mask=HIDDEN))


class TestAttributes:
    packed = labeled(
        HOLED,
        scale_factor=0.01,
        add_offset=5.0,
        units="K",
        valid_range=[0, 255],
        STATISTICS_MEAN=99.0,
        _FillValue=np.int16(-9999),
        crs="EPSG:4326",
    )

    @pytest.mark.parametrize("lazy", [False, True])
    @pytest.mark.parametrize(
        "name", ["equalize", "adaptive", "equalize_hist", "equalize_adapthist"]
    )
    def test_attributes_that_describe_the_old_values_are_gone(self, name, lazy):
        result = FUNCTIONS[name](self.packed.chunk(40) if lazy else self.packed)
        assert result.attrs == {"_FillValue": -9999, "crs": "EPSG:4326"}
        assert result.attrs["_FillValue"].dtype == result.dtype
        assert_array_equal(xr.decode_cf(result.to_dataset(name="a")).a.isnull(), HIDDEN)
        assert len(self.packed.attrs) == 7

    def test_a_fill_value_that_the_result_cannot_hold_is_gone(self):
        assert histeq.equalize(self.packed, dtype="u1").attrs == {"crs": "EPSG:4326"}
        image = labeled(GRAY / 255, _FillValue=np.nan)
        assert not histeq.equalize(image, dtype="u1").attrs
        assert np.isnan(histeq.equalize(image).attrs["_FillValue"])

    def test_nodata_and_a_fill_value_both_count_as_missing(self):
        result = histeq.equalize(self.packed, nodata=200)
        assert_array_equal(result == result.attrs["_FillValue"], HIDDEN | (GRAY == 200))

    def test_units_stay_where_the_result_keeps_them(self):
        for result in [
            histeq.equalize(self.packed, out_range="input"),
            histeq.equalize_adaptive(self.packed, out_range="image"),
            histeq.fit(self.packed, out_range="input")(self.packed),
            histeq.Stream(out_range="input")(self.packed),
            histeq.match(labeled(GRAY, units="m"), self.packed),
            histeq.Stream(reference=self.packed)(labeled(GRAY, units="m")),
        ]:
            decoded = xr.decode_cf(result.to_dataset(name="a")).a
            assert decoded.units == "K"
            assert 5 <= decoded.min() < 5.1 < 7.5 < decoded.max() < 7.56

    @pytest.mark.parametrize("attributes", [{"_Unsigned": "true"}, {"scale_factor": -2}])
    def test_stored_values_that_are_out_of_order_are_refused(self, attributes):
        with pytest.raises(ValueError, match="decode_cf"):
            histeq.equalize(labeled(GRAY.view("i1"), **attributes))


class TestAlignment:
    mask = labeled(HIDDEN)

    @pytest.mark.parametrize(
        "moved",
        [
            mask[::-1],
            mask.T[::-1, ::-1],
            mask.chunk(20)[::-1],
            mask.roll(x=9, roll_coords=True),
            mask.reindex(x=np.arange(-5, 99), fill_value=True),
            mask[::-1].assign_coords(y=COORDS["y"][::-1].astype("f4")),
            mask.drop_vars("y"),
        ],
    )
    def test_a_mask_goes_by_its_coordinates(self, moved):
        for function in [
            histeq.equalize,
            exposure.equalize_hist,
            exposure.equalize_adapthist,
            cv2.equalizeHist,
            cv2.createCLAHE().apply,
            lambda x, mask: cv2.matchHist(x, "gaussian", mask=mask),
            lambda x, mask: cv2.createEqualizer(mask=mask).apply(x),
        ]:
            assert_array_equal(function(labeled(GRAY), mask=moved), function(GRAY, mask=HIDDEN))

    def test_a_mask_for_another_place_is_refused(self):
        with pytest.raises(ValueError, match=r"along y.*mask\.values"):
            histeq.equalize(labeled(GRAY), mask=self.mask.assign_coords(y=COORDS["y"] + 0.05))

    @pytest.mark.parametrize("renamed", [{}, {"y": "lat", "x": "lon"}])
    def test_a_references_bands_go_by_their_names(self, renamed):
        image, reference = (
            xr.DataArray(rgb, {"band": list("rgb")}, ("y", "x", "band"))
            for rgb in (RGB, RGB // [1, 2, 3])
        )
        options = {"channel_axis": -1, "color": "each"}
        turned, mask = (
            reference.rename(renamed)[..., ::-1].transpose("band", ...),
            RGB > [0, 50, 99],
        )
        assert_array_equal(
            histeq.match(
                image, turned, reference_mask=np.moveaxis(mask[..., ::-1], 2, 0), **options
            ),
            histeq.match(RGB, reference.data, reference_mask=mask, **options),
        )

    def test_a_tables_mask_goes_by_its_index_and_columns(self):
        table, mask = pd.DataFrame(GRAY), pd.DataFrame(HIDDEN).iloc[::-1, ::-1]
        expected = histeq.equalize(GRAY, mask=HIDDEN)
        assert_array_equal(histeq.equalize(table, mask=mask), expected, strict=True)
        expected = histeq.equalize(GRAY[:, 0], mask=HIDDEN[:, 0])
        assert_array_equal(histeq.equalize(table[0], mask=mask[0]), expected, strict=True)


def test_a_tables_na_is_missing_data():
    table = pd.DataFrame(GRAY, dtype="UInt8")
    assert_array_equal(histeq.equalize(table), histeq.equalize(GRAY), strict=True)
    assert_array_equal(
        histeq.equalize(table.mask(HIDDEN)), histeq.equalize(np.where(HIDDEN, np.nan, GRAY))
    )


def test_a_tensor_is_its_pixels_or_says_what_to_call(monkeypatch):
    class Tensor:  # the fields that are read of PyTorch's, which is too large to install for this
        device, layout, dtype = types.SimpleNamespace(type="cpu"), "strided", "uint8"
        requires_grad = is_quantized = False

        def __array__(self, dtype=None, copy=None):
            return GRAY

    torch = types.SimpleNamespace(Tensor=Tensor, strided="strided")
    monkeypatch.setitem(sys.modules, "torch", torch)
    assert_array_equal(histeq.equalize(Tensor()), histeq.equalize(GRAY), strict=True)
    for field, value, remedy in ("requires_grad", True, "detach"), ("dtype", "bfloat16", "float"):
        tensor = Tensor()
        setattr(tensor, field, value)
        with pytest.raises(TypeError, match=rf"Call its {remedy}\(\)"):
            histeq.equalize(tensor)
