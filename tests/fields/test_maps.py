"""Cubes in, maps out."""

import re
import threading
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import false_discovery_control
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skmultiscale import (
    JumpTest,
    LongRunVarianceAdaptive,
    MultiscaleTrendTest,
    PiecewiseTrend,
    SeasonalAdjuster,
    TrendBand,
)
from skmultiscale._nulls.simulation import NULLS, MonteCarlo
from skmultiscale._utils import tasks
from skmultiscale.exceptions import SkippedSeriesWarning, UnitRootWarning
from skmultiscale.fields import _cells, map_trends

from ..support import caught, quiet
from ..ugly import clock, red

MONTHS = pd.date_range("2001", periods=96, freq="MS")
TEST = MultiscaleTrendTest(n_simulations=299)


def make_cube():
    rng = np.random.default_rng(0)
    y = red(rng, (96, 20), 0.2)
    y[:, :3] += clock(96) * [4, -4, 8]
    y[:, 3:4] += 6 * np.sin(np.pi * clock(96))
    y[:, 8:14][rng.random((96, 6)) < 0.2] = np.nan
    y[30:60, 14] = np.nan
    y[:, 15:] = np.nan
    coords = {"time": MONTHS, "lat": 50.0 + np.arange(4), "lon": np.arange(5.0)}
    cube = xr.DataArray(y.reshape(96, 4, 5), coords, attrs={"units": "K"})
    return cube.assign_coords(area=(("lat", "lon"), np.ones((4, 5))))


CUBE = make_cube()
YEARLY = FunctionTransformer(lambda X: X.groupby(X.index.year).mean())


@pytest.fixture(scope="module")
def maps():
    return map_trends(CUBE, TEST)


def assert_same(found, expected):
    for name, layer in expected.items():
        other = found[name].transpose(*layer.dims)
        if layer.dtype.kind == "f":
            assert_allclose(other, layer, 1e-6, err_msg=name)
        else:
            assert_array_equal(other, layer, err_msg=name)


def test_the_maps_hold_what_a_fit_gives(maps):
    cells = pd.DataFrame(CUBE.values.reshape(96, -1)[:, :15], MONTHS)
    test = TEST.fit(cells)
    flat = {name: layer.values.ravel() for name, layer in maps.items()}
    assert_allclose(flat["pvalue"][:15], test.pvalue_)
    assert_allclose(flat["slope_pvalue"][:15], test.slope()["pvalue"])
    power = np.log(flat["adjusted_pvalue"][:15].max()) / np.log(test.pvalue_.max())
    assert 0.8 < power < 1
    for name in ("", "slope_"):
        expected = false_discovery_control(flat[f"{name}pvalue"][:15] ** power)
        assert_allclose(flat[f"{name}adjusted_pvalue"][:15], expected)
    assert_array_equal(flat["slope_reject"], flat["slope_adjusted_pvalue"] <= 0.05)
    assert flat["slope_reject"][:3].all() and flat["slope_reject"].sum() <= 4
    assert_allclose(flat["slope_lower"][:15], test.slope()["lower"])
    assert list(np.flatnonzero(flat["reject"])) == [0, 1, 2, 3]
    rise, fall = test.episodes_.query("series == 3").itertuples()
    assert (flat["rise_start"][3], flat["fall_end"][3]) == (rise.start, fall.end)
    assert np.isnat(flat["fall_start"][0]) and np.isnan(flat["slope"][15:]).all()
    assert maps.slope.units == "K year-1" and set(maps.coords) == {"lat", "lon", "area"}


@quiet
def test_fit_takes_a_cube_in_any_order(maps):
    for cube in (
        CUBE,
        CUBE.transpose("lat", "time", "lon"),
        CUBE.expand_dims("level").chunk(),
    ):
        test = TEST.fit(cube)
        assert_allclose(test.pvalue_, maps.pvalue.values.ravel())
    assert TEST.fit(CUBE).episodes_["series"].iloc[0] == (50.0, 0.0)
    assert TrendBand(n_simulations=19).fit(CUBE[:, :1]).trend_.shape == (96, 5)
    with pytest.raises(ValueError, match="rename"):
        TEST.fit(xr.DataArray(CUBE.values))


