"""The balanced method keeps the mean, and its slope within bounds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import histeq
from histeq import metrics
from tests.pictures import PHOTOGRAPHS, photograph


def test_it_keeps_the_mean_and_gains_more_than_rswhe_on_photographs():
    gains = []
    for image in map(photograph, [*PHOTOGRAPHS, "microaneurysms"]):
        result = histeq.equalize(image, "balanced")
        assert metrics.ambe(image, result) <= 0.5
        gains.append(
            [metrics.contrast_gain(image, r) for r in (result, histeq.equalize(image, "rswhe"))]
        )
    balanced, rswhe = np.mean(gains, axis=0)
    assert balanced >= 1.3 * rswhe


@pytest.mark.parametrize("seed", range(30))
def test_it_agrees_with_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    levels = np.sort(
        rng.choice(np.arange(*sorted([rng.integers(12), rng.integers(20, 33)])), 7, replace=False)
    )
    p = rng.dirichlet(np.ones(7) * 2)
    w, c, gaps, mu = (p[:-1] + p[1:]) / 2, p.cumsum()[:-1], np.diff(levels), p @ levels
    best = optimize.minimize(
        lambda s: -w @ np.log(s),
        gaps,
        jac=lambda s: -w / s,
        method="SLSQP",
        tol=1e-13,
        bounds=optimize.Bounds(0.5 * gaps, 4 * gaps),
        constraints=optimize.LinearConstraint([1 - c, c], ub=[mu, 31 - mu]),
    )
    histogram = histeq.Histogram(np.bincount(levels, p, 32))
    table = histeq.fit(histogram, "balanced", dtype=float, out_range="input").table[levels]
    assert_allclose(np.diff(table), best.x, atol=1e-3)
    assert p @ table == pytest.approx(mu)


@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_the_slope_and_the_brightness_are_as_asked(direction):
    image = photograph("moon")
    options = {"min_gain": 0.25, "max_gain": 3, "brightness": 0.6, "direction": direction}
    curve = histeq.fit(image, "balanced", dtype=float, out_range="input", **options)
    assert 0.25 - 1e-9 <= np.diff(curve.table).min() <= np.diff(curve.table).max() <= 3 + 1e-9
    assert curve(image).mean() == pytest.approx(0.6 * 255)
