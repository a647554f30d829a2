"""SeasonalAdjuster."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skmultiscale import (
    MultiscaleTrendClustering,
    MultiscaleTrendTest,
    SeasonalAdjuster,
)
from skmultiscale.exceptions import SeasonalityWarning, SkippedSeriesWarning

from ..support import quiet, reference_data


def year_wave(index):
    passed = index.day_of_year - 1 + index.hour / 24
    return 10 * np.cos(2 * np.pi * passed / (365 + index.is_leap_year)).to_numpy()


def month_levels(index):
    return (index.month**2 - np.mean(np.unique(index.month) ** 2)).to_numpy()


def week_and_year(index):
    return (
        year_wave(index)
        + (index.day_of_week - np.mean(np.unique(index.day_of_week))).to_numpy()
    )


CASES = {
    "MS": (120, month_levels, 12),
    "QE": (60, month_levels, 4),
    "6MS": (40, month_levels, 2),
    "W": (400, year_wave, 365.2425 / 7),
    "D": (3000, week_and_year, 365.2425),
    "B": (2000, week_and_year, 261),
    "h": (1000, lambda index: index.hour.to_numpy() - 11.5, 168),
}


@pytest.mark.parametrize("tz", [None, "America/New_York"])
@pytest.mark.parametrize("freq", CASES)
def test_the_pattern_goes_and_the_trend_stays_whatever_the_gaps(freq, tz):
    n, pattern, period = CASES[freq]
    index = pd.date_range("1999-03-01", periods=n, freq=freq, tz=tz)
    trend = pd.Series(500 * np.linspace(0, 1, n) ** 3 + 1000, index, name="y")
    y = trend + pattern(index)
    y.iloc[n // 3 : n // 2] = y.iloc[::11] = np.nan
    adjuster = SeasonalAdjuster()
    pd.testing.assert_series_equal(
        adjuster.fit_transform(y), trend.where(y.notna()), atol=1e-6, rtol=0
    )
    assert adjuster.period_ == pytest.approx(period, abs=0.5)
    assert_allclose(adjuster.fit_transform(y.dropna()), trend[y.notna()], atol=1e-6)
    assert_allclose(adjuster.inverse_transform(adjuster.transform(y)), y)


@pytest.mark.parametrize("period", [7, 9.5])
def test_a_given_period_and_later_data(period):
    t = np.arange(200)
    y = pd.Series(np.sin(2 * np.pi * t / period) + 0.1 * t, t + 1800)
    adjuster = SeasonalAdjuster(period).fit(y.iloc[:100])
    assert_allclose(adjuster.transform(y.iloc[131:]), 0.1 * t[131:], atol=1e-8)
    assert_allclose(
        SeasonalAdjuster(period).fit_transform(y.to_numpy()), 0.1 * t, atol=1e-8
    )
    with pytest.raises(ValueError, match="do not continue"):
        adjuster.transform(y.set_axis(pd.date_range("2000", periods=200)))


def test_a_period_of_365_days_follows_leap_years():
    index = pd.date_range("1960", "2000")
    assert_allclose(
        SeasonalAdjuster(365).fit_transform(pd.Series(year_wave(index), index)),
        0,
        atol=1e-8,
    )


def test_what_cannot_be_adjusted():
    y = np.random.default_rng(0).normal(size=20)
    for data in (y, pd.Series(y, pd.date_range("2000", periods=20, freq="YS"))):
        with pytest.raises(ValueError, match="give period"):
            SeasonalAdjuster().fit(data)
    with pytest.raises(ValueError, match="two cycles"):
        SeasonalAdjuster(12).fit(y)
    with pytest.warns(SkippedSeriesWarning, match="give period"):
        assert_allclose(SeasonalAdjuster().fit_transform(y[:, None]), y[:, None])


def test_central_england_warns_unless_adjusted():
    y = reference_data("central_england_monthly")
    test = MultiscaleTrendTest(n_simulations=499)
    with pytest.warns(SeasonalityWarning, match="about 12 steps.*SeasonalAdjuster"):
        test.fit(y)
    make_pipeline(SeasonalAdjuster(), test).set_output(transform="pandas").fit(
        y.to_frame()
    )
    assert set(test.minimal_intervals_["direction"]) == {"increase"}


@quiet
def test_all_stations_with_their_gaps():
    stations = reference_data("uk_stations_monthly")
    test = make_pipeline(
        SeasonalAdjuster(), MultiscaleTrendTest(n_simulations=199)
    ).fit(stations)[-1]
    assert np.isfinite(test.pvalue_).all() and test.reject_.sum() > 17
    assert test.minimal_intervals_["start"].dtype == stations.index.dtype
    clustering = MultiscaleTrendClustering(variance="correlated", n_simulations=39)
    labels = make_pipeline(SeasonalAdjuster(), clustering).fit_predict(stations)
    assert len(labels) == 34 and labels.min() == 0 and 1 < clustering.n_clusters_ < 17


def test_a_year_that_cannot_be_removed_warns():
    index = pd.date_range("2000", periods=700)
    with pytest.warns(SeasonalityWarning, match="under two years"):
        SeasonalAdjuster().fit(pd.Series(year_wave(index), index))


def test_another_step_is_refused_and_polars_output_works():
    index = pd.date_range("2000", periods=120, freq="MS")
    y = pd.Series(month_levels(index), index, name="y")
    adjuster = SeasonalAdjuster().fit(y)
    with pytest.raises(ValueError, match="same step"):
        adjuster.transform(y.resample("YS").mean())
    assert_allclose(
        adjuster.set_output(transform="polars").transform(y)["y"], 0, atol=1e-9
    )
