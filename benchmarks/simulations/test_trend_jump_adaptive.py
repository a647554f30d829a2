"""The long simulations that belong to tests/trend/test_jump_adaptive.py."""

import numpy as np
from numpy.testing import assert_array_equal

from skmultiscale import JumpTest
from skmultiscale.datasets import make_trend
from tests.support import assert_rate, quiet
from tests.trend.test_jump_adaptive import T, U, at_most


@quiet
def test_level_and_agreement_on_a_steep_curve():
    X, u = make_trend(100, ar=0.5, n_series=800, random_state=1), T[:100] / 100
    test = JumpTest().fit(X + (8 * u + 3 * np.cos(2 * np.pi * u))[:, None])
    assert_rate(test.reject_, 0.05)
    at_most(test.pvalue_ <= 0.3, 0.3)  # On a curve, large p-values are conservative.
    test = JumpTest(alpha=0.3).fit(X[:, :40])
    assert test.reject_.any() and not test.reject_.all()
    assert_array_equal(test.reject_, test.statistic_ > test.critical_value_)
    smallest = test.jumps_.groupby("series")["pvalue"].min()
    assert_array_equal(smallest, test.pvalue_[test.reject_])
    assert test.jumps_["pvalue"].max() <= 0.3
    assert_array_equal(JumpTest(alpha=0.01).fit(X[:, :40]).pvalue_, test.pvalue_)


@quiet
def test_a_wave_does_not_pass_for_a_step():
    X = make_trend(250, ar=0.5, n_series=1000, random_state=3)
    assert_rate(JumpTest().fit(X + 3 * np.cos(2 * np.pi * U)[:, None]).reject_, 0.05)


@quiet
def test_power_and_intervals():
    X = make_trend(250, ar=0.5, n_series=80, random_state=2)
    test = JumpTest().fit(X + (8 * U + 2.5 * (T >= 140))[:, None])
    found = test.jumps_.sort_values("pvalue").drop_duplicates("series")
    at_most(~test.reject_, 0.2)
    at_most((found["earliest"] > 140) | (found["latest"] < 140), 0.05)
    at_most((found["lower"] > 2.5) | (found["upper"] < 2.5), 0.05)
    assert (found["latest"] - found["earliest"]).median() < 10
