"""P-values beyond the draws."""

import numpy as np
import pytest

from skmultiscale import MultiscaleTrendTest

from ..support import assert_rate, quiet
from ..ugly import clock, red


@quiet
def test_a_few_strong_series_among_many_are_discovered():
    y = red(np.random.default_rng(0), (60, 4000), 0.2)
    y[:, :3] += 8 * clock(60)
    test = MultiscaleTrendTest(n_simulations=499).fit(y)
    assert (test.adjusted_pvalues()[:3] <= 0.05).all()
    # Noise that passes for a candidate trend must not fill the far tail.
    assert (test.pvalue_[3:] <= 1e-4).sum() <= 2
    assert_rate(test.pvalue_[3:] <= 0.05, 0.05, 499)
    counted = test.set_params(calibration="gaussian").fit(y)
    assert counted.pvalue_.min() == 1 / 500


@quiet
@pytest.mark.parametrize("alpha", [0.05, 1e-3, 2e-4])
def test_the_verdict_agrees_with_itself_in_the_tail(alpha):
    y = red(np.random.default_rng(0), (60, 200), 0) + np.linspace(0, 6, 200) * clock(60)
    test = MultiscaleTrendTest(alpha=alpha).fit(y)
    assert 0 < test.reject_.mean() < 1
    assert (test.reject_ == (test.pvalue_ <= alpha)).all()
    assert (test.reject_ == (test.statistic_ > test.critical_value_)).all()
    assert set(test.minimal_intervals_["series"]) == set(np.flatnonzero(test.reject_))
    assert (np.diff(test.pvalue_[np.argsort(test.statistic_)]) <= 0).all()
