"""Panels with no options, and the sizes of their differences."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score

from skmultiscale import (
    MultiscaleCountComparison,
    MultiscaleTrendClustering,
    MultiscaleTrendComparison,
)
from skmultiscale.datasets import make_panel
from skmultiscale.exceptions import CalibrationWarning, UnitRootWarning

from ..support import caught, quiet
from ..ugly import SHAPES, clock, red

GROUPS = np.repeat([0, 1, -1], 4)


def compare(X, **options):
    return MultiscaleTrendComparison(**({"n_simulations": 199} | options)).fit(X)


def three_groups(shape, height, seed=0):
    noise = red(np.random.default_rng(seed), (100, 12), 0.3)
    return (noise + height * SHAPES[shape](clock(100)) * GROUPS).T


@quiet
@pytest.mark.parametrize("shape", ["step", "wave", "line"])
@pytest.mark.parametrize("height", [8, 20])
def test_clear_groups_are_recovered(shape, height):
    model = MultiscaleTrendClustering(n_simulations=199)
    found = [model.fit_predict(three_groups(shape, height, seed)) for seed in range(5)]
    assert sum(adjusted_rand_score(GROUPS, labels) == 1 for labels in found) >= 3


def test_shared_noise_is_recognised():
    alone, shared = (make_panel(150, factor=f, random_state=0)[0][:6] for f in (0, 1))
    assert [compare(X).variance_ for X in (alone, shared)] == ["separate", "correlated"]
    assert compare(shared).pvalue_ == compare(shared, variance="correlated").pvalue_
    caught(
        lambda: assert_array_equal(
            compare(shared, calibration="gaussian").variance_, "separate"
        )
    )


def test_gaps_uneven_times_and_short_series():
    X = three_groups("line", 20)[[0, 1, 4]].T
    X[np.random.default_rng(1).random(X.shape) < 0.15] = np.nan
    days = np.cumsum(np.random.default_rng(2).integers(20, 40, 100))
    uneven = pd.DataFrame(X, pd.Timestamp("2000") + pd.to_timedelta(days, "D"))
    for panel in (X.T, uneven):
        model = MultiscaleTrendClustering(n_simulations=199).fit(panel)
        assert_array_equal(model.labels_, [0, 0, 1])
        assert_array_equal(model.predict(panel), [0, 0, 1])
    assert 0 < compare(three_groups("line", 0)[:3, :8]).pvalue_ <= 1


def test_random_walks_that_drift_apart_warn():
    walks = np.random.default_rng(0).normal(size=(12, 300)).cumsum(axis=1)
    with pytest.warns(UnitRootWarning, match="differences"):
        compare(walks)


def test_a_difference_is_that_of_the_centred_series():
    X = three_groups("line", 0)[:2] * 1e-6 + [[0], [50]]
    X[0] += np.arange(100) / 10
    found = compare(X, long_run_variance=0.1).rejected_intervals_
    assert_allclose(found["estimate"], (100 * found["location"] - 50.5) / 10, atol=1e-4)
    assert (found["lower"] * found["upper"] > 0).all()
    back = compare(X[::-1], long_run_variance=0.1).rejected_intervals_
    assert_allclose(back[["estimate", "lower"]], -found[["estimate", "upper"]])


@quiet
def test_clusters_have_episodes_sizes_and_all_their_members():
    X = pd.DataFrame(three_groups("step", 8)[[*range(8), *range(4)]])
    X.iloc[8:] += np.random.default_rng(1).normal(size=(4, 100))
    X.iloc[4:8] = X.iloc[4:8].to_numpy()[::-1]
    model = MultiscaleTrendClustering(2, n_simulations=199).fit(X)
    signed = model.episodes_.query("direction != 'undetermined'")
    assert list(signed["direction"]) == ["positive", "negative"]
    found = model.rejected_intervals_.query("direction == 'positive'")
    assert (found["lower"] > 0).all() and (found["upper"] > found["estimate"]).all()
    named = re.search(r"Cluster 0: 8 series .*\((.*)\)", model.summary())[1]
    assert sorted(map(int, named.split(","))) == [0, 1, 2, 3, 8, 9, 10, 11]
    assert "Cluster 0 lay above cluster 1" in model.summary()


def test_counts_give_a_ratio_of_rates():
    counts = np.random.default_rng(0).poisson([[60], [20]], (2, 70))
    test = MultiscaleCountComparison(dispersion=1.5, n_simulations=199).fit(counts)
    for row in test.rejected_intervals_.itertuples():
        a, b = counts[:, row.start : row.end + 1].sum(axis=1)
        log = np.log(70 / (row.end - row.start + 1))
        z = test.critical_value_ * np.log(np.e + log) / np.sqrt(1 + log) + np.sqrt(
            2 * log
        )
        scores = [
            (a - r * b) / np.sqrt(1.5 * r * (a + b)) for r in (row.lower, row.upper)
        ]
        assert_allclose([row.estimate, *scores], [a / b, z, -z])
    assert len(test.episodes_) == 1 and "ratio of rates averaged" in test.summary()
    counts[1, :35] = 0
    assert test.fit(counts).rejected_intervals_["upper"].iloc[0] == np.inf


def test_autocorrelated_counts_warn():
    rng, test = np.random.default_rng(0), MultiscaleCountComparison(n_simulations=19)
    mean = 20 + 50 * np.sin(np.pi * clock(140)) ** 2
    for _ in range(20):
        assert not caught(test.fit, rng.poisson(mean, (140, 4)).T)
    counts = rng.poisson(mean * np.exp(0.3 * red(rng, (140, 4), 0.7))).T
    with pytest.warns(CalibrationWarning, match="autocorrelated.*square roots"):
        test.fit(counts)
    assert not caught(compare, np.sqrt(counts))
