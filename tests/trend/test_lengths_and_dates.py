"""Lengths of time in real units, shortest segments, and breaks at known dates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmultiscale import (
    JumpTest,
    LocalLongRunVariance,
    PiecewiseTrend,
    RelevantChangeTest,
    TrendBand,
)
from skmultiscale.datasets import load_global_temperature

from ..support import quiet

pytestmark = quiet
T = np.arange(120)
NOISE = pd.Series(
    np.random.default_rng(0).normal(size=120),
    pd.date_range("2001", periods=120, freq="MS"),
)
SPIKE = 0.3 * NOISE + 2 * (4 - abs(T - 60)).clip(0) + 3 * (T - 115).clip(0)


def months(trend):
    ends = trend.segments_[["start", "end"]].map(NOISE.index.get_loc)
    return ends["end"] - ends["start"]


@pytest.mark.parametrize(
    "estimator",
    [TrendBand(n_simulations=99), RelevantChangeTest(0.5, 0.1), LocalLongRunVariance()],
)
def test_a_bandwidth_may_be_a_length_of_time(estimator):
    for length in ("2 years", "24 months", pd.Timedelta(days=730.485)):
        assert estimator.set_params(bandwidth=length).fit(
            NOISE
        ).bandwidth_ == pytest.approx(0.2)
    with pytest.raises(ValueError, match="too long.*at most"):
        estimator.set_params(bandwidth="11 years").fit(NOISE)
    with pytest.raises(ValueError, match="no dates"):
        estimator.fit(NOISE.to_numpy())


def test_default_segments_of_months_last_a_year():
    assert months(PiecewiseTrend(4, min_segment=2).fit(SPIKE)).min() <= 4
    for n_breaks in ("auto", 4, 8):
        assert months(PiecewiseTrend(n_breaks).fit(SPIKE)).min() >= 12
    # Where years leave no room, the number that was asked for comes first.
    assert len(PiecewiseTrend(12).fit(SPIKE).breaks_) == 12


def test_default_segments_last_a_fitted_cycle():
    y = SPIKE.to_numpy() + 3 * np.sin(2 * np.pi * T / 20)
    segments = PiecewiseTrend(3, seasons=20).fit(y).segments_
    assert (segments["end"] - segments["start"]).min() >= 20


def test_the_shortest_segment_is_in_time_and_not_in_values():
    for y in (SPIKE, SPIKE.mask(T % 3 == 1)):
        assert months(PiecewiseTrend(3, min_segment="2 years").fit(y)).min() >= 24
    with pytest.raises(ValueError, match="min_segment"):
        PiecewiseTrend(min_segment="6 years").fit(SPIKE)


@pytest.mark.parametrize("gap", [[], [47, 48, 49]])
def test_known_breaks_are_those_of_least_squares(gap):
    y = 0.01 * NOISE + 0.1 * (T - 48).clip(0) - 0.3 * (T - 89).clip(0)
    y.iloc[gap] = np.nan
    trend = PiecewiseTrend(break_times=["2008-06", 2005]).fit(y)
    assert list(trend.breaks_["time"]) == list(NOISE.index[[48, 89]])
    assert trend.breaks_["earliest"].equals(trend.breaks_["latest"]) and trend.reject_
    terms = np.column_stack([T * 0 + 1, T, (T - 48).clip(0), (T - 89).clip(0)])[
        y.notna()
    ]
    coef = np.linalg.lstsq(terms, y.dropna(), rcond=None)[0]
    assert_allclose(trend.breaks_["slope_change"], 12 * coef[2:], rtol=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"break_times": 2005, "n_breaks": 1}, "nothing is searched"),
        ({"break_times": 2005, "min_segment": 5}, "nothing is searched"),
        ({"break_times": 2050}, "break_times=2050.*not within"),
        ({"break_times": [2005, "2005-01"]}, "different times"),
        ({"break_times": []}, "one or more"),
        ({"break_times": "2001-02"}, "under three values"),
    ],
)
def test_bad_known_breaks(settings, message):
    with pytest.raises(ValueError, match=message):
        PiecewiseTrend(**settings).fit(NOISE)


@pytest.mark.parametrize(("unit", "steps"), [("auto", 12), ("decade", 120)])
def test_a_kink_has_its_size_for_each_rate_unit(unit, steps):
    test = JumpTest(order=1, rate_unit=unit).fit(0.2 * NOISE + 0.1 * (T - 60).clip(0))
    assert_allclose(test.jumps_["size"], [0.1], rtol=0.3)
    assert_allclose(test.jumps_["slope_change"], steps * test.jumps_["size"])


def test_the_default_band_of_the_rate_shows_the_recent_warming():
    band = TrendBand(derivative=1).fit(load_global_temperature())
    assert (band.lower_.loc[1980:2005] > 0).all() and band.shape_pvalue(
        "constant"
    ) < 0.01
    assert "smoothed rate" in band.summary() and "smoothed" in band.plot().title
