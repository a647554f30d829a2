"""xarray's metadata, which estimators and maps decode alike."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from skmultiscale import MultiscaleTrendTest
from skmultiscale.fields import map_trends

from ..support import caught
from .reading import read

TEST = MultiscaleTrendTest(n_simulations=19)
MONTHS = pd.date_range("2000", periods=48, freq="MS")
BYTES = np.random.default_rng(0).integers(10, 200, 48)
FLAGGED = np.arange(48) % 8 == 3


def stored(flag, dtype, **attrs):
    values = np.where(FLAGGED, flag, BYTES).astype(dtype)
    return xr.DataArray(values, {"time": MONTHS}, "time", "v", attrs)


#: A variable as it is stored, and the scale and offset that give its values.
STORED = {
    "a range": (stored(250, "u1", valid_range=np.array([0, 200], "u1")), 1, 0),
    "a range as text": (stored(250, "u1", valid_range="0, 200"), 1, 0),
    "a least value": (stored(-5, "i2", valid_min=np.int16(0)), 1, 0),
    "a largest value": (stored(250, "i2", valid_max=np.int16(BYTES.max())), 1, 0),
    "several codes": (stored(-2, "i2", missing_value=np.array([-1, -2], "i2")), 1, 0),
    "a code too precise": (stored(-99.9, "f4", nodata=-99.9), 1, 0),
    "unsigned": (stored(255, "i1", _Unsigned="true", _FillValue=np.int8(-1)), 1, 0),
    "an unsigned range": (
        stored(253, "i1", _Unsigned="true", valid_range=np.array([0, -6], "i1")),
        1,
        0,
    ),
    "packed": (
        stored(-9, "i2", scale_factor=0.5, add_offset=3.0, _FillValue=-9),
        0.5,
        3,
    ),
    "a packed range": (
        stored(
            900,
            "i2",
            scale_factor=np.float32(0.01),
            valid_range=np.array([BYTES.min(), BYTES.max()], "i2"),
        ),
        0.01,
        0,
    ),
    "a negative scale": (
        stored(900, "i2", scale_factor=-0.5, valid_max=np.int16(300)),
        -0.5,
        0,
    ),
    "an unpacked range": (
        stored(
            900, "i2", scale_factor=0.1, add_offset=200.0, valid_range=[200.0, 230.0]
        ),
        0.1,
        200,
    ),
}


@pytest.mark.filterwarnings("ignore:Values outside the valid range")
@pytest.mark.parametrize("name", STORED)
def test_values_are_decoded_whether_or_not_xarray_has(name):
    raw, scale, offset = STORED[name]
    expected = pd.Series(np.where(FLAGGED, np.nan, scale * BYTES + offset), MONTHS)
    before, forms = raw.copy(deep=True), [raw, raw.chunk()]
    if name != "several codes":  # xarray warns of those.
        forms.append(xr.decode_cf(raw.to_dataset())["v"])
    for X in (*forms, raw.to_dataset()):
        assert_allclose(read(X).values[:, 0], expected, rtol=1e-6)
    for X in forms:
        slope = map_trends(X, TEST).slope.compute()
        assert slope == pytest.approx(TEST.fit(expected).slope_, rel=1e-4)
    xr.testing.assert_identical(raw, before)


def along(values, name="time", **attrs):
    return xr.DataArray(BYTES, {name: (name, values, attrs)}, name)


COUNT = np.arange(48.0)


@pytest.mark.parametrize(
    ("X", "first"),
    [
        (along(1800 + COUNT, units="months since 1850-01-01"), 2000),
        (along(COUNT, "T", units="months since 2000-07", calendar="360"), 2000.5),
        (along(150 + COUNT / 12, units="years since 1850-1-1"), 2000),
        (
            along(
                54000 + 30 * COUNT,
                "t",
                units="days since 1850-01-01",
                calendar="360_day",
            ),
            2000,
        ),
        (along(24.0 * (MONTHS - MONTHS[0]).days, units="hours since 2000-01-01"), 2000),
        (along(COUNT).assign_coords(year=("time", 2000 + COUNT / 12)), 2000),
        (
            along(COUNT, "k").assign_coords(
                date=("k", MONTHS), made=("k", MONTHS[[0] * 48])
            ),
            2000,
        ),
        (along(2000 + COUNT / 12, "k", units="years"), 2000),
    ],
)
def test_times_are_found_and_keep_their_calendar(X, first):
    X = (X + 20 * COUNT).expand_dims("x")
    expected = TEST.fit(pd.Series(X.values[0], MONTHS)).slope_
    maps = map_trends(X, TEST)
    assert TEST.fit(X).slope_ == pytest.approx(expected) == maps.slope.item()
    start = (
        maps.rise_start
        if maps.rise_start.dtype.kind == "f"
        else maps.rise_start.dt.year
    )
    assert first <= start.item() < first + 4 and maps.slope.units == "year-1"


def test_dates_of_the_stations_are_not_the_times():
    X = xr.DataArray(
        BYTES.reshape(2, 24), {"year": range(2000, 2024)}, ("site", "year")
    )
    assert read(X.assign_coords(opened=("site", MONTHS[:2]))).values.shape == (24, 2)


def test_ages_are_known_by_their_attributes():
    for use in (read, lambda X: map_trends(X, TEST)):
        (message,) = caught(use, along(100 * COUNT, units="years before 1950"))
        assert "before present" in str(message)


def test_durations_are_counted_in_days():
    X = along(MONTHS).astype("m8[D]").where(~FLAGGED)
    assert_allclose(read(X).values[:, 0], np.where(FLAGGED, np.nan, BYTES))
    assert map_trends(X, TEST).slope.units == "days year-1"


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("100", (100, 1), (100, 12)),
        (99, (99, 1), (99, 12)),
        ("0101-1", (101, 1), (101, 1)),
    ],
)
def test_a_models_year_is_no_prefix(text, first, last):
    dates = xr.date_range("0098", periods=48, freq="MS", calendar="noleap")
    test = TEST.fit(xr.DataArray(BYTES, {"time": dates}))
    start, end = test.slope(text)["start"][0], test.slope(None, text)["end"][0]
    assert ((start.year, start.month), (end.year, end.month)) == (first, last)
    with pytest.raises(ValueError, match="not within"):
        test.slope("10")
