"""What `enhance` promises of its pictures, on scenes whose truth is known."""

import io

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import histeq
from tests.pictures import PHOTOGRAPHS, fluorescence, hue_changes, photograph

SHAPE = 256, 256


def shown(image, **options):
    color = {"channel_axis": -1} if image.ndim == 3 else {}
    return histeq.enhance(image, dtype=float, **color, **options)


def stretched(image):
    low, high = np.percentile(image, [0.175, 99.825])
    return np.clip((image - low) / (high - low), 0, 1)


def band(image):
    """The contrast at a few pixels' scale."""
    return ndimage.gaussian_filter(image, 1.5) - ndimage.gaussian_filter(image, 6)


def with_a_card(dark, light, blur=0.0):
    """A photograph with a card of two flat halves on it, and the index of a line across that."""
    image = data.camera().astype(float)
    edge = np.repeat([float(dark), light], 128)
    image[160:352, 128:384] = ndimage.gaussian_filter1d(edge, blur) if blur else edge
    return np.rint(image * 16).astype(np.uint16), np.s_[256, 190:322]


EMPTY = {
    "read noise": lambda rng: rng.normal(500, 10, SHAPE).astype("u2"),
    "a gray wall": lambda rng: rng.normal(100, 3, SHAPE).astype("u1"),
    "a white well": lambda rng: rng.normal(240, 1, SHAPE).astype("u1"),
    "a lens cap": lambda rng: rng.normal(3, 2, (*SHAPE, 3)).clip(0).astype("u1"),
    "rare photons": lambda rng: rng.poisson(0.05, SHAPE).astype("u2"),
    "many photons": lambda rng: rng.poisson(20, SHAPE).astype("f4"),
    "signed": lambda rng: rng.normal(0, 10, SHAPE).astype("i2"),
    "demosaiced": lambda rng: ndimage.gaussian_filter(rng.normal(0.5, 0.02, SHAPE), 0.6),
    "banded": lambda rng: rng.normal(500, 10, SHAPE) + rng.normal(0, 4, (SHAPE[0], 1)),
    "hot pixels": lambda rng: rng.normal(500, 10, SHAPE) + 3000 * (rng.random(SHAPE) < 0.001),
}


@pytest.mark.parametrize("kind", EMPTY)
@pytest.mark.parametrize("options", [{}, {"detail": 0}, {"detail": 0.1}, {"noise": 0.005}])
def test_a_frame_with_no_signal_stays_calm_and_about_as_light(rng, kind, options):
    frame = EMPTY[kind](rng)
    result = shown(frame, **options)
    assert result.std() <= options.get("noise", 0.02)
    lightness = {"a gray wall": 100 / 255, "a white well": 240 / 255, "demosaiced": 0.5}
    assert result.mean() == pytest.approx(lightness.get(kind, 0), abs=0.12)


@pytest.mark.parametrize("shape", [(5, 12000), (14, 14), (40, 40)])
def test_so_does_a_thin_or_a_small_one(rng, shape):
    assert shown(rng.normal(500, 10, shape).astype("u2")).std() < 0.03


def test_an_object_fades_in_without_a_jump(rng):
    y, x = np.ogrid[-1:1:256j, -1:1:256j]
    blob, noise = np.exp(-(x * x + y * y) * 12), rng.normal(500, 10, SHAPE)
    results = np.array([shown(noise + height * blob) for height in np.arange(0, 150, 0.5)])
    assert np.abs(np.diff(results, axis=0)).mean(axis=(1, 2)).max() < 0.04
    assert results[-1, 120:136, 120:136].mean() > 0.9


def test_a_dark_field_turns_into_a_lit_scene_without_a_jump(rng):
    spots, scene = fluorescence(rng, 3000)[0][::2, ::2], data.camera()[::2, ::2]
    means = [shown(spots + light * scene).mean() for light in np.geomspace(0.01, 30, 200)]
    assert np.abs(np.diff(means)).max() < 0.02
    assert means[0] < 0.2
    assert means[-1] > 0.4


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_like_pictures_get_like_results(name):
    image = photograph(name)
    result = shown(image)
    assert np.abs(shown(image[3:, 5:]) - result[3:, 5:]).mean() < 0.025
    for other in image.astype("u2") * 257, image / 255, image.astype("f4") * 3 + 1000:
        assert np.abs(shown(other) - result).mean() < 0.005


@pytest.mark.parametrize("peak", [400, 6000])
def test_a_dark_field_stays_dark_and_shows_more_than_a_stretch(rng, peak):
    image, signal = fluorescence(rng, peak)
    result, linear = shown(image), stretched(image)
    background, faint = signal < 0.5, abs(signal / peak - 0.04) < 0.02
    assert np.median(result) < 0.15
    assert result[background].std() < 0.02
    lift, least = (r[faint].mean() - r[background].mean() for r in (result, linear))
    assert lift > 1.5 * least
    bright = signal > 0.4 * peak
    assert band(result)[bright].std() > 0.75 * band(linear)[bright].std()


@pytest.mark.parametrize("plane", range(0, 40, 9))
def test_rare_objects_do_not_burn_out(rng, plane):
    signal = fluorescence(rng, 3000)[1][::2, ::2]
    stack = rng.poisson(15 + np.pad(signal[None], ((plane, 40 - plane), (0, 0), (0, 0)))).astype(
        "u2"
    )
    assert (histeq.enhance(stack, dtype=float)[plane, signal > 100] > 0.95).mean() < 0.15


def test_uneven_light_does_not_turn_a_dark_field_into_a_scene(rng):
    signal = fluorescence(rng, 20000, spots=15)[1]
    assert np.median(shown(rng.poisson(signal + np.linspace(100, 500, 512)))) < 0.25


