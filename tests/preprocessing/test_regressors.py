"""Seasons, covariates and known errors inside the estimators."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri
from sklearn.pipeline import make_pipeline

from skmultiscale import (
    CovariateAdjuster,
    JumpTest,
    MultiscaleTrendClustering,
    MultiscaleTrendComparison,
    MultiscaleTrendTest,
    SeasonalAdjuster,
    TrendBand,
)
from skmultiscale import _constants as constants
from skmultiscale._filters.weighted import WeightedBank
from skmultiscale._noise.adjustment import N_TREND
from skmultiscale.exceptions import CalibrationWarning, SeasonalityWarning
from skmultiscale.fields import map_trends
from skmultiscale.preprocessing._preparation import score_errors

from ..support import caught, reference_data
from ..ugly import clock, red

MONTHS = pd.date_range("2000", periods=96, freq="MS")
AFTER = pd.DataFrame({"after": 1.0 * (np.arange(96) >= 60)}, MONTHS)
ERRORS = np.where(np.arange(96) < 30, 4.0, 1.0)
SINGLE = [MultiscaleTrendTest, TrendBand, JumpTest]


def wave(dates):
    return np.cos(2 * np.pi * dates.month.to_numpy() / 12)[:, None]


def monthly(runs=1, dates=MONTHS, a=0.0, seed=0):
    return pd.DataFrame(
        red(np.random.default_rng(seed), (len(dates), runs), a) + 5 * wave(dates), dates
    )


def misses(table, truth=0):
    return (table.lower > truth) | (table.upper < truth)


def explicit(bank):
    """The weights of the tested windows, as (windows, times)."""
    return bank.apply(np.eye(bank.windows.n_times))[bank.design.tested]


def sampled(kind):
    y = monthly(a=0.5)[0] + 3 * AFTER["after"]
    if kind == "gaps":
        y.iloc[[3, 20, 21, 50]] = np.nan
    if kind == "irregular":
        y.index += pd.to_timedelta(np.random.default_rng(1).integers(0, 27, 96), "D")
    return y


@pytest.mark.parametrize("errors", [None, ERRORS], ids=["equal", "unequal"])
@pytest.mark.parametrize("kind", ["complete", "gaps", "irregular"])
def test_effects_and_window_variances_are_the_literal_ones(kind, errors, monkeypatch):
    monkeypatch.setattr(constants, "STEP_SCREEN", np.inf)
    y, z = sampled(kind), AFTER.to_numpy()
    test = MultiscaleTrendTest().fit(y, covariates=z, standard_errors=errors)
    scan, seen = test._results.scan, y.notna().to_numpy()
    adjustment, times = scan.table.adjustment, scan.windows.times[seen]
    (fit,) = adjustment.fits
    lags = abs(times[:, None] - times) / fit.spacing
    scale = np.ones(seen.sum()) if errors is None else adjustment.scales[seen, 0]
    cov = np.where(
        lags > 0, (fit.decay ** lags[..., None] @ fit.share).real, 1
    ) * np.outer(scale, scale)
    X, effects = adjustment.terms[np.ix_(seen, fit.used)], fit.used >= N_TREND
    solved = np.linalg.solve(cov, X)
    removal = X[:, effects] @ np.linalg.solve(X.T @ solved, solved.T)[effects]
    assert_allclose(scan.table.values[seen, 0], y[seen] - removal @ y[seen], atol=1e-7)

    ((bank, _),) = scan.noise.banks(scan.groups[0].scorer.bank, scan.table.values)
    plain = explicit(bank)[:, seen]
    true = plain - plain @ removal
    ratio = np.einsum("wt,wt->w", true @ cov, true) / np.einsum(
        "wt,wt->w", plain @ cov, plain
    )
    factors = adjustment.factors(bank, scan.noise.lags, False)[bank.design.tested, 0]
    # On irregular times the plain variance comes from a sum of exponentials.
    assert_allclose(1 - factors, 1 - ratio, 0.03 if kind == "irregular" else 1e-5, 1e-8)
    assert ratio.max() > 1.2


@pytest.mark.parametrize("kind", ["complete", "gaps", "irregular"])
def test_windows_and_slope_are_weighted_least_squares(kind):
    y = sampled(kind)
    test = MultiscaleTrendTest(seasons=None, rate_unit="step")
    caught(lambda: test.fit(y, standard_errors=ERRORS))
    scan, seen = test._results.scan, y.notna().to_numpy()
    times = scan.windows.times
    assert_allclose(
        test.slope_, np.polyfit(times[seen], y[seen], 1, w=1 / ERRORS[seen])[0]
    )
    bank = WeightedBank(scan.groups[0].scorer.bank.with_gaps(seen), ERRORS**-2)
    tested = np.flatnonzero(bank.design.tested)
    for weights, window in zip(explicit(bank)[::17], tested[::17], strict=True):
        x = (times - scan.windows.centers[window]) / scan.windows.half_widths[window]
        k = scan.kernel(x) * seen / ERRORS**2
        literal = k * (x - k @ x / k.sum())
        assert_allclose(weights, literal / np.linalg.norm(literal * ERRORS), atol=1e-8)


def test_the_errors_of_normal_scores_are_those_of_a_simulation():
    errors = np.repeat([[1.0], [4.0]], 50_000, axis=0)
    values = errors * np.random.default_rng(0).normal(size=errors.shape)
    scores = ndtri((ndtr(values) + ndtr(values / 4)) / 2).reshape(2, -1)
    # Three standard errors of a standard deviation, and as much for the quadrature.
    assert_allclose(score_errors(errors)[[0, -1], 0], scores.std(axis=1), rtol=0.02)


def test_an_offset_leaves_the_slope_and_its_own_size_covered():
    test = MultiscaleTrendTest().fit(
        monthly(1500) + 7 * AFTER.to_numpy(), covariates=AFTER
    )
    assert 0.01 <= misses(test.slope()).mean() <= 0.09
    assert 0.02 <= misses(test.covariate_effects_, 7).mean() <= 0.09
    assert test.covariate_effects_.columns.tolist() == [
        "series",
        "covariate",
        "estimate",
        "lower",
        "upper",
    ]


@pytest.mark.parametrize("kind", SINGLE)
def test_one_call_on_seasonal_data_needs_no_warning(kind):
    y = monthly()[0]
    fitted = kind().fit(y, covariates=AFTER, standard_errors=np.ones(96))
    assert fitted.seasons_ == ["1 year"] and len(fitted.covariate_effects_) == 1
    assert all(
        word in fitted.summary() for word in ("1 year", "'after'", "standard errors")
    )
    assert pickle.loads(pickle.dumps(fitted)).summary() == fitted.summary()
    said = caught(fitted.set_params(seasons=None).fit, y)
    assert fitted.seasons_ == [] and any(
        isinstance(w, SeasonalityWarning) for w in said
    )
    assert kind(seasons=12).fit(y.to_numpy()).seasons_ == [12]
    assert kind().fit(y - 5 * wave(MONTHS)[:, 0]).seasons_ == []


@given(st.floats(-50, 50), st.floats(-50, 50), st.floats(0.01, 100))
def test_effects_and_the_unit_of_the_errors_change_nothing(amplitude, offset, unit):
    y, test = monthly()[0], MultiscaleTrendTest(seasons=12, n_simulations=99)
    caught(lambda: test.fit(y, covariates=AFTER, standard_errors=1 + clock(96)))
    expected = test.statistic_
    y = y + amplitude * wave(MONTHS)[:, 0] + offset * AFTER["after"]
    caught(
        lambda: test.fit(
            y, covariates=AFTER[::-1], standard_errors=unit * (1 + clock(96))
        )
    )
    assert test.statistic_ == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("variance", ["separate", "pooled", "correlated"])
def test_panels_of_series_with_cycles_of_their_own(variance):
    X = monthly(5) + wave(MONTHS) * [-5, 0, 3, 8, 20] + clock(96) * [0, 0, 0, 8, 8]
    options = {"variance": variance, "n_simulations": 499}
    clustering = MultiscaleTrendClustering(**options).fit(X)
    assert clustering.labels_.tolist() == [0, 0, 0, 1, 1] and clustering.seasons_ == [
        "1 year"
    ]
    new = monthly(2, seed=1) + clock(96) * [8, 0]
    assert clustering.predict(new.set_axis(X.columns[:2], axis=1)).tolist() == [1, 0]
    test = MultiscaleTrendComparison(**options).fit(X)
    assert len(test.rejected_pairs_) == 6 and "1 year" in test.summary()


def test_new_data_lose_the_fitted_cycles_and_cannot_lack_covariates():
    y, new = monthly()[0], monthly(seed=1)[0][:48]
    assert not MultiscaleTrendTest().fit(y).predict(new).any()
    assert abs(TrendBand(0.1).fit(y).transform(new)).max() < 2
    test = MultiscaleTrendTest().fit(y + 9 * clock(96)[:, 0], covariates=AFTER)
    assert test.predict(y + 9 * clock(96)[:, 0]).any()
    with pytest.raises(ValueError, match="lack"):
        test.predict(new)


def test_power_counts_what_an_offset_costs():
    y, test = monthly()[0], MultiscaleTrendTest()
    free, costly = (
        test.fit(y, covariates=z).power(0.15, 200).power[0] for z in (None, AFTER)
    )
    assert free > costly + 0.2


def test_metadata_are_routed_through_a_pipeline():
    y, metadata = monthly(), {"covariates": AFTER, "standard_errors": 1 + clock(96)}
    expected = MultiscaleTrendTest().fit(
        SeasonalAdjuster().fit_transform(y), **metadata
    )
    with sklearn.config_context(enable_metadata_routing=True):
        test = MultiscaleTrendTest().set_fit_request(
            covariates=True, standard_errors=True
        )
        make_pipeline(SeasonalAdjuster(), test).fit(y, **metadata)
    assert test.statistic_ == expected.statistic_ and len(test.covariate_effects_) == 1


@pytest.mark.parametrize("lazy", [False, True])
def test_maps_pass_on_covariates_and_errors(lazy):
    X, errors = monthly(4) + 4 * AFTER.to_numpy(), 1 + clock(96) * np.arange(4) / 3
    cube = xr.DataArray(X.to_numpy(), {"time": MONTHS}, ("time", "cell"))
    cube = cube.chunk(cell=2) if lazy else cube
    z = xr.DataArray(AFTER["after"].to_numpy(), {"time": MONTHS}, "time")
    for own, of_cube in (
        (errors[:, 1], errors[:, 1]),
        (errors, cube.copy(data=errors).T),
    ):
        maps = map_trends(cube, covariates=z, standard_errors=of_cube)
        test = MultiscaleTrendTest().fit(X, covariates=AFTER, standard_errors=own)
        assert_allclose(
            [maps.pvalue, maps.slope], [test.pvalue_, test.slope_], rtol=1e-6
        )
    with pytest.raises(ValueError, match="same for all cells"):
        map_trends(cube, covariates=cube)
    with pytest.raises(ValueError, match="cube's own dimensions"):
        map_trends(cube, standard_errors=cube[1:])


@pytest.mark.parametrize("kind", SINGLE)
@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        ({"covariates": AFTER.shift(1, freq="D")}, "no row for 96 of the times"),
        ({"covariates": AFTER.reset_index(drop=True)[1:]}, "95 rows|no row"),
        ({"covariates": AFTER.assign(before=1 - AFTER)}, "'?before'? is constant"),
        ({"covariates": np.arange(96)}, "straight line"),
        ({"standard_errors": ERRORS - 1}, "must be positive"),
        ({"standard_errors": np.r_[np.nan, ERRORS[1:]]}, "must be positive"),
        ({"standard_errors": 0.5}, "a value for each time"),
        ({"standard_errors": np.ones((96, 2))}, "2 columns for 1 series"),
    ],
)
def test_bad_metadata_are_refused(kind, metadata, message):
    estimator = kind()
    with pytest.raises(ValueError, match=message):
        estimator.fit(monthly()[0], **metadata)
    assert not hasattr(estimator, "seasons_")


def test_a_papers_method_fits_no_seasons_and_takes_no_covariates():
    test, y = MultiscaleTrendTest(calibration="gaussian"), monthly()[0]
    assert any(isinstance(w, SeasonalityWarning) for w in caught(test.fit, y))
    with pytest.raises(ValueError, match="cannot take covariates"):
        test.fit(y, covariates=AFTER)
    with pytest.raises(ValueError, match="cannot take seasons"):
        test.set_params(seasons=12).fit(y)


def test_the_covariate_adjuster_warns_of_slow_covariates_only():
    X = AFTER.assign(quick=np.random.default_rng(1).normal(size=96), y=monthly()[0])
    CovariateAdjuster("quick").fit(X[["quick", "y"]])
    with pytest.warns(CalibrationWarning, match="after.* covariates="):
        CovariateAdjuster(["quick", "after"]).fit(X)


def test_a_cycle_is_found_in_a_series_that_starts_late():
    y = monthly(dates=pd.date_range("1960", periods=700, freq="MS"))[0]
    y.iloc[:400] = np.nan
    assert MultiscaleTrendTest().fit(y).seasons_ == ["1 year"]


def test_real_records_need_one_call():
    load = reference_data("rds_cpu")
    test = MultiscaleTrendTest()
    assert not any(isinstance(w, SeasonalityWarning) for w in caught(test.fit, load))
    assert test.episodes_.direction.tolist() == ["increase"]
    test.set_params(long_run_variance="long-memory")
    slopes = (
        test.fit(reference_data(f"sea_level_{step}").iloc[:, 0]).slope()
        for step in ("annual", "monthly")
    )
    annual, by_month = ((own.upper - own.lower)[0] for own in slopes)
    assert 1 / 1.5 < annual / by_month < 1.5


def test_a_huge_step_does_not_hide_the_cycle():
    assert MultiscaleTrendTest().fit(monthly()[0] + 200 * AFTER["after"]).seasons_ == [
        "1 year"
    ]


def test_nearly_dependent_harmonics_of_half_a_year():
    weeks = pd.date_range("2000", periods=260, freq="W")
    mean = 5 * np.maximum(-np.cos(2 * np.pi * weeks.day_of_year.to_numpy() / 365.25), 0)
    counts = np.random.default_rng(0).poisson(mean[:, None], (260, 400))
    # The winters become gaps. Without a ridge, these series' terms have no Cholesky factor.
    counts = pd.DataFrame(counts[:, [177, 268, 286]], weeks)
    test = MultiscaleTrendTest(n_simulations=99)
    caught(test.fit, SeasonalAdjuster(scale=True).fit_transform(counts))
    assert ((test.pvalue_ > 0) & (test.pvalue_ <= 1)).all()
