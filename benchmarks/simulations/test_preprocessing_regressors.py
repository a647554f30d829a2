"""The long simulations that belong to tests/preprocessing/test_regressors.py."""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

from skmultiscale import JumpTest, MultiscaleTrendTest, SeasonalAdjuster
from tests.preprocessing.test_regressors import (
    AFTER,
    ERRORS,
    MONTHS,
    misses,
    monthly,
    wave,
)
from tests.support import assert_rate, caught
from tests.ugly import clock, red_at


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("years", [2, 5])
def test_short_seasonal_records_keep_the_level(years, adjusted):
    X = monthly(1500, MONTHS[: 12 * years])
    test = MultiscaleTrendTest()
    caught(test.fit, SeasonalAdjuster().fit_transform(X) if adjusted else X)
    # Two years leave ten degrees of freedom, and the test is cautious with so few.
    assert (0.02 if years > 2 else 0.003) <= test.reject_.mean() <= 0.08
    assert 0.01 <= misses(test.slope()).mean() <= 0.09


def test_so_do_short_irregular_records_after_the_adjuster():
    rng = np.random.default_rng(3)
    days = np.sort(rng.choice(1100, 54, replace=False))
    dates = pd.Timestamp("2000") + pd.to_timedelta(days, "D")
    X = pd.DataFrame(
        red_at(rng, days, 600, 30) + 3 * np.sin(2 * np.pi * days / 365.25)[:, None],
        dates,
    )
    pipeline = make_pipeline(SeasonalAdjuster(), MultiscaleTrendTest())
    caught(pipeline.fit, X)
    assert 0.02 <= pipeline[-1].reject_.mean() <= 0.08


@pytest.mark.parametrize("ranks", [False, True])
def test_known_errors_keep_the_level_and_add_power(ranks):
    noise = ERRORS[:, None] * np.random.default_rng(0).normal(size=(96, 1000))
    test, X = MultiscaleTrendTest(ranks=ranks), noise[:, :200] + 2 * clock(96)
    caught(lambda: test.fit(noise, standard_errors=ERRORS))
    assert 0.02 <= test.reject_.mean() <= 0.08
    found = []
    for errors in (ERRORS, None):
        caught(lambda errors=errors: test.fit(X, standard_errors=errors))
        found.append(test.reject_.mean())
    assert found[0] > found[1] + 0.15


def test_the_week_a_changing_amplitude_and_a_seasonal_variance_are_fitted():
    days, rng = pd.date_range("2001", periods=1500), np.random.default_rng(0)
    year, weekend = (
        np.cos(2 * np.pi * np.arange(1500) / 365.25)[:, None],
        days.day_of_week > 4,
    )
    X = (
        5 * year * (1 + clock(1500))
        + 2 * weekend[:, None]
        + rng.normal(size=(1500, 100)) * 2**year
    )
    test = MultiscaleTrendTest(n_simulations=499)
    caught(test.fit, pd.DataFrame(X, days))
    assert_rate(test.pvalue_ <= 0.3, 0.3)
    assert test.fit(pd.Series(X[:, 0], days)).seasons_ == ["1 year", "1 week"]
    assert (
        "amplitude changes" in test.summary()
        and "follows the seasons" in test.summary()
    )


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("daily", [0, 3])
def test_a_step_is_not_printed_on_the_pattern(adjusted, daily):
    stamps, t = pd.date_range("2014-02-14", periods=1344, freq="15min"), np.arange(1344)
    noise = np.random.default_rng(0).normal(size=1344)
    y = pd.Series(noise + 10 * (t > 1000) + daily * np.sin(2 * np.pi * t / 96), stamps)
    if adjusted:
        adjuster = SeasonalAdjuster()
        y = adjuster.fit_transform(y)
        assert adjuster.period_ == 96
    assert MultiscaleTrendTest().fit(y).episodes_.direction.tolist() == ["increase"]
    assert JumpTest().fit(y).jumps_.time.tolist() == [stamps[1001]]


def test_a_known_offset_is_no_jump_but_another_is():
    X = monthly(300) + 9 * AFTER.to_numpy() + 6 * (np.arange(96) >= 30)[:, None]
    assert JumpTest().fit(X[0], covariates=AFTER).jumps_.time.tolist() == [MONTHS[30]]
    test = MultiscaleTrendTest()
    caught(lambda: test.fit(X, covariates=AFTER))
    assert 0.01 <= misses(test.covariate_effects_, 9).mean() <= 0.09 + 3 * 0.013


def test_detection_limits_and_gaps_in_a_covariate():
    z = pd.Series(np.random.default_rng(2).normal(size=96), MONTHS, name="flow")
    X = (monthly(200) - 3 * wave(MONTHS)).add(z, axis=0) + 3 * clock(96)
    text, test = (
        X.round(3).astype(str).mask(X < -1, "<-1"),
        MultiscaleTrendTest(ranks=True),
    )
    z.iloc[5] = np.nan
    caught(lambda: test.fit(text, covariates=z, standard_errors=1 + clock(96) / 5))
    assert test.reject_.mean() > 0.95 and test.slope_.mean() == pytest.approx(
        3 / 8, rel=0.1
    )
    assert 0.005 <= misses(test.covariate_effects_, 1).mean() <= 0.05 + 3 * 0.016


@pytest.mark.parametrize("kind", ["dry", "counts"])
def test_seasons_without_noise_keep_the_level(kind):
    dates, rng = pd.date_range("2000", periods=180, freq="MS"), np.random.default_rng(7)
    w = wave(dates)
    X = (
        rng.poisson(np.exp(1.5 * w), (180, 600))
        if kind == "counts"
        else rng.normal(4, 1, (180, 600)) * w.clip(0)
    )
    test = MultiscaleTrendTest(n_simulations=999)
    caught(test.fit, pd.DataFrame(X, dates))
    assert_rate(test.reject_, 0.05)
