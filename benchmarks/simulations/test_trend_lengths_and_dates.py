"""The long simulations that belong to tests/trend/test_lengths_and_dates.py."""

import numpy as np

from skmultiscale import (
    PiecewiseTrend,
    TrendBand,
)
from tests.support import assert_rate, quiet
from tests.ugly import SHAPES, clock, red

pytestmark = quiet


def test_a_known_date_holds_its_rate_and_agrees_with_its_interval():
    trend = PiecewiseTrend(break_times=50).fit(
        red(np.random.default_rng(1), (80, 400), 0.7)
    )
    assert_rate(trend.reject_, 0.05)
    excludes_zero = (trend.breaks_["lower"] > 0) | (trend.breaks_["upper"] < 0)
    assert list(excludes_zero) == list(trend.reject_)
    assert list(trend.statistic_ > trend.critical_value_) == list(trend.reject_)


def test_that_band_covers_the_smoothed_rate():
    trend = np.tile(4 * SHAPES["wave"](clock(100)), 400)
    X = trend + red(np.random.default_rng(2), trend.shape, 0.3)
    band = TrendBand(derivative=1, n_simulations=999).fit(X)
    smoothed = band.transform(trend)
    assert_rate(((band.lower_ > smoothed) | (band.upper_ < smoothed)).any(axis=0), 0.05)
