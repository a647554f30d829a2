"""A warning of a cycle says what is left, and its remedy works."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmultiscale import SeasonalAdjuster
from skmultiscale._regression.least_squares import remove_quadratics
from skmultiscale._report.checks import check_data

from ..input.reading import follow, read
from ..support import caught, reference_data

MONTHS = pd.date_range("1960", periods=600, freq="MS")
DAYS = pd.date_range("2000", periods=3000)
HOURS = pd.date_range("2000", periods=3000, freq="h")
VISITS = DAYS[np.sort(np.random.default_rng(0).choice(3000, 250, replace=False))]


def wave(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period)


def noisy(pattern, index=None):
    return pd.Series(
        pattern + np.random.default_rng(1).normal(size=len(pattern)), index
    )


def warnings_of(X):
    return [str(m) for m in caught(check_data, read(X), np.array([0]))]


@pytest.mark.parametrize(
    ("X", "call"),
    [
        (noisy(wave(600, 12), MONTHS), "()"),
        (noisy(wave(600, 4), MONTHS), "()"),
        (noisy(wave(3000, 365.25), DAYS), "()"),
        (noisy(wave(3000, 7), DAYS), "()"),
        (noisy(wave(3000, 24), HOURS), "()"),
        (noisy(2 * wave(3000, 365.25)[(VISITS - DAYS[0]).days], VISITS), "()"),
        (noisy(wave(600, 12)), "(period=12)"),
        (noisy(4.0 * (np.arange(600) % 7 == 0)), "(period=7)"),
        (noisy(2 * wave(600, 12) + wave(600, 7)), "(period=[12, 7])"),
        (noisy(2 * wave(3000, 7) + wave(3000, 29.53), DAYS), "(period=['1 week', "),
        (noisy(3 * wave(600, 9.37)), "(period=9.3"),
        (noisy(wave(3000, 29.53), DAYS), "(period=['1 week', '1 year', '29.5"),
        (noisy(3 * wave(3000, 12.42), HOURS), "(period=['1 day', '1 week', '0.517"),
        (noisy(wave(3000, 168 / 6), HOURS), "(period=['1 day', '1 week'])"),
    ],
)
def test_the_adjuster_that_is_named_removes_the_cycle(X, call):
    (message,) = warnings_of(X)
    assert f"SeasonalAdjuster{call}" in message
    adjuster = eval(re.search(r"SeasonalAdjuster\(.*\)", message)[0])
    assert not warnings_of(adjuster.fit_transform(X))


def assert_changing(adjusted):
    (message,) = warnings_of(adjusted)
    assert "changes over the record" in message and "SeasonalAdjuster" not in message
    assert not warnings_of(follow(message, adjusted))


def test_a_cycle_that_changes_is_not_sent_to_the_adjuster_again():
    y = noisy(5 * wave(600, 12) + wave(600, 600 / 51), MONTHS)
    assert_changing(y)
    assert_changing(SeasonalAdjuster(12).fit_transform(y))


@pytest.mark.parametrize("period", [12.03, 12.0546, 12.2, 11.85, 6.03])
def test_a_year_that_drifts_gets_no_period_of_its_own(period):
    y = noisy(5 * wave(600, period), MONTHS)
    (message,) = warnings_of(y)
    if "SeasonalAdjuster()" in message:
        assert not warnings_of(SeasonalAdjuster().fit_transform(y))
    else:
        assert_changing(y)


@pytest.mark.parametrize(
    "times",
    [MONTHS, MONTHS.to_period(), MONTHS.astype(str), 1960 + np.arange(600) / 12],
)
def test_whole_cycles_are_averaged_by_time_if_rows_are_absent(times):
    y = noisy(5 * wave(600, 12) + 2 * wave(600, 600 / 51), times)
    assert_changing(y.drop(y.index[[50, 51, 300]]))


def test_too_few_cycles_are_not_sent_to_their_means():
    y = noisy(4 * wave(168, 21), HOURS[:168])
    (message,) = warnings_of(y)
    assert "too few cycles" in message and "X = " not in message


def test_mauna_loa():
    adjusted = SeasonalAdjuster().fit_transform(reference_data("co2_monthly"))
    assert_changing(adjusted)
    assert_changing(adjusted.reset_index(drop=True))


def test_a_year_seen_under_twice_is_not_sent_to_the_adjuster():
    (message,) = warnings_of(noisy(4 * wave(650, 365), DAYS[:650]))
    assert "longer record" in message and "SeasonalAdjuster" not in message


def test_a_pattern_of_two_steps_is_a_line():
    assert "period=2" in warnings_of(noisy(np.arange(200) % 2 * 1.5))[0]


@pytest.mark.parametrize("gaps", [0, 0.3])
def test_quadratics_are_removed_in_real_time(gaps):
    rng = np.random.default_rng(0)
    times, values = np.cumsum(rng.exponential(size=50)), rng.normal(size=(50, 4))
    values[rng.random(values.shape) < gaps] = np.nan
    for own, found in zip(values.T, remove_quadratics(values, times).T, strict=True):
        seen = ~np.isnan(own)
        fitted = np.polyval(np.polyfit(times[seen], own[seen], 2), times)
        assert_allclose(found, np.nan_to_num(own - fitted), atol=1e-10)
