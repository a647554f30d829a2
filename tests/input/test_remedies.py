"""Every message with a line of code is provoked, and its line is run."""

import ast
import io
import re
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import sparse

import skmultiscale
from skmultiscale import (
    CovariateAdjuster,
    LongRunVarianceAR,
    MultiscaleCountComparison,
    MultiscaleTrendTest,
    RegionalIndex,
)
from skmultiscale._utils import limits
from skmultiscale.exceptions import MultiscaleWarning
from skmultiscale.fields import map_trends

from ..support import caught
from ..ugly import red
from .reading import follow, read, statements

MONTHS = pd.date_range("1985", periods=60, freq="MS", name="date")
DAYS = pd.date_range("1985", periods=60, name="date")
VALUES = np.round(np.random.default_rng(0).uniform(800, 1500, 60), 1)
Y = pd.Series(VALUES, MONTHS, name="y")
DAILY = Y.set_axis(DAYS)
WIDE = pd.DataFrame({"north": Y, "south": 2 * Y})
LONG = WIDE.reset_index().melt("date", var_name="site")


def reading(X):
    return read(X, censored=True)


def complaint(X, use=reading):
    with (
        warnings.catch_warnings(),
        pytest.raises((ValueError, TypeError, MultiscaleWarning)) as found,
    ):
        warnings.simplefilter("error", MultiscaleWarning)
        use(X)
    return str(found.value)


def assert_reads_as(X, expected):
    found, wanted = read(X, censored=True), read(expected, censored=True)
    assert_allclose(found.values, wanted.values)
    assert found.times.step_length() == pytest.approx(wanted.times.step_length())


def with_cell(text, row=7):
    y = Y.astype(object)
    y.iloc[row] = text
    return y


def serial(y):
    return y.set_axis((y.index - pd.Timestamp("1899-12-30")).days)


def coded(y, form, kind=int):
    return y.set_axis(y.index.strftime(form).astype(kind))


QUARTERS = Y.set_axis(pd.period_range("1985", periods=60, freq="Q"))
WEEKS = Y.set_axis(pd.date_range("1985-01-07", periods=60, freq="7D"))
HOURS = Y.set_axis(
    pd.date_range("2020-10-24", periods=60, freq="h", tz="Europe/London")
)
YEARS = Y.set_axis(np.arange(1900, 1960))
OLD = Y.set_axis(pd.date_range("1966", periods=60, freq="MS"))
BURSTS = Y.set_axis(
    pd.DatetimeIndex(
        [f"{y}-01-{d:02}" for y in range(1990, 1995) for d in range(1, 13)]
    )
)
#: Both years have a short week 53, which no calendar of whole weeks allows.
RESTARTED = pd.concat(
    Y[:53].set_axis(pd.date_range(year, periods=53, freq="7D"))
    for year in ("1985", "1986")
)
SHUFFLE = np.r_[30:60, :30]
AGES = Y.set_axis(pd.Index(np.arange(0, 6000, 100), name="Age (yr BP)"))
ARRAY = xr.DataArray(Y)


def split(y, **forms):
    parts = {name: y.index.strftime(form).astype(int) for name, form in forms.items()}
    return pd.DataFrame(parts | {"y": y.to_numpy()})


