"""The piecewise-linear trend."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks._piecewise_cells import hinge
from skmultiscale import LongRunVarianceAdaptive, LongRunVarianceAR, PiecewiseTrend
from skmultiscale import _constants as constants
from skmultiscale._family import NoiseModels
from skmultiscale._regression.averaging import AveragedRegression
from skmultiscale._regression.joint import KinkPath
from skmultiscale.datasets import load_global_temperature
from skmultiscale.exceptions import (
    CalibrationWarning,
    InflatedVarianceWarning,
    SkippedSeriesWarning,
)
from skmultiscale.trend._piecewise.line import fit_line
from skmultiscale.trend._piecewise.selection import LineSettings

from ..support import quiet, reference_data
from ..ugly import red

T = np.arange(120.0)
NOISE = red(np.random.default_rng(0), (120,), 0.3)
YEARS = pd.RangeIndex(1900, 2020)
ROOF = pd.Series(0.3 * T - 0.5 * (T - 70).clip(0) + NOISE, YEARS)
SIZES = ["estimate", "lower", "upper"]


def design(times, knots):
    return np.column_stack(
        [times**0, times - times[0], (times[:, None] - knots).clip(0)]
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_two_of_all(seed):
    rng, times = np.random.default_rng(seed), T[:28]
    y, white = (
        rng.normal(size=28).cumsum(),
        NoiseModels.red([0]),
    )
    path = KinkPath(
        AveragedRegression(
            LineSettings(0.05).models(times, white, np.empty((0, 28)), None), y
        )
    )
    for k in (1, 2):
        path.extend()
        allowed = [
            own for own in combinations(range(2, 25), k) if (np.diff(own) >= 3).all()
        ]
        best = min(
            allowed,
            key=lambda own: np.linalg.lstsq(design(times, own), y, rcond=None)[1][0],
        )
        assert tuple(key.place - 1 for key in path.sets[k]) == best


def test_estimates_and_errors_are_those_of_generalised_least_squares():
    rng = np.random.default_rng(1)
    times, extra = np.sort(rng.uniform(0, 60, 60)), rng.normal(size=(1, 60))
    sd = rng.uniform(1, 2, 60)
    V = np.where(np.eye(60), 1, 0.6 * 0.5 ** np.abs(times[:, None] - times)) * np.outer(
        sd, sd
    )
    y = np.abs(times - 25) + 2 * extra[0] + np.linalg.cholesky(V) @ rng.normal(size=60)
    noise = NoiseModels.red([0.5]).plus(NoiseModels.red([0]), np.array([0.6]))
    asked = LineSettings(0.05, n_breaks=1)
    line = fit_line(asked.models(times, noise, extra, sd**2), y, asked)

    def gls(X):
        inverse = np.linalg.inv(X.T @ np.linalg.solve(V, X))
        coef = inverse @ X.T @ np.linalg.solve(V, y)
        rest = y - X @ coef
        return coef, inverse * (rest @ np.linalg.solve(V, rest)) / (60 - len(coef))

    X = design(times, line.knots[1:2])
    assert_allclose(line.coef, np.insert(gls(np.c_[X, extra.T])[0], 3, 0), 1e-6)
    expected = gls(np.c_[X, times > line.knots[1], extra.T])[1]
    assert_allclose(
        line.covariance, expected * constants.PIECEWISE_ERROR_FACTOR**2, 1e-5
    )


def test_tables_trend_slope_and_predict_agree():
    fitted = PiecewiseTrend().fit(ROOF)
    (found,) = fitted.breaks_.itertuples()
    assert found.earliest <= 1970 <= found.latest and found.lower < -0.5 < found.upper
    assert_allclose(found.pvalue, fitted.pvalue_)
    assert_allclose(np.diff(fitted.segments_["estimate"]), found.slope_change)
    assert_allclose(fitted.trend_.diff().iloc[[1, -1]], fitted.segments_["estimate"])
    assert_allclose(fitted.slope(1910, 1950)[SIZES], fitted.segments_[SIZES][:1])
    assert_allclose(fitted.slope()["estimate"], fitted.trend_.diff().mean())
    assert_allclose(fitted.predict(ROOF), fitted.trend_)
    for times in ([1950.5], np.array([1950.5]), pd.Series([1950.5]), 1950.5):
        assert_allclose(fitted.predict(times), fitted.trend_.loc[1950:1951].mean())
    with pytest.raises(ValueError, match="extrapolated"):
        fitted.predict([2050])
    with pytest.raises(ValueError, match="longer period"):
        fitted.slope(1950, 1950)


def test_unit_origin_and_slope_do_not_matter():
    first, second = (
        PiecewiseTrend().fit(y) for y in (ROOF, 1e9 - 1e4 * (ROOF + 50 * T))
    )
    assert_allclose(second.statistic_, first.statistic_, 1e-6)
    assert_allclose(second.breaks_["upper"], -1e4 * first.breaks_["lower"], 1e-6)


def test_gaps_irregular_times_and_columns():
    X = pd.DataFrame({"gap": ROOF.mask((T < 5) | (abs(T - 70) < 9)), "line": NOISE})
    fitted = PiecewiseTrend().fit(X)
    (found,) = fitted.breaks_.itertuples()
    assert found.series == "gap" and found.earliest <= 1970 <= found.latest
    assert fitted.trend_["gap"].isna().sum() == 5
    assert fitted.slope()["start"].tolist() == [1905, 1900]
    times = np.sort(np.random.default_rng(3).uniform(0, 50, 120))
    uneven = PiecewiseTrend().fit(pd.Series(2 * np.abs(times - 30) + NOISE, times))
    assert_allclose(uneven.segments_["estimate"], [-2, 2], atol=0.1)


def test_a_sharp_break_between_two_times_is_one_break():
    fitted = PiecewiseTrend().fit(100 * np.abs(T - 50.4) + NOISE)
    assert fitted.breaks_[["time", "earliest", "latest"]].to_numpy().tolist() == [
        [50, 50, 51]
    ]
    assert abs(fitted.predict(50.4)[0]) < 2


def test_breaks_that_mask_each_other_are_found():
    fitted = PiecewiseTrend().fit(np.abs((T + 20) % 40 - 20) / 2 + NOISE)
    assert_allclose(fitted.breaks_["time"], [20, 40, 60, 80, 100], atol=3)


def test_every_parameter_has_its_effect():
    plain = PiecewiseTrend().fit(ROOF)
    for k in (0, 5):
        fixed = PiecewiseTrend(k).fit(ROOF)
        assert len(fixed.breaks_) == k and fixed.pvalue_ == plain.pvalue_
    lax = PiecewiseTrend(1, alpha=0.3).fit(ROOF)
    assert lax.pvalue_ == plain.pvalue_ and lax.critical_value_ < plain.critical_value_
    assert (lax.segments_["upper"] < plain.segments_["upper"]).all()
    decades = PiecewiseTrend(rate_unit="decade").fit(ROOF)
    assert_allclose(decades.segments_[SIZES], 10 * plain.segments_[SIZES])


def test_each_assumption_about_the_noise():
    y, statistics = NOISE + hinge(120, 0.5, 4)[:, 0], []
    for noise in ("long-memory", LongRunVarianceAdaptive(40), None, "short-memory"):
        statistics.append(PiecewiseTrend(long_run_variance=noise).fit(y).statistic_)
    assert np.all(np.diff(statistics) > 0)
    reference = red(np.random.default_rng(4), (400,), 0.3)
    linear, log = (
        PiecewiseTrend(
            scale=scale,
            long_run_variance=LongRunVarianceAdaptive(reference=f(reference)),
        ).fit(f(y))
        for scale, f in (("linear", np.array), ("log", np.exp))
    )
    assert linear.reject_ and "reference" in linear.summary()
    assert_allclose(log.statistic_, linear.statistic_)
    for noise in (1.0, LongRunVarianceAR()):
        with pytest.raises(ValueError, match="cannot use"):
            PiecewiseTrend(long_run_variance=noise).fit(y)


def test_the_log_scale_gives_percent():
    linear, log = (
        PiecewiseTrend().fit(ROOF / 10),
        PiecewiseTrend(scale="log").fit(np.exp(ROOF / 10)),
    )
    assert_allclose(log.segments_[SIZES], 100 * np.expm1(linear.segments_[SIZES]))
    assert_allclose(log.trend_, np.exp(linear.trend_))
    assert "% per" in log.summary() and "not as counts" in log.summary()
    with pytest.raises(ValueError, match="negative values"):
        PiecewiseTrend(scale="log").fit(NOISE)
    with pytest.warns(SkippedSeriesWarning, match="negative values"):
        both = PiecewiseTrend(scale="log").fit(np.c_[NOISE, NOISE + 9])
    assert np.isnan(both.pvalue_).tolist() == [True, False]


@quiet
def test_a_long_run_of_zeros_gets_a_warning():
    counts = np.random.default_rng(6).poisson(np.exp(0.1 * (T - 90)))
    with pytest.warns(CalibrationWarning, match="almost no counts"):
        PiecewiseTrend(scale="log").fit(counts)


def test_a_curve_is_called_one():
    assert "only approximate" in PiecewiseTrend().fit((T / 15) ** 2 + NOISE).summary()
    assert "curve" not in PiecewiseTrend().fit(ROOF).summary()


@pytest.mark.parametrize("scale", ["linear", "log", "counts"])
def test_seasons_and_covariates(scale):
    rng = np.random.default_rng(8)
    cause = 50 + 10 * rng.normal(size=120)
    y = ROOF.to_numpy() / 10 + np.cos(np.pi * T / 6) + 0.02 * cause
    y = {"linear": y, "log": np.exp(y), "counts": rng.poisson(3 * np.exp(y))}[scale]
    fitted = PiecewiseTrend(1, scale="linear" if scale == "linear" else "log")
    fitted.fit(
        pd.Series(y, pd.period_range("2000-01", periods=120, freq="M")),
        covariates=cause,
    )
    (effect,) = fitted.covariate_effects_.itertuples()
    assert abs(effect.estimate - 0.02) < effect.upper - effect.lower < 0.015
    assert fitted.seasons_ == ["1 year"] and "cycle" in fitted.summary()
    assert abs((fitted.breaks_["time"][0] - pd.Period("2005-11")).n) < 6


def test_a_known_offset_at_the_break():
    y = 3 * np.abs(T - 60) + 10 * (T > 60) + NOISE
    fitted = PiecewiseTrend().fit(y, covariates=1.0 * (T > 60))
    (effect,) = fitted.covariate_effects_.itertuples()
    assert -20 < effect.lower < 10 < effect.upper < 40
    assert_allclose(fitted.segments_[SIZES], [[-3] * 3, [3] * 3], atol=0.1)


def test_standard_errors_weight_the_values_on_either_scale():
    errors = np.where(T % 2, 4, 1) / 100
    y = ROOF / 100 - NOISE / 100 + errors * NOISE
    linear = PiecewiseTrend(1).fit(y, standard_errors=errors)
    log = PiecewiseTrend(1, scale="log").fit(
        np.exp(y), standard_errors=errors * np.exp(y)
    )
    assert_allclose(log.statistic_, linear.statistic_)
    assert linear.statistic_ > PiecewiseTrend(1).fit(y).statistic_


def test_the_cancer_rates_agree_with_an_exhaustive_search():
    both = reference_data("cancer_rates").loc["Both"].set_index("year")
    fitted = PiecewiseTrend(3, scale="log").fit(
        both["rate"], standard_errors=both["se"]
    )
    assert_allclose(fitted.breaks_["time"], [1985, 1995, 1998], atol=1)
    assert_allclose(fitted.segments_["estimate"], [0.81, -1.82, 1.60, -2.50], atol=0.3)


def test_the_global_record():
    (time,) = PiecewiseTrend().fit(load_global_temperature()).breaks_["time"]
    assert 1962 <= time <= 1982


def test_a_line_that_misses_the_picture_is_not_silent():
    with pytest.warns(InflatedVarianceWarning, match="strays far"):
        PiecewiseTrend().fit(reference_data("harvest_ndvi"))
