"""The defaults on noise that nobody tuned them for, and the order of the assumptions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.stats import false_discovery_control

from skmultiscale import JumpTest, MultiscaleTrendTest, PiecewiseTrend
from skmultiscale.fields import map_trends

from ..support import quiet
from ..ugly import SHAPES, clock, red

ASSUMPTIONS = "short-memory", None, "long-memory"


@quiet
@pytest.mark.parametrize("n", [120, 500])
def test_noise_whose_slow_part_is_hidden_by_leakage(n):
    """Nearly all of its power is at the highest frequencies."""
    X = red(np.random.default_rng(n), (n, 600), [-1.4, -0.5])
    assert 0.002 <= MultiscaleTrendTest().fit(X).reject_.mean() <= 0.08


@quiet
@pytest.mark.parametrize(("n", "height"), [(12, 4), (20, 2.5), (50, 1.4)])
def test_a_short_record_has_nearly_the_power_of_its_slope(n, height):
    X = np.random.default_rng(5).normal(size=(n, 3000)) + height * clock(n)
    test = MultiscaleTrendTest().fit(X)
    assert 0.85 <= test.reject_.mean() / np.mean(test.slope()["pvalue"] <= 0.05) <= 1.02


@quiet
@pytest.mark.parametrize("kind", ["complete", "gaps", "irregular"])
@pytest.mark.parametrize("n", [8, 14, 60])
def test_a_weaker_assumption_never_finds_more(n, kind):
    rng = np.random.default_rng(6)
    trends = np.hstack(
        [shape(clock(n)) * np.geomspace(0.5, 60, 12) for shape in SHAPES.values()]
    )
    X = pd.DataFrame(red(rng, trends.shape, 0.3) + trends)
    if kind == "gaps":
        X = X.mask(rng.random(X.shape) < 0.1 * (n > 8))
    elif kind == "irregular":
        X.index = np.cumsum(rng.uniform(0.3, 2, n))
    tests = [MultiscaleTrendTest(long_run_variance=each).fit(X) for each in ASSUMPTIONS]
    for stronger, weaker in zip(tests, tests[1:], strict=False):
        assert (stronger.pvalue_ <= weaker.pvalue_ + 1e-12).all()
        assert (stronger.slope()["pvalue"] <= weaker.slope()["pvalue"] + 1e-12).all()
        assert not (
            abs(weaker.local_statistics_) > abs(stronger.local_statistics_) + 1e-9
        ).any()
    assert tests[0].reject_.sum() > tests[2].reject_.sum()
    assert_allclose(tests[1].slow_noise_pvalue_, tests[2].pvalue_)
    for test in tests:  # The bounds of a window agree with its verdict.
        rows = test.rejected_intervals_
        assert (rows["lower"] * rows["upper"] > 0).all()


@quiet
@pytest.mark.parametrize("kind", [JumpTest, PiecewiseTrend])
def test_a_weaker_assumption_never_finds_more_breaks(kind):
    X = red(np.random.default_rng(7), (24, 8), 0.3) + np.arange(8) * (clock(24) > 0.5)
    pvalues = [kind(long_run_variance=each).fit(X).pvalue_ for each in ASSUMPTIONS]
    assert (np.diff(pvalues, axis=0) >= 0).all() and np.diff(pvalues, axis=0).any()


@quiet
def test_adjusted_pvalues_are_those_of_a_map():
    X = red(np.random.default_rng(8), (30, 200), 0.7)
    X[:, :20] += 12 * clock(30)
    test = MultiscaleTrendTest().fit(X)
    adjusted = test.adjusted_pvalues()
    assert_allclose(
        adjusted, map_trends(xr.DataArray(X, dims=("time", "x")))["adjusted_pvalue"]
    )
    assert adjusted.min() > 1.5 * false_discovery_control(test.pvalue_).min()
