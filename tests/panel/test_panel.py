"""Comparison of trends and of counts."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.stats import ks_2samp

from skmultiscale import (
    LongRunVarianceAR,
    MultiscaleCountComparison,
    MultiscaleTrendComparison,
)
from skmultiscale._filters.bank import filter_bank
from skmultiscale._input.parameters import resolve_windows
from skmultiscale.datasets import make_panel
from skmultiscale.exceptions import CorrelatedSeriesWarning, SkippedSeriesWarning
from skmultiscale.grids import RegularGrid
from skmultiscale.kernels import Epanechnikov
from skmultiscale.panel._pairs.plans import covariance_root
from skmultiscale.panel._pairs.search import raise_to_best_pair

from .. import literal
from ..support import assert_rate, quiet, reference_data

VARIANCES = ["separate", "pooled", "correlated"]


def small_panel(n=100, slopes=(0, 3), **kwargs):
    X = make_panel(n, group_sizes=(2, 2), slopes=slopes, random_state=0, **kwargs)[0]
    return X * np.array([1, 1.2, 0.8, 1.5])[:, None] + np.arange(4)[:, None]


def level_weights(n, observed=None):
    windows = resolve_windows(RegularGrid(), n)
    tested = filter_bank(windows, Epanechnikov(), 0, observed).design.tested
    u, h = windows.centers[tested] / n, windows.half_widths[tested] / n
    return literal.weight_matrix(n, u, h, Epanechnikov(), 0, observed), literal.penalty(
        h
    )


def compare(X, **options):
    papers = {"grid": RegularGrid(), "n_simulations": 99, "calibration": "gaussian"}
    return MultiscaleTrendComparison(**(papers | options)).fit(X)


@quiet
@pytest.mark.parametrize("variance", VARIANCES)
def test_pairwise_statistics_match_the_formula(variance):
    X, (weights, penalty) = small_panel(), level_weights(100)
    test = compare(X, variance=variance)
    own = LongRunVarianceAR().fit(X.T).long_run_variance_
    for i, j in combinations(range(4), 2):
        d = X[i] - X[j]
        scale = {
            "separate": own[i] + own[j],
            "pooled": 2 * own.mean(),
            "correlated": LongRunVarianceAR().fit(d).long_run_variance_,
        }[variance]
        expected = (np.abs(weights @ (d - d.mean())) / np.sqrt(scale) - penalty).max()
        assert_allclose(
            [
                test.pairwise_statistics_.iloc[i, j],
                test.pairwise_statistics_.iloc[j, i],
            ],
            expected,
            atol=1e-8,
            rtol=0,
        )
        assert_allclose(test.pairwise_variances_.iloc[i, j], scale)
    assert_array_equal(
        test.pairwise_statistics_ > test.critical_value_, test.pairwise_pvalues_ <= 0.05
    )
    assert test.reject_ and len(test.rejected_pairs_) == len(
        test.minimal_intervals_.groupby(["series_a", "series_b"])
    )


@quiet
@pytest.mark.parametrize("calibration", ["gaussian", "bootstrap"])
def test_pairs_with_gaps_are_compared_at_their_common_times(calibration):
    X = small_panel()
    X[0, :20] = X[1, 50:60] = X[2, ::13] = np.nan
    test = compare(X, calibration=calibration)
    gamma = test.variance_estimator_.autocovariance(99)
    for i, j in combinations(range(4), 2):
        d = X[i] - X[j]
        weights, penalty = level_weights(100, ~np.isnan(d))
        sd = np.sqrt(((weights @ toeplitz(gamma[i] + gamma[j])) * weights).sum(axis=1))
        expected = (
            np.abs(weights @ np.nan_to_num(d - np.nanmean(d))) / sd - penalty
        ).max()
        assert_allclose(test.pairwise_statistics_.iloc[i, j], expected, atol=1e-8)


@given(n=st.integers(2, 9), seed=st.integers(0, 10**6), spread=st.floats(0, 4))
def test_pruning_finds_the_best_pair(n, seed, spread):
    rng = np.random.default_rng(seed)
    z, penalty = rng.normal(size=(3, 5, n, 7)), 2 * rng.random(5)
    variance = np.exp(spread * rng.normal(size=z.shape if seed % 2 else (n, 1)))
    v = np.broadcast_to(variance, z.shape)
    values = z * np.sqrt(v)
    pairs = [
        np.abs(values[:, :, i] - values[:, :, j]) / np.sqrt(v[:, :, i] + v[:, :, j])
        for i, j in combinations(range(n), 2)
    ]
    best = np.full(7, -np.inf)
    raise_to_best_pair(best, z, variance, penalty)
    assert_allclose(best, (np.array(pairs) - penalty[:, None]).max(axis=(0, 1, 2)))


@quiet
@pytest.mark.parametrize("gappy", [False, True])
@pytest.mark.parametrize("pairs", [None, [(0, 1), (2, 0)]])
@pytest.mark.parametrize("variances", [[1.0, 1, 1, 1], [1.0, 30, 0.1, 4]])
def test_the_null_matches_a_literal_simulation(variances, pairs, gappy):
    X = small_panel(60)
    if gappy:
        X[0, :25] = X[1, 45:] = np.nan
    noise = (
        np.random.default_rng(0).normal(size=(4, 60, 3000))
        * np.sqrt(variances)[:, None, None]
    )
    draws = []
    for i, j in pairs or combinations(range(4), 2):
        common = ~np.isnan(X[i] - X[j])
        (weights, penalty), d = level_weights(60, common), noise[i] - noise[j]
        local = (
            weights
            @ (d - d[common].mean(axis=0))
            / np.sqrt(variances[i] + variances[j])
        )
        draws.append((np.abs(local) - penalty[:, None]).max(axis=0))
    test = compare(X, long_run_variance=variances, pairs=pairs, n_simulations=3000)
    assert ks_2samp(np.max(draws, axis=0), test.null_distribution_).pvalue > 0.001


@quiet
@pytest.mark.parametrize(("n", "published"), [(100, 2.43), (250, 2.51), (500, 2.57)])
def test_critical_values_of_fifteen_series(n, published):
    test = compare(
        make_panel(n, random_state=0)[0], variance="pooled", n_simulations=3000
    )
    assert_rate(test.null_distribution_ > published, 0.05, 5000)


def test_the_covariance_root_gives_back_the_differences():
    loadings = np.random.default_rng(0).normal(size=(6, 8))
    wanted = ((loadings[:, None] - loadings) ** 2).sum(axis=2)
    root = covariance_root(wanted)
    assert_allclose(
        ((root[:, None] - root) ** 2).sum(axis=2), wanted / wanted.max(), atol=1e-10
    )


@pytest.mark.parametrize("n_series", [3, 4, 7])
def test_one_very_noisy_series_leaves_every_pair_a_variance(n_series):
    own = np.append(1e22, np.ones(n_series - 1))
    root = covariance_root((own[:, None] + own) * (1 - np.eye(n_series)))
    first, second = np.triu_indices(n_series, 1)
    covariance = root @ root.T
    diagonal = covariance.diagonal()
    assert_allclose(
        diagonal[first] + diagonal[second] - 2 * covariance[first, second],
        ((root[first] - root[second]) ** 2).sum(axis=1),
        rtol=1e-3,
    )


@quiet
def test_different_gaps_do_not_turn_a_shared_trend_into_a_difference():
    X = make_panel(200, group_sizes=(3,), slopes=(0,), ar=0, random_state=0)[0]
    X[0, :80] = X[1, 150:] = np.nan
    flat, steep = (
        compare(X + np.linspace(0, slope, 200), variance="correlated")
        for slope in (0, 50)
    )
    assert_allclose(steep.pairwise_statistics_, flat.pairwise_statistics_, atol=1e-8)


@pytest.mark.filterwarnings("ignore::skmultiscale.exceptions.CalibrationWarning")
def test_correlated_stations_differ_only_when_treated_as_correlated():
    stations = reference_data("uk_stations_monthly").loc["1986":"2017"].dropna(axis=1)
    anomalies = stations - stations.groupby(stations.index.month).transform("mean")
    assert anomalies.shape == (384, 25)
    with pytest.warns(CorrelatedSeriesWarning, match="variance='correlated'"):
        assert not compare(anomalies, n_simulations=199).reject_
    assert (
        len(
            compare(anomalies, variance="correlated", n_simulations=199).rejected_pairs_
        )
        > 5
    )


@quiet
@pytest.mark.parametrize("variance", VARIANCES)
def test_chosen_pairs_by_name_or_position(variance):
    frame = pd.DataFrame(
        small_panel(250).T, pd.period_range("2000", periods=250, freq="M"), list("abcd")
    )
    every, named, numbered = (
        compare(frame, grid="auto", pairs=p, variance=variance, n_simulations=499)
        for p in (None, [("c", "a")], [(2, 0)])
    )
    assert named.rejected_intervals_.equals(numbered.rejected_intervals_)
    assert named.critical_value_ < every.critical_value_
    assert_allclose(named.statistic_, every.pairwise_statistics_.loc["a", "c"])
    assert np.isnan(named.pairwise_pvalues_.loc["a", "b"])
    signed = named.minimal_intervals_.query("direction != 'undetermined'")
    assert list(signed["direction"].iloc[[0, -1]]) == ["negative", "positive"]
    assert "c lay below a " in named.summary()


@quiet
def test_time_axis():
    X = small_panel()
    expected = compare(X).pairwise_statistics_.to_numpy()
    dated, years = pd.date_range("2000", periods=100), np.arange(1900, 2000)
    for data, axis in [
        (X.T, 0),
        (pd.DataFrame(X.T, dated), "auto"),
        (pd.DataFrame(X, list("abcd"), years), "auto"),
        (pd.DataFrame(X, [3, 5, 8, 9], dated), "auto"),
        (pd.DataFrame(X.T, years, list("abcd")), 0),
    ]:
        assert_allclose(compare(data, time_axis=axis).pairwise_statistics_, expected)
    with pytest.raises(ValueError, match="time_axis=0"):
        compare(pd.DataFrame(X.T, years, list("abcd")))


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (np.arange(50.0), {}, "single series"),
        (small_panel()[:1], {}, "at least two series"),
        ([np.ones(50), np.ones(60)], {}, "unequal lengths"),
        (small_panel(), {"pairs": [(0, 7)]}, "no series 7"),
        (small_panel(), {"pairs": [(1, 1)]}, "with itself"),
        (small_panel(), {"pairs": (0, 1)}, "list of them"),
        (small_panel(), {"pairs": []}, "empty"),
        (
            small_panel(),
            {"variance": "correlated", "long_run_variance": 1.0},
            "each difference",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_panels_name_their_cause(X, options, message):
    with pytest.raises(ValueError, match=message):
        compare(X, **options)


def test_pairs_without_common_times_and_copies():
    X = small_panel(200, slopes=(0, 0))
    X[0, 100:] = X[1, :100] = np.nan
    X[3] = X[2] + 0.1
    with pytest.warns(SkippedSeriesWarning, match="1 of 6 pairs.*'0 - 1'"):
        test = compare(X, variance="correlated")
    assert (
        np.isnan(test.pairwise_pvalues_.iloc[0, 1])
        and test.pairwise_pvalues_.iloc[2, 3] == 1
    )


def test_covid_counts():
    cases = reference_data("covid_daily_cases")
    with pytest.raises(ValueError, match=r"Negative values.*ESP at \d+.*clip"):
        MultiscaleCountComparison(time_axis=0).fit(cases)
    test = MultiscaleCountComparison(time_axis=0, n_simulations=20_000).fit(
        cases.clip(lower=0)
    )
    assert_allclose(np.sqrt(test.dispersion_), 14.437716, atol=1e-6)
    assert_rate(test.null_distribution_ > 2.18, 0.05, 5000)
    published = {
        ("DEU", "GBR"): 14.492018,
        ("DEU", "FRA"): 2.733566,
        ("GBR", "FRA"): 15.456874,
        ("FRA", "ITA"): 6.134270,
    }
    assert_allclose(
        [test.pairwise_statistics_.loc[pair] for pair in published],
        list(published.values()),
        atol=1e-6,
    )


@pytest.mark.parametrize("gappy", [False, True])
def test_counts_match_the_formula_and_empty_windows_are_no_evidence(gappy):
    X = np.random.default_rng(0).poisson([[20], [26]], (2, 50)).astype(float)
    X[:, :12] = 0
    if gappy:
        X[0, 30:33] = np.nan
    known, scores = ~np.isnan(X[0]), []
    for start in (day for day in range(50) if day % 7 in (0, 3)):
        for length in (n for n in (7, 14, 21, 28) if start + n <= 50):
            a, b = (
                x[start : start + length][known[start : start + length]].sum()
                for x in X
            )
            psi, share = (a - b) / np.sqrt(1.5 * (a + b)) if a + b else 0, length / 50
            gain = np.sqrt(np.log(np.e / share)) / np.log(np.log(np.e**np.e / share))
            scores.append(gain * (abs(psi) - np.sqrt(2 * np.log(1 / share))))
    assert_allclose(
        MultiscaleCountComparison(dispersion=1.5).fit(X).statistic_, max(scores)
    )


def test_integer_names_are_never_read_as_positions():
    with pytest.raises(ValueError, match="no series 0. Give one of the names"):
        compare(pd.DataFrame(small_panel(), [1, 2, 3, 4]), pairs=[(0, 2)])
