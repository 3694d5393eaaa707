"""The methods against published tables, and against small examples worked from the formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import histeq
from histeq import metrics
from histeq.core.methods.specified import exponential_rate

H16 = [0, 0, 2, 10, 24, 14, 4, 1, 3, 9, 6, 2, 0, 0, 0, 0]
X8 = np.uint8([[2, 2, 3, 5], [2, 3, 3, 6], [1, 2, 5, 6], [1, 2, 4, 4]])
ROWS = [
    f"{m}-{d}{star}" for m in ("HE", "BBHE", "BPHEME", "GLG") for star in ("", "*") for d in "fb"
]


def image_of(counts):
    return np.repeat(np.arange(len(counts), dtype=np.uint8), counts)


@pytest.mark.parametrize("negative", [False, True])
@pytest.mark.parametrize("row", ["Image", *ROWS])
def test_phobos_and_its_negative_give_changs_table(papers, row, negative):
    image, expected = image_of(papers["phobos"]["counts"]), np.array(papers["phobos"]["table"][row])
    if negative:
        image = 255 - image
        expected[[0, 2]] = 255 - expected[[0, 2]]
    if row != "Image":
        name, how = row.lower().split("-")
        direction = "forward" if (how[0] == "f") != negative else "backward"
        image = histeq.equalize(image, name, direction=direction, modify="*" in how)
    found = (
        image.mean(),
        metrics.entropy(image),
        metrics.background_level(image),
        metrics.pixel_distance(image),
        image.std(),
    )
    assert_allclose(found, expected, rtol=0, atol=0.06)


def review_figures(entry, name, **params):
    channels = [
        image_of(entry["counts"][c]) for c in ("RGB" if "R" in entry["counts"] else ["gray"])
    ]
    results = [histeq.equalize(channel, name, **params) for channel in channels]
    gray = histeq.equalize(image_of(entry["counts"]["gray"]), name, **params)
    psnr = np.mean([metrics.psnr(a, b) for a, b in zip(channels, results, strict=True)])
    return metrics.ambe(np.stack(channels), np.stack(results)), psnr, metrics.entropy(gray)


@pytest.mark.parametrize("image", ["couple", "f16", "fighterplane", "house", "tank"])
def test_five_photographs_give_the_reviews_figures(papers, image):
    entry = papers["review"][image]
    table = entry["ambe_psnr_entropy"]
    assert_allclose(review_figures(entry, "he"), table["HE"], rtol=0, atol=0.01)
    # The review cuts one level off the definitions, so the split methods only come near.
    for row, limit, name, params in [
        ("BBHE", 3, "bbhe", {}),
        ("RMSHE", 1, "rmshe", {}),
        ("RSWHE-M", 1, "rswhe", {}),
        ("RSWHE-D", 1.01, "rswhe", {"split": "median"}),
    ]:
        ambe = review_figures(entry, name, **params)[0]
        assert ambe == pytest.approx(table[row][0], abs=limit), row
    assert review_figures(entry, "mmbebhe")[0] < table["MMBEBHE"][0]


@pytest.mark.parametrize(
    ("name", "params", "table"),
    [
        ("rswhe", {}, "0 0 1 2 4 5 7 7 8 11 13 14 14 15 15 15"),
        ("wthe", {}, "0 0 1 3 5 7 9 9 11 12 14 15 15 15 15 15"),
        ("agcwd", {}, "0 1 2 4 7 9 11 12 13 14 15 15 15 15 15 15"),
        ("sqrt", {}, "0 0 0 2 4 7 9 10 10 12 13 15 15 15 15 15"),
        ("plateau", {"plateau": 0.1, "max_gain": 2}, "0 0 0 2 4 6 8 9 10 11 13 15 15 15 15 15"),
        ("dhe", {}, "0 0 0 2 6 8 9 9 11 13 15 15 15 15 15 15"),
        ("bpdhe", {"rise": 32, "fall": 32}, "0 0 0 1 4 7 7 7 8 9 11 11 11 11 11 11"),
        ("glg", {}, "0 0 0 3 4 6 9 10 12 13 14 15 15 15 15 15"),
        # Knots at 3, 7, 11 and 15, and the cut at 7: through 7 * 12 / 55 at 3, and 15 at 11.
        ("qbhe", {"knots": 4}, "0 1 1 2 3 4 6 7 10 12 13 15 15 15 15 15"),
        # The mean is 5.6, and the median 5: 50 pixels go onto 0..5, and 25 onto 6..15.
        ("bbhe", {}, "0 0 0 1 4 5 7 8 9 12 14 15 15 15 15 15"),
        ("dsihe", {}, "0 0 0 1 4 5 7 8 9 12 14 15 15 15 15 15"),
    ],
)
def test_sixteen_levels_give_the_worked_table(name, params, table):
    curve = histeq.fit(histeq.Histogram(H16), name, **params)
    assert curve.table.tolist() == list(map(int, table.split()))


@pytest.mark.parametrize(
    ("name", "params", "table"),
    [
        ("hma", {"threshold": 32, "black": 0, "white": 224, "alpha": 1}, [0, 1, 1, 2, 3, 5, 7, 7]),
        ("2dhe", {"window": 3}, [0, 0, 2, 4, 5, 6, 7, 7]),
    ],
)
def test_eight_levels_with_neighbors_give_the_worked_table(name, params, table, backend):
    curve = histeq.fit(X8, name, in_range=(0, 7), out_range="input", **params)
    assert curve.table[:8].tolist() == table


def test_wthes_max_gain_limits_the_range_and_keeps_the_mean():
    # Equal counts at 100 to 120 rise in 21 steps to 1.5 x 20, and keep their mean of 110.
    image = np.arange(100, 121, dtype=np.uint8)
    result = histeq.equalize(image, "wthe", max_gain=1.5, dtype=float, out_range="input")
    assert result == pytest.approx(110 + (image - 110.0) * 30 / 21)
    assert histeq.equalize(image - 100, "wthe", max_gain=3)[:7].tolist() == [0] * 7  # clipped


def test_ehe_follows_kadhums_equation_on_three_bits():
    # 7 c + k is 1.75, 4.06, 5.94, 8.25, 10.13, 11.56, 12.56, 14, stretched by 7 / 12.25.
    curve = histeq.fit(histeq.Histogram([4, 3, 2, 3, 2, 1, 0, 1]), "ehe")
    assert curve.table.tolist() == [0, 1, 2, 4, 5, 6, 6, 7]


def test_ehe_loses_no_level_in_a_wider_type(cam):
    assert np.unique(histeq.equalize(cam, "ehe", dtype="u2")).size == np.unique(cam).size


@pytest.mark.parametrize(("mean", "rate"), [(0.5, 0), (0.1, -9.99544), (0.75, 3.59351)])
def test_bphemes_exponential_has_the_wanted_mean(mean, rate):
    assert exponential_rate(mean) == pytest.approx(rate, abs=1e-5)


@pytest.mark.parametrize(
    ("special", "general"),
    [
        ({"method": "he"}, {"method": "wthe", "power": 1, "upper": 1, "lower": 0}),
        ({"method": "he"}, {"method": "rmshe", "recursion": 0}),
        ({"method": "bbhe"}, {"method": "qbhe", "knots": 256}),
        ({"method": "bbhe"}, {"method": "rmshe", "recursion": 1}),
        ({"method": "dsihe"}, {"method": "rsihe", "recursion": 1}),
    ],
)
def test_general_methods_contain_the_special_ones(cam, special, general):
    assert np.array_equal(histeq.equalize(cam, **special), histeq.equalize(cam, **general))


def test_mmbebhe_finds_the_best_of_all_cuts(rng):
    for _ in range(20):
        counts = rng.integers(1, 99, 32) ** 3.0
        levels = np.arange(32)

        def error(table, counts=counts, levels=levels):
            return abs(np.average(table - levels, weights=counts))

        tables = [
            np.r_[
                t * counts[: t + 1].cumsum() / counts[: t + 1].sum(),
                t + 1 + (30 - t) * counts[t + 1 :].cumsum() / counts[t + 1 :].sum(),
            ]
            for t in range(31)
        ]
        found = histeq.fit(
            histeq.Histogram(counts), "mmbebhe", dtype=float, out_range="input"
        ).table
        assert error(found) == pytest.approx(min(map(error, tables)))


def test_glg_can_stop_at_a_number_of_groups():
    # Four groups of one level each: (i - 0.8) * 15 / 3.2, with the ends pinned.
    counts = np.bincount([2, 5, 6, 9], minlength=16)
    curve = histeq.fit(histeq.Histogram(counts), "glg", groups=4)
    assert curve.table[[2, 5, 6, 9]].tolist() == [0, 6, 10, 15]
