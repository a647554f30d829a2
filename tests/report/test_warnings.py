"""Each warning fires where it should, names its remedy, and is silent otherwise."""

import numpy as np
import pandas as pd
import pytest

from skmultiscale import (
    LongRunVarianceAR,
    LongRunVarianceBlock,
    MultiscaleCountComparison,
    MultiscaleTrendComparison,
    MultiscaleTrendTest,
    exceptions,
)
from skmultiscale.datasets import load_global_temperature, make_panel, make_trend

from ..support import caught

NOISE = make_trend(500, ar=0.3, random_state=0)
TEST = MultiscaleTrendTest(n_simulations=19, seasons=None)
PAPERS = MultiscaleTrendTest(calibration="gaussian", n_simulations=19)


def with_code(code):
    return np.where(np.isin(np.arange(500), [17, 300]), code, NOISE)


@pytest.mark.parametrize(
    ("y", "category", "remedy"),
    [
        (
            NOISE + np.sin(2 * np.pi * np.arange(500) / 12),
            "SeasonalityWarning",
            "SeasonalAdjuster",
        ),
        (
            NOISE + 2 * (np.arange(500) % 7 == 0),
            "SeasonalityWarning",
            "SeasonalAdjuster",
        ),
        (NOISE + np.tile([1, -1], 250), "SeasonalityWarning", "SeasonalAdjuster"),
        (np.append(15, NOISE), "OutlierWarning", "NaN"),
        (np.cumsum(NOISE), "UnitRootWarning", "differences"),
        (NOISE[:30], "CalibrationWarning", "bootstrap"),
        (make_trend(250, ar=-0.9, random_state=0), "CalibrationWarning", "bootstrap"),
        (load_global_temperature(), "InflatedVarianceWarning", "detrend=2"),
        (with_code(-99.9), "MissingValueCodeWarning", "X / -99.9"),
        (
            with_code(-99.9).astype(np.float32),
            "MissingValueCodeWarning",
            "X / -99.9",
        ),
        (with_code(-9999), "MissingValueCodeWarning", "X / -9999"),
        (np.append(NOISE, 9.96921e36), "MissingValueCodeWarning", "NaN"),
        (with_code(1e20), "MissingValueCodeWarning", "NaN"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_is_named_once(y, category, remedy):
    for data in (y, np.column_stack([y, y])):
        (message,) = [
            m
            for m in caught(PAPERS.fit, data)
            if type(m) is getattr(exceptions, category)
        ]
        assert remedy in str(message)


def test_the_remedies_silence_their_warnings():
    test = MultiscaleTrendTest(calibration="bootstrap", n_simulations=19)
    for y in (
        NOISE[:30],
        load_global_temperature(),
        np.where(with_code(-9999) < -99, np.nan, NOISE),
    ):
        assert not caught(test.fit, y) and not caught(TEST.fit, y)


def test_an_ordinary_extreme_is_no_code():
    assert not caught(TEST.fit, NOISE - NOISE.max() + 99.9)


def test_only_correlated_panels_warn_of_correlation():
    test = MultiscaleTrendComparison(variance="separate", n_simulations=19)
    assert not any(
        caught(test.fit, make_panel(250, random_state=run)[0]) for run in range(20)
    )
    twins = make_panel(250, random_state=0)[0]
    twins[1] += 2 * twins[0]
    for panel in (make_panel(250, factor=1, random_state=0)[0], twins):
        assert [type(m) for m in caught(test.fit, panel)] == [
            exceptions.CorrelatedSeriesWarning
        ]


@pytest.mark.parametrize(
    "variance", [LongRunVarianceAR(0), LongRunVarianceBlock(block_length=2)], ids=repr
)
def test_a_noise_model_that_misses_the_autocorrelation(variance):
    test = MultiscaleTrendTest(long_run_variance=variance, n_simulations=19)
    with pytest.warns(exceptions.CalibrationWarning, match="more autocorrelation"):
        test.fit(make_trend(500, ar=0.7, random_state=0))
    assert not caught(test.fit, make_trend(500, ar=0, random_state=0))


def test_pooling_unequal_variances():
    panel = make_panel(250, random_state=0)[0]
    test = MultiscaleTrendComparison(variance="pooled", n_simulations=19)
    assert not caught(test.fit, panel)
    panel[3] *= 5
    with pytest.warns(exceptions.CalibrationWarning, match="Series 3 has.*separate"):
        test.fit(panel)


def test_cumulative_counts_and_days_that_no_window_reaches():
    counts = np.random.default_rng(0).poisson(20, (2, 139))
    assert (
        "No window reaches past 135"
        in MultiscaleCountComparison().fit(counts).summary()
    )
    with pytest.warns(exceptions.CalibrationWarning, match="running total"):
        MultiscaleCountComparison().fit(counts.cumsum(axis=1))


def test_dates_reveal_a_yearly_cycle_seen_only_twice():
    days = pd.date_range("2000", periods=730)
    noise = pd.Series(make_trend(730, ar=0.3, random_state=0), days)
    assert not caught(TEST.fit, noise)
    found = caught(TEST.fit, noise + 2 * np.cos(2 * np.pi * days.day_of_year / 365))
    assert any("about 365 steps" in str(message) for message in found)