@pytest.mark.parametrize(
    "chunks", [{"lat": 1, "lon": 2}, {"time": 10}, {"time": 50, "lon": 3}]
)
def test_chunks_do_not_matter_and_the_null_is_simulated_once(chunks, maps, monkeypatch):
    plans, run = [], MonteCarlo._run
    monkeypatch.setattr(
        MonteCarlo,
        "_run",
        lambda self, plan, add: plans.append(plan) or run(self, plan, add),
    )
    NULLS.clear()
    lazy = map_trends(CUBE.transpose("lon", "time", "lat").chunk(chunks), TEST)
    assert lazy.pvalue.chunks is not None and not plans
    assert_same(lazy.compute(), maps)
    assert (
        sum(
            getattr(plan, "corrected", False) and plan.bank.observed is None
            for plan in plans
        )
        == 1
    )


def two_workers(processes=False):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    return distributed.LocalCluster(
        n_workers=2, processes=processes, protocol="tcp", **settings
    )


def test_a_worker_that_is_closed_midway_changes_nothing(maps):
    distributed = pytest.importorskip("distributed")
    with two_workers() as cluster, distributed.Client(cluster) as client:
        gate = "gate"

        def held_up(block):
            distributed.Event(gate).wait(60)
            return block

        cube = CUBE.chunk({"lat": 1, "lon": 2})
        cube = cube.copy(data=cube.data.map_blocks(held_up, meta=cube.data._meta))
        future = client.compute(map_trends(cube, TEST))
        busy = []
        while not busy:
            time.sleep(0.01)
            busy = [
                w.name for w in list(cluster.scheduler.workers.values()) if w.processing
            ]
        opener = threading.Timer(0.3, distributed.Event(gate, client).set)
        opener.start()
        assert not future.done()
        cluster.sync(cluster.workers[busy[0]].close)
        opener.join()
        assert_same(future.result(), maps)
        assert len(cluster.scheduler.workers) == 1


def test_a_pipeline_is_the_estimator():
    seasonal = CUBE + 5 * np.cos(2 * np.pi * CUBE.time.dt.month / 12)
    pipeline = make_pipeline(SeasonalAdjuster(), TEST)
    found = map_trends(seasonal.chunk({"lon": 2}), pipeline).compute()
    one = TEST.fit(SeasonalAdjuster().fit_transform(seasonal[:, 1, 4].to_series()))
    assert (
        found.pvalue[1, 4] == pytest.approx(one.pvalue_) and found.reject[0, :4].all()
    )


@pytest.mark.parametrize(
    "times",
    [
        MONTHS,
        xr.date_range("2001", periods=96, freq="MS", calendar="360_day"),
        np.arange(1901, 1997),
    ],
    ids=["dates", "a model's calendar", "years"],
)
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_the_maps_can_be_written(times, tmp_path):
    found = map_trends(CUBE.assign_coords(time=times).chunk({"lat": 2}), TEST)
    found.to_netcdf(tmp_path / "maps.nc", engine="scipy")
    found.to_zarr(tmp_path / "maps.zarr")
    found = found.compute()
    assert found.rise_start.notnull()[0, 0] and found.rise_start.isnull()[0, 1]
    assert_same(xr.load_dataset(tmp_path / "maps.nc", engine="scipy"), found)
    assert_same(xr.open_zarr(tmp_path / "maps.zarr"), found)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("place", ["attrs", "encoding"])
def test_maps_of_uneven_chunks_are_written_with_their_grid_mapping(
    place, maps, tmp_path
):
    cube = CUBE.chunk({"lat": (1, 2, 1), "lon": (1, 4)}).assign_coords(crs=0)
    cube["area"].encoding["chunks"] = (3, 3)
    getattr(cube, place)["grid_mapping"] = "crs"
    map_trends(cube, TEST).to_zarr(tmp_path / "maps.zarr")
    found = xr.open_zarr(tmp_path / "maps.zarr")
    assert_same(found, maps)
    assert all(found[name].grid_mapping == "crs" for name in maps)
    assert cube["area"].encoding["chunks"] == (3, 3)


def test_the_unit_is_stated_only_if_the_pipeline_keeps_it():
    def slope(step):
        return map_trends(CUBE[:, :1], make_pipeline(step, TEST)).slope

    assert slope(SeasonalAdjuster()).units == "K year-1"
    assert "units" not in slope(StandardScaler()).attrs