#: The input, what its message must say, what it means, and which statement to follow.
MENDED = {
    "ages": (
        YEARS.set_axis(np.arange(600, 0, -10)),
        "negate",
        YEARS.set_axis(np.arange(0, 600, 10)),
    ),
    "unsorted": (Y.iloc[SHUFFLE], "not sorted", Y),
    "unsorted text": (coded(Y, "%b %Y", str).iloc[SHUFFLE], "not sorted", Y),
    "unsorted day-first text": (
        coded(DAILY, "%d/%m/%Y", str).sort_index(),
        "not sorted",
        DAILY,
    ),
    "repeated": (pd.concat([Y, Y[-1:]]), "duplicated", Y),
    "repeated in a long table": (
        pd.concat([WIDE.stack(), WIDE.stack()[:1]]),
        "duplicated",
        WIDE,
    ),
    "a clock change": (HOURS.tz_localize(None), "clock change", HOURS),
    "a row with no time": (pd.concat([Y, Y[:1].set_axis([pd.NaT])]), "missing", Y),
    "a total": (
        pd.concat([coded(Y, "%Y-%m", str), pd.Series({"Mean": 1.0})]),
        "'Mean'",
        Y,
    ),
    "a total under years": (
        pd.concat([YEARS, pd.Series({"Total": 1.0})]),
        "'Total'",
        YEARS,
    ),
    "a note with a year": (
        pd.concat([coded(Y, "%Y-%m", str), pd.Series({"As of 2020": np.nan})]),
        "'As of 2020'",
        Y,
    ),
    "ambiguous text": (coded(Y, "%d/%m/%Y", str), "dayfirst", Y),
    "dates that only seem swapped": (BURSTS, "swapped", coded(BURSTS, "%Y-%m-%d", str)),
    "two-digit years": (
        OLD.set_axis(
            pd.to_datetime(OLD.index.strftime("%m/%y"), format="%m/%y").where(
                OLD.index.year < 1969, OLD.index
            )
        ),
        "century",
        OLD,
    ),
    "nanoseconds": (YEARS.set_axis(pd.to_datetime(YEARS.index)), "nanoseconds", YEARS),
    "serial months": (serial(Y).rename_axis(None), "serial", Y),
    "serial days": (serial(DAILY), "serial", DAILY),
    "198501": (coded(Y, "%Y%m"), "in code", Y),
    "198501 as text": (coded(Y, "%Y%m", str), "in code", Y),
    "1985.01": (coded(Y, "%Y.%m", float), "in code", Y),
    "19850101": (coded(DAILY, "%Y%m%d"), "in code", DAILY),
    "1985001": (coded(WEEKS, "%Y%j"), "in code", WEEKS),
    "weeks in code": (coded(WEEKS, "%G%V"), "in code", WEEKS),
    "weeks that start again each year": (
        RESTARTED.set_axis(
            100 * RESTARTED.index.year + RESTARTED.index.dayofyear // 7 + 1
        ),
        "in code",
        RESTARTED,
    ),
    "days of weeks": (split(DAILY, year="%G", week="%V", day="%u"), "spread", DAILY),
    "19851": (coded(QUARTERS, "%Y%q"), "in code", QUARTERS),
    "1985010100": (coded(HOURS.tz_convert(None), "%Y%m%d%H"), "in code", HOURS),
    "levels for year and month": (
        Y.set_axis([MONTHS.year.rename("year"), MONTHS.month.rename("month")]),
        "MultiIndex",
        Y,
    ),
    "three levels": (pd.concat({"a": WIDE.stack()}), "unstack", WIDE),
    "columns for year and month": (
        pd.DataFrame({"Year": MONTHS.year, "Month": MONTHS.month, "y": VALUES}),
        "spread",
        Y,
    ),
    "two date columns": (Y.reset_index().assign(end=MONTHS), "all hold times", Y),
    "a second date": (Y.to_frame().assign(end=MONTHS), "'end' holds dates", Y),
    "remarks": (Y.to_frame().assign(note="ok"), "'note' holds text", Y),
    "long": (LONG, r"pivot\(index='date', columns='site', values='value'\)", WIDE),
    "long, by date": (LONG.set_index("date"), "pivot", WIDE),
    "long, with numbered sites": (
        LONG.assign(site=np.repeat([4, 7], 60)),
        "pivot",
        WIDE,
    ),
    "long, with remarks": (LONG.assign(unit="mm", note=["a", "b"] * 60), "pivot", WIDE),
    "long, with a repeat": (pd.concat([LONG, LONG[:1]]), "pivot", WIDE),
    "long by date, with a repeat": (
        pd.concat([LONG, LONG[:1]]).set_index("date"),
        "pivot",
        WIDE,
    ),
    "long, in years": (
        LONG.assign(date=np.tile(YEARS.index, 2)).rename(columns={"date": "year"}),
        "pivot",
        WIDE.set_axis(YEARS.index),
    ),
    "long, on different days": (
        DAILY.to_frame().assign(station=["a", "b"] * 30),
        "pivot",
        pd.DataFrame({"a": DAILY[::2], "b": DAILY[1::2]}),
    ),
    "a column of hours": (
        pd.DataFrame(
            {"date": DAYS[:5].repeat(12), "hour": np.arange(60) % 12 * 2, "y": VALUES}
        ),
        "spread",
        Y.set_axis(pd.date_range("1985", periods=60, freq="2h")),
    ),
    "a countdown": (
        Y.set_axis([f"t{k}" for k in range(60)])[::-1],
        "count down",
        VALUES,
    ),
    "unsigned ages": (Y.set_axis(np.arange(60, 0, -1, dtype="u8")), "negate", VALUES),
    "infinite times": (
        pd.concat([YEARS, pd.Series({np.inf: 1.0})]),
        "infinite",
        YEARS,
    ),
    "short years": (coded(DAILY, "%d/%m/%y", str), "name the format", DAILY),
    "rising ages": (AGES, "before present", YEARS[::-1].set_axis(-AGES.index[::-1])),
    "tiles of one time": (
        pd.concat([WIDE.assign(north=np.nan), WIDE.assign(south=np.nan)]).sort_index(),
        "duplicated",
        WIDE,
    ),
    "year and week": (split(WEEKS, year="%G", week="%V"), "spread", WEEKS),
    "weeks from 0": (
        split(WEEKS, year="%Y", week="%V")[:52].assign(week=range(52)),
        "spread",
        WEEKS[:52],
    ),
    "year and day": (split(DAILY, yr="%Y", doy="%j"), "spread", DAILY),
    "year and quarter": (split(QUARTERS, Year="%Y", Quarter="%q"), "spread", QUARTERS),
    "year and month by name": (
        split(Y, year="%Y").assign(month=MONTHS.month_name()),
        "spread",
        Y,
    ),
    "levels for year and week": (
        split(WEEKS, year="%G", week="%V").set_index(["year", "week"]),
        "Join",
        WEEKS,
    ),
    "nameless levels for year and quarter": (
        QUARTERS.set_axis([QUARTERS.index.year, QUARTERS.index.quarter]),
        "Join",
        QUARTERS,
    ),
    "levels for site, year and month": (
        LONG.set_index(
            [
                "site",
                LONG.date.dt.year.rename("year"),
                LONG.date.dt.month.rename("month"),
            ]
        ).value,
        "Join",
        WIDE,
    ),
    "a column for each year": (
        WIDE.set_axis(YEARS.index.astype(str))
        .T.reset_index(names="Name")
        .assign(Unit="mm"),
        "a row for each series",
        WIDE.set_axis(YEARS.index),
    ),
    "dates across": (WIDE.set_axis(MONTHS.astype(str)).T, "in the columns", WIDE),
    "durations": (Y.to_frame().assign(wait=MONTHS - DAYS), "durations", Y),
    "records": (WIDE.to_records(index=False), "records", WIDE.to_numpy()),
    "an array of text": (VALUES.astype(str), "text", VALUES),
    "ragged lists": (
        [VALUES, VALUES[:50]],
        "unequal",
        np.c_[VALUES, Y.where(DAYS[50] > DAYS)],
    ),
    "an array of three dimensions": (
        VALUES.reshape(15, 2, 2),
        "cube",
        VALUES.reshape(15, 4),
    ),
    "time bounds": (
        xr.Dataset({"y": ARRAY, "bounds": (("date", "two"), np.c_[MONTHS, MONTHS])}),
        "'y'",
        Y,
    ),
    "no dimension of time": (
        xr.DataArray(VALUES.reshape(15, 2, 2)),
        "None of",
        VALUES.reshape(15, 4),
    ),
    "two dimensions of time": (
        ARRAY.expand_dims(start=DAYS[:2].to_numpy(), axis=1),
        "each be time",
        pd.concat([Y, Y], axis=1, keys=["a", "b"]),
    ),
    "two coordinates of time": (
        xr.DataArray(VALUES, {"a": ("k", MONTHS), "b": ("k", DAYS)}, "k"),
        "each be the times",
        Y,
    ),
    "scaled already": (ARRAY.assign_attrs(scale_factor=2.0), "may not", Y),
    "an outdated range": (ARRAY.assign_attrs(valid_max=1000), "outdated", Y),
    "long, with empty rows": (LONG.reindex(range(123)), "pivot", WIDE),
    "long, with numbered sites and empty rows": (
        LONG.assign(site=np.repeat([4, 7], 60)).reindex(range(123)),
        "pivot",
        WIDE,
    ),
    **{
        f"long, with two quantities by {name}": (
            pd.concat(
                [LONG.assign(**{name: a}), LONG.assign(**{name: b}, value=-LONG.value)]
            ),
            f"each 'site' and '{name}'",
            pd.concat([WIDE, -WIDE], axis=1, keys=[a, b]).swaplevel(axis=1),
        )
        for name, a, b in [("what", "flow", "nitrate"), ("parameter_cd", 60, 618)]
    },
    "long, with two samples at a time": (
        pd.concat([LONG, LONG.assign(value=3 * LONG.value)]),
        "120 repeat",
        2 * WIDE,
    ),
    "two samples at a time": (pd.concat([Y, 3 * Y]).sort_index(), "duplicated", 2 * Y),
    "commas in the times": (
        Y.set_axis([f"{k},5" for k in range(60)]),
        "comma",
        Y.set_axis(np.arange(60) + 0.5),
    ),
    "cubes": (xr.Dataset({"y": xr.DataArray(WIDE)}), "one variable", WIDE),
    "a flag": (with_cell(f"{VALUES[7]}*"), "flag", Y),
    "brackets": (with_cell("(3.5)"), "negative", with_cell(-3.5)),
    "a trailing minus": (with_cell("3.5-"), "negative", with_cell(-3.5)),
    "a unit": (Y.astype(str) + " mm", "unit", Y),
    "spaces in numbers": (Y.map(lambda v: f"{v:,}".replace(",", " ")), "thousands", Y),
    "a suppressed count": (with_cell("1-4"), "suppressed", with_cell("<5")),
    "no limit": (with_cell("ND"), "'ND'.*detection limit", with_cell("<0.5")),
    "a limit with a comma": (with_cell("<0,5"), "decimal comma", with_cell("<0.5")),
}


