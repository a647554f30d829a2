"""Labels and attributes are read rightly, and nothing is matched by position or lost in silence."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from skmultiscale import MultiscaleTrendTest, RegionalIndex, TrendBand
from skmultiscale.exceptions import MissingValueCodeWarning
from skmultiscale.fields import map_trends

from .reading import follow, read

MONTHS = pd.date_range("2001", periods=48, freq="MS")
VALUES = (
    np.random.default_rng(0).normal(size=(48, 2, 2))
    + 0.1 * np.arange(48)[:, None, None]
)
CUBE = xr.DataArray(VALUES, {"time": MONTHS, "y": [0, 1], "x": [0, 1]})
TEST = MultiscaleTrendTest(n_simulations=99)


def mended(X):
    with pytest.raises(ValueError) as refusal:
        read(X)
    return read(follow(str(refusal.value), X))


@pytest.mark.parametrize(
    "form",
    ["{0}/{2}", "{0}–{1:02}", "FY{0}", "FY {0}-{1:02}", "X{0}", "WY{0}", "{0} [YR{0}]"],
)
@pytest.mark.parametrize("start", [1990, 2001])
def test_years_in_text(form, start):
    years = np.arange(start, start + 11)
    labels = [form.format(year, (year + 1) % 100, year + 1) for year in years]
    times = read(pd.Series(VALUES[:11, 0, 0], labels)).times
    assert list(times.parsed) == list(years) and list(times.labels) == labels


def test_months_are_still_months():
    assert (
        read(pd.Series(VALUES[:, 0, 0], MONTHS.strftime("%Y-%m"))).times.steps_per_year
        == 12
    )


def epidemiological(days):
    """A week runs from Sunday, and belongs to the year of its Wednesday."""
    middle = days + pd.Timedelta(days=3)
    return middle.year, (middle.dayofyear - 1) // 7 + 1


@pytest.mark.parametrize("start", ["2014-06-01", "2015-06-07"])
def test_epidemiological_weeks(start):
    """The year 2014 has a week 53, which ISO's has not. In 2015 it is the other way round."""
    days = pd.date_range(start, periods=48, freq="7D")
    (year, week), y = epidemiological(days), VALUES[:, 0, 0]
    for X in (
        pd.Series(y, 100 * year + week),
        pd.DataFrame({"year": year, "week": week, "y": y}),
    ):
        assert list(mended(X).times.parsed) == list(days)


def test_weeks_that_count_from_zero():
    days = pd.date_range("2014-06-06", periods=48, freq="7D")
    X = pd.Series(VALUES[:, 0, 0], days.strftime("%Y%W").astype(int))
    assert 201500 in X.index and np.isfinite(mended(X).values).sum() == 48


@pytest.mark.parametrize(
    ("cell", "limit"), [("1 to 4", 5), ("Suppressed", 10), ("0-5", 6)]
)
def test_suppressed_counts_become_limits(cell, limit):
    X = pd.Series([cell, *map(str, range(20, 40))])
    with pytest.raises(ValueError, match="suppressed") as refusal:
        read(X, censored=True)
    table = read(follow(str(refusal.value), X), censored=True)
    assert table.below[0, 0] and table.values[0, 0] == limit


@pytest.mark.parametrize(
    ("freq", "period"), [("YS-APR", "Y-MAR"), ("YE-JUN", "Y-JUN"), ("YS-JAN", "Y")]
)
def test_bins_may_be_spelt_as_for_resample(freq, period):
    X = pd.DataFrame(VALUES[:, 0], MONTHS)
    assert (
        RegionalIndex(freq=freq)
        .fit(X)
        .index_.equals(RegionalIndex(freq=period).fit(X).index_)
    )


def test_dates_in_mixed_resolutions():
    y = pd.Series(VALUES[:, 0, 0], MONTHS.as_unit("ns"))
    long = pd.date_range("1500", "2010", freq="MS", unit="s")
    errors = pd.Series(1 + np.arange(len(long)) % 3, long)
    plain = errors["2001":"2004"].to_numpy()
    assert (
        TEST.fit(y, standard_errors=errors).slope_
        == TEST.fit(y, standard_errors=plain).slope_
    )


def test_errors_and_curves_are_matched_by_label():
    """Both axes have the same coordinates, so only their names can tell them apart."""
    errors = CUBE.copy(data=np.random.default_rng(1).uniform(0.2, 3, CUBE.shape))
    expected = TEST.fit(CUBE, standard_errors=errors).slope_
    for other in (errors.transpose("x", "y", "time"), errors[::-1, :, ::-1]):
        assert_allclose(TEST.fit(CUBE, standard_errors=other).slope_, expected)
    assert_allclose(
        TEST.fit(CUBE[:, 0], standard_errors=errors[:, 0, ::-1].T).slope_, expected[:2]
    )
    with pytest.raises(ValueError, match="not named like"):
        TEST.fit(CUBE, standard_errors=errors.assign_coords(x=[5, 6]))
    band = TrendBand(n_simulations=99).fit(CUBE)
    assert_allclose(
        band.shape_pvalue(CUBE.transpose("time", "x", "y")), band.shape_pvalue(CUBE)
    )


def test_a_valid_range_never_drops_values_in_silence():
    cube = CUBE.assign_attrs(valid_max=4.0)
    cube.encoding["dtype"] = "float64"
    with pytest.warns(MissingValueCodeWarning, match="valid range"):
        map_trends(cube.chunk(), TEST).compute()


@pytest.mark.parametrize(
    ("form", "units"), [("%Y%m%d", "day as %Y%m%d.%f"), ("%Y%m", "month as %Y%m.%f")]
)
def test_absolute_times(form, units):
    stamps = MONTHS.strftime(form).astype(float).to_numpy() + 0.25
    cube = CUBE.assign_coords(time=("time", stamps, {"units": units}))
    assert_allclose(TEST.fit(cube).slope_, TEST.fit(CUBE).slope_)


def test_maps_keep_the_reference_system():
    cube = CUBE.assign_attrs(crs="EPSG:32633").assign_coords(band=("time", [4] * 48))
    maps = map_trends(cube.assign_coords(cloud=("time", np.arange(48) % 5)), TEST)
    assert maps.attrs["crs"] == maps["slope"].attrs["crs"] == "EPSG:32633"
    assert maps["band"] == 4 and "cloud" not in maps.coords