def test_cells_that_cannot_be_tested_give_one_warning():
    cube = CUBE.copy()
    cube[3:, :, 0] = np.nan
    (message,) = caught(map_trends(cube.chunk({"lat": 1}), TEST).compute)
    assert isinstance(message, SkippedSeriesWarning) and "lon=0.0" in str(message)
    assert map_trends(cube * np.nan, TEST).pvalue.isnull().all()


def test_fresh_processes_give_the_same_maps_and_one_warning(maps):
    distributed, found = pytest.importorskip("distributed"), []
    cube = CUBE.pad(lon=(0, 1), constant_values=0)
    with two_workers(processes=True) as cluster, distributed.Client(cluster) as client:
        lazy = map_trends(cube.chunk({"lat": 1}), TEST)
        caught(lambda: found.append(lazy.compute()))
        assert len(client.get_events("warn")) == 1
    assert_same(found[0].isel(lon=slice(5)), maps)


@pytest.mark.parametrize("chunks", [None, {"lat": 2}])
def test_a_cube_that_is_still_packed(chunks, tmp_path):
    path, packing = tmp_path / "cube.nc", {"scale_factor": 0.01, "add_offset": 3.0}
    encoding = {"t": {"dtype": "int16", "_FillValue": -999, **packing}}
    CUBE.rename("t").to_netcdf(path, engine="scipy", encoding=encoding)
    read, packed, raw = (
        xr.load_dataset(path, engine="scipy", **options)["t"]
        for options in ({}, {"mask_and_scale": False}, {"decode_times": False})
    )
    found = map_trends(packed.chunk(chunks) if chunks else packed, TEST).compute()
    assert_same(found, map_trends(read, TEST))
    assert found.slope.units == "K year-1" and packed.min() == -999
    assert map_trends(raw, TEST).slope.units == "K year-1"
    for cell in (packed[:, 2, 0], packed[:, 2, 0].to_dataset()):
        assert TEST.fit(cell).pvalue_ == pytest.approx(found.pvalue[2, 0].item())
    with pytest.raises(ValueError, match="mask_and_scale=True"):
        map_trends(packed.astype(float).assign_attrs(packed.attrs))


def test_false_alarms_are_counted_over_the_whole_field():
    noise = np.random.default_rng(0).normal(size=96)
    wave = np.sin(np.pi * np.arange(96) / 3)

    def n_warnings(size, n_cells):
        cube = xr.DataArray(np.full((96, n_cells), np.nan), dims=("time", "x"))
        cube[:, 0] = noise + size * wave
        return len(caught(map_trends(cube.chunk({"x": 500}), TEST).compute))

    faintest = next(size for size in np.arange(0.5, 3, 0.1) if n_warnings(size, 1))
    assert not n_warnings(faintest, 2000) and n_warnings(3 * faintest, 2000)


def test_a_long_map_shows_one_bar_and_a_lazy_one_none(maps, monkeypatch, capsys):
    monkeypatch.setattr(_cells, "_FIT_VALUES", 96 * 4)
    monkeypatch.setattr(tasks, "LONG_SECONDS", 0)
    monkeypatch.setattr(tasks, "_is_watched", lambda: True)
    assert_same(map_trends(CUBE, TEST), maps)
    assert set(re.findall(r"(\w[\w ]*): +\d+%", capsys.readouterr().err)) == {"Mapping"}
    map_trends(CUBE.chunk(), TEST).compute()
    assert "%|" not in capsys.readouterr().err


def test_the_papers_method_gets_the_plain_adjustment():
    cube = CUBE[:, :1].assign_coords(time=np.arange(96))
    maps = quiet_maps(cube, clone(TEST).set_params(calibration="gaussian"))
    assert_allclose(maps.adjusted_pvalue[0], false_discovery_control(maps.pvalue[0]))


def quiet_maps(*arguments, **options):
    found = []
    caught(lambda: found.append(map_trends(*arguments, **options).compute()))
    return found[0]


def with_reference(reference, kind=MultiscaleTrendTest):
    return kind(long_run_variance=LongRunVarianceAdaptive(reference=reference))