def provoked(X, cause, use=reading):
    """The message that ``X`` gets, which must name the cause."""
    try:
        heard = [str(message) for message in caught(use, X)]
    except (TypeError, ValueError) as error:
        heard = [str(error)]
    (message,) = [m for m in heard if re.search(cause, m)]
    assert len(statements(message)) <= 1, message
    return message


@cache
def follow_the_reader(name):
    X, cause, meant = MENDED[name]
    message = provoked(X, cause)
    mended = X.T if "Pass X.T" in message else follow(message, X)
    if "spread" in message and "site" in getattr(mended, "columns", ()):
        mended = follow(complaint(mended), mended)  # It is a long table too.
    assert_reads_as(mended, meant)
    return message


@pytest.mark.parametrize("name", MENDED)
def test_a_statement_mends_the_input(name):
    assert follow_the_reader(name)


def test_times_that_are_no_pandas_index_are_told_what_the_code_assumes():
    unsorted = WIDE.iloc[SHUFFLE]
    assert "set_index" not in complaint(unsorted)
    for X in (
        unsorted.reset_index(),
        pl.from_pandas(unsorted.reset_index()).lazy(),
        xr.DataArray(unsorted).T,
    ):
        assert re.search("not sorted.*set_index.*xarray", complaint(X))
    assert re.search(
        "not sorted.*xarray", complaint(xr.DataArray(unsorted), map_trends)
    )


