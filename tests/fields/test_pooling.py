"""Neighbourhoods, and what a field teaches about its noise."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skmultiscale import MultiscaleTrendTest
from skmultiscale._noise.adaptive.learning import independent_series
from skmultiscale.fields import _blocks, _learning, map_trends
from skmultiscale.fields._metadata import Parts
from skmultiscale.fields._neighbours import find_neighbours
from skmultiscale.fields._pooling import Pooling, _pooled

from ..support import quiet
from ..ugly import red
from .test_maps import assert_same, with_reference

TEST = MultiscaleTrendTest(n_simulations=199)
SHORT = MultiscaleTrendTest(n_simulations=199, long_run_variance="short-memory")
GLOBE = np.arange(0, 360, 45.0)


def make_cube(lon=GLOBE, n_lat=5, n_times=30, missing=0.1, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=(n_times, n_lat, len(lon))) + 9 * rng.normal(size=len(lon))
    y[rng.random(y.shape) < missing] = np.nan
    y[:, 1, 1:3] = y[: 12 * (missing > 0), 3, :2] = np.nan
    coords = {"time": np.arange(n_times), "lat": np.arange(n_lat * 1.0), "lon": lon}
    return xr.DataArray(y, coords)


def pooled(cube, pool):
    cube = cube.transpose(..., "time")
    pooling = Pooling(find_neighbours(cube, pool), Parts({"values": cube.time}))
    return np.moveaxis(np.asarray(pooling(cube.data)), -1, 0)


def comparable_part(y, own):
    """The neighbours without a long gap, at the well covered times of the cell's own period."""
    times, kept = np.flatnonzero(~np.isnan(own)), []
    for column in y.T:
        longest = run = 0
        for value, own_value in zip(column, own, strict=True):
            run = run + (not np.isnan(own_value)) if np.isnan(value) else 0
            longest = max(longest, run)
        kept.append(longest <= max(0.1 * len(times), 3))
    y = y[:, kept]
    y[: times[0]] = y[times[-1] + 1 :] = np.nan
    counts = (~np.isnan(y)).sum(axis=1)
    y[counts <= counts[times].mean() / 2] = np.nan
    return y


def literal(cube, radius, spacing):
    """The time effects of a regression on dummies, for the cells near each."""
    out, lon = np.full(cube.shape, np.nan), cube.lon.values
    for i, j in np.argwhere(cube.notnull().any("time").values):
        near = np.abs((lon - lon[j] + 180) % 360 - 180) < (radius + 0.5) * spacing
        y = cube.values[:, max(i - radius, 0) : i + radius + 1][..., near]
        y = comparable_part(y.reshape(len(y), -1), cube.values[:, i, j])
        t, c = np.nonzero(~np.isnan(y))
        design = np.hstack([np.eye(len(y))[t], np.eye(y.shape[1])[c]])
        effects = np.linalg.lstsq(design, y[t, c], rcond=None)[0]
        out[t, i, j] = effects[t] + effects[len(y) :].mean()
    return out


@pytest.mark.parametrize("chunks", [None, {"lat": 2, "lon": 1}])
@pytest.mark.parametrize(
    ("lon", "spacing"),
    [
        (GLOBE, 45),
        (GLOBE[::-1] - 180, 45),
        (np.arange(0, 360, 90.0), 90),
        (np.arange(10, 80, 10.0), 10),
        ([160, 170, 180, -170, -160], 10),
        ([0, 10, 20, 330, 340, 350], 10),
        ([0, 10, 20, 90, 160, 170], 10),
    ],
    ids=["globe", "westward", "small", "region", "date line", "Greenwich", "holes"],
)
def test_a_neighbourhood_has_the_literal_index(lon, spacing, chunks):
    cube = make_cube(lon)
    found = pooled(cube.chunk(chunks) if chunks else cube, 2)
    assert_allclose(found, literal(cube, 2, spacing), atol=1e-5)
    assert np.isnan(found[:, 1, 1:3]).all()


def test_other_ways_to_give_the_longitude():
    cube = make_cube()
    expected = pooled(cube, 2)
    cyclic = xr.concat([cube, cube[..., :1].assign_coords(lon=[360.0])], "lon")
    assert_allclose(pooled(cyclic, 2), expected[..., [*range(8), 0]])
    curved = xr.DataArray(cube.values, dims=("time", "j", "i"))
    assert not np.allclose(pooled(curved, 2), expected, equal_nan=True)
    lon = ("j", "i"), (GLOBE + 100 + np.arange(5)[:, None]) % 360
    assert_allclose(pooled(curved.assign_coords(nav_lon=lon), 2), expected)
    members = xr.concat([cube, 2 * cube], "member")
    assert_allclose(pooled(members, 2)[:, 1], 2 * expected)
    assert_allclose(
        pooled(cube, {"lon": 2})[:, :1], literal(cube[:, :1], 2, 45), atol=1e-5
    )


@quiet
def test_pooled_maps_are_those_of_the_means_and_their_errors():
    cube = make_cube(missing=0)
    errors = xr.ones_like(cube) + 3 * (cube.time > 15)
    errors = errors.where(cube.lon > 0, 2.0)
    maps = map_trends(cube, SHORT, pool=1, standard_errors=errors)
    near = {"lat": [3, 4], "lon": [7, 0, 1]}
    one = SHORT.fit(
        cube.isel(near).mean(["lat", "lon"]),
        standard_errors=np.sqrt((errors.isel(near) ** 2).sum(["lat", "lon"])),
    )
    assert maps.slope_pvalue[4, 0] == pytest.approx(one.slope()["pvalue"][0])
    assert maps.attrs["pool"] == "1"