@pytest.mark.parametrize("kind", [MultiscaleTrendTest, JumpTest])
def test_each_cell_has_its_own_reference(kind):
    cube = CUBE[:, :2, :2]
    times = xr.date_range("1850", periods=150, freq="MS", calendar="noleap")
    control = red(np.random.default_rng(5), (150, 4), 0.2) * [1, 2, 1.5, np.nan]
    control = xr.DataArray(
        control.reshape(150, 2, 2), [("t", times), cube.lat, cube.lon]
    )
    test = with_reference(control.transpose("lon", ...).chunk({"lon": 1}), kind)
    maps = quiet_maps(cube, test)
    for cell in ((..., 0, 1), (..., 1, 0)):
        one = with_reference(control[cell], kind)
        caught(one.fit, cube[cell])
        assert maps.pvalue[cell] == pytest.approx(one.pvalue_)
    assert maps.pvalue[1, 1].isnull() and "reference='...'" in maps.method
    assert test.long_run_variance.reference.ndim == 3
    one = with_reference(control[:, 0].mean("lon"), kind)
    caught(one.fit, cube[:, 0].mean("lon"))
    assert quiet_maps(cube, test, pool={"lon": 1}).pvalue[0, 0] == pytest.approx(
        one.pvalue_
    )


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(
    "test", [JumpTest(), JumpTest(order=1), PiecewiseTrend()], ids=repr
)
def test_maps_of_breaks(test, tmp_path):
    is_jump, years = getattr(test, "order", 1) == 0, np.arange(96) / 12
    cube = CUBE[:, 1:, 1].copy(data=red(np.random.default_rng(6), (96, 3), 0.2))
    cube[:, 0] += (
        9 * (years >= 5) - 5 * (years >= 2) if is_jump else 6 * (years - 5).clip(0)
    )
    cube[:, 2] = np.nan
    map_trends(cube.chunk({"lat": 2}), test).to_zarr(tmp_path / "maps.zarr")
    maps, one = (
        xr.load_dataset(tmp_path / "maps.zarr", engine="zarr"),
        test.fit(cube[:, 0]),
    )
    breaks = one.jumps_ if hasattr(one, "jumps_") else one.breaks_
    strongest = breaks.iloc[-1]
    assert_array_equal(maps.n_breaks, [len(breaks), 0, np.nan])
    assert list(maps.reject) == [True, False, False]
    assert maps.pvalue[0] == pytest.approx(one.pvalue_)
    for name in ("time", "earliest", "latest"):
        assert maps[f"break_{name}"][0] == strongest[name].to_datetime64()
    # The table has the size of a kink for each month.
    size = strongest.get("slope_change") or strongest["size"] * 12**test.order
    assert maps.break_size[0] == pytest.approx(size) and len(breaks) > is_jump
    assert maps.break_size.units == ("K" if is_jump else "K year-1")
    assert maps.break_time[1:].isnull().all()


def test_chance_gives_no_warning_of_random_walks_but_a_field_of_them_does():
    white = np.random.default_rng(7).normal(size=(40, 600))
    noise = red(np.random.default_rng(8), (40, 600), 0.3) + 3 * clock(40)
    heard = [
        {type(w) for w in caught(map_trends, xr.DataArray(y, dims=("time", "x")), TEST)}
        for y in (noise, white.cumsum(axis=0))
    ]
    assert [UnitRootWarning in own for own in heard] == [False, True]


def test_the_dimension_can_be_named(maps):
    bare = xr.DataArray(CUBE.values, dims=("step", "lat", "lon"))
    undated = map_trends(CUBE, clone(TEST).set_params(seasons=None))
    assert_allclose(map_trends(bare, TEST, dim="step").pvalue, undated.pvalue)
    assert map_trends(CUBE[:, 0, 0], TEST).pvalue == pytest.approx(maps.pvalue[0, 0])


@quiet
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((CUBE.values,), "DataArray"),
        ((CUBE.to_dataset(name="tas"),), "one variable"),
        ((xr.DataArray(CUBE.values),), "Name the dimension"),
        ((CUBE, make_pipeline(YEARLY, TEST)), "another kind of times"),
        ((CUBE, TrendBand()), "MultiscaleTrendTest"),
        ((CUBE, with_reference(CUBE[:, :2])), "own dimensions"),
        ((CUBE, with_reference(CUBE.expand_dims(member=2))), "one member"),
        ((CUBE, with_reference(CUBE.rename(lat="y", lon="x"))), "Rename them"),
        ((CUBE, MultiscaleTrendTest(derivative=2)), "derivative=1"),
        ((CUBE[:, 0], make_pipeline(PCA(2), TEST)), "mix, drop or rename"),
    ],
)
def test_what_cannot_be_mapped_is_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        map_trends(*arguments)