RNG = np.random.default_rng(1)
NOISE = pd.Series(
    RNG.normal(size=240),
    pd.date_range("1985", periods=240, freq="MS", name="date"),
    name="y",
)
GAP = NOISE.mask((np.arange(240) > 100) & (np.arange(240) < 130))
PAIR = pd.DataFrame({"a": NOISE, "b": NOISE.to_numpy()[::-1]})
COUNTS = pd.DataFrame(RNG.poisson(30, (60, 2)), DAYS, ["a", "b"], float)
TOTALS = np.round(400 + 20 * NOISE)
WALK = NOISE.rolling(4, min_periods=1).mean().cumsum()
ROUNDED = NOISE * 0 + np.round(10 + 0.4 * red(RNG, (240, 1), 0.8)[:, 0])
CHANGING = NOISE + 5 * np.sin(2 * np.pi * 21 * np.arange(240) / 240)
ANGLES, TRAVELLING = 355 + 10 * NOISE, 4 * np.arange(240) + 5 * NOISE
VISITS = Y.set_axis(DAYS[0] + pd.to_timedelta(RNG.integers(1, 60, 60).cumsum(), "D"))
TEST = MultiscaleTrendTest(n_simulations=19, seasons=None)
COUNT_TEST = MultiscaleCountComparison(n_simulations=19, time_axis=0)


