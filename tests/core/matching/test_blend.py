"""`blend`: the match's share, against the input's own values."""

import pickle

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import histeq
from histeq import cv2
from tests.pictures import heights, textured

IMAGE, REFERENCE = np.uint16([[100, 200, 300]]), np.uint16([[5000, 6000, 7000]])
WAYS = {
    "match": histeq.match,
    "exact": lambda x, to, **options: histeq.match(x, to, exact=True, **options),
    "fit": lambda x, to, **options: histeq.fit(x, reference=to, **options)(x),
    "stream": lambda x, to, **options: histeq.Stream(reference=to, **options)(x),
    "cv2": cv2.matchHist,
    "dask": lambda x, to, **options: histeq.match(da.from_array(x, 30), to, **options).compute(),
}
ways = pytest.mark.parametrize("match", WAYS.values(), ids=list(WAYS))


@ways
def test_half_a_match_lies_halfway(match):
    assert match(IMAGE, REFERENCE, blend=0.5).tolist() == [[2550, 3100, 3650]]
    assert_array_equal(match(IMAGE, REFERENCE, blend=0), IMAGE, strict=True)
    assert_array_equal(match(IMAGE, REFERENCE, strength=0.5), REFERENCE)


@ways
@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_weighted_mean_of_input_and_match(match, seed):
    rng = np.random.default_rng(seed)
    dtype = ["u1", "u2", "i2", "i4", "f4", "f8"][seed % 6]
    image, reference = textured(rng, (50, 60), dtype, 0.1, 0.5), textured(rng, (40, 40), dtype, 0.3)
    if dtype[0] == "f":
        image, reference = image * 900 - 200, reference * 50
    # The pixels outside this mask also lie outside the counted range.
    options = {"mask": image < np.median(image)} if seed > 5 else {}
    blend, full = rng.random(), match(image, reference, **options)
    result = match(image, reference, blend=blend, **options)
    error = np.abs(result - ((1 - blend) * image.astype(float) + blend * full))
    if np.dtype(dtype).itemsize < 4:
        assert error.max() < 0.51
    else:  # with a mask the bins differ, so a few pixels take the reference's next value
        assert np.quantile(error, 0.99 if options else 1) < 2e-3 * np.ptp(reference)


def test_missing_data_and_far_off_values_spoil_no_blend():
    image, land = heights(-3.4e38, "f4")
    for options in {"mask": land}, {"nodata": -3.4e38}:
        result = histeq.match(image, image[land] + 100, blend=0.5, **options)
        assert_allclose(result[land], image[land] + 50, atol=0.5)
    assert_array_equal(result[~land], image[~land])


@pytest.mark.parametrize("color", ["luma", "each"])
@pytest.mark.parametrize("factor", [np.uint8(1), np.uint16(257), 1 / 255])
def test_color_is_blended(color, factor):
    image, reference = data.chelsea()[::4, ::4] * factor, data.coffee()[::4, ::4] // 3 * factor
    none, half, full = (
        histeq.match(image, reference, channel_axis=-1, color=color, blend=b) for b in (0, 0.5, 1)
    )
    assert_array_equal(none, image)
    assert np.abs(half - (image / 2 + full / 2)).mean() < 0.5 * factor


def test_a_blended_curve_is_saved_and_a_stream_is_changed_and_pickled(tmp_path):
    histeq.fit(histeq.histogram(IMAGE), reference=REFERENCE, blend=0.25).save(tmp_path / "c.json")
    stream = histeq.Stream(reference=REFERENCE)
    stream.update(blend=0.25)
    for thing in histeq.Curve.load(tmp_path / "c.json"), pickle.loads(pickle.dumps(stream)):
        assert thing(IMAGE).tolist() == [[1325, 1650, 1975]]


@ways
def test_a_blend_that_the_type_cannot_hold_is_refused(match):
    with pytest.raises(ValueError, match="dtype='uint16'"):
        match(REFERENCE, np.uint8([[2, 4, 6]]), blend=0.5)
    result = match(REFERENCE, np.uint8([[2, 4, 6]]), blend=0.5, dtype="uint16")
    assert result.tolist() == [[2501, 3002, 3503]]


def test_a_blend_needs_a_reference_and_a_share():
    for call in lambda: histeq.fit(IMAGE, blend=0.5), lambda: histeq.Stream(blend=0.5):
        with pytest.raises(ValueError, match="needs a reference"):
            call()
    with pytest.raises(ValueError, match="blend must be a number from 0 to 1"):
        histeq.match(IMAGE, REFERENCE, blend=50)
