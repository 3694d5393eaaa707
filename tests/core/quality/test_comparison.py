"""`compare` scores the methods, and shows the scores."""

import pickle

import numpy as np
import pandas as pd
import pytest
from skimage import data

import histeq
from histeq import metrics


def test_each_row_holds_the_metrics_of_its_method(cam):
    image = cam[::4, ::4]
    rows = histeq.compare(image, direction="both", recursion=1)
    assert [row.method for row in rows[::2]] == list(histeq.methods())
    row = next(row for row in rows if row[:2] == ("rmshe", "backward"))
    result = histeq.equalize(image, "bbhe", direction="backward")
    for name in "ambe", "psnr", "ssim", "asnr", "contrast_gain":
        assert getattr(row, name) == pytest.approx(getattr(metrics, name)(image, result))
    for name in "entropy", "background_level", "pixel_distance":
        assert getattr(row, name) == pytest.approx(getattr(metrics, name)(result))


def test_a_change_of_units_is_not_counted(cam):
    small, large = (histeq.compare(image, "he")[0] for image in (cam, cam * np.uint16(3) + 7900))
    assert large.ambe / 257 == pytest.approx(small.ambe, abs=0.2)
    assert large.contrast_gain == pytest.approx(small.contrast_gain, abs=0.01)


def test_it_prints_displays_converts_and_pickles():
    rows = histeq.compare(data.chelsea(), ["he", "balanced"], channel_axis=-1)
    assert [line.split()[0] for line in str(rows).splitlines()] == ["method", "he", "balanced"]
    assert rows._repr_html_().count("<tr>") == 3
    assert pd.DataFrame(rows).set_index("method").loc["balanced", "ambe"] < 0.5
    assert list(pickle.loads(pickle.dumps(rows))) == list(rows)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((30, 40), {}),
        ((5, 30, 40), {"axes": (1, 2)}),
        ((30, 40, 4), {"channel_axis": -1}),
        ((2, 30, 40), {"channel_axis": 0, "color": "shared"}),
        ((50,), {}),
    ],
)
def test_the_sheet_has_a_picture_and_a_plot_per_method_and_a_chart(rng, shape, options):
    figure = histeq.compare(rng.random(shape), ["he", "sqrt"], **options).plot()
    assert len(figure.axes) == 2 * 3 + 1
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_parameter_that_no_method_has_is_refused(cam):
    with pytest.raises(TypeError, match="knots"):
        histeq.compare(cam, ["he"], knots=4)