fit = TEST.fit


def by_time(values):
    return np.asarray(values, float).reshape(len(values), -1)


def equals(expected):
    """A check of the values, which may start with a gap where ``expected`` does."""

    def check(values):
        wanted = by_time(expected)
        assert_allclose(values, wanted[len(wanted) - len(values) :], atol=1e-9)

    return check


def keeps_only(expected):
    """A check that the values are those, but for a few at the edges of their gap."""

    def check(values):
        known = expected.notna().to_numpy()
        assert_allclose(values[known, 0], expected[known])
        assert np.isfinite(values[~known]).sum() <= 2

    return check


def differs_by_a_constant(expected):
    return lambda values: assert_allclose(
        np.ptp(values - by_time(expected), axis=0), 0, atol=1e-9
    )


def averages(y, count):
    """A check that the values are means over consecutive blocks, of which there are so many."""

    def check(values):
        assert count[0] <= len(values) <= count[1]
        assert values.mean() == pytest.approx(y.mean(), abs=0.2)
        assert values.std() < y.std()

    return check


#: The input, what is done with it, what the message says, and a check of the mended values.
ANALYSED = {
    "a code": (GAP.fillna(-99.9), fit, "code for", equals(GAP)),
    "a stuck sensor": (GAP.ffill(), fit, "identical", equals(GAP)),
    "a line": (GAP.interpolate(), fit, "straight line", equals(GAP)),
    "a spline": (
        GAP.reset_index(drop=True).interpolate("cubic"),
        fit,
        "curve",
        keeps_only(GAP),
    ),
    "rounding": (ROUNDED, fit, "rounding", averages(ROUNDED, (12, 60))),
    "angles": (ANGLES % 360, fit, "wrap", differs_by_a_constant(ANGLES)),
    "a phase": (TRAVELLING % 360, fit, "wrap", differs_by_a_constant(TRAVELLING)),
    "angles beside a pressure": (
        PAIR.assign(a=ANGLES % 360, b=1000 + 100 * PAIR.b),
        fit,
        "wrap",
        differs_by_a_constant(PAIR.assign(a=ANGLES, b=1000 + 100 * PAIR.b)),
    ),
    "a changing cycle": (CHANGING, fit, "changes over", averages(CHANGING, (20, 20))),
    "a changing cycle with absent rows": (
        CHANGING.drop(CHANGING.index[[30, 100]]),
        fit,
        "resample",
        averages(CHANGING, (18, 18)),
    ),
    "a changing cycle in decimal years": (
        CHANGING.set_axis(pd.Index(1985 + (np.arange(240) + 0.5) / 12, name="year"))[
            np.arange(240) != 30
        ],
        fit,
        "groupby",
        averages(CHANGING, (18, 18)),
    ),
    "a changing cycle in periods": (
        CHANGING.to_period().drop(CHANGING.to_period().index[[30]]),
        TEST.fit,
        "resample",
        averages(CHANGING, (18, 18)),
    ),
    "a running total": (
        TOTALS.cumsum(),
        fit,
        "running total",
        equals(TOTALS.cumsum().diff()),
    ),
    "an empty period": (
        TOTALS.where(GAP.notna(), 0),
        fit,
        "exact zeros",
        equals(TOTALS.where(GAP.notna())),
    ),
    "an unfinished period": (
        TOTALS.mask(NOISE.index == NOISE.index[-1], 30),
        fit,
        "incomplete",
        equals(TOTALS[:-1]),
    ),
    "running means": (
        NOISE.rolling(6, 1).mean(),
        fit,
        "smoothed",
        equals(NOISE.rolling(6, 1).mean()[::6]),
    ),
    "a wrong century": (
        OLD.set_axis(
            pd.to_datetime(OLD.index.strftime("%m/%y"), format="%m/%y")
        ).sort_index(),
        fit,
        "century",
        equals(OLD),
    ),
    "a random walk": (
        NOISE.cumsum(),
        fit,
        "random walk",
        equals(NOISE.mask(NOISE.index == NOISE.index[0])),
    ),
    "a unit root": (
        WALK,
        MultiscaleTrendTest(calibration="gaussian", n_simulations=19).fit,
        "unit root",
        equals(WALK.diff()),
    ),
    "irregular times": (
        VISITS,
        LongRunVarianceAR().fit,
        "equal spacing",
        equals(VISITS),
    ),
    "negative counts": (
        COUNTS.mask(COUNTS < 22, -1),
        COUNT_TEST.fit,
        "negative",
        equals(COUNTS.mask(COUNTS < 22, 0)),
    ),
    "running totals": (
        COUNTS.cumsum(),
        COUNT_TEST.fit,
        "never fall",
        equals(COUNTS.cumsum().diff()),
    ),
    "a series without its covariate": (
        pd.concat({"y": PAIR, "flow": PAIR[["b"]].set_axis(["a"], axis=1)}, axis=1),
        CovariateAdjuster("flow").fit,
        "has no 'flow'",
        equals(PAIR),
    ),
}


