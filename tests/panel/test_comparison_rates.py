"""The default comparison's false-positive rate, its power, and what must not change it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmultiscale import LongRunVarianceAdaptive, MultiscaleTrendComparison
from skmultiscale._noise.adaptive import fit_adaptive
from skmultiscale.exceptions import SkippedSeriesWarning

from ..support import assert_rate, caught, quiet
from ..ugly import SHAPES, clock, red


def compare(X, **options):
    return MultiscaleTrendComparison(time_axis=0, n_simulations=399, **options).fit(X)


def panels(runs, n_times, n_series, a=0.0):
    """AR(1) noise, as (runs, times, series)."""
    return red(np.random.default_rng(0), (n_times, runs, n_series), a).swapaxes(0, 1)


def rejected(panels, **options):
    return [compare(X, **options).reject_ for X in panels]


@quiet
@pytest.mark.parametrize(
    "variance, missing", [("separate", slice(20, None)), ("correlated", slice(30))]
)
def test_series_that_end_early_or_start_late(variance, missing):
    X = panels(240, 50, 4)
    X[:, missing, 1:] = np.nan
    assert_rate(rejected(X, variance=variance), 0.05)


@quiet
def test_short_series_of_persistent_noise():
    assert_rate(rejected(panels(240, 18, 16, 0.75)), 0.05)


@quiet
def test_a_pooled_variance_counts_as_one_estimate():
    assert_rate(rejected(panels(400, 20, 3, 0.7), variance="pooled"), 0.05)


@quiet
def test_one_series_with_larger_and_more_persistent_noise():
    X = panels(240, 30, 4)
    X[..., 0] = 3 * red(np.random.default_rng(1), (30, 240), 0.7).T
    assert_rate(rejected(X), 0.05)


def test_series_that_never_overlap_are_not_compared():
    X = panels(1, 80, 3)[0]
    X[40:, 0] = X[:40, 1] = np.nan
    with pytest.warns(SkippedSeriesWarning, match="1 of 3 pairs cannot be compared"):
        pvalues = compare(X).pairwise_pvalues_.to_numpy()
    assert np.isnan(pvalues[0, 1]) and np.isfinite(pvalues[:, 2]).all()


@quiet
@pytest.mark.parametrize(
    "shape, n_times, n_series, variance",
    [
        (lambda u: u > 0.35, 20, 3, "auto"),
        (lambda u: u > 0.6, 15, 6, "auto"),
        (lambda u: u > 0.6, 30, 5, "pooled"),
        (lambda u: u > 0.4, 28, 3, "correlated"),
        (lambda u: (u > 0.3) & (u < 0.7), 26, 5, "auto"),
        (SHAPES["late rise"], 18, 4, "auto"),
    ],
)
def test_power_grows_with_the_difference(shape, n_times, n_series, variance):
    noise = panels(30, n_times, n_series)
    trend = shape(clock(n_times)) * (np.arange(n_series) == 1)
    found = [
        np.mean(rejected(noise + height * trend, variance=variance))
        for height in (3, 7, 15, 50)
    ]
    assert (np.diff(found) >= 0).all() and found[3] == 1, found
    # A gradual rise looks more like red noise than a step does.
    assert found[2] >= (0.5 if shape is SHAPES["late rise"] else 0.9), found


@quiet
def test_a_step_of_six_is_found_in_24_values():
    X = panels(150, 24, 4)
    X[:, 12:, 2] -= 6
    assert np.mean(rejected(X)) >= 0.8


def test_only_series_that_look_less_persistent_borrow_from_the_panel():
    X = np.hstack([panels(1, 40, 8, 0.8)[0], np.full((40, 1), np.nan)])
    noise = fit_adaptive(X, np.arange(8))
    change = (noise.in_panel().log_gain - noise.log_gain)[-1]
    assert (change[:8] > 0).sum() == (change[:8] == 0).sum() == 4
    assert np.isnan(change[8])


def awkward_panel(kind):
    """A panel with a weak difference, and the options for it."""
    X = panels(1, 96, 5, 0.5)[0] + 1.5 * clock(96) * (np.arange(5) == 0)
    X = pd.DataFrame(X, pd.date_range("2000", periods=96, freq="MS"), list("abcde"))
    if kind == "gaps":
        X.iloc[:30, 1:3] = X.iloc[50:60, 2:] = np.nan
    elif kind == "changing variance":
        X *= 4 - 3.5 * clock(96)
    elif kind == "seasons":
        X += 3 * np.sin(16 * np.pi * clock(96))
    elif kind == "step":
        X.iloc[40:, 3] += 2.5
    options = {
        "pooled": {"variance": "pooled"},
        "correlated": {"variance": "correlated"},
        "baseline": {"baseline": (2000, 2002)},
        "gaussian": {"calibration": "gaussian"},
    }
    return X, options.get(kind, {})


@pytest.mark.parametrize(
    "kind",
    [
        *("gaps", "changing variance", "seasons", "step", "reference"),
        *("pooled", "correlated", "baseline", "gaussian"),
    ],
)
def test_origin_and_unit_change_no_result_and_no_warning(kind):
    X, options = awkward_panel(kind)
    reference = red(np.random.default_rng(1), (200, 1), 0.5)
    results = []
    for unit, origin in (1, 0), (1.8, 32), (1, 1e6 * np.arange(5)), (-1e-12, 1e-9):
        if kind == "reference":
            noise = LongRunVarianceAdaptive(reference=unit * reference + np.max(origin))
            options = {"long_run_variance": noise}
        test = MultiscaleTrendComparison(n_simulations=399, **options)
        warned = [type(w) for w in caught(test.fit, unit * X + origin)]
        results.append(
            (test.pairwise_statistics_, test.pvalue_, test.variance_, warned)
        )
    for statistics, *others in results[1:]:
        assert_allclose(statistics, results[0][0], atol=1e-4)
        assert_array_equal(others[:2], results[0][1:3])
        assert others[2] == results[0][3]