@quiet
@settings(max_examples=2, deadline=None, derandomize=True)
@given(st.integers(1, 7), st.integers(1, 4))
def test_neither_chunks_nor_the_first_longitude_matter(shift, size):
    cube = make_cube(missing=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_learning, "_MAX_CELLS", 20)
        expected = map_trends(cube, TEST, pool=1)
        other = (3 * cube).roll(lon=shift, roll_coords=True).transpose("lon", ...)
        lazy = map_trends(other.chunk({"lat": size + 1, "lon": 4}), TEST, pool=1)
        assert lazy.pvalue.chunks is not None
        found = lazy.compute().sortby("lon")
    assert_same(found, expected[["pvalue", "slope_adjusted_pvalue", "rise_start"]])


@quiet
def test_a_large_field_is_learned_in_tiles_whatever_its_chunks(monkeypatch):
    cube = make_cube(missing=0)
    whole = map_trends(cube, TEST, pool=1)
    monkeypatch.setattr(_blocks, "_TILE_VALUES", cube.size // 3)
    tiled = map_trends(cube, TEST, pool=1)
    assert_same(map_trends(cube.chunk({"lon": 3}), TEST, pool=1).compute(), tiled)
    assert_allclose(tiled.slope, whole.slope)
    assert not np.allclose(tiled.slope_pvalue, whole.slope_pvalue, equal_nan=True)


@quiet
def test_the_field_narrows_the_intervals_unless_its_cells_are_copies():
    y = red(np.random.default_rng(1), (40, 400), 0.3)
    assert independent_series(y) > 100
    assert independent_series(y[:, :5].repeat(80, axis=1)) == pytest.approx(5, abs=1)

    def widths(values):
        cube = xr.DataArray(values.reshape(40, 20, 20), dims=("time", "y", "x"))
        means = cube.copy(data=pooled(cube, 1))
        maps = map_trends(cube, TEST, pool=1), map_trends(means, TEST)
        return [(own.slope_upper - own.slope).mean().item() for own in maps]

    learned, alone = widths(y)
    assert learned < 0.9 * alone
    assert_allclose(*widths(y[:, :1].repeat(400, axis=1)), rtol=0.01)


@quiet
@pytest.mark.parametrize("fault", ["late starts", "gaps that the reference lacks"])
def test_an_uneven_coverage_keeps_the_level(fault):
    rng = np.random.default_rng(3)
    y, control = rng.normal(size=(40, 45, 45)), rng.normal(size=(120, 45, 45))
    test, centres = TEST, np.s_[1::3, 1::3]  # Their neighbourhoods do not overlap.
    if fault == "late starts":
        starts = rng.integers(0, 30, (45, 45))
        starts[centres] = 0
        y[np.arange(40)[:, None, None] < starts] = np.nan
        stacks = {"values": y}
    else:
        y[rng.random(y.shape) < 0.4] = np.nan
        stacks = {"values": y, "reference": control}
    means = _pooled(
        {
            k: v.reshape(-1, 15, 3, 15, 3).transpose(1, 3, 2, 4, 0).reshape(225, 9, -1)
            for k, v in stacks.items()
        }
    )
    if "reference" in means:
        test = with_reference(means["reference"].T)
    share = np.mean(test.fit(means["values"].T).slope()["pvalue"] <= 0.2)
    assert abs(share - 0.2) < 3 * np.sqrt(0.2 * 0.8 / 225)


@quiet
def test_a_cell_whose_reference_is_constant_is_not_pooled():
    cube, control = (
        make_cube(missing=0)[:, 2:, :4],
        make_cube(missing=0, seed=1)[:, 2:, :4],
    )
    at_sea = cube.lon > 0
    coded, masked = (
        map_trends(X, with_reference(control.where(at_sea, 0)), pool=1)
        for X in (cube, cube.where(at_sea))
    )
    assert_same(coded, masked)
    assert coded.pvalue.count() == 9


def test_a_constant_or_infinite_cell_does_not_spread():
    cube = make_cube()
    coded = cube.copy()
    coded[:, 1, 1:3] = -999
    assert_allclose(pooled(coded, 1)[:, [0, 2]], pooled(cube, 1)[:, [0, 2]])
    assert (pooled(coded, 1)[:, 1, 1:3] == -999).all()
    cube[3, 2, 2] = np.inf
    with pytest.raises(ValueError, match="infinity.*lat=2.0, lon=90.0"):
        map_trends(cube, TEST, pool=1)


def test_no_pool_is_a_pool_of_zero():
    cube = make_cube(missing=0)
    assert_array_equal(
        map_trends(cube, TEST, pool=0).pvalue, map_trends(cube, TEST).pvalue
    )


@pytest.mark.parametrize(
    ("cube", "pool", "message"),
    [
        (make_cube(), -1, "pool"),
        (make_cube(), 1.5, "pool"),
        (make_cube(), {"time": 1}, "lie along"),
        (make_cube()[..., [0, 3, 1, 2]], 1, "sortby"),
        (make_cube()[:, [0, 3, 1, 2]], 1, "sortby"),
        (make_cube()[:, 0].rename(lon="station"), 1, "RegionalIndex"),
        (make_cube().rename(lat="member", lon="level"), 1, "Name those"),
        (make_cube()[:, 0].swap_dims(lon="cell"), 1, "Name those"),
        (make_cube().assign_coords(lat=list("abcde")), 1, "no positions"),
        (make_cube(np.arange(40.0), 40), 20, "coarsen"),
    ],
)
def test_what_cannot_be_pooled_is_refused(cube, pool, message):
    with pytest.raises((TypeError, ValueError), match=message):
        map_trends(cube, pool=pool)