@cache
def follow_the_analysis(name):
    X, use, cause, check = ANALYSED[name]
    message = provoked(X, cause, use)
    mended = follow(message, X)
    check(read(mended).values)
    assert not any(re.search(cause, str(m)) for m in caught(use, mended))
    return message


@pytest.mark.parametrize("name", ANALYSED)
def test_a_statement_mends_the_values(name):
    assert follow_the_analysis(name)


@cache
def follow_the_maps():
    messages = []
    cube = ARRAY.round().expand_dims("x", axis=1)
    dates = np.datetime64("2000") + (cube % 300).astype("m8[D]")
    for X, meant in (
        (cube.to_numpy(), cube.to_numpy()),
        (cube.to_dataset(), cube),
        (dates, cube % 300 + 1),
        (cube.astype(object), cube),
        (1j * cube, cube),
    ):
        messages.append(complaint(X, map_trends))
        mended = follow(messages[-1], X)
        assert_allclose(mended, meant)
        assert map_trends(mended, TEST).pvalue.notnull().all()
    row = xr.DataArray(
        np.outer(VALUES, [1, 2, 3]), {"time": MONTHS.values, "x": [0, 1, 2]}
    )
    X = row[:, [1, 0, 2, 2]]
    messages.append(complaint(X, lambda X: map_trends(X, pool=1)))
    assert follow(messages[-1], X).equals(row)
    return messages


