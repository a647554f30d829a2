"""The regional index: against dense regressions, on real records, and in pipelines."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_series_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skmultiscale as ms
from skmultiscale import MultiscaleTrendTest, RegionalIndex
from skmultiscale.exceptions import (
    CalibrationWarning,
    MissingValueCodeWarning,
    MultiscaleWarning,
)
from skmultiscale.preprocessing import _regional, _two_way

from ..support import caught, name_of, quick, quiet, reference_data
from ..ugly import network

nan = np.nan
each_scale = pytest.mark.parametrize("scale", ["linear", "log"])


def counts(n_times, n_sites, seed=0):
    """Counts with gaps. The first site and the first time are complete and positive."""
    rng = np.random.default_rng(seed)
    mean = np.exp(rng.normal(1, 1, n_sites) + rng.normal(0, 0.5, (n_times, 1)))
    X = np.where(rng.random(mean.shape) < 0.4, nan, rng.poisson(mean))
    X[0], X[:, 0] = 1 + rng.poisson(mean[0]), 1 + rng.poisson(mean[:, 0])
    return X


MONTHS = pd.period_range("2000-01", periods=48, freq="M", name="date")
WIDE = pd.DataFrame(counts(48, 5), MONTHS.to_timestamp(), list("abcde"))
LONG = WIDE.reset_index().melt("date", var_name="site").dropna()
#: Each site is visited on a day of its own.
VISITS = LONG.assign(date=LONG.date + pd.to_timedelta(LONG.site.map(ord) - 90, "D"))


def literal(X, log):
    """The index, its errors, the site effects and a covariance, by dense regression."""
    time, site = np.nonzero(~np.isnan(X))
    y, n = X[time, site], len(X)
    Z = np.c_[np.eye(n)[time], np.eye(X.shape[1])[site][:, 1:]]
    if log:
        beta = np.linalg.lstsq(Z, np.log(y + 0.5), rcond=None)[0]
        for _ in range(30):
            mean = np.exp(Z @ beta)
            beta += np.linalg.solve(Z.T * mean @ Z, Z.T @ (y - mean))
        index, sites = np.exp(beta[:n] - beta[0]), np.exp(np.r_[0, beta[n:]] + beta[0])
        level = y.sum() / sites[site].sum()
        weights, squares = level * sites[site], (y - mean) ** 2 / mean
    else:
        beta = np.linalg.lstsq(Z, y, rcond=None)[0]
        sites = np.r_[0, beta[n:]]
        index, sites = beta[:n] + sites[site].mean(), sites - sites[site].mean()
        level, weights, squares = 1, np.ones(len(y)), (y - Z @ beta) ** 2
    rows = np.c_[np.eye(n), np.tile(np.average(Z[:, n:], 0, weights), (n, 1))]
    covariance = rows @ np.linalg.inv(Z.T * weights @ Z) @ rows.T
    covariance *= squares.sum() / (len(y) - len(beta))
    return index, level * np.sqrt(np.diag(covariance)), sites, covariance


@quiet
@each_scale
@pytest.mark.parametrize("shape", [(25, 6), (6, 25), (9, 9)])
@pytest.mark.parametrize("sparse_cost", [0, np.inf])
def test_it_is_the_dense_regression(scale, shape, sparse_cost, monkeypatch):
    monkeypatch.setattr(_two_way, "_SPARSE_COST", sparse_cost)
    monkeypatch.setattr(_two_way, "_BLOCK_VALUES", 40)
    X = counts(*shape)
    model = RegionalIndex(scale).fit(X)
    found = model.index_, model.standard_errors_, model.site_effects_
    for own, expected in zip(found, literal(X, scale == "log")[:3], strict=True):
        assert_allclose(own, expected, rtol=1e-8)


@quiet
@each_scale
@given(seed=st.integers(0, 999), n=st.integers(3, 12), unit=st.floats(-90, 90))
def test_order_unit_and_level_of_the_sites_do_not_matter(scale, seed, n, unit):
    X, unit, log = counts(n, 7, seed), 10**unit, scale == "log"
    order = np.random.default_rng(seed).permutation(7)
    model, other = (RegionalIndex(scale).fit(Y) for Y in (X, unit * X[:, order]))
    factor = 1 if log else unit
    assert_allclose(other.index_ / factor, model.index_, atol=1e-7)
    assert_allclose(other.standard_errors_ / factor, model.standard_errors_, 1e-6)
    assert_allclose(other.site_effects_ / unit, model.site_effects_[order], atol=1e-6)
    backwards = RegionalIndex(scale).fit(X[::-1])  # It has another base time.
    base = model.index_[-1] if log else 1
    assert_allclose(
        backwards.standard_errors_[::-1] * base, model.standard_errors_, 1e-6
    )
    if not log:
        other.fit(X + 1e4 * (order == 0))
        assert np.ptp(other.index_ - model.index_) < 1e-8
        assert_allclose(other.standard_errors_, model.standard_errors_)


@quiet
@each_scale
def test_a_long_chain_of_sites_gives_an_exact_trend(scale):
    site = np.repeat(np.arange(400), 2)
    time = site + np.tile([0, 1], 400)
    level = np.random.default_rng(0).uniform(1, 99, 400)[site]
    value = level * 1.02**time if scale == "log" else level + time
    X = pd.DataFrame({"year": 1600 + time, "site": site, "value": value})
    index = RegionalIndex(scale).fit_transform(X).to_numpy()
    steps = np.diff(np.log(index)) / np.log(1.02) if scale == "log" else np.diff(index)
    assert_allclose(steps, np.ones(400), 1e-6)


def test_skylark():
    X = reference_data("skylark")
    expected = [1, 0.710, 0.841, 0.829, 0.918, 1.022, 1.100, 1.187]
    for held in (X, X.reset_index()):
        assert not caught((model := RegionalIndex("log")).fit, held)
        assert_allclose(model.index_, expected, atol=5e-4)
    logs = FunctionTransformer(np.log)
    slope = make_pipeline(model, logs, MultiscaleTrendTest()).fit(X)[-1].slope().iloc[0]
    assert (slope.start, slope.end, round(slope.estimate, 4)) == (1984, 1991, 0.0485)
    for across in (X.pivot(columns="year"), X.pivot(columns="year", values="count")):
        with pytest.raises(ValueError, match=r"Pass X\.T"):
            model.fit(across)
        assert_allclose(model.fit(across.T).index_, expected, atol=5e-4)


def test_the_errors_leave_the_slope_of_chlorophyll_alone():
    """Errors that grow with the index would favour its blooms, and reverse the slope."""
    model = RegionalIndex("log", "M").fit(reference_data("bay_chlorophyll"))
    plain, weighted = (
        quick(MultiscaleTrendTest)
        .fit(np.log(model.index_), standard_errors=own)
        .slope()
        for own in (None, model.standard_errors_)
    )
    assert 0 < plain.lower[0] < weighted.estimate[0] < plain.upper[0]


SHUFFLED = LONG.sample(frac=1, random_state=0)
HELD = {
    "long": SHUFFLED,
    "dates as the index": SHUFFLED.set_index("date"),
    "sites as the index": SHUFFLED.set_index("site"),
    "two levels": SHUFFLED.set_index(["site", "date"])["value"],
    "text dates": SHUFFLED.assign(date=SHUFFLED.date.dt.strftime("%d %b %Y")),
    "numbered sites": SHUFFLED.assign(site=SHUFFLED.site.map(ord)),
    "categories": SHUFFLED.astype({"site": "category"}).rename(
        columns={"site": "lake"}
    ),
    "an empty row": SHUFFLED.reset_index(drop=True).reindex(range(-1, len(LONG))),
    "long polars": pl.from_pandas(SHUFFLED),
    "wide polars": pl.from_pandas(WIDE.reset_index()),
    "names like a site column's": WIDE.add_prefix("site_"),
    "xarray": xr.DataArray(WIDE).T,
    "array": WIDE.to_numpy(),
}


@pytest.mark.parametrize("kind", HELD)
def test_every_container_gives_the_same_index(kind):
    model, expected = RegionalIndex("log"), RegionalIndex("log").fit(WIDE)
    assert_allclose(np.ravel(model.fit_transform(HELD[kind])), expected.index_)
    for name in ("index_", "standard_errors_", "site_effects_"):
        assert_allclose(getattr(model, name), getattr(expected, name))


def test_rows_newest_first_keep_their_dates():
    for freq in (None, "Q"):
        model = RegionalIndex(freq=freq)
        found = model.fit_transform(WIDE[::-1]).sort_index()
        assert_series_equal(found, model.fit_transform(WIDE), check_freq=False)


@pytest.mark.parametrize(
    "X",
    [
        VISITS,
        VISITS.set_index("site"),
        VISITS.assign(site=VISITS.site.map(ord)),
        VISITS.assign(date=VISITS.date.dt.tz_localize("Asia/Tokyo")),
        VISITS.assign(date=VISITS.date.dt.to_period("D")),
        VISITS.pivot(index="date", columns="site", values="value"),
    ],
)
def test_sites_with_their_own_dates_need_bins(X):
    with pytest.raises(ValueError, match="share no time with the other 1. .*freq='Y'"):
        RegionalIndex().fit(X)
    for freq, period in {"MS": "M", "3M": "Q", "YE": "Y", "Y-SEP": "Y-SEP"}.items():
        means = WIDE.groupby(MONTHS.asfreq(period)).mean()
        found = RegionalIndex(freq=freq).fit_transform(X)
        assert_allclose(found, RegionalIndex().fit_transform(means))
        assert found.index.start_time.equals(means.index.start_time)


def test_numbers_are_binned_by_a_width():
    X = WIDE.set_axis(2000 + np.arange(48) / 10)
    found = RegionalIndex(freq=1).fit_transform(X)
    assert found.index.tolist() == [2000, 2001, 2002, 2003, 2004]
    means = X.groupby(np.arange(48) // 10).mean()
    assert_allclose(found, RegionalIndex().fit(means).index_)
    assert len(RegionalIndex(freq=0.1).fit_transform(X)) == 48


def test_replicates_count_as_their_mean():
    twice = pd.concat(
        [LONG.assign(value=LONG.value + k)[:30] for k in (-1, 1)] + [LONG]
    )
    model, expected = RegionalIndex().fit(twice), RegionalIndex().fit(LONG)
    assert_series_equal(model.standard_errors_, expected.standard_errors_)


@each_scale
def test_sites_with_one_value_or_none_change_no_contrast(scale):
    X = WIDE.assign(once=pd.Series({WIDE.index[5]: 70.0}), never=nan)
    model = RegionalIndex(scale).fit(X)
    assert np.ptp(model.index_ - RegionalIndex(scale).fit_transform(WIDE)) < 1e-8
    assert model.site_effects_.isna().tolist() == [False] * 6 + [True]
    assert RegionalIndex(scale).fit(WIDE["a"]).standard_errors_.isna().all()


def test_zeros():
    X = [[0, 0, 0], [2, 5, 0], [nan, nan, 0], [0, nan, nan], [5, 9, nan], [nan] * 3]
    model = RegionalIndex("log").fit(X)
    assert_allclose(model.index_, [0, 1, nan, 0, 2, nan])
    assert_allclose(model.site_effects_, [7 / 3, 14 / 3, 0])
    assert_array_equal(model.standard_errors_ > 0, ~np.isnan(model.index_))
    # Zeros that bound the ratio of two sites from both sides do link them.
    assert_allclose(RegionalIndex("log").fit([[5, 0], [0, 5]]).index_, [1, 1])


@pytest.mark.parametrize(
    "X, options, message",
    [
        (
            [[1, 2, nan], [2, 3, nan], [nan, nan, 1]],
            {},
            "sites 2 share no time.*other 2",
        ),
        ([[5, nan], [3, 0], [nan, 4]], {"scale": "log"}, "one side has zeros"),
        ([[5, nan], [0, 0], [nan, 4]], {"scale": "log"}, "one side has zeros"),
        (WIDE.replace(2, -9), {"scale": "log"}, "Site '.' has the value -9 at 2000-"),
        (0 * WIDE, {"scale": "log"}, "missing or zero"),
        (nan * WIDE, {}, "All values are missing,"),
        (WIDE, {"freq": 2}, "freq=2 does not suit"),
        (WIDE.to_numpy(), {"freq": "Y"}, "freq='Y' does not suit"),
        (WIDE, {"freq": "yearly"}, "freq must be"),
        (LONG.assign(site=LONG.site.replace("c", None)), {}, "has no 'site'"),
        (LONG.assign(value="<2"), {}, "detection limit"),
        (LONG.set_axis(LONG.date.dt.month_name())[["site", "value"]], {}, "order"),
    ],
)
def test_what_has_no_index_is_refused(X, options, message):
    with pytest.raises(ValueError, match=message):
        RegionalIndex(**options).fit(X)


def test_only_the_smaller_factor_is_limited(monkeypatch):
    monkeypatch.setattr(_regional, "MAX_INDEX_EFFECTS", 4)
    with pytest.raises(ValueError, match="needs 5 sites.*freq"):
        RegionalIndex().fit(WIDE)
    assert len(RegionalIndex(freq="Y").fit(WIDE).index_) == 4


def test_a_missing_value_code_is_noticed_before_the_index_hides_it():
    with pytest.warns(MissingValueCodeWarning):
        RegionalIndex().fit(WIDE.fillna(-999))


@each_scale
def test_new_data_continue_the_index(scale):
    model = RegionalIndex(scale).fit(WIDE)
    assert_series_equal(model.transform(WIDE[40:]), model.index_[40:])
    effects = model.site_effects_[["d", "b"]]
    later = pd.DataFrame({"date": pd.Timestamp("2030"), "site": effects.index})
    later["value"] = (effects * 3 if scale == "log" else effects + 3).to_numpy()
    assert model.transform(later).to_dict() == {pd.Timestamp("2030"): pytest.approx(3)}
    with pytest.raises(ValueError, match="sites 'z' had no values in fit"):
        model.transform(later.replace("b", "z"))


TREND_ESTIMATORS = [
    quick(kind)
    for kind in (
        ms.MultiscaleTrendTest,
        ms.TrendBand,
        ms.JumpTest,
        ms.PiecewiseTrend,
        ms.SiZer,
        ms.RelevantChangeTest,
    )
]


@quiet
@pytest.mark.parametrize("estimator", TREND_ESTIMATORS, ids=name_of)
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_a_pipeline_keeps_the_dates(estimator, output):
    X = VISITS[VISITS.date.dt.to_period("M") != MONTHS[20]]
    pipeline = make_pipeline(RegionalIndex(freq="M"), clone(estimator))
    model, last = pipeline.set_output(transform=output).fit(X)
    assert model.index_.index.equals(MONTHS.delete(20))
    index = model.index_ if output == "default" else model.index_.to_frame()
    assert last.summary() == clone(estimator).fit(index).summary()
    assert last._results.table.times.labels.equals(MONTHS)


def test_polars_output_cannot_hide_an_absent_bin():
    model = RegionalIndex(freq="M").set_output(transform="polars")
    assert model.fit_transform(VISITS).columns == ["regional_index"]
    with pytest.warns(MultiscaleWarning, match="1 absent"):
        model.transform(LONG[LONG.date != WIDE.index[20]])


def test_the_drift_is_that_of_the_dense_regression():
    rng = np.random.default_rng(0)
    present = network(rng, 30, 0.25)
    X = np.where(present, rng.normal(size=present.shape), nan)[:, present.any(axis=0)]
    time, site = np.nonzero(~np.isnan(X))
    index, _, sites, covariance = literal(X, False)
    squares = np.sum((X[time, site] - index[time] - sites[site]) ** 2)
    own = squares / (len(time) - sum(X.shape) + 1) / np.bincount(time)
    change = 29 * np.polyfit(np.arange(30), np.eye(30), 1)[0]
    drift = np.sqrt(change @ (covariance - np.diag(own)) @ change)
    with pytest.warns(CalibrationWarning, match=f"error of {drift:.2g} from"):
        RegionalIndex().fit(X)
    assert not caught(RegionalIndex().fit, X + 3 * rng.normal(size=(30, 1)))
