"""Each value below a detection limit keeps its own limit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skmultiscale import MultiscaleTrendTest
from skmultiscale.exceptions import RepeatedValuesWarning
from skmultiscale.preprocessing._scores import censored_scores
from skmultiscale.trend._multiscale import theil_sen

from ..ugly import red


def sample(n=40):
    rng = np.random.default_rng(n)
    times = rng.uniform(0.5, 2, n).cumsum()
    values, limits = 0.05 * times + rng.normal(size=n), rng.choice([0, 1, 2.5], n)
    return times, np.maximum(values, limits), values < limits


def literal_s(times, values, below, slope):
    """Pairs that certainly rise, less those that certainly fall."""
    rest = values - slope * times
    return sum(
        int(rest[j] > rest[i] and not below[j])
        - int(rest[j] < rest[i] and not below[i])
        for j in range(len(rest))
        for i in range(j)
    )


@pytest.mark.parametrize("listed", [2000, 10])
def test_the_slope_is_where_the_certain_pairs_balance(listed, monkeypatch):
    monkeypatch.setattr(theil_sen, "_MAX_LISTED", listed)
    data = sample()
    pairs = theil_sen.PairSlopes(*data)
    for slope in (-0.1, 0, 0.03):
        assert pairs._excess(slope) == literal_s(*data, slope)
    slope, lower, upper = pairs.interval(2)
    assert literal_s(*data, slope - 1e-7) >= 0 >= literal_s(*data, slope + 1e-7)
    assert (
        literal_s(*data, lower - 1e-7)
        >= 2 * pairs._deviation
        >= literal_s(*data, lower + 1e-7) - 1
    )
    assert literal_s(*data, upper + 1e-7) <= -2 * pairs._deviation


def test_the_scores_follow_the_kaplan_meier_distribution():
    _, values, below = sample()
    # Mirrored, values below a limit are survival times that are censored on the right.
    survival = stats.ecdf(stats.CensoredData.right_censored(-values, below)).sf
    under, at_most = survival.evaluate(-values), survival.evaluate(-values - 1e-9)
    scores = censored_scores(values, below)
    assert_allclose(scores[~below], stats.norm.ppf((under + at_most) / 2)[~below])
    assert_allclose(
        scores[below], stats.truncnorm.mean(-np.inf, stats.norm.ppf(under[below]))
    )


def test_a_limit_above_all_values_is_as_good_as_a_gap():
    y = pd.Series(10 + red(np.random.default_rng(2), (60,), 0) + 0.1 * np.arange(60))
    test = MultiscaleTrendTest(ranks=True)
    gappy = test.fit(y.mask(y.index == 30)).slope_
    assert test.fit(
        y.astype(object).mask(y.index == 30, "<99")
    ).slope_ == pytest.approx(gappy)


def test_too_few_measured_values():
    with pytest.raises(ValueError, match="below a detection limit"):
        MultiscaleTrendTest(ranks=True).fit(
            pd.Series(["<1"] * 20 + ["<2"] * 20 + ["3"])
        )


def test_a_slope_of_tied_values_is_explained():
    y = np.random.default_rng(3).random(300) < np.linspace(0, 0.3, 300)
    test = MultiscaleTrendTest(ranks=True).fit(y)
    with pytest.warns(RepeatedValuesWarning, match="tied values"):
        assert test.slope().loc[0, "pvalue"] < 0.01
