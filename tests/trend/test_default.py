"""The multiscale test with no options: it finds the obvious and invents nothing."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm, rankdata

from skmultiscale import LongRunVarianceAdaptive, MultiscaleTrendTest, SeasonalAdjuster
from skmultiscale.datasets import load_global_temperature, load_nile
from skmultiscale.exceptions import (
    CalibrationWarning,
    InflatedVarianceWarning,
    OutlierWarning,
)
from skmultiscale.grids import GeometricGrid, RegularGrid

from ..support import assert_rate, caught, quiet, reference_data
from ..ugly import SHAPES, clock, garch, red, red_at


def fit(y, **options):
    return MultiscaleTrendTest(**({"n_simulations": 999} | options)).fit(y)


def rng(seed=0):
    return np.random.default_rng(seed)


SIZE = (250, 400)
NOISES = {
    "alternating": lambda: red(rng(), SIZE, -0.9),
    "persistent": lambda: red(rng(), SIZE, 0.8),
    "hidden": lambda: red(rng(), SIZE, 0.7) + red(rng(1), SIZE, 0),
    "loud at first": lambda: (
        red(rng(), SIZE, 0.3) * np.where(clock(250) < 0.25, 2.5, 1)
    ),
    "garch": lambda: garch(rng(), SIZE),
    "short": lambda: red(rng(), (12, 400), 0.5),
    "gaps": lambda: np.where(
        rng(1).random((250, 1)) < 0.4, np.nan, red(rng(), SIZE, 0.6)
    ),
}


@quiet
@pytest.mark.parametrize("name", NOISES)
def test_size(name):
    assert_rate(fit(NOISES[name]()).reject_, 0.05)


@quiet
@pytest.mark.parametrize(
    "options",
    [
        {"derivative": 0},
        {"derivative": 2},
        {"kernel": "gaussian"},
        {"kernel": "triweight", "grid": GeometricGrid()},
        {"grid": RegularGrid(), "aggregation": "uncorrected"},
    ],
    ids=str,
)
def test_size_under_other_settings(options):
    assert_rate(fit(red(rng(2), SIZE, 0.5), **options).reject_, 0.05)


@quiet
@pytest.mark.parametrize("timescale", [1e-3, 30])
def test_size_when_monthly_samples_turn_weekly(timescale):
    days = np.cumsum(np.repeat([30, 7], 100) + rng(1).integers(-3, 4, 200))
    index = pd.Timestamp("2000") + pd.to_timedelta(days, "D")
    assert_rate(
        fit(pd.DataFrame(red_at(rng(), days, 400, timescale), index)).reject_, 0.05
    )


@quiet
@pytest.mark.parametrize("shape", SHAPES)
def test_a_clear_trend_is_found_and_a_clearer_one_too(shape):
    noise = red(rng(3), (100, 30), 0.3)
    found = [
        fit(noise + h * SHAPES[shape](clock(100))).reject_.mean() for h in (8, 20, 1e4)
    ]
    assert min(found) >= 0.9 and found[1:] == [1, 1]


@quiet
@settings(max_examples=12)
@given(
    seed=st.integers(0, 99),
    unit=st.sampled_from([-1e-60, 3.0, 1e60]),
    origin=st.sampled_from([0, -1e4]),
    shape=st.sampled_from(list(SHAPES)),
)
def test_a_series_result_is_its_own(seed, unit, origin, shape):
    y = red(rng(seed), (80, 3), 0.4) + 5 * SHAPES[shape](clock(80)) * [0, 1, 2]
    y[rng(seed).random(y.shape) < [0, 0.2, 0]] = np.nan
    together = fit(y)
    for column in range(3):
        alone = fit(unit * (y[:, column] + origin))
        assert_allclose(alone.statistic_, together.statistic_[column], atol=1e-5)
        assert alone.critical_value_ == together.critical_value_[column]


def test_step_down_finds_more():
    y = red(rng(), (200,), 0.3) + 6 * SHAPES["wave"](clock(200))[:, 0]
    single, stepped = fit(y), fit(y, step_down=True)
    assert single.pvalue_ == stepped.pvalue_
    assert len(stepped.rejected_intervals_) > len(single.rejected_intervals_)


def test_auto_is_gaussian_with_any_other_variance():
    y = red(rng(), (200,), 0.3)
    auto, named = (
        fit(y, long_run_variance=2.0, calibration=c) for c in ("auto", "gaussian")
    )
    assert auto.pvalue_ == named.pvalue_ and np.isnan(auto.slow_noise_pvalue_)
    assert fit(y, long_run_variance=LongRunVarianceAdaptive()).pvalue_ == fit(y).pvalue_


@quiet
def test_slow_noise_has_its_own_pvalue():
    test = fit(red(rng(), (250, 300), 0.93) + red(rng(1), (250, 300), 0))
    assert test.reject_.mean() > 0.15 >= np.mean(test.slow_noise_pvalue_ <= 0.05)
    assert (test.slow_noise_pvalue_ >= test.pvalue_).all()


def test_the_summary_says_what_counted_as_noise():
    sure, frail = fit(load_global_temperature()), fit(load_nile())
    assert "correlated over up to 3.6 years" in sure.summary()
    assert sure.slow_noise_pvalue_ <= 0.05 < frail.slow_noise_pvalue_
    lost = "long memory, nothing is established"
    assert lost in frail.summary() and lost not in sure.summary()


def test_ranks_are_normal_scores_of_mid_ranks():
    y = np.maximum(red(rng(), (150,), 0.3) + 2 * clock(150)[:, 0] - 1, 0) ** 3
    y[::11] = np.nan
    scores = norm.ppf((rankdata(y, nan_policy="omit") - 0.5) / np.isfinite(y).sum())
    test = fit(y, ranks=True)
    with pytest.warns(OutlierWarning, match="ranks=True"):
        fit(y)
    assert_allclose(test.statistic_, MultiscaleTrendTest().fit(scores).statistic_)
    assert test.reject_ and test.rejected_intervals_["estimate"].isna().all()
    assert_array_equal(test.predict(np.sqrt(y)), test.predict(y))
    for options in ({"derivative": 0}, {"long_run_variance": 1.0}):
        with pytest.raises(ValueError, match="ranks=False"):
            fit(y, ranks=True, **options)


def test_skew_points_to_ranks_which_mend_it():
    y = np.exp(red(rng(), (200, 40), 0.3))
    test = MultiscaleTrendTest(n_simulations=99)
    with pytest.warns(OutlierWarning, match="ranks=True"):
        assert "Warning: " in test.fit(y).summary()
    assert not caught(test.set_params(ranks=True).fit, y)
    assert "Warning" not in test.summary()


def test_one_skewed_series_among_many_is_named():
    y = rng().normal(size=(200, 300))
    y[:, 123] = rng(1).exponential(size=200)
    (message,) = caught(MultiscaleTrendTest(n_simulations=99).fit, y)
    assert str(message).startswith("Series 123 has strongly skewed")


@pytest.mark.parametrize("calibration", ["gaussian", "bootstrap"])
@pytest.mark.parametrize(
    ("y", "category"),
    [
        (red(rng(), (200,), 0.3) + 20 * (np.arange(200) > 99), InflatedVarianceWarning),
        (red(rng(), (500,), 0.3) * np.repeat([3, 1, 1, 1], 125), CalibrationWarning),
        (0.4 * red(rng(), (3000,), 0.97) + red(rng(1), (3000,), 0), CalibrationWarning),
    ],
    ids=["step", "size", "slow"],
)
def test_the_papers_calibrations_point_to_the_default(calibration, y, category):
    test = MultiscaleTrendTest(calibration=calibration, n_simulations=19)
    (message,) = (m for m in caught(test.fit, y) if type(m) is category)
    assert "calibration='auto'" in str(message)
    assert not caught(test.set_params(calibration="auto").fit, y)


def spans(test, direction):
    return test.minimal_intervals_.query("direction == @direction")


def test_real_records_rise_and_fall_without_a_warning():
    for y, direction in [
        (reference_data("central_england_annual"), "increase"),
        (reference_data("global_annual"), "increase"),
        (reference_data("marylebone_so2"), "decrease"),
        (load_nile(), "decrease"),
    ]:
        assert set(MultiscaleTrendTest().fit(y).episodes_["direction"]) == {direction}


def test_the_clear_cut():
    falls = spans(MultiscaleTrendTest().fit(reference_data("harvest_ndvi")), "decrease")
    # Each interval holds the felling, in the second half of 2004.
    assert len(falls) and falls["start"].between(2003, 2004.8).all()
    assert falls["end"].between(2004.8, 2007).all()


@quiet
def test_life_expectancy_rose():
    years = reference_data("life_expectancy")
    years = years.loc[:, years.iloc[-1] - years.iloc[0] >= 10]
    assert years.shape[1] == 155
    assert (
        spans(MultiscaleTrendTest().fit(years), "increase")["series"].nunique() >= 153
    )


@quiet
def test_daily_river_flow_has_no_trend_to_speak_of():
    flow = SeasonalAdjuster().fit_transform(np.log(reference_data("choptank_flow")))
    assert len(fit(flow).minimal_intervals_) <= 2


@quiet
def test_nitrate_rises_on_its_own_dates():
    test = fit(SeasonalAdjuster().fit_transform(reference_data("choptank_nitrate")))
    assert set(test.episodes_["direction"]) == {"increase"}
    assert 0.006 < test.slope_ < 0.014 and test.rate_unit_ == "year"


@quiet
def test_repeats_of_one_visit_warn_and_the_remedy_works():
    visits = np.cumsum(rng().uniform(20, 40, 60))
    times = (visits[:, None] + [0, 1e-4, 2e-4]).ravel()
    y = pd.DataFrame(
        red_at(rng(1), times, 300, 25) + 0.1 * red(rng(2), (180, 300), 0), times
    )
    (message,) = caught(fit, y[0])
    assert "bunches of about 3" in str(message) and not caught(fit, y[0].iloc[::3])
    assert_rate(fit(y.iloc[::3]).reject_, 0.05)
    assert fit(y + 6 * clock(180)).reject_.mean() > 0.9


def test_an_exact_line_on_irregular_times_has_no_noise():
    times = np.cumsum(rng().exponential(size=80))
    with pytest.raises(ValueError, match="noise"):
        fit(pd.Series(3 + 0.7 * times, times))
