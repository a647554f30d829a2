"""Input whose direction, subject or container could be mistaken."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from skmultiscale import MultiscaleTrendTest
from skmultiscale._filters import windows
from skmultiscale._utils import limits

from ..support import ESTIMATORS, caught, name_of
from .reading import read

VALUES = np.random.default_rng(0).normal(size=60)
MONTHS = pd.date_range("2000", periods=60, freq="MS")
Y = pd.Series(VALUES, MONTHS, name="y")


def aged(name, last):
    return pd.Series(VALUES, pd.Index(np.linspace(0, last, 60), name=name), name="y")


@pytest.mark.parametrize(
    ("name", "last"),
    [
        ("age", 9000),
        ("age_calBP", 90),
        ("Age (ka)", 20),
        ("yr_b2k", 500),
        ("years ago", 50),
        ("Ma", 60),
    ],
)
def test_ages_before_present_are_warned_of(name, last):
    for X in (aged(name, last), aged(name, last).reset_index()):
        (message,) = caught(read, X)
        assert "before present" in str(message)


@pytest.mark.parametrize(
    ("name", "last"),
    [
        ("age", 100),
        ("Age (years)", 90),
        ("age_days", 900),
        ("stage", 900),
        ("average", 900),
        ("may", 31),
    ],
)
def test_other_ages_run_forwards(name, last):
    assert not caught(read, aged(name, last))


@pytest.mark.parametrize(
    ("name", "is_year"),
    [
        ("decimal", True),
        ("yearfrac", True),
        ("Jahr", True),
        ("depth", False),
        ("z (m)", False),
    ],
)
def test_decimal_years_under_any_name_that_allows_it(name, is_year):
    times = read(Y.set_axis(pd.Index(1990 + np.arange(60) / 12, name=name))).times
    assert (times.step_length()[1] == "year") == is_year


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=name_of)
@pytest.mark.parametrize(
    "times", [np.arange(60), MONTHS.to_numpy()], ids=["numbers", "dates"]
)
def test_times_and_values_are_warned_of_before_any_error(estimator, times):
    with pytest.raises(UserWarning, match="y, is ignored"):
        clone(estimator).fit(times[:, None], VALUES)


def test_a_pipelines_target_is_no_fault():
    pipeline = make_pipeline(MultiscaleTrendTest(n_simulations=19), LinearRegression())
    for X in (VALUES[:, None], Y.to_frame()):
        assert not caught(pipeline.fit, X, np.arange(60))


class Frame(pl.DataFrame):
    pass


class Array(xr.DataArray):
    __slots__ = ()


@pytest.mark.parametrize(
    "hold",
    [
        lambda y: Frame({"date": y.index.to_numpy(), "y": y.to_numpy()}),
        lambda y: Array(y.to_numpy(), {"time": y.index}),
        lambda y: pa.Table.from_pandas(y.to_frame()),
        lambda y: pa.RecordBatch.from_pandas(y.to_frame()),
    ],
)
def test_subclasses_and_arrow_keep_the_times(hold):
    table = read(hold(Y[::-1]))
    assert_allclose(table.values[:, 0], VALUES)
    assert list(table.times.labels) == list(MONTHS)


def test_stamps_a_nanosecond_apart_are_two_times():
    dates = pd.date_range("1970", periods=59, freq="YS", unit="ns")
    dates = dates.insert(51, dates[50] + pd.Timedelta(1, "ns"))
    assert (np.diff(read(Y.set_axis(dates)).times.positions) > 0).all()


def test_too_many_weights_are_refused_before_the_noise_is_fitted(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNEVEN_WEIGHTS", 100)
    # The noise fit would refuse it.
    constant = pd.Series(1.0, np.cumsum(np.exp(VALUES)))
    with pytest.raises(ValueError, match="weights on uneven times"):
        MultiscaleTrendTest().fit(constant)


@pytest.mark.parametrize("kind", ["complete", "gappy", "irregular"])
def test_the_statistics_along_a_long_series_are_near_the_exact_ones(kind, monkeypatch):
    rng = np.random.default_rng(0)
    y = pd.Series(rng.normal(size=1000))
    if kind == "gappy":
        y[rng.random(1000) < 0.1] = np.nan
    elif kind == "irregular":
        y.index = np.cumsum(rng.uniform(0.2, 2, 1000))
    test = MultiscaleTrendTest(n_simulations=19).fit(y).set_output(transform="pandas")
    exact = test.transform(y)
    monkeypatch.setattr(windows, "_MAX_CENTRES", 100)
    assert 0 < (test.transform(y) - exact).abs().to_numpy().max() < 0.05
