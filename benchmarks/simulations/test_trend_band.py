"""The long simulations that belong to tests/trend/test_band.py."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skmultiscale import LongRunVarianceAR
from skmultiscale.datasets import make_trend
from tests.support import assert_rate, quiet
from tests.trend.test_band import MASKS, U, covers, fit


@quiet
@pytest.mark.parametrize("mask", MASKS)
@pytest.mark.parametrize("variance", [None, 1.0])
def test_coverage_under_autoregressive_noise(mask, variance):
    X = U[:, None] + make_trend(200, ar=0.5, noise=0.5, n_series=1000, random_state=2)
    X[~MASKS[mask]] = np.nan
    estimator = variance or LongRunVarianceAR(1, detrend=2)
    band = fit(X, 0.1, long_run_variance=estimator, n_simulations=999)
    assert_rate(covers(band, U), 0.95, 999)
    assert_array_equal(covers(band, U), band.shape_pvalue(U) > 0.05)
