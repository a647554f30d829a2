"""Which axis of a panel is time: from its labels, or else from its values."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from skmultiscale import MultiscaleTrendComparison, RegionalIndex, datasets
from skmultiscale._input.orientation import rows_look_like_times
from skmultiscale._input.table import read_panel

from ..support import caught, reference_data, traced_peak
from .reading import read

VALUES = np.random.default_rng(0).normal(size=(40, 16))
YEARS = pd.Index(range(1960, 2000))
SERIES = {
    "numbers": range(16),
    "codes": range(3000, 3160, 10),
    "codes like years": range(2001, 2017),
    "some codes like years": [7, *range(2001, 2016)],
    "text": list("abcdefghijklmnop"),
    "text with years": [f"plot {year}" for year in range(2001, 2017)],
}


def panel(X):
    return read_panel(MultiscaleTrendComparison(), X)


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize(
    "times",
    [
        *(YEARS.rename(n) for n in ("year", "Year", " YEARS", "water_year", "date")),
        YEARS.astype(str).rename("year"),
        pd.RangeIndex(40, name="Time"),
    ],
    ids=lambda times: f"{times.name}-{times.dtype}",
)
def test_an_axis_named_as_time_is_the_time(times, series):
    X = pd.DataFrame(VALUES, times, SERIES[series])
    for table in (panel(X), panel(X.T), read(X)):
        assert_array_equal(table.values, VALUES)
        assert list(table.names) == list(X.columns)


def test_the_regional_index_takes_sites_that_are_numbered_like_years():
    X = pd.DataFrame(VALUES, pd.RangeIndex(1, 41, name="time"), range(2001, 2017))
    assert len(RegionalIndex().fit(X).index_) == 40


def test_a_dimension_named_time_needs_no_coordinate():
    X = xr.DataArray(VALUES, dims=["time", "site"])
    for own in (X, X.T):
        assert_array_equal(panel(own).values, VALUES)


@pytest.mark.parametrize(
    ("index", "columns"),
    [
        (YEARS.rename("year"), pd.date_range("2000", periods=16)),
        (YEARS.rename("year"), pd.RangeIndex(1, 17, name="week")),
        (pd.RangeIndex(1, 41, name="day"), pd.RangeIndex(16)),
        (pd.RangeIndex(1, 41, name="week"), YEARS[:16].rename("year")),
    ],
)
def test_each_year_or_day_may_be_a_series(index, columns):
    assert_array_equal(panel(pd.DataFrame(VALUES, index, columns)).values, VALUES.T)


def panels(n_times, size, **options):
    """Three groups in order. Series have their own levels, scales and gaps, or none."""
    rng = np.random.default_rng(0)
    for _ in range(25):
        X, _ = datasets.make_panel(
            n_times, group_sizes=(size,) * 3, random_state=rng, **options
        )
        yield X
        yield (X - X.mean(axis=1, keepdims=True)) / X.std(axis=1, keepdims=True)
        yield X * rng.lognormal(size=(len(X), 1)) + rng.normal(0, 50, (len(X), 1))
        yield np.where(rng.random(X.shape) < 0.15, np.nan, X)


SHAPES = [(100, 3), (100, 10), (40, 150)]


@pytest.mark.parametrize(("n_times", "size"), SHAPES)
@pytest.mark.parametrize(
    "options",
    [
        {"slopes": (0, 0, 0), "ar": 0},
        {"slopes": (4, 4, 4), "ar": 0},
        {"slopes": (0, 4, -4), "ar": 0},
        {"slopes": (0, 4, -4), "factor": 0.9},
    ],
    ids=["white noise", "one trend", "sorted groups", "shared shocks"],
)
def test_series_in_rows_rarely_look_like_times(options, n_times, size):
    found = [rows_look_like_times(X) for X in panels(n_times, size, **options)]
    assert np.mean(found) <= 0.05


@pytest.mark.parametrize(("n_times", "size"), SHAPES)
def test_times_in_rows_are_noticed(n_times, size):
    found = [rows_look_like_times(X.T) for X in panels(n_times, size, ar=0.4)]
    assert np.mean(found) >= 0.9


@pytest.mark.parametrize(
    "name", ["uk_stations_monthly", "life_expectancy", "control_runs"]
)
def test_real_panels_warn_only_if_transposed(name):
    X = reference_data(name).to_numpy()
    assert "time_axis" in str(*caught(panel, X))
    assert not caught(panel, X.T)


def test_years_in_the_columns_need_no_check():
    X = datasets.load_unemployment().to_numpy()
    assert caught(panel, pd.DataFrame(X))
    assert not caught(panel, pd.DataFrame(X, columns=YEARS[: X.shape[1]]))


@pytest.mark.parametrize("fill", [0.0, 0.1, np.nan])
def test_series_without_variation_show_no_layout(fill):
    X = datasets.load_unemployment().to_numpy(copy=True)
    X[:, 3] = fill
    assert rows_look_like_times(X) and not rows_look_like_times(X.T)
    assert not rows_look_like_times(np.full_like(X, fill))


def test_the_check_reads_only_a_sample():
    X = np.broadcast_to(np.arange(200.0), (100_000, 200))
    assert traced_peak(rows_look_like_times, X) < X.nbytes / 20
