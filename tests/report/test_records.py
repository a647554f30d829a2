"""Records that are not what they seem get a warning that names the cause, and its remedy works."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from benchmarks._values import MISLEADING, on_values
from skmultiscale import (
    JumpTest,
    MultiscaleTrendTest,
    PiecewiseTrend,
    SeasonalAdjuster,
    TrendBand,
)
from skmultiscale.fields import map_trends

from ..input.reading import follow, statements
from ..support import caught

NOISE = np.random.default_rng(0).normal(size=120)
MONTHS = pd.date_range("2001", periods=120, freq="MS")


@pytest.mark.parametrize("name", MISLEADING)
def test_the_cause_is_named_and_the_remedy_ends_the_warning(name):
    make, cause = MISLEADING[name]
    X = make(np.random.default_rng(1), 300, 6)
    (message,) = [m for m in on_values(X) if cause in m]
    if statements(message):
        assert not on_values(follow(message, X))


@pytest.mark.parametrize(
    "fit",
    [
        MultiscaleTrendTest(ranks=True, n_simulations=99).fit,
        TrendBand(n_simulations=99).fit,
        JumpTest().fit,
        PiecewiseTrend(scale="log").fit,
        SeasonalAdjuster().fit,
        lambda y: map_trends(xr.DataArray(y.rename_axis("time")).expand_dims(x=2)),
    ],
)
def test_every_estimator_has_the_checks(fit):
    y = pd.Series(100 + 5 * NOISE, MONTHS)
    y.iloc[-1] /= 4
    assert sum("incomplete period" in str(m) for m in caught(fit, y)) == 1


@pytest.mark.parametrize(
    ("index", "shown"),
    [
        (MONTHS[:-1].append(pd.DatetimeIndex(["2101-12-01"])), "2101-12"),
        (MONTHS[1:].insert(0, pd.Timestamp("1899-12-30")), "1899-12-30"),
        (pd.Index([190, *range(1901, 2020)], name="year"), "190 "),
    ],
)
def test_a_stray_time(index, shown):
    (message,) = on_values(pd.Series(NOISE, index))
    assert shown in message and "mistyped" in message


def test_a_wrong_century_is_told_from_a_projection():
    true = pd.date_range("1962", periods=120, freq="QS")
    read = pd.Series(
        NOISE, pd.to_datetime(true.strftime("%m/%y"), format="%m/%y")
    ).sort_index()
    (message,) = on_values(read)
    assert_allclose(follow(message, read), NOISE)
    years = [*range(1985, 2015), *range(2036, 2066)]
    assert not on_values(pd.Series(NOISE[:60], pd.to_datetime(years, format="%Y")))


def test_a_signalling_nan_is_a_gap():
    y = (10 + NOISE).astype(np.float32)
    y[30] = -9999
    y.view("u4")[-1] = 0x7F800001
    assert "-9999" in on_values(y)[0]


def test_cycles_seldom_pass_for_running_means():
    rng = np.random.default_rng(11)
    cycles = 4 * np.sin(np.arange(168) / rng.uniform(1.3, 6, (200, 1)))
    series = cycles + rng.normal(size=cycles.shape)
    said = ["running means" in str(on_values(y[:, None])) for y in series]
    assert np.mean(said) < 0.06  # 3.5 standard errors above 2%.
