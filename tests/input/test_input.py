"""Containers, time labels, and series that cannot be analysed."""

import copy

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from skmultiscale import MultiscaleTrendTest
from skmultiscale._input.times import time_axis
from skmultiscale.datasets import make_trend
from skmultiscale.grids import CustomGrid, GeometricGrid, RegularGrid
from skmultiscale.kernels import Kernel

from ..support import quiet

Y = np.round(make_trend(120, trend="linear", height=40, ar=0, noise=10, random_state=0))
GAPS = np.isin(np.arange(120), [3, 40, 41, 42, 90])
GAPPY = np.where(GAPS, np.nan, Y)
WITH_NONE = [None if gap else value for gap, value in zip(GAPS, Y, strict=True)]


def fit(y, **options):
    return MultiscaleTrendTest(**({"n_simulations": 99} | options)).fit(y)


CONTAINERS = {
    "list": list(GAPPY),
    "list with None": WITH_NONE,
    "list with NA": [pd.NA if v is None else v for v in WITH_NONE],
    "float32": GAPPY.astype(np.float32),
    "masked": np.ma.array(np.where(GAPS, np.inf, Y), mask=GAPS),
    "masked integers": np.ma.array(Y.astype(int), mask=GAPS),
    "Series": pd.Series(GAPPY),
    "Int64": pd.Series(GAPPY).astype("Int64"),
    "Float64 frame": pd.DataFrame({"y": GAPPY}).astype("Float64"),
    "object": pd.Series(WITH_NONE, dtype=object),
    "absent rows": pd.Series(GAPPY).dropna(),
    "polars": pl.Series(WITH_NONE),
    "polars frame": pl.DataFrame({"y": WITH_NONE}).cast(pl.Int32),
    "xarray": xr.DataArray(GAPPY, dims="time"),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers_give_the_same_numbers_and_are_left_alone(name):
    container = CONTAINERS[name]
    before = repr(copy.deepcopy(container))
    assert_array_equal(
        np.ravel(fit(container).local_statistics_), fit(GAPPY).local_statistics_
    )
    assert repr(container) == before


INDEXES = {
    **{
        f"{freq} {tz}": pd.date_range("1990-01-01", periods=120, freq=freq, tz=tz)
        for freq in (
            "D",
            "B",
            "W",
            "2W",
            "28D",
            "MS",
            "ME",
            "BME",
            "QS",
            "QE",
            "6MS",
            "2QE",
            "YS",
            "YE",
            "h",
            "15min",
        )
        for tz in (None, "Europe/London")
    },
    "hours over a clock change": pd.date_range(
        "2020-10-23", periods=120, freq="h", tz="Europe/London"
    ),
    "mid-month": pd.date_range("1990", periods=120, freq="MS")
    + pd.Timedelta(days=14, hours=12),
    **{
        f"period {f}": pd.period_range("1659-01-01", periods=120, freq=f)
        for f in ("D", "W", "M", "Q", "Y")
    },
    "years": pd.Index(np.arange(1900, 2020), name="year"),
    "every fifth year": pd.Index(np.arange(1400, 2000, 5)),
    "durations": pd.timedelta_range(0, periods=120, freq="6h"),
    "month text": pd.period_range("1659-01", periods=120, freq="M").astype(str),
    "date text": pd.date_range("1990", periods=120).astype(str),
}


@pytest.mark.parametrize("name", INDEXES)
def test_absent_times_are_gaps_and_results_carry_the_labels(name):
    index = INDEXES[name]
    test, plain = fit(pd.Series(Y, index)[~GAPS]), fit(GAPPY)
    assert_array_equal(test.local_statistics_, plain.local_statistics_)
    assert list(test.minimal_intervals_["end"]) == list(
        index[plain.minimal_intervals_["end"]]
    )
    assert test.predict(pd.Series(Y, index)[~GAPS]).shape == (115,)
    assert len(time_axis(index, 120)) == 120
    if not name.startswith("BME"):
        # An absent business month end is only placed in its month.
        assert list(time_axis(index[~GAPS], 115).labels) == list(index)


def test_decimal_years_and_date_objects():
    decimal = pd.Index(np.round(1900 + (np.arange(120) + 0.5) / 12, 2))
    assert_allclose(time_axis(decimal[~GAPS], 115).labels, decimal, atol=0.011)
    days = pd.date_range("2000", periods=120)
    assert list(time_axis(pd.Index(days.date)[~GAPS], 115).parsed) == list(days)


DAYS = pd.date_range("2000", periods=120)
MONTHS = pd.date_range("2000", periods=120, freq="MS")
RANDOM_DAYS = np.sort(np.random.default_rng(0).choice(3000, 120, replace=False))


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.where(GAPS, np.inf, Y), "infinity, first at row 3"),
        (Y.astype(str), "holds text"),
        (pd.DataFrame({"y": Y, "site": "a"}), "Column 'site' holds text"),
        (np.ones((30, 2, 2)), "3-D.*reshape"),
        (3.0, "0-D"),
        ([], "empty"),
        ([[1, 2, 3], [1, 2]], "unequal lengths"),
        (Y + 1j, "Complex"),
        (pd.Series(Y, np.arange(120) // 2), "duplicated"),
        (pd.Series(Y, DAYS.where(~GAPS)), "times are missing"),
        (pd.Series(Y, DAYS.strftime("%d/%m/%y")), "pd.to_datetime"),
        (
            pd.Series(Y, pd.MultiIndex.from_product([range(10), range(12)])),
            "MultiIndex",
        ),
        *(
            (pd.Series(Y, labels), "look like dates")
            for labels in (
                MONTHS.strftime("%Y%m").astype(int),
                MONTHS.strftime("%Y%m%d").astype(int),
                MONTHS.strftime("%Y%j").astype(int),
                MONTHS.strftime("%b-%y"),
            )
        ),
        (
            pd.Series(Y, [*DAYS.astype(str)[1:], "2001-02-29"]),
            "'2001-02-29' is not a date",
        ),
        (pd.Series(Y, pd.interval_range(0, 120)[::-1]), "not sorted"),
        (pd.DataFrame([Y] * 20, list("abcdefghijklmnopqrst"), DAYS), "Pass X.T"),
        (Y[:7], "too short; at least 8"),
        (np.full(50, 3.3), "constant"),
        (np.full(50, np.nan), "all values are missing"),
        (0.1 * np.arange(50) + 1e6, "noiseless"),
        (np.linspace(5, 6, 50, dtype=np.float32), "noiseless"),
        (np.sin(np.linspace(0, 6, 200)), "noiseless"),
        (np.repeat([0.0, 1.0], 40), "noiseless, such as an exact curve or step"),
        (Y * 1e200, "rescale"),
        (Y * 1e-200, "rescale"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_its_cause(y, message):
    with pytest.raises(ValueError, match=message):
        fit(y)


@quiet
def test_sparse_events_are_noise_not_a_curve():
    rain = np.random.default_rng(0).exponential(size=300) * (
        np.random.default_rng(1).random(300) < 0.05
    )
    assert 0 < fit(rain).pvalue_ <= 1


class Lopsided(Kernel):
    def __call__(self, x):
        return np.exp(x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0}, r"alpha must be a number in \(0, 1\)"),
        ({"alpha": np.nan}, "alpha must be"),
        ({"alpha": 0.001}, "at least 999 simulations"),
        ({"derivative": True}, "derivative must be"),
        ({"kernel": "box"}, "'epanechnikov'"),
        ({"kernel": Lopsided()}, "symmetric"),
        ({"grid": RegularGrid}, "Grid instance"),
        ({"grid": RegularGrid(step=0)}, "step must be"),
        ({"grid": GeometricGrid(min_bandwidth=0.4)}, "exceeds max_bandwidth"),
        ({"grid": CustomGrid([10, 20], [5, 5])}, "Divide positions"),
        ({"grid": CustomGrid([0.1, 0.2], [0.1])}, "one bandwidth for each"),
        ({"long_run_variance": -1}, "positive"),
        ({"long_run_variance": [1, 2]}, "2 values for 1 series"),
        ({"step_down": True, "aggregation": "rowwise"}, "step_down"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"n_simulations": 10**9}, "n_simulations must be"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_parameters_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        fit(Y, **options)


def test_known_variances_go_with_their_columns():
    test = fit(np.column_stack([Y, 3 * Y]), long_run_variance=[100, 900])
    first, second = (
        rows.drop(columns="series").reset_index(drop=True)
        for _, rows in test.rejected_intervals_.groupby("series")
    )
    second[["estimate", "lower", "upper"]] /= 3
    assert_frame_equal(first, second)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (
            pd.Series(Y, DAYS[0] + pd.to_timedelta(RANDOM_DAYS, "D")),
            r"not equally spaced.*MultiscaleTrendTest\(\)",
        ),
        (pd.Series(Y, np.sqrt(np.arange(120))), "not equally spaced"),
        (pd.Series(Y, [*range(119), 10**12]), "the limit is"),
        (Y[:10], "too short; at least 15"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.filterwarnings("ignore:The time .* from the other times")
def test_the_default_takes_what_the_papers_method_refuses(y, message):
    with pytest.raises(ValueError, match=message):
        fit(y, calibration="gaussian")
    assert 0 < fit(y).pvalue_ <= 1


def test_labelled_variances_go_by_name():
    frame, known = (
        pd.DataFrame({"a": Y, "b": 3 * Y}),
        pd.Series({"b": 900.0, "a": 100.0}),
    )
    assert_array_equal(
        fit(frame, long_run_variance=known).long_run_variance_, [100, 900]
    )
    with pytest.raises(ValueError, match="each series' name"):
        fit(frame.to_numpy(), long_run_variance=known)


def test_long_counters_are_not_date_codes():
    assert len(time_axis(pd.Index(np.arange(200_001, 200_500)), 499)) == 499


def test_a_nested_parameter_needs_an_object():
    with pytest.raises(ValueError, match="grid='auto' has no parameters"):
        MultiscaleTrendTest().set_params(grid__step=1)
    assert (
        MultiscaleTrendTest().set_params(grid=RegularGrid(), grid__step=1).grid.step
        == 1
    )
