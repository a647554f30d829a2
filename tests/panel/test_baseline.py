"""Series that are centred on a period."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmultiscale import MultiscaleTrendComparison
from skmultiscale._filters.bank import filter_bank
from skmultiscale._filters.centred import CentredBank
from skmultiscale._input.parameters import resolve_windows
from skmultiscale._noise.covariance import window_variances
from skmultiscale._noise.exponentials import uneven_variances
from skmultiscale._utils.scratch import Scratch
from skmultiscale.exceptions import SkippedSeriesWarning
from skmultiscale.kernels import Epanechnikov


def compare(X, **options):
    return MultiscaleTrendComparison(**({"n_simulations": 499} | options)).fit(X)


def treated():
    """Eighty years. The series "a" rises by 8 in 2000."""
    X = np.random.default_rng(0).normal(size=(80, 3)) + [0, 10, -5]
    X[50:, 0] += 8
    return pd.DataFrame(X, pd.date_range("1950", periods=80, freq="YS"), list("abc"))


@pytest.mark.parametrize("n_times", [40, 400])
@pytest.mark.parametrize("uneven", [False, True])
def test_windows_and_variances_follow_the_formula(n_times, uneven):
    rng, times = np.random.default_rng(0), np.arange(1.0, n_times + 1)
    if uneven:
        times[1:-1] += rng.uniform(-0.4, 0.4, n_times - 2)
    observed, baseline = rng.random(n_times) < 0.85, times < n_times / 4
    windows = resolve_windows("auto", n_times, 1.0, times if uneven else None)
    plain = filter_bank(windows, Epanechnikov(), 0, observed)
    bank = CentredBank(plain, baseline)
    tested = bank.design.tested
    assert_array_equal(tested, plain.design.tested)

    weights = plain.apply(np.eye(n_times))[tested]
    mean = (observed & baseline) / (observed & baseline).sum()
    weights -= weights.sum(axis=1, keepdims=True) * mean
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    values = rng.normal(size=(n_times, 2))
    assert_allclose(bank.apply(values)[tested], weights @ values, atol=1e-9)
    assert_allclose(bank.apply_squared(values)[tested], weights**2 @ values, atol=1e-9)
    for index, block in bank.blocks(values, Scratch()):
        assert_allclose(block, bank.apply(values)[index], atol=1e-9)

    lags = np.arange(float(n_times))
    variances = np.exp(-lags[:, None] / 4)
    found = (
        uneven_variances(bank, lags, variances)
        if uneven
        else window_variances(bank, variances)
    )
    covariance = np.exp(-np.abs(times[:, None] - times) / 4)
    expected = np.einsum("wt,wt->w", weights @ covariance, weights)
    assert_allclose(found[tested, 0], expected, rtol=1e-4 if uneven else 1e-9)


def test_a_treated_series_differs_only_after_it_left():
    X = treated()
    assert (compare(X).minimal_intervals_["end"] < "2000").any()
    test = compare(X, baseline=("1950", 1989))
    found = test.rejected_intervals_
    assert (found["end"] >= "2000").all() and set(found["series_a"]) == {"a"}
    after = found[(found["start"] >= "2000") & (found["direction"] == "positive")]
    assert len(after) and ((after["lower"] < 8) & (after["upper"] > 8)).all()

    words = "centred on 1950-01-01 to 1989-01-01"
    assert words in test.summary()
    display = test.plot(("a", "b"))
    titles = [
        ax.get_title(side) for ax in display.figure_.axes for side in ("left", "center")
    ]
    assert words in " ".join(" ".join(titles).split())
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(test)).intervals(0.01), test.intervals(0.01)
    )


def test_what_has_no_values_in_the_baseline_is_left_out():
    X = treated()
    X.iloc[:20, 1] = np.nan
    with pytest.warns(SkippedSeriesWarning, match="'b'.*no values in the baseline"):
        pvalues = compare(X, baseline=(None, 1969)).pairwise_pvalues_
    assert pvalues["b"].isna().all() and pvalues.loc["a", "c"] < 0.05
    X.iloc[20:30, 2] = np.nan
    with pytest.warns(SkippedSeriesWarning, match="1 of 3 pairs.*baseline"):
        pvalues = compare(X, baseline=(None, 1979)).pairwise_pvalues_
    assert np.isnan(pvalues.loc["b", "c"]) and pvalues.loc["a", "b"] < 0.05


@pytest.mark.parametrize(
    "baseline",
    [1960, "1960", (1, 2, 3), (1970, 1960), (1900, 1960), (0, 9), ("x", "y")],
)
def test_a_bad_baseline_is_refused(baseline):
    with pytest.raises(ValueError, match=r"baseline.*\(start, end\)"):
        compare(treated(), baseline=baseline)


@pytest.mark.parametrize(
    "options",
    [
        {"calibration": "gaussian"},
        {"calibration": "bootstrap"},
        {"long_run_variance": 1},
    ],
)
def test_the_papers_methods_refuse_a_baseline(options):
    with pytest.raises(ValueError, match="cannot take a baseline"):
        compare(treated(), baseline=(1950, 1989), **options)
