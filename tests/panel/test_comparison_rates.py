"""The default comparison's false-positive rate, its power, and what must not change it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmultiscale import LongRunVarianceAdaptive, MultiscaleTrendComparison
from skmultiscale._noise.adaptive import fit_adaptive
from skmultiscale.exceptions import SkippedSeriesWarning

from ..support import caught
from ..ugly import clock, red


def compare(X, **options):
    return MultiscaleTrendComparison(time_axis=0, n_simulations=399, **options).fit(X)


def panels(runs, n_times, n_series, a=0.0):
    """AR(1) noise, as (runs, times, series)."""
    return red(np.random.default_rng(0), (n_times, runs, n_series), a).swapaxes(0, 1)


def test_series_that_never_overlap_are_not_compared():
    X = panels(1, 80, 3)[0]
    X[40:, 0] = X[:40, 1] = np.nan
    with pytest.warns(SkippedSeriesWarning, match="1 of 3 pairs cannot be compared"):
        pvalues = compare(X).pairwise_pvalues_.to_numpy()
    assert np.isnan(pvalues[0, 1]) and np.isfinite(pvalues[:, 2]).all()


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
