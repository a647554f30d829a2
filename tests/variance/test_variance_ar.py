"""The autoregressive estimators of the long-run variance."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz

from skmultiscale import LongRunVarianceAR, LongRunVarianceHVK, MultiscaleTrendTest
from skmultiscale.datasets import make_trend
from skmultiscale.exceptions import NonCausalWarning, SkippedSeriesWarning

from .. import literal
from ..support import quiet, reference_data


def test_central_england():
    y = reference_data("central_england_annual")
    fit = LongRunVarianceAR(2, pilot_lag=25, lags=(1, 10)).fit(y)
    assert_allclose(fit.coef_, [0.167433980, 0.178666668], atol=1e-9)
    assert_allclose(fit.innovation_variance_, 0.323973291, atol=1e-9)
    assert_allclose(fit.long_run_variance_, 0.757682737, atol=1e-9)
    assert LongRunVarianceAR().fit(y).long_run_variance_ == pytest.approx(
        fit.long_run_variance_
    )


def test_central_england_by_hall_and_van_keilegom():
    fit = LongRunVarianceHVK(2).fit(reference_data("central_england_annual"))
    assert_allclose(fit.coef_, [0.189867, 0.200959], atol=1e-6)
    assert_allclose(fit.long_run_variance_, 0.88360, atol=1e-5)


@pytest.mark.parametrize(
    ("order", "pilot_lag", "lags"), [(1, 25, (1, 10)), (3, 12, (2, 5)), (5, 30, (1, 3))]
)
def test_two_stages_match_the_formulas(order, pilot_lag, lags):
    Y = make_trend(200, trend="linear", ar=(0.4, -0.2), n_series=3, random_state=0)
    fit = LongRunVarianceAR(order, pilot_lag=pilot_lag, lags=lags).fit(Y)
    ours = (
        fit.pilot_coef_,
        fit.coef_,
        fit.innovation_variance_,
        fit.long_run_variance_,
    )
    for i, y in enumerate(Y.T):
        for own, expected in zip(
            ours, literal.two_stage_ar(y, order, pilot_lag, lags), strict=True
        ):
            assert_allclose(own[i], expected, atol=1e-10)


@pytest.mark.parametrize(
    ("criterion", "formula"),
    [
        ("aic", lambda v, p, n: n * np.log(v) + 2 * p),
        ("aicc", lambda v, p, n: n * np.log(v) + n * (1 + p / n) / (1 - (p + 2) / n)),
        ("bic", lambda v, p, n: n * np.log(v) + p * np.log(n)),
        ("fpe", lambda v, p, n: v * (n + p) / (n - p)),
        ("hq", lambda v, p, n: n * np.log(v) + 2 * p * np.log(np.log(n))),
    ],
)
def test_criteria_pick_their_minimum(criterion, formula):
    Y = make_trend(120, ar=(0.2, 0.2), n_series=25, random_state=0)
    expected = [
        1
        + np.argmin(
            [
                formula(literal.two_stage_ar(y, p, 25, (1, 10))[2], p, 120)
                for p in range(1, 6)
            ]
        )
        for y in Y.T
    ]
    assert len(set(expected)) > 2
    assert_array_equal(
        LongRunVarianceAR(criterion, max_order=5).fit(Y).order_, expected
    )


def test_order_zero_is_half_the_mean_squared_difference():
    y = make_trend(50, random_state=0)
    fit = LongRunVarianceAR(0).fit(y)
    assert_allclose(fit.long_run_variance_, np.mean(np.diff(y) ** 2) / 2)
    assert fit.coef_.shape == (0,)


def test_hall_van_keilegom_matches_the_formulas():
    y = make_trend(300, ar=(0.4, 0.2), random_state=0)
    half = {m: np.mean((y[m:] - y[:-m]) ** 2) / 2 for m in range(1, 16)}
    variance = np.mean([half[m] for m in range(10, 16)])
    gamma = np.array([variance, variance - half[1], variance - half[2]])
    coef = np.linalg.solve(toeplitz(gamma[:2]), gamma[1:])
    innovation = variance / np.sum(literal.ma_coefficients(coef, 500) ** 2)
    fit = LongRunVarianceHVK(2, lags=(10, 15)).fit(y)
    assert_allclose(fit.long_run_variance_, innovation / (1 - coef.sum()) ** 2)


def test_a_fit_that_is_not_causal_warns_alone_and_inside_a_test():
    Y = make_trend(500, ar=-0.95, n_series=20, random_state=0)
    with pytest.warns(NonCausalWarning, match="LongRunVarianceAR"):
        fit = LongRunVarianceHVK().fit(Y)
    assert (fit.long_run_variance_ > 0).all()
    assert_array_equal(np.isnan(fit.autocovariance(2)[:, 0]), fit.coef_[:, 0] <= -1)
    with pytest.warns(NonCausalWarning):
        MultiscaleTrendTest(
            long_run_variance=fit, calibration="bootstrap", n_simulations=19
        ).fit(Y[:, fit.coef_.argmin()])


@quiet
@pytest.mark.parametrize(("a", "slope"), [(-0.95, 1), (0.25, 10)])
def test_two_stages_beat_hall_van_keilegom(a, slope):
    Y = make_trend(
        500,
        trend="linear",
        height=slope / np.sqrt(1 - a * a),
        ar=a,
        n_series=300,
        random_state=0,
    )
    ours, theirs = (
        (kind(1).fit(Y).coef_[:, 0] - a) ** 2
        for kind in (LongRunVarianceAR, LongRunVarianceHVK)
    )
    assert np.mean(theirs - ours) > 3.5 * np.std(theirs - ours) / np.sqrt(300)


@quiet
@given(
    n=st.integers(15, 80),
    a=st.floats(-0.99, 0.99),
    height=st.floats(0, 100),
    seed=st.integers(0, 10**6),
)
def test_short_series_get_a_positive_finite_variance(n, a, height, seed):
    Y = make_trend(
        n, trend="rise_fall", height=height, ar=a, n_series=20, random_state=seed
    )
    variance = LongRunVarianceAR().fit(Y).long_run_variance_
    assert np.isfinite(variance).all() and (variance > 0).all()


def test_detrending_removes_a_polynomial_exactly():
    noise = make_trend(144, random_state=0)
    y = noise + 30 * np.linspace(0, 1, 144) ** 2
    plain, detrended = (
        LongRunVarianceAR(1, detrend=d).fit(y).long_run_variance_ for d in (0, 2)
    )
    assert_allclose(
        detrended, LongRunVarianceAR(1, detrend=2).fit(noise).long_run_variance_
    )
    assert plain > 3 * detrended


@pytest.mark.parametrize(
    "estimator", [LongRunVarianceAR(1), LongRunVarianceHVK()], ids=repr
)
def test_gaps_leave_the_estimate_centred(estimator):
    Y = make_trend(4000, ar=0.5, n_series=100, random_state=0)
    Y[np.random.default_rng(1).random(4000) < 0.3] = np.nan
    variance = estimator.fit(Y).long_run_variance_
    assert abs(variance.mean() - 4) < 3.5 * variance.std() / 10


def test_columns_are_independent_whatever_their_gaps():
    Y = make_trend(200, ar=(0.3, 0.4), n_series=4, random_state=0)
    Y[::9, 1], Y[:60, 2], Y[::2, 3] = np.nan, np.nan, np.nan
    with pytest.warns(
        SkippedSeriesWarning, match="Series 3: its noise variance cannot"
    ):
        fit = LongRunVarianceAR().fit(Y)
    alone = [LongRunVarianceAR().fit(y).long_run_variance_ for y in Y.T[:3]]
    assert_allclose(fit.long_run_variance_, [*alone, np.nan])
    assert fit.order_[3] == -1


def test_autocovariance_whitening_and_scaling():
    y = pd.Series(make_trend(300, ar=(0.3, 0.4), random_state=0), name="flow")
    fit = LongRunVarianceAR(2).fit(y)
    assert_allclose(
        fit.autocovariance(40),
        literal.ar_autocovariance(fit.coef_, 40, fit.innovation_variance_),
    )
    assert_allclose(
        fit.whiten(y), y - fit.coef_[0] * y.shift(1) - fit.coef_[1] * y.shift(2)
    )
    assert_allclose(fit.transform(y), y / np.sqrt(fit.long_run_variance_))
    assert f"variance of flow is {fit.long_run_variance_:.4g}" in fit.summary()
    assert_allclose(fit.inverse_transform(fit.transform(y)), y)
    assert list(fit.set_output(transform="pandas").transform(y).columns) == ["flow"]
