"""Seeded comparisons with the installed OpenCV."""

import copy
import pickle
import subprocess
import sys

import cv2 as opencv
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import data

import histeq
from histeq import cv2
from tests.pictures import hue, textured


def random_image(rng, dtype):
    shape = tuple(rng.integers(1, rng.choice([6, 40, 300]), 2))
    return textured(rng, shape, dtype, *np.sort(rng.random(2) ** [3, 0.3]))


def test_equalize_hist_is_bit_identical(rng, cam, backend):
    constant = np.full((9, 9), 7, np.uint8)
    for image in [
        cam,
        cam.T,
        cam[::3, ::-2],
        constant,
        *(random_image(rng, "u1") for _ in range(300)),
    ]:
        assert_array_equal(cv2.equalizeHist(image), opencv.equalizeHist(image), strict=True)


def test_equalize_hist_is_bit_identical_past_float32_precision(rng):
    image = rng.integers(0, 256, (4200, 4200), np.uint8)
    assert_array_equal(cv2.equalizeHist(image), opencv.equalizeHist(image))


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_clahe_is_bit_identical(rng, dtype, backend):
    for _ in range(200 if dtype == "u1" else 25):
        image = random_image(rng, dtype)
        grid = tuple(rng.integers(1, 13 if dtype == "u1" else 6, 2).tolist())
        limit = float(rng.choice([-1, 0, 0.01, 1, 2, 3.7, 40, 900, 1e12]))
        ours, theirs = cv2.createCLAHE(limit, grid), opencv.createCLAHE(limit, grid)
        if hasattr(theirs, "setBitShift"):  # older OpenCV has none
            shift = int(rng.choice([0, 0, 1, 4, 7]))
            ours.setBitShift(shift)
            theirs.setBitShift(shift)
        assert_array_equal(
            ours.apply(image), theirs.apply(image), f"{image.shape} {ours}", strict=True
        )


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("shape", [(1080, 1920), (1081, 1920), (600, 2003)])
def test_clahe_is_bit_identical_on_large_frames(rng, dtype, shape):
    image = textured(rng, shape, dtype)
    assert_array_equal(cv2.createCLAHE(2).apply(image), opencv.createCLAHE(2).apply(image))


FUNCTIONS = [lambda library: library.equalizeHist, lambda library: library.createCLAHE(2).apply]


@pytest.mark.parametrize("function", FUNCTIONS, ids=["equalizeHist", "CLAHE"])
class TestArrays:
    def test_a_matching_dst_is_filled_and_returned(self, function, cam):
        expected, itself = function(opencv)(cam), cam.copy()
        for src, dst in [
            (cam, np.empty_like(cam)),
            (itself, itself),
            (cam, np.empty((512, 512, 1), "u1")),
        ]:
            assert function(cv2)(src, dst) is dst
            assert_array_equal(dst.reshape(cam.shape), expected)

    @pytest.mark.parametrize("dst", [np.zeros((4, 4), "u1"), np.zeros((512, 512), "f4")])
    def test_any_other_dst_is_left_alone(self, function, cam, dst):
        assert_array_equal(function(cv2)(cam, dst=dst), function(opencv)(cam), strict=True)
        assert not dst.any()

    @pytest.mark.parametrize("dst", [0, 0.5, (), (0, 0), np.float64(1)])
    def test_a_number_as_dst_is_ignored(self, function, cam, dst):
        assert_array_equal(function(cv2)(cam, dst), function(opencv)(cam, dst), strict=True)

    def test_an_empty_umat_gives_one(self, function):
        for arguments in [opencv.UMat()], [None, opencv.UMat()]:
            ours, theirs = (function(library)(*arguments) for library in (cv2, opencv))
            assert type(ours) is type(theirs) is opencv.UMat
            assert ours.get() is None

    def test_a_region_of_a_umat_is_as_that_of_an_array(self, function, cam):
        region = opencv.UMat(opencv.UMat(cam.copy()), (10, 110), (20, 133))
        assert_array_equal(function(cv2)(region).get(), function(opencv)(cam[10:110, 20:133]))

    def test_masked_entries_count_nowhere_that_opencv_refuses(self, function, cam):
        image = np.ma.masked_less(np.where(cam < 99, -9999.0, cam), 0)
        result = function(cv2)(image)
        assert type(result) is np.ndarray
        assert_array_equal(result[cam >= 99], function(cv2)(cam * 1.0, mask=cam >= 99)[cam >= 99])

    def test_a_umat_gives_a_umat(self, function, cam):
        dst = opencv.UMat(np.zeros_like(cam))
        for result in function(cv2)(opencv.UMat(cam.copy())), function(cv2)(cam, dst), dst:
            assert isinstance(result, opencv.UMat)
            assert_array_equal(result.get(), function(opencv)(cam))

    def test_a_masked_array_is_its_data(self, function, cam):
        result = function(cv2)(np.ma.masked_less(cam, 99))
        assert type(result) is np.ndarray
        assert_array_equal(result, function(opencv)(cam))

    def test_a_single_channel_axis_is_dropped(self, function, cam):
        assert_array_equal(function(cv2)(cam[..., None]), function(opencv)(cam), strict=True)

    def test_bgr_keeps_its_hue_and_alpha(self, function, cam):
        bgra = np.dstack([0.3 * cam, 0.6 * cam, cam, cam // 2 + 1]).astype(np.uint8)
        result = function(cv2)(bgra)
        angles, clear = hue(result[..., 2::-1])
        assert np.abs(angles - hue(bgra[..., 2::-1])[0])[clear].max() < 0.03
        assert_array_equal(result[..., 3], bgra[..., 3])

    def test_gray_bgr_gives_the_gray_result(self, function, cam):
        assert_array_equal(
            function(cv2)(np.dstack([cam] * 3)), np.dstack([function(opencv)(cam)] * 3)
        )

    @pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "f4", "f8"])
    def test_signed_and_float_data_gain_contrast(self, function, dtype):
        moon = data.moon()
        result = function(cv2)((moon.astype(int) - 128).astype(dtype))
        assert result.dtype == dtype
        assert np.corrcoef(result.ravel(), function(opencv)(moon).ravel())[0, 1] > 0.95

    def test_a_mask_keeps_the_surround_out(self, function, cam):
        mask = opencv.circle(np.zeros_like(cam), (256, 256), 150, 255, -1)
        dark, bright = (
            function(cv2)(np.where(mask, cam, np.uint8(v)), mask=mask) for v in (0, 255)
        )
        assert_array_equal(dark[mask > 0], bright[mask > 0])

    @pytest.mark.parametrize(
        "src",
        [
            "a.png",
            np.zeros((2, 2, 2, 2), "u1"),
            np.zeros((4, 4, 7), "u1"),
            np.zeros((4, 4), complex),
        ],
    )
    def test_a_refusal_is_an_opencv_error_too(self, function, src):
        with pytest.raises(opencv.error) as caught:
            function(cv2)(src)
        assert isinstance(caught.value, ValueError | TypeError)
        assert isinstance(pickle.loads(pickle.dumps(caught.value)), opencv.error)


