"""One fit tells one story: the summary, the tables and the plot."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.base import clone

from skmultiscale import JumpTest, MultiscaleTrendTest, PiecewiseTrend, TrendBand
from skmultiscale._input.units import name_and_unit
from skmultiscale._report.wording import quantity
from skmultiscale.datasets import load_global_temperature

from ..support import ESTIMATORS, name_of, quiet

pytestmark = quiet
T = np.arange(120)
NOISE = np.random.default_rng(0).normal(size=120)
RISE = pd.Series(
    0.05 * T + NOISE, pd.RangeIndex(1900, 2020, name="year"), name="level (mm)"
)
MONTHS = pd.date_range("2001", periods=120, freq="MS")


def numbers(text):
    return [float(n) for n in re.findall(r"(?<![\d.–])-?\d+\.?\d*", text)]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_it_leads_with_the_slope_and_has_the_dates_of_the_findings():
    test = MultiscaleTrendTest().fit(load_global_temperature())
    first, dates, long, method = test.summary().splitlines()
    assert first.startswith("Anomaly rose by") and "°C per decade" in first
    slope = 10 * test.slope().loc[0, ["estimate", "lower", "upper"]].astype(float)
    assert_allclose(np.array(numbers(first))[[0, 4, 5]], slope, atol=5e-4)
    for line, noise in ((dates, "adaptive"), (long, "long-memory")):
        rows = test.findings_[test.findings_["noise"] == noise]
        spans = [f"{row.start}–{row.end}" for row in rows.itertuples()]
        assert re.findall(r"\d{4}–\d{4}", line) == spans
    assert "144 values" in method and len(test.summary().split()) < 100


def test_a_fall_has_positive_numbers():
    first = MultiscaleTrendTest().fit(-RISE).summary().splitlines()[0]
    size, _, _, _, lower, upper = numbers(first)[:6]
    assert first.startswith("Level fell by") and 0 < lower < size < upper


@pytest.mark.parametrize(
    ("trend", "start"),
    [
        (-0.15 * abs(T - 70), "Level rose within.*and fell within"),
        (30.0 * (T > 70), "Level rose within"),
        (0 * T, "No trend found in level"),
    ],
)
def test_the_slope_comes_second_where_it_does_not_tell_the_story(trend, start):
    first, second = (
        MultiscaleTrendTest().fit(RISE - 0.05 * T + trend).summary().splitlines()[:2]
    )
    assert re.match(start, first) and re.match(
        "Its overall slope is .* mm .*interval", second
    )


@pytest.mark.parametrize(
    "estimator", [e for e in ESTIMATORS if hasattr(e, "summary")], ids=name_of
)
def test_every_summary_ends_with_its_method_and_dates_years_by_the_year(estimator):
    counts = np.random.default_rng(1).poisson(
        np.linspace([20, 20, 60], [20, 60, 20], 120)
    )
    X = pd.DataFrame(counts, pd.date_range("1900", periods=120, freq="YS"), list("abc"))
    text = clone(estimator).fit(X).summary().split("\nWarning")[0]
    assert not re.search(r"-01|\bnan\b", text)
    assert "time points" not in text.splitlines()[0] and len(text.splitlines()) > 1


@pytest.mark.parametrize(
    ("index", "period"),
    [
        (pd.date_range("1900-12-31", periods=120, freq="YE"), "1900 to 2019"),
        (pd.Index(1900.5 + T), "1900 to 2019"),
        (MONTHS, "2001-01 to 2010-12"),
        (pd.date_range("2001", periods=120, freq="30D"), "2001-01-01 to 2010-10-11"),
        (pd.Index(2001 + T / 12), "2001.00 to 2010.92"),
    ],
)
def test_dates_are_no_finer_than_the_step(index, period):
    assert (
        f"from {period} (" in MultiscaleTrendTest().fit(RISE.set_axis(index)).summary()
    )


def test_units_come_from_attributes_or_brackets():
    array = xr.DataArray(RISE.rename("tas"), attrs={"units": "degC"})
    assert " °C per decade" in MultiscaleTrendTest().fit(array).summary()
    assert name_and_unit("flow [cumecs]") == ("flow", "cumecs")
    for unit in ("mm", "°C", "mg/L", "m3/s", "ppm", "% of GDP", "hPa", "kg m-2"):
        assert name_and_unit(f"x ({unit})") == ("x", unit)
    for remark in ("South", "UK", "male", "raw", "1990", "F", "mean"):
        assert name_and_unit(f"x ({remark})") == (f"x ({remark})", "")


def test_a_change_of_a_percentage_is_in_points():
    shares = RISE.rename("share (%)")
    assert (
        " percentage points per decade" in MultiscaleTrendTest().fit(shares).summary()
    )
    assert "percentage points" not in TrendBand().fit(shares).summary()


def test_a_frame_of_one_column_reads_as_that_series():
    test, y = MultiscaleTrendTest(), RISE.rename("flow")
    assert test.fit(y.to_frame()).summary() == test.fit(y).summary()


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.integers(-12, 12), st.floats(1e-3, 50), st.floats(0.1, 9))
def test_rounding_keeps_the_signs_and_stays_well_within_the_interval(
    power, lower, margin
):
    sizes = 10.0**power * np.array([lower + margin, lower, lower + 2 * margin])
    text = quantity(sizes, "interval")
    shown = np.array(re.findall(r"\d[\d.]*(?:e[-+]\d+)?", text), float)
    assert (shown > 0).all() and np.abs(
        shown - sizes
    ).max() < 0.15 * margin * 10.0**power


def test_no_nan_and_no_significant_zero():
    exact = JumpTest().fit(np.repeat([1.0, 0.0], 20), covariates=NOISE[:40])
    assert "nan" not in exact.summary()
    counts = np.random.default_rng(0).poisson(np.linspace(0.02, 0.8, 200))
    ranks = MultiscaleTrendTest(ranks=True).fit(counts)
    assert ranks.reject_ and not re.search(r"(by|is) 0 per", ranks.summary())


def test_the_plot_draws_the_least_squares_line_and_those_of_its_bounds():
    test = MultiscaleTrendTest().fit(RISE)
    top = test.plot(ax=Figure().subplots()).ax_[0]
    fitted = np.polyval(np.polyfit(T, RISE, 1), T)
    assert any(
        len(y := line.get_ydata()) == 120 and np.allclose(y, fitted)
        for line in top.lines
    )
    heights = top.collections[0].get_paths()[0].vertices[:, 1]
    assert np.ptp(heights) == pytest.approx(119 * test.slope().loc[0, "upper"])
    assert (
        top.get_title("left").startswith("Rose by") and top.get_ylabel() == "level (mm)"
    )
    assert not test.plot(ax=Figure().subplots(), slope=False).ax_[0].collections


@pytest.mark.parametrize(
    "kind", [MultiscaleTrendTest, TrendBand, JumpTest, PiecewiseTrend]
)
def test_the_plot_calls_adjusted_values_so(kind):
    def name(y, **metadata):
        display = kind().fit(y, **metadata).plot(ax=Figure().subplots())
        return legend(np.ravel(display.ax_)[0])[0]

    assert name(RISE) == "data"
    assert (
        name(RISE.set_axis(MONTHS) + 5 * np.cos(np.pi * T / 6))
        == "adjusted for seasons"
    )
    assert name(RISE, covariates=NOISE[::-1]) == "adjusted for covariates"


def test_the_plot_marks_values_below_a_limit_at_that_limit():
    y = RISE.astype(str).mask(RISE < 1, "<1")
    top = MultiscaleTrendTest(ranks=True).fit(y).plot(ax=Figure().subplots()).ax_[0]
    (marks,) = [line.get_ydata() for line in top.lines if line.get_marker() == "v"]
    assert_allclose(marks, np.where(RISE < 1, 1, np.nan))
    assert "below a limit" in legend(top)
