"""Each remedy that a message about the input gives is cut out of it, and run."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from skmultiscale import MultiscaleTrendTest
from skmultiscale.exceptions import MultiscaleWarning

from .reading import read

MONTHS = pd.date_range("1985", periods=60, freq="MS", name="date")
DAYS = pd.date_range("1985", periods=60, name="date")
VALUES = np.round(np.random.default_rng(0).uniform(800, 1500, 60), 1)
Y = pd.Series(VALUES, MONTHS, name="y")
DAILY = Y.set_axis(DAYS)
WIDE = pd.DataFrame({"north": Y, "south": 2 * Y})
LONG = WIDE.reset_index().melt("date", var_name="site")


def complaint(X):
    with (
        warnings.catch_warnings(),
        pytest.raises((ValueError, MultiscaleWarning)) as found,
    ):
        warnings.simplefilter("error", MultiscaleWarning)
        read(X, censored=True)
    return str(found.value)


def statements(message):
    """The assignments in a message, each running to the end of its sentence or clause."""
    pattern = r"\bX(?:\.index)?(?:\.name)? = .*?(?=\.(?: [A-Z]|$)|, say|, or |, and )"
    return re.findall(pattern, message)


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
SHUFFLE = np.r_[30:60, :30]

#: The input, what its message must say, what it means, and which statement to follow.
MENDED = {
    "ages": (
        YEARS.set_axis(np.arange(600, 0, -10)),
        "negate",
        YEARS.set_axis(np.arange(0, 600, 10)),
    ),
    "years, newest first": (YEARS[::-1], "reverse", YEARS, 1),
    "unsorted": (Y.iloc[SHUFFLE], "not sorted", Y),
    "unsorted text": (coded(Y, "%b %Y", str).iloc[SHUFFLE], "not sorted", Y),
    "unsorted day-first text": (
        coded(DAILY, "%d/%m/%Y", str).sort_index(),
        "not sorted",
        DAILY,
    ),
    "unsorted column": (Y.iloc[SHUFFLE].reset_index(), "not sorted", Y),
    "unsorted polars": (
        pl.from_pandas(Y.iloc[SHUFFLE].reset_index()).lazy(),
        "not sorted",
        Y,
    ),
    "unsorted xarray": (xr.DataArray(WIDE.iloc[SHUFFLE]).T, "not sorted", WIDE),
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
    "an ambiguous column": (coded(Y, "%d/%m/%Y", str).reset_index(), "dayfirst", Y),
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
    "a serial column": (serial(DAILY).reset_index(), "serial", DAILY),
    "numbers that only seem serial": (
        serial(DAILY),
        "serial",
        serial(DAILY).rename_axis(None),
        1,
    ),
    "198501": (coded(Y, "%Y%m"), "in code", Y),
    "198501 as text": (coded(Y, "%Y%m", str), "in code", Y),
    "1985.01": (coded(Y, "%Y.%m", float), "in code", Y),
    "19850101": (coded(DAILY, "%Y%m%d"), "in code", DAILY),
    "1985001": (coded(WEEKS, "%Y%j"), "in code", WEEKS),
    "weeks in code": (coded(WEEKS, "%G%V"), "in code", WEEKS),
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
    "long polars": (pl.from_pandas(LONG), "pivot", WIDE),
    "long lazy polars": (pl.from_pandas(LONG).lazy(), "pivot", WIDE),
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
    "no limit": (with_cell("ND"), "'ND'.*detection limit", with_cell("<0.5")),
    "a limit with a comma": (with_cell("<0,5"), "decimal comma", with_cell("<0.5")),
}


@pytest.mark.parametrize("name", MENDED)
def test_a_statement_mends_the_input(name):
    X, cause, meant, *choice = MENDED[name]
    message = complaint(X)
    assert re.search(cause, message), message
    steps = statements(message)
    first = [steps.pop()] if "Before that" in message else []
    scope = {"X": X.clone() if hasattr(X, "clone") else X.copy(deep=True), "pd": pd}
    if isinstance(X, pd.Series):
        scope["X"].index = X.index.copy()
    for statement in [*first, steps[choice[0] if choice else 0]]:
        exec(statement, scope)
    assert_reads_as(scope["X"], meant)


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
    "no unit": (lines(Y).replace("y\n", "y\n,-\n"), "units", Y),
    "a stray cell": (
        lines(with_cell("#VALUE!")),
        "'#VALUE!', at 1985-08-01",
        with_cell(np.nan),
    ),
    "a dash in the first row": (lines(with_cell("-", 0)), "'-'", with_cell(np.nan, 0)),
}


@pytest.mark.filterwarnings("ignore:Could not infer format", "ignore:Parsing dates")
@pytest.mark.parametrize("name", FILES)
def test_an_argument_mends_the_reading(name):
    text, cause, meant = FILES[name]

    def load(**options):
        return pd.read_csv(io.StringIO(text), index_col=0, parse_dates=True, **options)

    message = complaint(load())
    assert re.search(cause, message), message
    arguments = re.search(r"pd\.read_csv\(\.\.\., (.*?)\)[.,]", message)[1]
    assert_reads_as(eval(f"load({arguments})"), meant)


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
