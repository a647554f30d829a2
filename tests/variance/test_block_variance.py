"""The block estimators of the long-run variance, and the noise of WZ07 (26)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skmultiscale import LongRunVarianceBlock, MultiscaleTrendTest
from skmultiscale.datasets import load_nile, make_nonlinear_noise, make_trend
from skmultiscale.datasets._wu_zhao import long_run_deviation
from skmultiscale.exceptions import SkippedSeriesWarning

from .. import literal_wu_zhao as literal
from ..support import quiet

METHODS = ["median", "mean", "rms"]
NOISE = make_trend(203, random_state=0)


def variance(y, *args, **kwargs):
    return LongRunVarianceBlock(*args, **kwargs).fit(y).long_run_variance_


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("overlapping", [False, True])
@pytest.mark.parametrize("k", [1, 7, 67])
def test_matches_the_formula(method, overlapping, k):
    X = make_trend(203, trend="linear", n_series=3, random_state=1)
    expected = [literal.block_deviation(y, k, method, overlapping) ** 2 for y in X.T]
    assert_allclose(
        variance(X, method, block_length=k, overlapping=overlapping), expected, 1e-10
    )


@pytest.mark.parametrize("n, k", [(15, 3), (200, 9), (4096, 32)])
def test_automatic_block_length(n, k):
    assert LongRunVarianceBlock().fit(make_trend(n, random_state=0)).block_length_ == k


@pytest.mark.parametrize("method", METHODS)
def test_is_centred_on_white_noise(method):
    X = make_trend(4000, ar=0, noise=2, n_series=200, random_state=2)
    deviations = np.sqrt(variance(X, method, block_length=4))
    assert abs(deviations.mean() - 2) < 3.5 * deviations.std() / np.sqrt(200)


def test_the_median_resists_a_jump():
    y = NOISE + 100 * (np.arange(203) > 100)
    assert variance(y, "median") < 2 * variance(NOISE, "median")
    assert variance(y, "rms") > 10 * variance(NOISE, "rms")


@given(st.sampled_from(METHODS), st.integers(-90, 90), st.floats(-1e9, 1e9))
def test_unit_and_origin(method, power, shift):
    unit = -(10.0**power)
    expected = variance(NOISE, method) * unit**2
    assert_allclose(variance((NOISE + shift) * unit, method), expected, 1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_simulated_draws(method):
    estimator, observed = LongRunVarianceBlock(method), np.ones(20_000, bool)
    X = make_trend(20_000, n_series=3, random_state=3)
    single = estimator._estimate(X.astype(np.float32), observed)
    assert_allclose(single.long_run_variance, variance(X, method), 1e-3)
    assert estimator._estimate(X[:, :0], observed).long_run_variance.shape == (0,)


@pytest.mark.parametrize(
    "y, settings, message",
    [
        (NOISE[:10], {}, "too short"),
        (NOISE, {"block_length": 68}, "at least 204"),
        (np.ones(50), {}, "constant"),
        (np.tile([0.1, 0.7, 0.3], 99), {"block_length": 6}, "repeat exactly"),
        (0.1 + np.r_[NOISE[:40], np.zeros(160)], {}, "repeat exactly"),
        (NOISE, {"method": "sum"}, "method"),
        (NOISE, {"block_length": 2.5}, "block_length"),
    ],
)
def test_refusals(y, settings, message):
    with pytest.raises(ValueError, match=message):
        variance(y, **settings)


def test_a_bad_column_leaves_the_rest():
    X = np.column_stack([NOISE, np.ones(len(NOISE))])
    with pytest.warns(SkippedSeriesWarning, match="constant"):
        fitted = LongRunVarianceBlock().fit(X)
    assert_allclose(fitted.long_run_variance_, [variance(NOISE), np.nan])
    assert fitted.block_length_.tolist() == [9, -1]
    assert_allclose(fitted.transform(X)[:, 0], NOISE / np.sqrt(variance(NOISE)))


@quiet
@pytest.mark.parametrize("calibration", ["gaussian", "bootstrap"])
def test_serves_the_multiscale_test(calibration):
    test = MultiscaleTrendTest(
        calibration=calibration,
        long_run_variance=LongRunVarianceBlock(),
        n_simulations=99,
    ).fit(load_nile())
    assert test.long_run_variance_ == variance(load_nile())
    assert 0 < test.pvalue_ <= 1


@pytest.mark.parametrize("theta", [-0.5, 0, 0.6, 0.9])
def test_nonlinear_noise_is_stationary_and_standardised(theta):
    def assert_mean(values, expected):
        assert abs(values.mean() - expected) < 3.5 * values.std() / len(values) ** 0.5

    first = make_nonlinear_noise(
        1, theta=theta, standardize=False, n_series=50_000, random_state=0
    )[0]
    assert_mean(first, theta * np.sqrt(2 / np.pi))
    assert_mean(first**2, 1)
    e = make_nonlinear_noise(81, theta=theta, n_series=20_000, random_state=1)
    assert_mean(e[40], 0)
    assert_mean(e[40] * e.sum(axis=0), 1)


def test_long_run_deviation_agrees_with_table_1():
    published = [1.00, 1.01, 1.02, 1.04, 1.07, 1.11, 1.17, 1.28, 1.46, 1.87]
    # The table is (25) at k = 47 on 2127 blocks, so its relative error is 0.019.
    exact = [long_run_deviation(theta / 10) for theta in range(10)]
    assert_allclose(exact[:9], published[:9], 3.5 * 0.019)
    # Its blocks are too short for the most persistent noise.
    assert exact[9] > published[9]