@cache
def follow_the_second_argument():
    messages, years = [], YEARS.index.to_numpy()
    for X, y in (
        (years[:, None], VALUES),
        (pd.DataFrame({"t": years[SHUFFLE]}), Y.iloc[SHUFFLE]),
        (pl.DataFrame({"t": years}), pl.Series(VALUES)),
        (xr.DataArray(years), VALUES[:, None]),
        (VALUES.tolist(), years.tolist()),
    ):
        messages.append(complaint(X, lambda X, y=y: TEST.fit(X, y)))
        assert_reads_as(follow(messages[-1], X, y=y), YEARS)
    return messages


@cache
def follow_the_sites():
    """Sites with times of their own, past a limit that is made small."""
    messages, table = [], DAILY.to_frame().assign(site=list("abc") * 20)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "MAX_ADDED_GAPS", 100)
        for X in (table, table.set_index("site", append=True)):
            messages.append(provoked(X, "times of their own"))
            sites = follow(messages[-1], X)
            assert list(sites) == list("abc")
            assert_reads_as(sites["b"], DAILY[1::3])
    return messages


@cache
def follow_the_samples():
    """Long tables, which a regional index reads as they are."""
    messages, model = [], RegionalIndex()
    expected = model.fit(WIDE).index_
    for X, cause in (
        (LONG.assign(depth=1.5), "one quantity"),
        (LONG.assign(date=LONG.date.factorize()[0]), "recognised as the times"),
    ):
        messages.append(provoked(X, cause, model.fit))
        assert_allclose(model.fit(follow(messages[-1], X)).index_, expected)
    return messages


@pytest.mark.parametrize(
    "check",
    [follow_the_maps, follow_the_second_argument, follow_the_sites, follow_the_samples],
)
def test_the_other_statements(check):
    assert len(check()) >= 2


def lines(y, form=str, dates="%Y-%m-%d"):
    return "date,y\n" + "".join(f'{t:{dates}},"{form(v)}"\n' for t, v in y.items())


