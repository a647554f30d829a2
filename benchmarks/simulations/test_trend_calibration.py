"""The long simulations that belong to tests/trend/test_calibration.py."""

import numpy as np
import pytest

from skmultiscale import LongRunVarianceAR, MultiscaleTrendTest
from skmultiscale.datasets import make_trend
from tests.support import assert_rate, quiet


@quiet
@pytest.mark.parametrize("a", [-0.9, 0.9])
def test_the_bootstrap_holds_its_size_where_the_gaussian_does_not(a):
    Y = make_trend(100, ar=a, n_series=400, random_state=0)
    test = MultiscaleTrendTest(
        calibration="bootstrap",
        long_run_variance=LongRunVarianceAR(1, detrend=2),
        n_simulations=39,
    )
    assert_rate(
        [test.set_params(random_state=i).fit(y).reject_ for i, y in enumerate(Y.T)],
        0.05,
    )


@quiet
@pytest.mark.parametrize(
    "missing",
    [np.random.default_rng(0).permutation(500)[:100], slice(200, 275)],
    ids=["random", "block"],
)
def test_size_with_gaps(missing):
    Y = make_trend(500, n_series=1000, random_state=0)
    Y[missing] = np.nan
    assert 0.03 <= MultiscaleTrendTest().fit(Y).reject_.mean() <= 0.08


def test_step_down_keeps_the_family_wise_level():
    Y = make_trend(
        60,
        trend=lambda u: np.maximum(u - 0.5, 0),
        height=60,
        ar=0,
        n_series=300,
        random_state=0,
    )
    test = MultiscaleTrendTest(step_down=True, long_run_variance=1.0, n_simulations=99)
    false = [
        (test.set_params(random_state=i).fit(y).rejected_intervals_["end"] <= 30).any()
        for i, y in enumerate(Y.T)
    ]
    assert_rate(false, 0.05)
