"""The simultaneous band, its bandwidth and its shape tests."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skmultiscale import LongRunVarianceAR, LongRunVarianceBlock, TrendBand
from skmultiscale._nulls.simulation import NULLS
from skmultiscale.datasets import load_nile, make_nonlinear_noise, make_trend
from skmultiscale.exceptions import SkippedSeriesWarning
from skmultiscale.kernels import Epanechnikov, Gaussian, Triangular
from skmultiscale.plotting import BandDisplay
from skmultiscale.trend._band.bandwidth import plug_in_bandwidth
from skmultiscale.trend._band.nearest import increasing_distance, polynomial_distance

from .. import literal_wu_zhao as literal
from ..awkward_series import AWKWARD
from ..support import assert_rate, caught, quiet, reference_data

SHAPES = ["constant", "linear", "quadratic", "increasing", "decreasing"]
U = np.arange(1, 201) / 200
COSINE = np.cos(2 * np.pi * U)
Y = COSINE + make_trend(200, ar=0.3, noise=0.5, random_state=0)
MASKS = {
    "complete": np.ones(200, bool),
    "thinned": np.random.default_rng(0).random(200) > 0.2,
    "gap": (U <= 0.4) | (U > 0.55),
}


def fit(X, *args, **settings):
    return TrendBand(*args, **({"n_simulations": 99} | settings)).fit(X)


def covers(band, truth):
    return ~((truth < band.lower_.T) | (truth > band.upper_.T)).any(axis=1)


@pytest.mark.parametrize("mask", MASKS)
@pytest.mark.parametrize(
    "kernel, b", [(Gaussian(), 0.06), (Epanechnikov(), 0.14), (Triangular(), 0.7)]
)
def test_trend_and_width_match_the_formula(mask, kernel, b):
    observed = MASKS[mask]
    band = fit(
        np.where(observed, Y, np.nan),
        b,
        kernel=kernel,
        long_run_variance=LongRunVarianceAR(detrend=2),
    )
    weights = literal.jackknife(200, b, kernel, observed)
    complete = literal.jackknife(200, b, kernel)
    widening = np.linalg.norm(weights, axis=1) / np.linalg.norm(complete, axis=1)
    reach = band.critical_value_ * np.sqrt(band.long_run_variance_) * widening
    assert_allclose(band.trend_, weights @ Y, atol=1e-9)
    assert_allclose(band.upper_ - band.trend_, reach, 1e-8)
    assert_allclose(band.trend_ - band.lower_, reach, 1e-8)


def test_no_trend_beyond_the_data_or_deep_in_a_gap():
    y = np.where((U > 0.05) & MASKS["gap"], Y, np.nan)
    band = fit(y, 0.02)
    for part in (band.trend_, band.lower_, band.upper_):
        assert np.isnan(part[:10]).all() and np.isnan(part[88:102]).all()
        assert np.isfinite(part[~np.isnan(y)]).all()
    assert "undefined" in band.summary()


@pytest.mark.parametrize("mask", MASKS)
def test_plug_in_matches_the_formula(mask):
    y = np.where(MASKS[mask], Y, np.nan)
    assert_allclose(plug_in_bandwidth(y), literal.plug_in(y, Gaussian()), 1e-7)


@pytest.mark.parametrize(
    "load, dpill",
    [
        (load_nile, 0.057927),
        (lambda: reference_data("central_england_annual"), 0.026458),
        (lambda: reference_data("global_monthly")["1856":"2000"], 0.012963),
    ],
)
def test_plug_in_matches_kernsmooth(load, dpill):
    assert plug_in_bandwidth(load().to_numpy()) == pytest.approx(dpill, rel=0.01)


def test_bandwidth_is_corrected_for_dependence_and_kernel():
    b = literal.plug_in(Y, Gaussian())
    rho = 3 / np.mean((Y - literal.jackknife(200, b, Gaussian()) @ Y) ** 2)
    expected = np.sqrt(2) * rho**0.2 * b
    assert_allclose(fit(Y, long_run_variance=3).bandwidth_, expected, 1e-7)
    other = fit(Y, long_run_variance=3, kernel="epanechnikov").bandwidth_
    assert_allclose(other, expected * (30 * np.sqrt(np.pi)) ** 0.2, 1e-3)


@quiet
@pytest.mark.parametrize(
    "b, theta, published", [(0.03, 0, 0.954), (0.07, 0.6, 0.954), (0.15, 0.3, 0.886)]
)
def test_table_2(b, theta, published):
    noise = make_nonlinear_noise(200, theta=theta, n_series=2000, random_state=1)
    band = TrendBand(b, long_run_variance=1).fit(COSINE[:, None] + noise)
    # Both critical values are simulated too, from 5000 and 10,000 draws.
    assert_rate(covers(band, COSINE), published, 1 / (1 / 5000 + 2 / 10_000))


@quiet
def test_thinning_is_allowed_for():
    # Thinned alternating noise varies far more than its long-run variance says.
    X = make_trend(200, ar=-0.6, noise=1.6, n_series=1000, random_state=3)
    X[~MASKS["thinned"]] = np.nan
    band = fit(X, 0.1, long_run_variance=1, n_simulations=999)
    assert_rate(covers(band, 0), 0.95, 999)


@given(st.integers(0, 10**6), st.integers(0, 2), st.integers(4, 300))
def test_distances_match_the_formulas(seed, degree, n):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.integers(1, 4, n))
    values, widths = np.cumsum(rng.standard_normal(n)), rng.uniform(1, 3, n)
    assert polynomial_distance(times, values, widths, degree) == pytest.approx(
        literal.polynomial_distance(times, values, widths, degree), rel=1e-5
    )
    assert increasing_distance(values, widths) == pytest.approx(
        literal.increasing_distance(values, widths)
    )


@quiet
def test_shape_pvalues_agree_with_the_band():
    X = make_trend(200, ar=0, n_series=40, random_state=4)
    X += np.outer(COSINE, np.linspace(0, 1.5, 40))
    X[~MASKS["gap"]] = np.nan
    band = fit(X, 0.1, long_run_variance=1, alpha=0.3)
    p = {shape: band.shape_pvalue(shape) for shape in SHAPES}
    flat = band.lower_.max(axis=0) <= band.upper_.min(axis=0)
    rising = (np.maximum.accumulate(band.lower_) <= band.upper_).all(axis=0)
    assert 0 < flat.mean() <= rising.mean() < 1
    assert_array_equal(p["constant"] > 0.3, flat)
    assert_array_equal(p["increasing"] > 0.3, rising)
    assert (p["constant"] <= np.min([p[shape] for shape in SHAPES], axis=0)).all()
    assert (p["linear"] <= p["quadratic"]).all()
    line = np.vander(U, 2) @ np.polyfit(U, band.trend_, 1)
    assert (band.shape_pvalue(line) <= p["linear"]).all()


def test_global_monthly_is_not_linear():
    y, variance = reference_data("global_monthly"), LongRunVarianceAR(detrend=2)
    band = fit(y["1856":"2000"], long_run_variance=variance, n_simulations=999)
    assert band.shape_pvalue("linear") < 0.05 < band.shape_pvalue("increasing")


def test_curves():
    y = pd.Series(Y, range(1800, 2000)).drop(1900)
    band = fit(y)
    curve = pd.Series(COSINE, range(1800, 2000)).drop(1900)
    assert band.shape_pvalue(band.trend_) == 1
    assert band.shape_pvalue(curve) == band.shape_pvalue(curve.to_numpy())
    assert band.shape_pvalue(curve) == band.shape_pvalue(
        lambda u: np.cos(2 * np.pi * u)
    )
    assert band.shape_pvalue(curve[::-1]) == band.shape_pvalue(curve)
    assert band.shape_pvalue(5) == 0.01
    for shape, message in [
        ("cubic", "quadratic"),
        (COSINE, "each of the 199 times"),
        (curve.rename(lambda year: year + 1), "labels differ"),
        (curve.shift(), "missing"),
        (None, "missing"),
    ]:
        with pytest.raises(ValueError, match=message):
            band.shape_pvalue(shape)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(1800, 2000),
        pd.Index(1990 + np.arange(200) / 12),
        pd.period_range("1659-01", periods=200, freq="M"),
        pd.period_range("1990-01", periods=200, freq="M").astype(str),
        pd.date_range("2000", periods=200, freq="MS"),
        pd.date_range("2000-03-20", periods=200, freq="h", tz="Europe/London"),
        pd.timedelta_range(0, periods=200, freq="D"),
        pd.Index([f"day {i}" for i in range(200)]),
    ],
    ids=lambda index: str(index[0]),
)
def test_evaluate_takes_the_labels_of_the_input(index):
    band = fit(pd.Series(Y, index), 0.1)
    assert band.trend_.index.equals(index)
    found = band.evaluate(index[[199, 0, 7]])
    for name in ("trend", "lower", "upper"):
        assert_array_equal(found[name], getattr(band, f"{name}_").iloc[[199, 0, 7]])
    assert band.evaluate(index[7])["time"].tolist() == [index[7]]
    assert list(band.evaluate([])) == ["series", "time", "trend", "lower", "upper"]
    for wrong in (-3, "nonsense", None):
        with pytest.raises(ValueError, match="The times"):
            band.evaluate(wrong)


def test_evaluate_between_and_at_absent_times():
    band, trend = fit(Y), fit(Y).trend_
    assert_allclose(band.evaluate(3.25)["trend"], 0.75 * trend[3] + 0.25 * trend[4])
    y = pd.Series(Y, pd.date_range("2000", periods=200))
    absent, missing = fit(y.drop("2000-02-01")), fit(y.mask(y.index == "2000-02-01"))
    assert absent.evaluate("2000-02-01")["upper"][0] == missing.upper_["2000-02-01"]


def test_transform():
    band = fit(Y, 0.02)
    assert_array_equal(band.transform(Y), band.trend_)
    assert_allclose(band.transform(2 * Y + 1), 2 * band.trend_ + 1)
    assert_allclose(band.transform(Y[:100])[:70], band.trend_[:70])


@settings(max_examples=12)
@given(
    st.sampled_from([1e-9, 1.0, 1e60]),
    st.sampled_from([0, 1e9, -1e5]),
    st.sampled_from(list(MASKS)),
)
def test_unit_and_origin(unit, shift, mask):
    y = np.where(MASKS[mask], Y, np.nan)
    plain, moved = fit(y), fit((y + shift) * unit)
    assert_allclose(moved.bandwidth_, plain.bandwidth_, 1e-5)
    assert_allclose(moved.upper_ / unit - shift, plain.upper_, atol=1e-5)
    for shape in SHAPES:
        assert moved.shape_pvalue(shape) == plain.shape_pvalue(shape)


@pytest.mark.parametrize(
    "setting",
    [
        {"bandwidth": 0.2},
        {"kernel": "biweight"},
        {"derivative": 1},
        {"weighting": "equal"},
        {"alpha": 0.2},
        {"n_simulations": 399},
        {"random_state": 1},
        {"long_run_variance": 2.0},
        {"long_run_variance": LongRunVarianceAR(0)},
        {"long_run_variance": LongRunVarianceBlock()},
    ],
    ids=str,
)
@quiet
def test_every_setting_moves_the_critical_value(setting):
    assert fit(Y, **setting).critical_value_ != fit(Y).critical_value_


def test_workers_progress_and_memory(tmp_path, capsys):
    y, shared = make_trend(5000, random_state=0), {"long_run_variance": 4}
    expected = fit(y, n_simulations=800, **shared).critical_value_
    NULLS.clear()
    band = fit(y, n_simulations=800, n_jobs=2, verbose=True, memory=tmp_path, **shared)
    assert band.critical_value_ == expected
    assert "Simulating" in capsys.readouterr().err
    assert any(tmp_path.rglob("output.pkl"))


def test_columns_are_analysed_on_their_own():
    gappy = np.where(MASKS["gap"], Y, np.nan)
    X = pd.DataFrame({"a": Y, "flat": 1.0, "b": gappy})
    assert [type(w) for w in caught(fit, X)] == [SkippedSeriesWarning]
    with pytest.warns(SkippedSeriesWarning, match="constant"):
        band = fit(X)
    for name, y in (("a", Y), ("b", gappy)):
        assert_allclose(band.lower_[name], fit(y).lower_)
    assert band.upper_["flat"].isna().all()
    for result in (band.bandwidth_, band.shape_pvalue("linear"), band.shape_pvalue(0)):
        assert np.isnan(result).tolist() == [False, True, False]
    assert_array_equal(
        band.evaluate([3, 9])["upper"], np.ravel(band.upper_.loc[[3, 9]].T)
    )


@pytest.mark.parametrize(
    "X, settings, message",
    [
        (Y, {"bandwidth": 1e-300}, "larger bandwidth"),
        (Y, {"bandwidth": 0.005, "kernel": "epanechnikov"}, "larger bandwidth"),
        (Y, {"bandwidth": 20}, "bandwidth"),
        (Y, {"derivative": 2}, "derivative"),
        (Y, {"rate_unit": "decade"}, "no dates"),
        (pd.Series(Y, np.sqrt(U)), {"long_run_variance": 1}, "equal spacing"),
    ],
)
def test_refusals(X, settings, message):
    with pytest.raises(ValueError, match=message):
        fit(X, **settings)


@quiet
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"kernel": "biweight", "derivative": 1},
        {"bandwidth": 0.1, "long_run_variance": 1},
    ],
)
def test_awkward_input(name, settings):
    y = AWKWARD[name]
    band = fit(y[:, None], **settings)
    if np.isnan(band.critical_value_[0]):
        assert np.isnan(band.trend_).all() and np.isnan(band.shape_pvalue("linear"))
        with pytest.raises(ValueError, match="cannot be analysed"):
            fit(y, **settings)
    else:
        known = ~np.isnan(band.trend_)
        assert known.any() and np.isfinite(band.upper_[known]).all()
        assert (band.lower_ <= band.upper_)[known].all()
        assert 0 < band.shape_pvalue("quadratic")[0] <= 1
    assert "nan" not in band.summary()


def test_plot():
    band = fit(load_nile())
    assert_array_equal(band.plot().ax_.lines[-1].get_ydata(), band.trend_)
    assert_array_equal(BandDisplay.from_estimator(band).upper, band.upper_)