def test_nothing_gives_none():
    assert cv2.equalizeHist(None) is cv2.equalizeHist(np.zeros((0, 4), "u1")) is None


def test_16_bits_follow_opencvs_rule():
    assert cv2.equalizeHist(np.uint16([[7900, 7901, 7901, 8000]])).tolist() == [
        [0, 43690, 43690, 65535]
    ]


@pytest.mark.parametrize("name", histeq.methods())
def test_every_method_is_offered(name):
    rgb = data.chelsea()
    expected = histeq.equalize(rgb, name, channel_axis=-1, direction="backward")
    assert_array_equal(
        cv2.equalizeHist(rgb[..., ::-1], method=name, direction="backward"), expected[..., ::-1]
    )


def test_match_hist_fills_dst(cam):
    dst = np.empty_like(cam)
    assert cv2.matchHist(cam, data.moon(), dst, exact=True) is dst
    assert_array_equal(np.sort(dst, axis=None), np.sort(data.moon(), axis=None))


def test_clahe_has_opencvs_settings_and_pickles(cam):
    ours, theirs = cv2.createCLAHE(), opencv.createCLAHE()
    assert (ours.getClipLimit(), ours.getTilesGridSize()) == (
        theirs.getClipLimit(),
        theirs.getTilesGridSize(),
    )
    for clahe in ours, theirs:
        clahe.setClipLimit(3)
        clahe.setTilesGridSize((3, 5))
        clahe.collectGarbage()
    assert_array_equal(pickle.loads(pickle.dumps(ours)).apply(cam), theirs.apply(cam))


@pytest.mark.parametrize("grid", [(0, 8), (10**9, 10**9), (2.0, 2.0), 8])
def test_an_impossible_grid_is_refused(cam, grid):
    with pytest.raises(opencv.error, match="tileGridSize"):
        cv2.createCLAHE(2, grid).apply(cam)


def test_clahe_objects_are_instances_both_ways():
    class Mine(cv2.CLAHE):
        pass

    for ours in cv2.createCLAHE(), Mine(), pickle.loads(pickle.dumps(cv2.createCLAHE())):
        assert all(isinstance(ours, kind) for kind in (cv2.CLAHE, cv2.Algorithm, opencv.CLAHE))
    assert isinstance(Mine(), Mine)
    assert type(copy.deepcopy(Mine())) is Mine
    assert isinstance(opencv.createCLAHE(), cv2.CLAHE)
    assert not isinstance(opencv.createCLAHE(), Mine)
    assert not isinstance(opencv.ORB.create(), cv2.CLAHE)


def test_every_other_name_is_opencvs():
    names = {name for name in dir(opencv) if not name.startswith("_")}
    assert {name for name in names if getattr(cv2, name) is not getattr(opencv, name)} == {
        "CLAHE",
        "createCLAHE",
        "equalizeHist",
    }
    assert names <= set(cv2.__all__)
    assert cv2.__version__ == opencv.__version__


def test_the_array_functions_need_no_opencv():
    program = """
import sys; sys.modules["cv2"] = None
import numpy as np
from histeq import cv2
print(cv2.equalizeHist(np.uint8([[1, 2]])), cv2.createCLAHE().apply(np.ones((8, 8), "u1")).shape)
try: cv2.equalizeHist("x")
except cv2.error: print("caught")
cv2.imread
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "[[  0 255]] (8, 8)\ncaught\n"
    assert "pip install '.[opencv]'" in done.stderr


def test_a_tile_that_would_overflow_opencvs_counts_is_refused():
    huge = np.broadcast_to(np.uint8(7), (2**16, 2**15))
    with pytest.raises(opencv.error, match="Raise tileGridSize"):
        cv2.createCLAHE(tileGridSize=(1, 1)).apply(huge)
