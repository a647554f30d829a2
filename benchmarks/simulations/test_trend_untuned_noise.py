"""The long simulations that belong to tests/trend/test_untuned_noise.py."""

import numpy as np
import pytest

from skmultiscale import MultiscaleTrendTest, PiecewiseTrend
from skmultiscale.exceptions import CalibrationWarning
from tests.support import assert_rate, caught, quiet
from tests.ugly import clock, flicker, fractional, random_arma, red


@quiet
@pytest.mark.parametrize("n", [120, 500])
def test_random_arma_noise(n):
    rng = np.random.default_rng(n)
    X = np.hstack([random_arma(rng, n, i % 2)(rng, (n, 5)) for i in range(200)])
    assert_rate(MultiscaleTrendTest().fit(X).reject_, 0.05)


@quiet
@pytest.mark.parametrize(("n", "rate"), [(120, 0.12), (500, 0.04)])
def test_twice_smoothed_noise(n, rate):
    """The rates are those of the study. The shorter record is under 20 correlation times."""
    X = red(np.random.default_rng(1), (n, 600), [1.7, -0.73])
    assert_rate(MultiscaleTrendTest().fit(X).reject_, rate)


@quiet
def test_false_breaks_in_noise_that_is_slow_and_alternates():
    X = red(np.random.default_rng(2), (80, 100), [0.3, 0.4])
    # The study finds about 10%. Models of one term alone gave 35%.
    assert 1 <= PiecewiseTrend().fit(X).reject_.sum() <= 20


@pytest.mark.parametrize("noise", [flicker, lambda *own: fractional(*own, 0.8)])
def test_a_false_trend_in_long_memory_is_warned_of(noise):
    X, test = (
        noise(np.random.default_rng(3), (1500, 30)),
        MultiscaleTrendTest(n_simulations=199),
    )
    warned, found = [], []
    for y in X.T:
        warned.append(any("'long-memory'" in str(w) for w in caught(test.fit, y)))
        found.append(test.reject_)
    # Up to 10% may be silent; five of 30 are three standard errors above 4%.
    assert sum(warned) >= 5 and np.greater(found, warned).sum() <= 5


def test_a_trend_in_short_memory_is_seldom_taken_for_long_memory():
    X = red(np.random.default_rng(4), (1500, 30), 0.3) + 0.45 * clock(1500)
    test, kinds = MultiscaleTrendTest(n_simulations=199), CalibrationWarning
    outcomes = [
        (any(isinstance(w, kinds) for w in caught(test.fit, y)), test.reject_)
        for y in X.T
    ]
    warned, found = np.sum(outcomes, axis=0)
    assert found >= 20 and warned <= 4
