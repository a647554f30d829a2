"""One series in every container and kind of time gives one answer."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from sklearn.base import clone

from skmultiscale import (
    LongRunVarianceAR,
    MultiscaleTrendClustering,
    MultiscaleTrendTest,
    SeasonalAdjuster,
    TrendBand,
)
from skmultiscale.datasets import make_trend
from skmultiscale.exceptions import MultiscaleWarning

from ..support import ESTIMATORS, name_of, quiet
from ..test_every_estimator import numbers
from .reading import read

pytestmark = quiet


def cftimes(calendar):
    def convert(months):
        full = xr.date_range(
            str(months[0].year),
            periods=200,
            freq="MS",
            calendar=calendar,
            use_cftime=True,
        )
        return full[(months.year - months[0].year) * 12 + months.month - 1]

    return convert


def spelt(form):
    return lambda months: months.strftime(form)


#: From the first days of some months.
KINDS = {
    **{unit: lambda m, unit=unit: m.as_unit(unit) for unit in ("s", "ms", "us", "ns")},
    "zoned": lambda m: m.tz_localize("Australia/Sydney"),
    "month ends": lambda m: m + pd.offsets.MonthEnd(),
    "periods": lambda m: m.to_period("M"),
    "arrow dates": lambda m: pd.Index(m.date, dtype=pd.ArrowDtype(pa.date32())),
    "arrow stamps": lambda m: pd.Index(
        m, dtype=pd.ArrowDtype(pa.timestamp("us", "UTC"))
    ),
    "arrow text": lambda m: pd.Index(m.astype(str), dtype=pd.ArrowDtype(pa.string())),
    "dates": lambda m: pd.Index(m.date),
    "early dates": lambda m: pd.Index([d.replace(year=d.year - 900) for d in m.date]),
    "datetimes": lambda m: pd.Index(m.to_pydatetime(), dtype=object),
    "categories": lambda m: pd.CategoricalIndex(m),
    "noleap": cftimes("noleap"),
    "360 days": cftimes("360_day"),
    "decimal years": lambda m: pd.Index(np.round(m.year + (m.month - 0.5) / 12, 3)),
    "decimal commas": lambda m: pd.Index(
        [f"{d.year},{(d.month - 1) * 833:04}" for d in m]
    ),
    "text with offsets": lambda m: m.tz_localize("Europe/Paris").astype(str),
    **{
        form: spelt(form)
        for form in (
            "%Y-%m",
            "%Y-%m-%d",
            "%Y/%m/%d 06:00",
            "%b %Y",
            "%YM%m",
            "15.%m.%Y",
            "%B 1, %Y",
        )
    },
}


def with_empty_rows(y):
    frame = y.reset_index()
    return frame.reindex([-1, *frame.index, -2]).set_index("date")["y"]


def polars(y):
    return pl.from_pandas(y.reset_index())


CONTAINERS = {
    "Series": lambda y: y,
    "frame": pd.Series.to_frame,
    "date column": lambda y: y.reset_index(),
    "date column last": lambda y: y.reset_index().iloc[:, ::-1],
    "long": lambda y: pd.concat({"site": y}),
    "long, dates first": lambda y: pd.concat({"site": y}).swaplevel().to_frame(),
    "two-level columns": lambda y: pd.concat({"level": y.to_frame()}, axis=1),
    "site index": lambda y: y.reset_index().set_axis(["site"] * len(y)),
    "sparse": lambda y: y.astype(pd.SparseDtype(float)).to_frame(),
    "text": lambda y: y.astype(str),
    "empty rows": with_empty_rows,
    "xarray": lambda y: xr.DataArray(y.to_numpy(), {"time": y.index.to_numpy()}),
    "xarray, time last": lambda y: xr.DataArray(
        [y], {"time": y.index.to_numpy()}, ("x", "time")
    ),
    "dataset": lambda y: xr.Dataset(
        {"y": ("time", y.to_numpy())}, {"time": y.index.to_numpy()}
    ),
    "dask": lambda y: dd.from_pandas(y.reset_index(), 2),
    "polars": polars,
    "lazy polars": lambda y: polars(y).lazy(),
    "arrow": lambda y: pa.Table.from_pandas(y.reset_index()),
}
#: These containers cannot hold those times.
FOREIGN = {"polars", "lazy polars", "arrow", "dask"}, {"noleap", "360 days", "periods"}


def answer(X):
    adjusted = SeasonalAdjuster().fit_transform(X)
    tests = [
        MultiscaleTrendTest(n_simulations=19, long_run_variance=1.0).fit(v)
        for v in (X, adjusted)
    ]
    return np.ravel([test.local_statistics_ for test in tests])


def check(kind, container, seed, absent, backwards):
    if container in FOREIGN[0] and kind in FOREIGN[1]:
        return
    months = pd.date_range(f"{1950 + seed}", periods=72, freq="MS")
    values = (
        make_trend(72, trend="linear", height=3, random_state=seed) + months.month % 3
    )
    y = pd.Series(values, months, name="y").drop(months[list(absent)])
    other = y.set_axis(KINDS[kind](y.index)).rename_axis("date")
    if backwards and "decimal" not in kind:
        other = other.iloc[::-1]
    assert_allclose(answer(CONTAINERS[container](other)), answer(y), atol=1e-9)


@settings(max_examples=100)
@given(
    kind=st.sampled_from(list(KINDS)),
    container=st.sampled_from(list(CONTAINERS)),
    seed=st.integers(0, 60),
    absent=st.sets(st.integers(1, 70), max_size=12),
    backwards=st.booleans(),
)
def test_one_answer(kind, container, seed, absent, backwards):
    check(kind, container, seed, absent, backwards)


MONTHS = pd.date_range("1990", periods=96, freq="MS", name="date")
WIDE = pd.DataFrame(
    make_trend(96, trend="linear", height=4, n_series=3, random_state=1) * [1, -1, 2],
    MONTHS,
    pd.Index([101, 205, 307], name="site"),
)
LONG = WIDE.stack().rename("y").sample(frac=0.9, random_state=0)


def test_results_come_back_row_for_row():
    y = WIDE[101].drop(MONTHS[40:44])
    for other in (y[::-1], with_empty_rows(y.rename("y")[::-1])):
        trend = TrendBand(n_simulations=19).fit(other).trend_
        expected = TrendBand(n_simulations=19).fit(y).trend_.reindex(other.index)
        assert_series_equal(trend, expected, check_names=False)
        test, plain = (MultiscaleTrendTest(n_simulations=19).fit(v) for v in (other, y))
        known = other.index.notna()
        for method in ("predict", "transform"):
            found = getattr(test, method)(other)
            assert_array_equal(found[known], getattr(plain, method)(y)[::-1])


def test_a_long_table_gives_long_results():
    expected = SeasonalAdjuster().fit_transform(LONG.unstack()).stack()[LONG.index]
    assert_series_equal(SeasonalAdjuster().fit_transform(LONG), expected.rename("y"))
    both = pd.DataFrame({"a": LONG, "b": 2 * LONG})
    assert_frame_equal(
        SeasonalAdjuster().fit_transform(both),
        pd.DataFrame({"a": expected, "b": 2 * expected}),
    )
    assert list(read(both).names[:2]) == [("a", 101), ("a", 205)]
    test, wide = (
        MultiscaleTrendTest(n_simulations=19).fit(v) for v in (LONG, LONG.unstack())
    )
    date, site = LONG.index[5]
    assert_array_equal(
        test.transform(LONG)[5],
        wide.transform(LONG.unstack()).reshape(96, 3, 3)[
            MONTHS.get_loc(date), WIDE.columns.get_loc(site)
        ],
    )


def test_two_level_columns_come_back():
    frame = pd.concat({"a": WIDE, "b": WIDE}, axis=1)
    assert SeasonalAdjuster().fit_transform(frame).columns.identical(frame.columns)


def test_a_panel_finds_its_times_in_any_container():
    def distances(X, new=None):
        model = MultiscaleTrendClustering(n_simulations=19).fit(X)
        return model.transform(X if new is None else new)

    cube = xr.DataArray(WIDE)
    assert_allclose(distances(WIDE.stack().reset_index("date")), distances(WIDE))
    for X in (
        WIDE.T,
        WIDE[::-1],
        WIDE.stack(),
        WIDE.rename(columns=str).reset_index(),
        cube,
        cube.T,
    ):
        assert_allclose(distances(X), distances(WIDE))
    assert_allclose(distances(WIDE[::-1], WIDE[::-1].to_numpy()), distances(WIDE))
    assert_allclose(distances(WIDE, WIDE[::-1]), distances(WIDE))


@pytest.mark.parametrize(
    "names", [[101, 205, 307], [0, 1, 2], [(1, "a"), (1, "b"), (2, "a")], list("abc")]
)
@pytest.mark.parametrize(
    "estimator",
    [
        SeasonalAdjuster(),
        LongRunVarianceAR(),
        TrendBand(n_simulations=19),
        MultiscaleTrendTest(n_simulations=19),
    ],
    ids=repr,
)
def test_new_data_must_have_the_fitted_series(estimator, names):
    X = WIDE.set_axis(pd.Index(names), axis=1)
    estimator.fit(X)
    with pytest.raises(ValueError, match="order"):
        estimator.transform(X.iloc[:, ::-1])
    if names != [0, 1, 2]:
        with pytest.raises(ValueError, match="seen|passed"):
            estimator.transform(X.set_axis([7, 8, 9], axis=1))


def test_a_curve_is_matched_by_label():
    band = TrendBand(n_simulations=19).fit(WIDE)
    curve = band.trend_ + [0, 0, 9]
    expected = band.shape_pvalue(curve)
    assert list(expected) == [1, 1, 0.05]
    assert_array_equal(band.shape_pvalue(curve.iloc[::-1, ::-1]), expected)
    with pytest.raises(ValueError, match="labels differ"):
        band.shape_pvalue(curve.rename(columns={101: 102}))


def test_each_value_keeps_its_limit():
    X = pd.DataFrame(
        {"a": ["<0.1", "0.3", "< 0.5", "0.5", None, 2.0], "b": np.arange(6.0)}
    )
    table = read(X, censored=True)
    assert_array_equal(table.values.T, [[0.1, 0.3, 0.5, 0.5, np.nan, 2], range(6)])
    assert_array_equal(table.below[:, 0], [1, 0, 1, 0, 0, 0])
    assert_array_equal(table.detection_limits, [0.5, np.nan])
    assert read(X[["b"]], censored=True).detection_limits is None
    assert_array_equal(read(["<-1", "-3", "0"], censored=True).below[:, 0], [1, 0, 0])
    with pytest.raises(ValueError, match="'a'.*ranks=True.*NaN"):
        read(X)


def test_a_column_of_numbers_is_the_times_only_if_it_is_named_so_and_fits():
    y, days = WIDE[101].to_numpy(), np.arange(96) ** 1.5
    for name, times in (("Year", 1900 + np.arange(96)), ("time", days), ("day", days)):
        table = read(pd.DataFrame({name: times, "y": y}))
        assert list(table.names) == ["y"] and list(table.times.labels) == list(times)
    for name, values in (("total", days), ("time", y + 9), ("day", y)):
        assert read(pd.DataFrame({name: values, "y": y})).n_series == 2


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=name_of)
def test_every_estimator_takes_a_long_table_of_model_dates_newest_first(estimator):
    wide = (30 + 3 * WIDE).round().set_axis(list("abc"), axis=1)
    other = wide.set_axis(cftimes("360_day")(MONTHS))[::-1]
    expected = clone(estimator).fit(wide)
    for X in (other, other.stack()):
        if X.ndim == 1 and hasattr(estimator, "covariates"):
            continue
        fitted = pickle.loads(pickle.dumps(clone(estimator).fit(X)))
        assert_allclose(np.sort(numbers(fitted)), np.sort(numbers(expected)))
        if hasattr(fitted, "summary"):
            assert "00:00" not in fitted.summary()
        if hasattr(fitted, "plot"):
            fitted.plot(**({} if hasattr(fitted, "time_axis") else {"series": "a"}))


def test_a_pipeline_does_not_lose_the_order_of_the_times_in_silence():
    for X, loss in (
        (WIDE[::-1], "backwards"),
        (WIDE.stack(), "all the series for one"),
    ):
        scaler = LongRunVarianceAR().fit(X)
        with pytest.warns(MultiscaleWarning, match=f"{loss}.*set_output"):
            scaler.transform(X)
        out = scaler.set_output(transform="pandas").transform(X)
        assert_allclose(out.sort_index(), LongRunVarianceAR().fit_transform(WIDE))
