"""The long simulations that belong to tests/trend/test_jump.py."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skmultiscale import JumpTest
from skmultiscale.datasets import make_nonlinear_noise, make_trend
from tests.support import assert_rate, caught, quiet
from tests.trend.test_jump import fit


@quiet
@pytest.mark.parametrize(
    "X, settings",
    [
        (make_nonlinear_noise(200, theta=0.6, n_series=1500, random_state=1), {}),
        (make_trend(200, ar=0.7, n_series=1500, random_state=2), {}),
        (make_trend(200, n_series=1500, random_state=3), {"order": 1}),
        (make_trend(200, n_series=1500, random_state=4), {"overlapping": False}),
    ],
)
def test_size(X, settings):
    test = fit(X, n_simulations=999, **settings)
    assert_rate(test.reject_, 0.05, 999)
    assert_array_equal(test.reject_, test.statistic_ > test.critical_value_)
    assert_array_equal(test.reject_, test.pvalue_ <= 0.05)
    assert_array_equal(test.jumps_["series"].unique(), np.flatnonzero(test.reject_))
    smallest = test.jumps_.groupby("series")["pvalue"].min()
    assert_array_equal(smallest, test.pvalue_[test.reject_])
    assert test.jumps_["pvalue"].max() <= 0.05


def test_false_jumps_of_a_smooth_trend_are_seldom_silent():
    Y = make_trend(
        200, trend=lambda u: np.cos(2 * np.pi * u), ar=0, n_series=200, random_state=0
    )
    test = JumpTest(method="published", n_simulations=199)
    silent = [not caught(test.fit, y) and test.reject_ for y in Y.T]
    assert np.mean(silent) < 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / 200)
