"""The time axis: calendars, irregular times, units and look-ups."""

import datetime
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from skmultiscale._input.lookup import as_labels, positions
from skmultiscale._input.times import time_axis, when

RNG = np.random.default_rng(3)
MONTHS = pd.date_range("1995", periods=120, freq="MS")


def axis(index, uneven=True):
    return time_axis(index, len(index), uneven)


def each_year(days):
    starts = pd.date_range("2001", "2010", freq="YS")
    return pd.DatetimeIndex([s + pd.Timedelta(days=d) for s in starts for d in days])


def each_month(days):
    return pd.DatetimeIndex(
        [m.replace(day=min(d, m.days_in_month)) for m in MONTHS for d in days]
    )


def model(calendar, freq, start="0850"):
    return xr.date_range(
        start, periods=400, freq=freq, calendar=calendar, use_cftime=True
    )


_PENTADS = pd.date_range("2001", periods=73, freq="5D")
#: Each with its steps in a year.
CALENDARS = {
    "8-day": (each_year(range(0, 365, 8)), 46),
    "16-day": (each_year(range(0, 365, 16)), 23),
    "16-day, offset": (each_year(range(8, 365, 16)), 23),
    "16-day periods": (each_year(range(0, 365, 16)).to_period("D"), 23),
    "52 weeks": (each_year(range(0, 364, 7)), 52),
    "pentads by day": (each_year(range(0, 365, 5)), 73),
    "pentads by date": (
        pd.DatetimeIndex(
            [d.replace(year=y) for y in range(2001, 2010) for d in _PENTADS]
        ),
        73,
    ),
    "pentads by month": (each_month([1, 6, 11, 16, 21, 26]), 72),
    "dekads": (each_month([1, 11, 21]), 36),
    "ends of dekads": (each_month([10, 20, 31]), 36),
    "half-months": (each_month([1, 15]), 24),
    "ends of half-months": (each_month([15, 31]), 24),
    "three centuries": (
        pd.date_range("1700", "2250", freq="4W", unit="ns"),
        365.2425 / 28,
    ),
    "far periods": (pd.period_range("0100-01", periods=400, freq="M"), 12),
    **{
        f"{calendar} {freq}": (model(calendar, freq), per_year or days)
        for calendar, days in [("noleap", 365), ("360_day", 360), ("julian", 365.25)]
        for freq, per_year in [("D", None), ("MS", 12), ("ME", 12), ("YS", 1)]
    },
    "the reform of 1582": (model("standard", "D", "1582-03-01"), 365.2425),
    "model hours": (model("all_leap", "6h"), 4 * 366),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_a_calendar_is_a_lattice_and_its_absent_steps_get_their_dates(name):
    index, per_year = CALENDARS[name]
    kept = np.r_[:20, 22:45, 50:100, 101 : len(index)]
    for rows in (kept, kept[::-1]):
        times = axis(index[rows], uneven=False)
        assert list(times.labels) == list(index)
        assert_array_equal(times.rows, rows)
        assert times.steps_per_year == pytest.approx(per_year)
    assert_allclose(positions(times, index[[3, 47]]), [3, 47])


def _berlin(freq):
    return pd.date_range("2021-03-10", periods=400, freq=freq, tz="Europe/Berlin")


WANDERING = {
    "seconds": pd.date_range("2020", periods=400, freq="5min")
    + pd.to_timedelta(RNG.integers(-9, 9, 400), "s"),
    "local days in universal time": _berlin("D").tz_convert("UTC"),
    "universal hours on the local clock": _berlin("3h").tz_localize(None),
    "text with two offsets": _berlin("D").astype(str),
    "hours in text with two offsets": _berlin("2h").astype(str),
    "days since a start": pd.Index(
        (pd.period_range("1990", periods=400, freq="M").asfreq("D").asi8) * 1000
    ),
}


@pytest.mark.parametrize("name", WANDERING)
def test_stamps_that_wander_keep_their_lattice(name):
    kept = np.r_[:100, 130:300, 301:400]
    times = axis(WANDERING[name][kept], uneven=False)
    assert_array_equal(times.rows, kept)
    assert times.parsed.is_monotonic_increasing


DAYS = np.sort(RNG.choice(4000, 150, replace=False))
VISITS = pd.Timestamp("1990-01-01") + pd.to_timedelta(DAYS, "D")


@pytest.mark.parametrize(
    "index",
    [
        VISITS,
        VISITS.to_period("D"),
        VISITS.tz_localize("UTC"),
        VISITS - VISITS[0],
        pd.Index(DAYS),
        pd.Index(-9000 + DAYS / 7),
        model("noleap", "D")[0]
        + pd.Index([datetime.timedelta(int(d)) for d in DAYS], dtype=object),
    ],
    ids=lambda index: str(index.dtype),
)
def test_irregular_times_are_linear_in_real_time(index):
    times = axis(index)
    assert_allclose(times.positions, 1 + 149 * (DAYS - DAYS[0]) / np.ptp(DAYS))
    assert len(times) == 150
    assert_allclose(positions(times, index[[0, 9, 149]]), [0, 9, 149])
    with pytest.raises(ValueError, match="needs equal spacing") as refusal:
        axis(index, uneven=False)
    assert "resample" not in str(refusal.value)


def test_a_mostly_empty_lattice_is_one_only_for_methods_that_need_it():
    summers = MONTHS[MONTHS.month.isin([6, 7, 8])]
    assert len(axis(summers, uneven=False)) == 111
    assert len(axis(summers).positions) == 30
    assert axis(MONTHS[MONTHS.month > 4]).positions is None


def test_a_huge_lattice_is_not_allocated():
    seconds = pd.date_range("2000", periods=500, freq="s")
    for later in ("50D", "9000D"):
        tracemalloc.start()
        times = axis(seconds.append(seconds + pd.Timedelta(later)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert len(times) == 1000 and peak < 2e6
        assert (np.diff(times.positions) > 0).all()


@pytest.mark.parametrize(
    ("index", "auto", "words"),
    [
        (MONTHS, (1 / 12, "year"), "4 years"),
        (MONTHS.to_period("M"), (1 / 12, "year"), "4 years"),
        (
            pd.date_range("2000", periods=99, freq="9h"),
            (9 / 24 / 365.2425, "year"),
            "18 days",
        ),
        (pd.Index(np.arange(1800, 2000, 5)), (5, "year"), "240 years"),
        (pd.Index(np.arange(0, 500, 10), name="year"), (10, "year"), "480 years"),
        (
            pd.Index(np.arange(0, 500, 10), name="depth"),
            (10, "unit"),
            "480 units of the index",
        ),
        (pd.RangeIndex(99), (1, "step"), "48 steps"),
        (pd.Index(list("abcdef")), (1, "step"), "48 steps"),
        (pd.timedelta_range(0, periods=99, freq="10s"), (1, "step"), "8 minutes"),
    ],
)
def test_the_natural_unit(index, auto, words):
    length, unit = axis(index).step_length("auto")
    assert (length, unit) == (pytest.approx(auto[0]), auto[1])
    assert axis(index).duration(48) == words


def test_durations_in_steps():
    days = axis(pd.date_range("2000", periods=99))
    for month in (
        "30D",
        "30 days",
        "720h",
        pd.Timedelta(days=30),
        datetime.timedelta(30),
        np.timedelta64(30, "D"),
    ):
        assert days.steps(month) == pytest.approx(30)
    assert axis(MONTHS).steps("4 years") == pytest.approx(48)
    assert axis(MONTHS).steps(np.timedelta64(3, "M")) == pytest.approx(3)
    assert axis(MONTHS).step_length("decade") == (pytest.approx(1 / 120), "decade")
    assert axis(VISITS).step_length("day")[0] == pytest.approx(np.ptp(DAYS) / 149)
    for bad in ("30", "6MS", "soon", "-3D", "0 days"):
        with pytest.raises(ValueError, match="not a positive duration"):
            days.steps(bad)
    plain = axis(pd.RangeIndex(99))
    assert plain.steps_per_year is None
    for call in (lambda: plain.step_length("decade"), lambda: plain.steps("30D")):
        with pytest.raises(ValueError, match="no dates"):
            call()


def test_times_are_looked_up_in_any_spelling():
    for index in (
        MONTHS,
        MONTHS.to_period("M"),
        MONTHS.tz_localize("Asia/Tokyo"),
        model("360_day", "MS", "1995"),
    ):
        for label in (
            "1996",
            "1996-01",
            "1996-01-01",
            pd.Timestamp("1996"),
            datetime.date(1996, 1, 1),
        ):
            assert positions(axis(index), as_labels(label)) == [12]
        with pytest.raises(ValueError, match="not of the kind"):
            positions(axis(index), as_labels(1996))


def test_labels_in_words():
    assert when(MONTHS[0]) == when(MONTHS.tz_localize("CET")[0]) == "1995-01-01"
    assert when(model("360_day", "ME")[1]) == "0850-02-30"
    assert when(pd.Timestamp("2000-01-01 06:00")) == "2000-01-01 06:00:00"


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([f"Mark {k}" for k in range(50)]),
        pd.Index(np.arange(20_000, 60_000, 50), name="age"),
        pd.Index(np.round(1990 + np.arange(300) / 10, 1)),
        pd.Index(np.round(1990 + np.arange(300) / 12, 2)),
        pd.date_range("1970", periods=500, freq="ms"),
        pd.date_range("1990", periods=50, freq="YS") + pd.Timedelta(days=6),
        MONTHS + pd.to_timedelta(RNG.integers(0, 12, 120), "D"),
        MONTHS[MONTHS.month.isin([6, 7, 8])],
    ],
)
def test_sound_labels_are_not_taken_for_misread_ones(index):
    assert len(axis(index)) == len(index)
