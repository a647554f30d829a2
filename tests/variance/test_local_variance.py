"""The long-run variance that changes with time, and the design it is tested on."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from skmultiscale import LocalLongRunVariance, MultiscaleTrendTest
from skmultiscale.datasets import load_nile, make_locally_stationary
from skmultiscale.exceptions import MissingValueCodeWarning, SkippedSeriesWarning
from skmultiscale.plotting import LocalVarianceDisplay
from skmultiscale.variance import _local_blocks as blocks

from .. import literal_dette_wu as literal

Y = make_locally_stationary(120, errors="II", random_state=0)


def estimate(y, *args, **kwargs):
    return LocalLongRunVariance(*args, **kwargs).fit(y).long_run_variance_


@pytest.mark.parametrize(("m", "tau"), [(2, 0.04), (5, 0.3), (30, 1), (30, 0.05)])
def test_matches_the_formula(m, tau):
    assert_allclose(estimate(Y, m, bandwidth=tau), literal.local_variance(Y, m, tau))


def test_covariances_match_the_formula():
    y = make_locally_stationary(80, n_series=3, random_state=1).cumsum(axis=1)
    fit = LocalLongRunVariance(3, bandwidth=0.3).fit(y)._results.estimates
    rows = np.stack([fit.covariances(y, k) for k in range(3)], axis=1)
    assert_allclose(rows, literal.local_covariance(y, 3, 0.3))


def test_covariances_stay_valid_when_each_series_has_its_own_tuning():
    y = make_locally_stationary(200, trend="none", n_series=8, random_state=1)
    y = y.cumsum(axis=1)
    fit = (
        LocalLongRunVariance("volatility", bandwidth="volatility")
        .fit(y)
        ._results.estimates
    )
    rows = np.stack([fit.covariances(y, k) for k in range(8)], axis=1)
    assert len(set(fit.block_length)) > 1
    assert_allclose(np.diagonal(rows, axis1=1, axis2=2), fit.long_run_variance)
    assert np.linalg.eigvalsh(rows).min() > 0


@pytest.mark.parametrize(("n", "m"), [(128, 4), (200, 4), (500, 5)])
def test_auto_is_the_papers_rule(n, m):
    fit = LocalLongRunVariance().fit(make_locally_stationary(n, random_state=0))
    assert (fit.block_length_, fit.bandwidth_) == (m, n ** (-1 / 7))


@pytest.mark.parametrize(
    ("m", "tau"), [("volatility", "volatility"), (4, "volatility"), ("volatility", 0.3)]
)
def test_volatility_matches_the_formula(m, tau):
    y = make_locally_stationary(60, trend="none", n_series=3, random_state=2)
    fit = LocalLongRunVariance(m, bandwidth=tau).fit(y)
    ms = blocks.block_length_grid(60) if m == "volatility" else [m]
    taus = blocks.bandwidth_grid(60) if tau == "volatility" else [tau]
    for k, column in enumerate(y.T):
        chosen = literal.least_volatile(column, ms, taus)
        assert (fit.block_length_[k], fit.bandwidth_[k]) == chosen
        assert_allclose(
            fit.long_run_variance_[:, k], literal.local_variance(column, *chosen)
        )


def test_is_unbiased_for_white_noise_up_to_the_ends():
    found = estimate(np.random.default_rng(0).standard_normal((100, 1000)))[[0, 50, -1]]
    assert (np.abs(found.mean(axis=1) - 1) < 3.5 * found.std(axis=1) / 1000**0.5).all()


def test_expected_square_is_the_quadratic_form():
    gamma, contrast = 0.6 ** np.arange(20), np.repeat([1, -1], 4)
    expected = contrast @ toeplitz(gamma[:8]) @ contrast / 8
    assert_allclose(blocks.expected_square(gamma[:, None], 4), expected)


@given(st.integers(-90, 90), st.sampled_from(["auto", "volatility"]))
def test_follows_the_unit_and_ignores_the_origin(power, rule):
    unit = 10.0**power
    moved = estimate(unit * (1e9 - Y), rule, bandwidth=rule)
    assert_allclose(moved / unit**2, estimate(Y, rule, bandwidth=rule), rtol=1e-5)


@pytest.mark.parametrize("rule", ["auto", "volatility"])
@pytest.mark.parametrize("y", [Y[:15], (10 * Y).astype(int), Y.astype("f4"), Y > 1.9])
def test_awkward_input_gives_positive_values(y, rule):
    try:
        assert (estimate(y, rule, bandwidth=rule) > 0).all()
    except ValueError as error:
        assert y.dtype == bool and "cannot be analysed" in str(error)


@pytest.mark.parametrize(
    ("y", "settings", "message"),
    [
        (Y[:14], {}, "too short"),
        (np.r_[Y, [np.nan] * 900, Y], {}, "gap from 120 to 1019"),
        (np.r_[Y, np.zeros(200)], {}, "vanishes"),
        (np.r_[Y, Y, 1e8], {}, "vanishes"),
        (1e200 * Y, {}, "overflow"),
        (Y, {"block_length": 31}, "at most 30"),
        (Y, {"block_length": 1}, "block_length must be"),
        (Y, {"bandwidth": 0.01}, "at least 4/120"),
        (Y, {"bandwidth": "gcv"}, "bandwidth must be"),
    ],
)
def test_refusals(y, settings, message):
    with pytest.raises(ValueError, match=message):
        estimate(y, **settings)


def test_bad_columns_get_nan_and_one_warning():
    frame = pd.DataFrame({"good": Y, "flat": 1.0, "gap": np.nan})
    with pytest.warns(SkippedSeriesWarning) as record:
        fit = LocalLongRunVariance().fit(frame)
    assert len(record) == 1
    assert_allclose(fit.long_run_variance_["good"], estimate(Y))
    assert fit.long_run_variance_[["flat", "gap"]].isna().all(axis=None)
    assert fit.block_length_.tolist() == [3, -1, -1]


def test_warns_of_a_missing_value_code():
    with pytest.warns(MissingValueCodeWarning):
        estimate(np.r_[Y, -99.9, Y])


def test_tests_that_need_a_constant_variance_refuse_it():
    with pytest.raises(ValueError, match="constant variance"):
        MultiscaleTrendTest(long_run_variance=LocalLongRunVariance()).fit(Y)


def test_plot_shows_the_estimate_at_the_users_times():
    fit = LocalLongRunVariance().fit(load_nile())
    x, y = LocalVarianceDisplay.from_estimator(fit).ax_.lines[-1].get_data()
    assert_allclose(x, fit.long_run_variance_.index)
    assert_allclose(y, fit.long_run_variance_)


@pytest.mark.parametrize(("errors", "t", "a"), [("I", 25, 0.25), ("II", 50, 0.6)])
def test_generator_has_the_papers_moments(errors, t, a):
    y = make_locally_stationary(100, errors=errors, n_series=5000, random_state=0)
    noise = y[t - 1] - 8 * (0.25 - (t / 100 - 0.5) ** 2)
    variance = 0.04 / (1 - a**2)
    assert abs(noise.mean()) < 3.5 * np.sqrt(variance / 5000)
    assert abs(noise.var() / variance - 1) < 3.5 * np.sqrt(2 / 5000)
    assert abs(np.corrcoef(noise, y[t])[0, 1] - a) < 3.5 * (1 - a**2) / 5000**0.5


def test_the_summary_names_the_noisiest_time():
    fit = LocalLongRunVariance().fit(
        np.random.default_rng(0).normal(size=200) * np.linspace(1, 9, 200)
    )
    variance = fit.long_run_variance_
    assert f"to {variance.max():.4g} at {variance.argmax()}." in fit.summary()
