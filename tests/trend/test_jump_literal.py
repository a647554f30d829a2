"""The default jump test does what its page in the manual says."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmultiscale import JumpTest
from skmultiscale import _constants as constants

from ..literal_jump import KINK, STEP, jump_test
from ..support import quiet

pytestmark = quiet


def noise(seed, n=40):
    return np.random.default_rng(seed).normal(size=n)


def step(k, n=40, width=1):
    return np.clip((np.arange(n) - k + 1) / width, 0, 1)


def kink(k, n=40):
    return np.maximum(np.arange(n) - k + 1, 0)


def compare(y, times=None, order=STEP, alpha=0.05):
    """Check the package against the page, and return the page's result."""
    page = jump_test(y, times, order, alpha)
    test = JumpTest(order=order, alpha=alpha)
    test.fit(y if times is None else pd.Series(y, index=times))
    # The package groups the terms of the sum in the p-value of a step.
    grouping = 1e-3 if order == STEP else 1e-6
    assert_allclose(test.statistic_, page.statistic, rtol=1e-7)
    assert_allclose(test.critical_value_, page.critical_value, atol=grouping / 3)
    assert_allclose(test.pvalue_, page.pvalue, rtol=grouping)

    assert len(test.jumps_) == len(page.jumps)
    labels = np.arange(len(y)) if times is None else times
    for name in ("time", "earliest", "latest"):
        assert_array_equal(test.jumps_[name], [labels[j[name]] for j in page.jumps])
    tolerances = {"size": 1e-7, "lower": 1e-7, "upper": 1e-7, "pvalue": grouping}
    for name, rtol in tolerances.items():
        found = test.jumps_[name].to_numpy(float)
        assert_allclose(found, [j[name] for j in page.jumps], rtol=rtol)
    return page


def test_no_break():
    assert not compare(noise(0)).jumps


def test_one_step_in_persistent_noise():
    assert len(compare(noise(1).cumsum() + 8 * step(15)).jumps) == 1


def test_several_steps():
    y = noise(14) + 8 * (step(10) - step(20) + step(30))
    assert len(compare(y).jumps) == 3


def test_spread_step():
    page = compare(noise(3, 60) + 14 * step(25, 60, width=3))
    assert (STEP, 25, 3) in page.breaks


def test_kink_beside_a_step():
    page = compare(noise(4, 60) + 3 * kink(40, 60) + 30 * step(15, 60), order=KINK)
    assert {b.kind for b in page.breaks} == {STEP, KINK}
    assert len(page.jumps) == 1


def test_odd_last_value():
    page = compare(noise(5) + 7 * step(15) + 25 * step(39))
    assert (STEP, 39, 1) in page.breaks


def test_outliers():
    y = noise(6) + 6 * step(20)
    y[[8, 31]] += [12, -10]
    assert (compare(y).variances[[8, 9, 31, 32]] > 1).all()


def test_skewed_noise():
    page = compare(np.exp(noise(7, 60)) + 6 * step(30, 60))
    assert page.variances.max() > 1


def test_heteroscedastic_noise():
    page = compare(noise(8, 50) * np.geomspace(0.3, 4, 50) + 5 * step(15, 50))
    assert page.variances[0] < 1 < page.variances[-1]


def test_gaps():
    y = noise(9, 48) + 9 * step(22, 48)
    y[[0, 7, 20, 21, 22, 35, 41]] = np.nan
    (jump,) = compare(y).jumps
    assert (jump["earliest"], jump["time"]) == (20, 23)


@pytest.mark.parametrize("order", [STEP, KINK])
def test_irregular_times(order):
    times = np.random.default_rng(10).exponential(3, 40).cumsum()
    trend = 9 * step(20) if order == STEP else 2 * np.maximum(times - times[20], 0)
    assert compare(noise(11) + trend, times, order).jumps


def test_large_alpha_adds_breaks():
    page = compare(noise(12) + 8 * step(20), alpha=0.95)
    assert max(j["pvalue"] for j in page.jumps) > constants.JUMP_KEEP_LEVEL


def test_branches_of_long_series(monkeypatch):
    """Other constants give a short series a dispersion and a repeated search."""
    monkeypatch.setattr(constants, "JUMP_EXCESS_MIN_COSINES", 4)
    monkeypatch.setattr(constants, "JUMP_EXCESS_CHANCE", -1.0)
    monkeypatch.setattr(constants, "JUMP_FIRST_SEARCH_BREAKS", 1)
    page = compare(noise(13) + 12 * step(12) - 6 * step(28))
    assert page.dispersion > 1
    assert len(page.jumps) == 2
