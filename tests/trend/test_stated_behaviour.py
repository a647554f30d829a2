"""Methods and settings do what they say, or say that they cannot."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from skmultiscale import (
    JumpTest,
    LongRunVarianceAdaptive,
    MultiscaleTrendTest,
    PiecewiseTrend,
    TrendBand,
)
from skmultiscale.exceptions import MultiscaleWarning
from skmultiscale.trend import _break_noise

from ..support import quiet

T = np.arange(120)
NOISE = np.random.default_rng(0).normal(size=120)
MONTHS = pd.date_range("2001", periods=120, freq="MS")


def test_predict_tells_values_from_times():
    y = 20 + 0.3 * T + NOISE
    trend = PiecewiseTrend().fit(y)
    assert_allclose(trend.predict(y), trend.trend_)
    assert_allclose(trend.predict([3, 50, 10]), trend.trend_[[3, 50, 10]])
    with pytest.warns(MultiscaleWarning, match="as times, but it looks like values"):
        trend.predict(y + 1)
    with pytest.warns(MultiscaleWarning, match="as values, but it looks like times"):
        trend.predict(T[40:50, None])
    dated = PiecewiseTrend().fit(pd.Series(y, MONTHS))
    assert_allclose(dated.predict(pd.Series(MONTHS)[T % 2 == 1]), dated.trend_[1::2])


def test_a_short_stretch_gets_the_fitted_seasons():
    y = pd.Series(0.1 * NOISE + 8 * np.sin(np.pi * T / 6), MONTHS)
    later = y[:18].set_axis(pd.date_range("2015", periods=18, freq="MS"))
    assert np.abs(TrendBand(0.05, n_simulations=99).fit(y).transform(later)).max() < 0.3
    assert not MultiscaleTrendTest(n_simulations=99).fit(y).predict(later[:16]).any()


@quiet
@pytest.mark.parametrize(("freq", "cycle"), [("MS", 12), ("SMS", 24)])
def test_a_step_after_one_of_two_cycles_is_no_season(freq, cycle):
    X = np.random.default_rng(1).normal(size=(2 * cycle, 10))
    dates, t = pd.date_range("2001", periods=2 * cycle, freq=freq), T[: 2 * cycle, None]
    assert jumps(X + 12 * (t >= cycle), dates).reject_.all()
    assert jumps(X + 6 * np.sin(2 * np.pi * t / cycle), dates).seasons_ == ["1 year"]


def jumps(X, dates):
    return JumpTest().fit(pd.DataFrame(X, dates))


@quiet
def test_rounded_measurements_are_not_counts_in_any_unit():
    for y in (
        np.round(40 * np.exp(0.01 * T + 0.6 * NOISE)),
        np.round(15 + 0.02 * T + 0.7 * NOISE),
    ):
        first, second = (
            PiecewiseTrend(scale="log").fit(unit * y) for unit in (1, 1000)
        )
        pd.testing.assert_frame_equal(first.slope(), second.slope())
        assert "not as counts" in first.summary()


def test_a_very_long_series_is_searched_under_fewer_models(monkeypatch):
    monkeypatch.setattr(_break_noise, "_MAX_MODEL_VALUES", 8 * 120)
    assert len(_break_noise.NoisePrior().models(T + 1.0, True, True)) == 8
    assert list(JumpTest().fit(NOISE + 8 * (T >= 70)).jumps_["time"]) == [70]


def test_the_jump_test_follows_a_given_timescale():
    y = NOISE + 0.3 * NOISE[::-1].cumsum() + 3 * (T > 60)
    short, long = (
        JumpTest(long_run_variance=LongRunVarianceAdaptive(k)).fit(y) for k in (2, 60)
    )
    assert short.statistic_ != long.statistic_ and "up to 2 steps" in short.summary()


def test_whiten_says_why_it_needs_equal_steps():
    y = pd.Series(NOISE, np.abs(NOISE).cumsum())
    with pytest.raises(ValueError, match="whiten.*equally spaced"):
        LongRunVarianceAdaptive().fit(y).whiten(y)


@pytest.mark.parametrize(
    "kind", [MultiscaleTrendTest, TrendBand, JumpTest, PiecewiseTrend]
)
def test_plots_suit_a_dark_style_and_a_time_zone(kind):
    hours = pd.date_range("2021-03-12", periods=120, freq="h", tz="America/New_York")
    with plt.style.context("dark_background"):
        display = (
            kind().fit(pd.Series(NOISE + 0.1 * T, hours)).plot(ax=Figure().subplots())
        )
    lines = [
        line for line in np.ravel(display.ax_)[0].lines if len(line.get_xdata()) == 120
    ]
    assert lines and all(max(to_rgb(line.get_color())) > 0.4 for line in lines)
    assert_allclose(lines[0].get_xdata(), date2num(hours), rtol=0, atol=1e-6)


def test_a_plot_onto_periods_of_pandas_is_warned_of():
    y = pd.Series(NOISE, MONTHS)
    with pytest.warns(MultiscaleWarning, match="x_compat"):
        JumpTest().fit(y).plot(ax=[y.plot(ax=Figure().subplots()), Figure().subplots()])
    PiecewiseTrend().fit(y).plot(ax=y.plot(ax=Figure().subplots(), x_compat=True))