@pytest.mark.parametrize("radius", [15, 25, 45])
def test_something_hot_does_not_darken_a_scene(rng, radius):
    scene = 8000 + ndimage.gaussian_filter(data.camera() / 2, 1) + rng.normal(0, 1, (512, 512))
    hot = np.hypot(*np.ogrid[-400:112, -400:112]) < radius
    result = shown(scene + 3000 * hot)
    assert result[~hot].std() > 0.65 * shown(scene)[~hot].std()
    assert result[hot].mean() > 0.95


def test_a_dark_photograph_comes_near_the_well_lit_one(rng):
    lit = data.astronaut() / 255
    dark = np.rint(255 * (rng.poisson(lit**2.2 * 60) / 9000) ** (1 / 2.2)).astype("u1")
    scores = [peak_signal_noise_ratio(lit, own) for own in (shown(dark), stretched(dark))]
    assert scores[0] > max(scores[1], 20)


def test_faint_texture_gains_more_than_under_clahe_with_less_grain(rng):
    slope = np.linspace(0, 2000, 512)
    texture = data.brick().astype(float) - data.brick().mean()
    texture[:256] = 0
    image = np.rint(8000 + slope + 0.4 * texture + rng.normal(0, 8, (512, 512))).astype("u2")
    ours, clahe = shown(image), cv2.createCLAHE(3).apply(np.uint8(stretched(image) * 255)) / 255
    assert band(ours)[300:480, 64:-64].std() > band(clahe)[300:480, 64:-64].std()
    assert ours[32:200, 64:-64].std(axis=0).mean() < clahe[32:200, 64:-64].std(axis=0).mean()


@pytest.mark.parametrize(("dark", "light"), [(30, 220), (60, 160), (100, 180), (150, 230)])
def test_a_strong_edge_gets_no_halo(dark, light):
    image, line = with_a_card(dark, light)
    across = shown(image)[line]
    assert max(np.ptp(across[:63]), np.ptp(across[-63:])) < 0.015


@pytest.mark.parametrize("height", [4, 10, 25, 60, 120])
@pytest.mark.parametrize("blur", [0, 1, 3])
@pytest.mark.parametrize("detail", [1, 4])
def test_an_edge_is_never_reversed(height, blur, detail):
    image, line = with_a_card(100, 100 + height, blur)
    steep = np.diff(image[line].astype(int)) > 16 * height / 20
    assert (np.diff(shown(image, detail=detail)[line])[steep] > 0).all()


def test_a_flat_area_stays_flat_and_a_slope_stays_smooth():
    image, _ = with_a_card(77, 77)
    assert np.ptp(shown(image)[210:300, 180:330]) == 0
    slope = shown(np.tile(np.linspace(0, 1, 600), (99, 1)))
    assert np.ptp(slope, axis=0).max() < 0.5 / 255
    assert np.abs(np.diff(slope[0, 50:-50], 2)).max() < 0.001
    assert np.diff(slope[0]).min() >= 0


def test_a_drawing_keeps_its_two_values():
    drawing = np.where(data.horse(), np.uint8(200), np.uint8(40))
    assert np.abs(shown(drawing) - data.horse()).max() < 0.02


@pytest.mark.parametrize("texture", [data.grass, data.gravel, data.brick])
def test_a_texture_that_fills_the_frame_is_not_taken_for_noise(texture):
    image = texture().astype("u2") * 9
    finest = [(r - ndimage.gaussian_filter(r, 1)).std() for r in (shown(image), stretched(image))]
    assert finest[0] > 0.8 * finest[1]


def test_the_steps_between_few_levels_are_not_blown_up():
    file = io.BytesIO()
    Image.fromarray(photograph("rocket") // 6).save(file, "JPEG", quality=90)
    sky = shown(np.array(Image.open(file)))[10:120, 380:450]
    assert np.abs(np.diff(sky, axis=0)).max() < 0.08


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_without_detail_there_is_one_rising_curve(dtype):
    image = data.camera().astype(dtype)
    result = histeq.enhance(image, detail=0).ravel()[np.argsort(image, axis=None)]
    steps = np.diff(result.astype(float))
    assert steps.min() >= 0
    assert not steps[np.diff(np.sort(image, axis=None)) == 0].any()


@pytest.mark.parametrize("image", [data.moon(), data.chelsea()], ids=["gray", "color"])
def test_detail_and_strength_set_in_gradually(image):
    plain, color = shown(image, detail=0), {"channel_axis": -1} if image.ndim == 3 else {}
    assert np.abs(shown(image, detail=0.001) - plain).mean() < 0.002
    assert_array_equal(histeq.enhance(image, strength=0, **color), image)
    contrasts = [band(shown(image, detail=detail)).std() for detail in (0, 0.5, 1, 2)]
    assert contrasts == sorted(contrasts)


def test_noise_sets_the_grain(rng):
    image = np.linspace(0, 100, 256) + rng.normal(0, 2, SHAPE)
    for noise in 0.01, 0.02, 0.05:
        grain = shown(image, noise=noise)[:, 40:-40].std(axis=0).mean()
        assert noise / 3 < grain < noise


def test_color_keeps_its_hue_and_gray_stays_gray():
    dull = data.coffee() // 3
    assert np.percentile(hue_changes(dull, shown(dull)), 95) < 0.01
    gray = data.camera()
    assert_array_equal(shown(np.dstack([gray] * 3)), np.dstack([shown(gray)] * 3))
    swapped = shown(dull[..., ::-1], channel_order="bgr")[..., ::-1]
    assert np.abs(swapped - shown(dull)).max() < 1e-5
