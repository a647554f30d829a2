"""The bootstrap, the step-down and gaps in the multiscale test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.stats import ks_2samp

from skmultiscale import LongRunVarianceAR, MultiscaleTrendTest
from skmultiscale._filters.bank import filter_bank
from skmultiscale._input.parameters import resolve_windows
from skmultiscale._nulls.bootstrap import Bootstrap
from skmultiscale._nulls.maxima import MaximumPlan, StepDownPlan
from skmultiscale._nulls.simulation import generator, white_noise
from skmultiscale._utils.scratch import Scratch
from skmultiscale.datasets import load_global_temperature, make_trend
from skmultiscale.kernels import Epanechnikov
from skmultiscale.variance._plugin import Refitter

from .. import literal
from ..support import quiet


def explicit_weights(n, observed=None):
    windows = resolve_windows("auto", n)
    bank = filter_bank(windows, Epanechnikov(), 1, observed)
    u, h = (
        windows.centers[bank.design.tested] / n,
        windows.half_widths[bank.design.tested] / n,
    )
    return (
        bank,
        literal.weight_matrix(n, u, h, Epanechnikov(), 1, observed),
        literal.penalty(h),
    )


def exact_sd(weights, fit):
    covariance = toeplitz(fit.autocovariance(weights.shape[1] - 1))
    return np.sqrt(((weights @ covariance) * weights).sum(axis=1))


@quiet
@pytest.mark.parametrize(
    ("calibration", "gappy"),
    [("bootstrap", False), ("bootstrap", True), ("gaussian", True)],
)
def test_windows_are_scaled_by_their_exact_variance(calibration, gappy):
    y = make_trend(120, trend="linear", ar=0.6, random_state=0)
    if gappy:
        y[:5] = y[50:70] = y[::11] = np.nan
    test = MultiscaleTrendTest(calibration=calibration, n_simulations=19).fit(y)
    bank, weights, _ = explicit_weights(120, ~np.isnan(y))
    expected = weights @ np.nan_to_num(y) / exact_sd(weights, test.variance_estimator_)
    assert_allclose(test.local_statistics_[bank.design.tested], expected, atol=1e-8)
    assert np.isnan(test.local_statistics_).any() == gappy


@quiet
def test_bootstrap_draws_match_a_literal_refit():
    n, a, variance = 80, 0.6, LongRunVarianceAR(1, detrend=2)
    bank, weights, penalty = explicit_weights(n)
    plan = MaximumPlan(bank, True, Bootstrap(np.array([a]), Refitter(variance)))
    innovations = np.random.default_rng(0).normal(size=(n, 60))
    noise = (
        np.linalg.cholesky(toeplitz(literal.ar_autocovariance([a], n - 1)))
        @ innovations
    )
    expected = [
        (np.abs(weights @ y) / exact_sd(weights, variance.fit(y)) - penalty).max()
        for y in noise.T
    ]
    error = np.abs(plan.maxima(innovations, Scratch()) - expected)
    # Only windows that overhang the sample borrow the refit of an inner one.
    assert np.median(error) < 1e-6 and error.mean() < 0.02


def test_the_bootstrap_finds_both_warmings():
    test = MultiscaleTrendTest(calibration="bootstrap").fit(load_global_temperature())
    rises = test.minimal_intervals_.query("direction == 'increase'")
    assert len(rises.query("start >= 1900 and end <= 1955")) and len(
        rises.query("start >= 1950 and end <= 2000")
    )


def test_the_null_has_the_same_gaps():
    y = make_trend(100, ar=0, random_state=0)
    y[:70] = np.nan
    _, weights, penalty = explicit_weights(100, ~np.isnan(y))
    noise = np.random.default_rng(1).normal(size=(100, 4000))
    draws = (np.abs(weights @ noise) - penalty[:, None]).max(axis=0)
    gappy, complete = (
        MultiscaleTrendTest(long_run_variance=1.0).fit(v).null_distribution_
        for v in (y, make_trend(100, ar=0, random_state=0))
    )
    assert ks_2samp(draws, gappy).pvalue > 0.001 > ks_2samp(draws, complete).pvalue


def test_intervals_stay_inside_the_observed_stretch():
    y = make_trend(300, trend="linear", height=30, ar=0, random_state=0)
    y[:60] = y[250:] = np.nan
    found = (
        MultiscaleTrendTest(calibration="bootstrap", n_simulations=99)
        .fit(y)
        .rejected_intervals_
    )
    assert (found["start"].min(), found["end"].max()) == (60, 249)
    assert set(found["direction"]) == {"increase"}


def test_step_down_matches_the_stepwise_procedure():
    bank, weights, penalty = explicit_weights(60)
    observed = (
        np.abs(
            weights @ make_trend(60, trend="rise_fall", height=5, ar=0, random_state=0)
        )
        - penalty
    )
    plan = StepDownPlan(bank, True, None, observed)
    adjusted = plan.pvalues(plan.draw(generator(0), 199, Scratch()), 199)
    draws = (
        np.abs(weights @ white_noise(generator(0), (60, 199), float, Scratch()))
        - penalty[:, None]
    )
    for alpha in (0.01, 0.05, 0.2):
        left = np.ones(len(observed), bool)
        while (
            new := left
            & (observed > np.sort(draws[left].max(axis=0))[-round(200 * alpha)])
        ).any():
            left &= ~new
        assert (~left).any() and ((adjusted <= alpha) == ~left).all()


@pytest.mark.parametrize("calibration", ["gaussian", "bootstrap"])
def test_step_down_finds_more_with_the_same_verdict(calibration):
    y = make_trend(200, trend="linear", height=12, ar=0, random_state=0)
    plain, stepped = (
        MultiscaleTrendTest(
            calibration=calibration,
            step_down=s,
            long_run_variance=1.0,
            n_simulations=499,
        ).fit(y)
        for s in (False, True)
    )
    both = plain.rejected_intervals_.merge(
        stepped.rejected_intervals_, on=["location", "bandwidth"]
    )
    assert (
        len(plain.rejected_intervals_) == len(both) < len(stepped.rejected_intervals_)
    )
    assert (
        both["pvalue_y"] <= both["pvalue_x"]
    ).all() and plain.pvalue_ == stepped.pvalue_