def european(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


FILES = {
    "swapped months": (lines(Y, dates="%d/%m/%Y"), "swapped", Y),
    "swapped quarters": (
        lines(QUARTERS.to_timestamp(), dates="%d.%m.%Y"),
        "swapped",
        QUARTERS,
    ),
    "swapped days": (lines(DAILY, dates="%d/%m/%y"), "swapped", DAILY),
    "swapped hours": (
        lines(HOURS.tz_convert(None).shift(-20, "D"), dates="%d/%m/%Y %H:%M"),
        "swapped",
        HOURS,
    ),
    "semicolons": (Y.to_csv(sep=";"), "separator", Y),
    "tabs": (Y.to_csv(sep="\t"), "separator", Y),
    "decimal commas": (Y.to_csv(decimal=","), "decimal comma", Y),
    "thousands": (lines(Y, "{:,}".format), "thousands", Y),
    "thousands and commas": (lines(Y, european), "thousands", Y),
    "thousands that pass for decimals": (
        lines(Y.round().astype(int), european),
        "thousands",
        Y.round(),
    ),
    "units": (lines(Y).replace("y\n", "y\nday,mg/L\n"), "units", Y),
    "units under no date": (lines(Y).replace("y\n", "y\n,°C\n"), "units", Y),
    "a title": ("Flows,\n\nRiver,Wye\n" + lines(Y), "title", Y),
    "comments": ("# a,b\n# c,d\n" + lines(Y), "comment", Y),
    "a title above months": ("a,b\n" + lines(Y).replace("date", "Month"), "title", Y),
    "no unit": (lines(Y).replace("y\n", "y\n,-\n"), "units", Y),
    "a stray cell": (
        lines(with_cell("#VALUE!")),
        "'#VALUE!', at 1985-08-01",
        with_cell(np.nan),
    ),
    "a dash in the first row": (lines(with_cell("-", 0)), "'-'", with_cell(np.nan, 0)),
}


@cache
def follow_the_file(name):
    text, cause, meant = FILES[name]

    def load(**options):
        with warnings.catch_warnings():
            # On guessing the dates' format.
            warnings.simplefilter("ignore", UserWarning)
            return pd.read_csv(
                io.StringIO(text), index_col=0, parse_dates=True, **options
            )

    message = complaint(load(), TEST.fit)
    assert re.search(cause, message), message
    arguments = re.search(r"pd\.read_csv\(\.\.\., (.*?)\)[.,]", message)[1]
    assert_reads_as(eval(f"load({arguments})"), meant)
    return message


@pytest.mark.parametrize("name", FILES)
def test_an_argument_mends_the_reading(name):
    assert follow_the_file(name)


#: Code that acts on the input, or reads it.
CODE = r"\b[Xy](\.index)? = |\b(X|y|pd|np|xr|cube|curve|data)(\.\w+)*[(\[]|\bX\.T\b"


def messages_with_code():
    """Each text in the package that holds such code, as its place and its fixed parts."""
    for path in Path(skmultiscale.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        inner = [n.value for n in nodes if isinstance(n, ast.Expr)]  # Docstrings.
        inner += [v for n in nodes if isinstance(n, ast.JoinedStr) for v in n.values]
        for node in set(nodes) - set(inner):
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            texts = [p.value for p in parts if isinstance(p, ast.Constant)]
            texts = [text for text in texts if isinstance(text, str)]
            if re.search(CODE, "{}".join(texts)):
                yield f"{path.name}:{node.lineno}", texts


def test_no_message_with_code_goes_unfollowed():
    followed = [
        *map(follow_the_reader, MENDED),
        *map(follow_the_analysis, ANALYSED),
        *map(follow_the_file, FILES),
        *follow_the_maps(),
        *follow_the_second_argument(),
        *follow_the_sites(),
        *follow_the_samples(),
        follow_the_sparse(),
    ]
    found = dict(messages_with_code())
    missed = [
        place
        for place, texts in found.items()
        if not any(all(text in message for text in texts) for message in followed)
    ]
    assert len(found) > 60 and not missed, " ".join(missed)


@cache
def follow_the_sparse():
    X = sparse.csr_array(WIDE.to_numpy())
    message = complaint(X)
    assert_reads_as(follow(message, X), WIDE.to_numpy())
    return message


def test_dates_in_the_columns():
    for X in (WIDE.T, WIDE.T.reset_index(drop=True), WIDE.set_axis(YEARS.index).T):
        assert complaint(X).endswith("Pass X.T.")
        assert read(X.T).n_series == 2


def test_other_digits_and_minus_signs():
    assert_reads_as(pd.Series(["１２", "−3", "４．５"]), pd.Series([12, -3, 4.5]))


def test_the_estimators_that_messages_point_to():
    days = np.random.default_rng(1).integers(1, 60, 60).cumsum()
    visits = Y.set_axis(DAYS[0] + pd.to_timedelta(days, "D"))
    for X, test, call in (
        (visits, MultiscaleTrendTest(calibration="gaussian"), "MultiscaleTrendTest()"),
        (with_cell("<900"), MultiscaleTrendTest(), "MultiscaleTrendTest(ranks=True)"),
    ):
        with pytest.raises(ValueError, match=re.escape(call)):
            test.fit(X)
        assert 0 < eval(call).fit(X).pvalue_ <= 1
