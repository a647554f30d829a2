"""SeasonalAdjuster."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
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
    test = MultiscaleTrendTest(n_simulations=499, seasons=None)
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


DAYS = pd.date_range("2000", "2011-12-31")
VISITS = DAYS[np.sort(np.random.default_rng(1).choice(len(DAYS), 300, replace=False))]
HOURS = pd.date_range("2021-02-01", periods=24 * 70, freq="h", tz="Europe/Berlin")


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def decimal(index):
    return pd.Index(index.year + (index.day_of_year - 1) / (365 + index.is_leap_year))


@pytest.mark.parametrize("kind", [lambda index: index, decimal], ids=["dates", "years"])
@pytest.mark.parametrize(
    "index",
    [
        VISITS,
        DAYS[(DAYS.day_of_year - 1) % 16 == 0],
        DAYS[(DAYS.day == 1) | ((DAYS.year > 2005) & (DAYS.day_of_week == 2))],
    ],
    ids=["visits", "composites", "monthly, then weekly"],
)
def test_the_year_is_read_from_any_times(index, kind):
    trend = 30 * (decimal(index).to_numpy() - 2000) ** 2 / 144
    y = pd.Series(trend + year_wave(index), kind(index))
    assert_allclose(SeasonalAdjuster().fit_transform(y), trend, atol=0.1)


def test_a_model_year_and_a_day_of_durations():
    wave = np.sin(2 * np.pi * np.arange(1800) / 360)
    for index in (
        xr.date_range("0001", periods=1800, calendar="360_day", use_cftime=True),
        pd.timedelta_range(0, periods=1800, freq="4min"),
    ):
        adjuster = SeasonalAdjuster()
        assert_allclose(adjuster.fit_transform(pd.Series(wave, index)), 0, atol=1e-8)
        assert adjuster.period_ == 360


@pytest.mark.parametrize("index", [DAYS, DAYS[::7], VISITS, DAYS[DAYS.day == 1]])
@pytest.mark.parametrize("months", [[6, 7, 8], [11, 12, 1, 2, 3]])
def test_a_part_year_record_keeps_its_level(index, months):
    y = pd.Series(20 + year_wave(index) + 0.3 * noise(len(index)), index)
    part = y[index.month.isin(months)]
    adjuster = SeasonalAdjuster().fit(part)
    adjusted = adjuster.transform(part)
    assert adjusted.mean() == pytest.approx(part.mean(), abs=0.05)
    assert adjusted.std() < 0.35
    assert (
        adjuster.transform(y)[
            (index.month == 4) & (index.day > 27) | (index.month == 5) & (index.day < 3)
        ]
        .isna()
        .all()
    )


def test_new_data_in_another_zone_keep_the_fitted_clock():
    y = pd.Series(HOURS.hour + noise(len(HOURS)), HOURS)
    adjuster = SeasonalAdjuster().fit(y)
    assert_allclose(
        adjuster.transform(y.tz_convert("Asia/Tokyo")), adjuster.transform(y)
    )
    assert adjuster.transform(y).std() < 1.05


@pytest.mark.parametrize(
    "period",
    [[168, 12.42], ["1 week", "12.42h"], (pd.Timedelta("12.42h"), "7D", "1 day")],
)
def test_several_periods(period):
    index = HOURS.tz_convert("UTC")
    rush = 5.0 * ((index.day_of_week < 5) & (index.hour == 8))
    y = pd.Series(rush + np.sin(2 * np.pi * np.arange(len(index)) / 12.42), index)
    adjuster = SeasonalAdjuster(period)
    assert np.ptp(adjuster.fit_transform(y)) < 1e-6 and adjuster.period_ == 168


def test_a_period_for_irregular_times():
    y = pd.Series(year_wave(VISITS), VISITS)
    with pytest.raises(ValueError, match="period='1 year'"):
        SeasonalAdjuster(12).fit(y)
    assert_allclose(SeasonalAdjuster("1 year").fit_transform(y), 0, atol=1e-8)
    days = (VISITS - VISITS[0]).days
    y = pd.Series(np.sin(2 * np.pi * days / 400), days)
    assert_allclose(SeasonalAdjuster(400).fit_transform(y), 0, atol=1e-8)
    with pytest.raises(ValueError, match="under two time steps"):
        SeasonalAdjuster("1 day").fit(pd.Series(noise(len(DAYS)), DAYS))


@quiet
@pytest.mark.parametrize("index", [DAYS[::7], DAYS[DAYS.day == 1], VISITS])
def test_harmonics(index):
    phase = 2 * np.pi * (decimal(index).to_numpy() % 1)
    y = pd.Series(np.sin(phase) + np.cos(3 * phase), index)
    left = [
        SeasonalAdjuster(harmonics=k).fit_transform(y).std() for k in (2, 3, "auto")
    ]
    assert left[0] > 0.6 and max(left[1:]) < 0.05


def test_a_sharp_pattern_gets_more_harmonics():
    y = pd.Series(np.cos(40 * np.pi * decimal(DAYS)) + 0.1 * noise(len(DAYS)), DAYS)
    assert SeasonalAdjuster().fit_transform(y).std() < 0.11


@pytest.mark.parametrize(
    "index", [DAYS, DAYS[::7], pd.date_range("1950", "2000", freq="MS")]
)
def test_scale_evens_out_the_noise(index):
    y = pd.Series(7 + np.exp(year_wave(index) / 9) * noise(len(index)), index)
    with pytest.warns(SeasonalityWarning, match="scale=True"):
        SeasonalAdjuster().fit(y)
    adjuster = SeasonalAdjuster(scale=True)
    adjusted = adjuster.fit_transform(y)
    sizes = adjusted.groupby(index.month).std()
    assert sizes.max() < 1.7 * sizes.min()
    assert adjusted.mean() == pytest.approx(7, abs=0.2)
    assert_allclose(adjuster.inverse_transform(adjusted), y)
    assert_allclose(adjuster.fit_transform(1000 - 3 * y), 1000 - 3 * adjusted)


@pytest.mark.parametrize("years", [3, 12])
def test_a_silent_season_warns_or_becomes_a_gap(years):
    weeks = DAYS[::7][: 52 * years]
    summer = weeks.month.isin(range(4, 11))
    y = pd.Series(np.random.default_rng(0).poisson(20 * summer), weeks)
    with pytest.warns(SeasonalityWarning, match="scale=True"):
        SeasonalAdjuster().fit(y)
    adjusted = SeasonalAdjuster(scale=True).fit_transform(y)
    assert adjusted[weeks.month.isin([12, 1, 2])].isna().all()
    assert adjusted[weeks.month.isin([5, 6, 7, 8, 9])].notna().all()


def test_values_below_a_limit_are_adjusted_without_their_pattern():
    values = 1 + year_wave(VISITS) / 10 + 0.3 * noise(300)
    y = pd.Series([v if v > 0.6 else "<0.6" for v in values], VISITS, name="y")
    adjuster = SeasonalAdjuster().fit(y)
    assert np.abs(adjuster.seasonal_ - year_wave(VISITS) / 10).mean() < 0.1
    assert adjuster.transform(y).std() == pytest.approx(0.3, abs=0.05)
    assert_allclose(adjuster.transform(y[::-1])[::-1], adjuster.transform(y))


@pytest.mark.parametrize("hours", [range(24), range(6, 14)])
def test_blocks_of_rows_give_the_pattern_of_all_rows_at_once(hours, monkeypatch):
    times = pd.date_range("2000", periods=1500, freq="h")
    y = pd.Series(np.random.default_rng(0).normal(size=1500), times)
    y = y.where(times.hour.isin(hours))
    adjuster = SeasonalAdjuster(["1 day", "12.42h"])
    whole = adjuster.fit_transform(y)
    monkeypatch.setattr("skmultiscale.preprocessing._cycles._BLOCK_ROWS", 170)
    assert_allclose(adjuster.fit_transform(y), whole, atol=1e-9)
