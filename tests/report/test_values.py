"""Held, interpolated, rounded and circular values."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from benchmarks._values import FAULTY, SOUND, on_values
from skmultiscale import JumpTest, MultiscaleTrendTest, SeasonalAdjuster
from skmultiscale.exceptions import RepeatedValuesWarning

from ..input.reading import follow
from ..support import caught, reference_data


@pytest.mark.parametrize("name", SOUND)
def test_sound_series_are_hardly_ever_warned_of(name):
    X = SOUND[name](np.random.default_rng(1), 200, 60)
    assert sum(bool(on_values(y)) for y in X.T) <= binom.isf(1e-3, 60, 0.003)


@pytest.mark.parametrize("name", FAULTY)
def test_each_fault_is_named_and_its_remedy_ends_the_warning(name):
    make, cause = FAULTY[name]
    X = make(np.random.default_rng(1), 200, 20)
    (message,) = on_values(X)
    assert cause in message and not on_values(follow(message, X))


@pytest.mark.parametrize(
    "estimator",
    [
        MultiscaleTrendTest(ranks=True, n_simulations=19),
        JumpTest(n_simulations=19),
        SeasonalAdjuster(12),
    ],
)
def test_ranks_and_adjusting_do_not_hide_a_filled_gap(estimator):
    y = FAULTY["a line over 40 values"][0](np.random.default_rng(0), 200, 1)[0]
    found = [
        m for m in caught(estimator.fit, y) if isinstance(m, RepeatedValuesWarning)
    ]
    assert len(found) == 1 and "79 to 120" in str(found[0])


def test_a_run_is_seen_across_gaps_and_dry_spells_are_kept():
    rng = np.random.default_rng(0)
    X = FAULTY["stuck for 40 values"][0](rng, 200, 1).mask(rng.random((200, 1)) < 0.2)
    X = X.add_prefix("sensor ")
    X["rain"] = SOUND["rain with dry spells"](rng, 200, 1)
    (message,) = on_values(X)
    pd.testing.assert_series_equal(follow(message, X)["rain"], X["rain"])


def test_values_below_a_detection_limit_are_no_stuck_sensor():
    y = pd.Series(np.exp(np.random.default_rng(0).normal(1, 0.3, 100)), dtype=object)
    y[:30] = "<1"
    assert not on_values(y, censored=True)


@pytest.mark.parametrize(
    "name",
    [
        "choptank_flow",
        "choptank_nitrate",
        "co2_monthly",
        "control_runs",
        "covid_daily_cases",
    ]
    + ["harvest_ndvi", "life_expectancy", "rds_cpu", "uk_stations_monthly"],
)
def test_real_records_are_not_warned_of(name):
    assert not on_values(reference_data(name))
