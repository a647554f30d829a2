"""The band under the adaptive noise model, its weighting, and the band of the rate."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmultiscale import TrendBand
from skmultiscale.datasets import load_global_temperature, make_trend
from skmultiscale.kernels import Epanechnikov, Gaussian
from skmultiscale.trend._band.knots import KnotFilter

from ..support import assert_rate, quiet, reference_data

N = 120
STEPS = np.arange(1.0, N + 1)
Y = 2 * np.sin(STEPS / 20) + make_trend(N, ar=0.5, random_state=0) * np.geomspace(
    8, 1, N
)
RNG = np.random.default_rng(0)
THINNED = np.r_[True, RNG.random(N - 2) > 0.2, True]
UNEVEN = np.cumsum(RNG.exponential(size=N) + 0.05)
UNEVEN = 1 + (UNEVEN - UNEVEN[0]) / np.ptp(UNEVEN) * (N - 1)
DESIGNS = {
    "complete": (STEPS, np.ones(N, bool)),
    "thinned": (STEPS, THINNED),
    "uneven": (UNEVEN, THINNED),
}


def weights(at, times, observed, width, kernel, derivative):
    """The jackknife of weighted least-squares lines, as (at, times)."""

    def line(centre, h):
        design = np.column_stack([np.ones(N), times - centre])
        weighted = design.T * kernel((times - centre) / h) * observed
        return np.linalg.solve(weighted @ design, weighted)[derivative]

    return np.array([2 * line(t, width) - line(t, np.sqrt(2) * width) for t in at])


def series(design):
    times, observed = DESIGNS[design]
    return pd.Series(np.where(observed, Y, np.nan), times)


def covers(band, truth):
    return ((truth >= band.lower_.T) & (truth <= band.upper_.T)).all(axis=1)


@quiet
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("derivative", [0, 1])
@pytest.mark.parametrize("kernel, b", [(Gaussian(), 0.1), (Epanechnikov(), 0.25)])
def test_trend_and_width_match_the_formula(design, derivative, kernel, b):
    times, observed = DESIGNS[design]
    band = TrendBand(b, derivative=derivative, kernel=kernel, n_simulations=99)
    band.fit(series(design))
    own = weights(times, times, observed, b * N, kernel, derivative)
    noise = band._results.nulls.noise.model
    covariance = noise.at_lags(np.abs(times[:, None] - times).ravel()).reshape(N, N)
    sizes = own**2 @ noise.relative_variance(N) / (own**2).sum(axis=1, keepdims=True)
    error = np.sqrt(((own @ covariance) * own).sum(axis=1))
    error *= np.sqrt(noise._floored(sizes)[:, 0])
    assert noise.relative_variances
    assert (
        np.abs(band.trend_ - own @ Y) <= (0.1 if design == "uneven" else 1e-8) * error
    ).all()
    ratio = (band.upper_ - band.trend_).to_numpy() / error
    assert_allclose(ratio, np.median(ratio), 0.03)

    positions = times if design == "uneven" else None
    knots = KnotFilter(kernel, b, observed, positions, derivative, 1.0)
    own = weights(knots.knots, times, observed, b * N, kernel, derivative)
    assert_allclose(
        knots.bank.matrix.toarray() * knots.bank.norm[:, None], own, atol=1e-10
    )
    variance = noise.stationary().window_errors(knots.bank).variance[:, 0]
    exact = ((own @ covariance) * own).sum(axis=1) / knots.bank.norm**2
    assert_allclose(variance, exact, 0.02 if design == "uneven" else 1e-8)


@quiet
@pytest.mark.parametrize("design", DESIGNS)
def test_the_null_is_that_of_the_largest_score(design):
    times, observed = DESIGNS[design]
    draws = TrendBand(0.1).fit(series(design))._results.nulls.by_series[0].draws
    own = weights(times, times, observed, 0.1 * N, Gaussian(), 0)
    own /= np.linalg.norm(own, axis=1, keepdims=True)
    scores = own @ np.random.default_rng(1).standard_normal((N, 10_000))
    assert_rate(np.abs(scores).max(axis=0) > np.quantile(draws, 0.95), 0.05, 5000)


@quiet
@pytest.mark.parametrize("derivative", [0, 1])
@pytest.mark.parametrize("weighting", ["precision", "equal"])
def test_a_known_variance_covers_exactly(derivative, weighting):
    X = STEPS[:, None] + make_trend(N, ar=0, n_series=2000, random_state=1)
    band = TrendBand(
        0.1, derivative=derivative, weighting=weighting, long_run_variance=1
    )
    assert_rate(covers(band.fit(X), 1 if derivative else STEPS), 0.95, 5000)
    reach = (band.upper_ - band.trend_)[:, 0]
    assert_allclose(reach[N // 2 - 1], band.critical_value_[0])
    assert (reach[0] > 1.5 * reach[N // 2]) == (weighting == "precision")


@quiet
@pytest.mark.parametrize(
    "derivative, weighting", [(0, "auto"), (1, "auto"), (0, "equal")]
)
def test_coverage_and_width_on_a_wave(derivative, weighting):
    angle = 2 * np.pi * np.arange(1, 101) / 100
    X = 2 * np.sin(angle)[:, None] + make_trend(
        100, ar=0.5, n_series=100, random_state=2
    )
    band = TrendBand(derivative=derivative, weighting=weighting, n_simulations=499).fit(
        X
    )
    truth = 0.04 * np.pi * np.cos(angle) if derivative else 2 * np.sin(angle)
    held = covers(band, truth)
    assert held.mean() >= 0.95 - 3 * np.sqrt(0.05 * 0.95 / 100)
    assert_array_equal(held, band.shape_pvalue(truth) > 0.05)
    reach = band.upper_ - band.trend_
    assert_allclose(reach[49], band.critical_value_ * np.sqrt(band.long_run_variance_))
    if weighting == "equal":
        assert_allclose(reach, reach[[0] * 100])
    elif not derivative:
        assert 2 * reach.mean() <= 5


def test_the_rate_in_real_units():
    y = load_global_temperature()
    year, decade = (
        TrendBand(0.06, derivative=1, rate_unit=u).fit(y) for u in ("auto", "decade")
    )
    assert (year.rate_unit_, decade.rate_unit_) == ("year", "decade")
    assert_allclose(decade.upper_, 10 * year.upper_, 1e-4)
    slope = np.polyfit(range(31), y.loc[1985:2015], 1)[0]
    assert 0 < decade.lower_[2000] < 10 * slope < decade.upper_[2000]
    assert_allclose(decade.transform(2 * y + 5), 2 * decade.trend_)
    assert "per decade" in decade.summary() and "rose throughout" in decade.summary()
    assert decade.plot().ax_.get_ylabel() == "anomaly (°C) per decade"


def test_shapes_describe_the_trend_also_from_its_rate():
    band = TrendBand(0.05, derivative=1, n_simulations=199)
    noise = make_trend(N, ar=0, random_state=3)
    for trend, held in [
        (-STEPS, {"linear", "quadratic", "decreasing"}),
        ((STEPS - 60) ** 2 / 300, {"quadratic"}),
    ]:
        band.fit(trend + noise)
        shapes = ["constant", "linear", "quadratic", "increasing", "decreasing"]
        assert {shape for shape in shapes if band.shape_pvalue(shape) > 0.05} == held
    assert band.shape_pvalue("constant") == band.shape_pvalue(0)


def test_irregular_times_are_real_times():
    index = pd.Timestamp("2000") + pd.to_timedelta(30 * UNEVEN, "D")
    y = pd.Series(30 * UNEVEN + make_trend(N, ar=0, random_state=4), index)
    band = TrendBand(n_simulations=199).fit(y)
    assert band.shape_pvalue("linear") > 0.05
    assert band.lower_.index.equals(index)
    assert_allclose(band.evaluate(index[5:9])["upper"], band.upper_.iloc[5:9])
    rate = TrendBand(0.05, derivative=1, rate_unit="day", n_simulations=199).fit(y)
    assert (
        (rate.lower_ < 1).all()
        and (rate.upper_ > 1).all()
        and (rate.upper_ < 1.1).all()
    )
    rate.set_output(transform="pandas")
    wave = 50 * np.sin(pd.Series(UNEVEN, index) / 8)
    assert_allclose(
        rate.transform(wave[:90])[:40], rate.transform(wave)[:40], atol=0.003
    )


@quiet
def test_no_constant_fits_the_clear_cut():
    y = reference_data("harvest_ndvi")
    band = TrendBand().fit(y)
    assert band.lower_.max() > band.upper_.min()
    assert (band.upper_ - band.lower_).mean() < np.ptp(y)
