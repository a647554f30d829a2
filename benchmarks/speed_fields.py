"""Many series: beside pyMannKendall, on two workers, and a cube larger than memory."""

import tempfile
import threading
import time

import dask.array as da
import numpy as np
import psutil
import pymannkendall
import xarray as xr
from distributed import Client, LocalCluster

from skmultiscale import MultiscaleTrendComparison, MultiscaleTrendTest
from skmultiscale.datasets import make_panel, make_trend
from skmultiscale.fields import map_trends

from ._tools import Rate, best_seconds, machine, seconds, table

N_SERIES, _LOOPED, _PARTS = 100_000, 100, 5


def field(n_series, missing=0.0):
    y = make_trend(200, ar=0.5, n_series=n_series, random_state=0)
    y[np.random.default_rng(1).random(y.shape) < missing] = np.nan
    return y


def beside_hamed_rao(missing):
    y, test = field(N_SERIES, missing), MultiscaleTrendTest()

    def loop():
        with np.errstate(invalid="ignore"):
            return [
                pymannkendall.hamed_rao_modification_test(own) for own in y.T[:_LOOPED]
            ]

    before = [seconds(loop) for _ in range(_PARTS)]
    own = seconds(lambda: test.fit(y))
    looped = np.median(before + [seconds(loop) for _ in range(_PARTS)]) / _LOOPED
    return [
        f"{missing:.0%}",
        f"{own:.0f}",
        f"{looped * N_SERIES / own:.1f}",
        Rate.of(test.reject_),
    ]


def two_workers(name, estimator, X):
    one, two = best_seconds(
        *(lambda n=n: estimator.set_params(n_jobs=n).fit(X) for n in (1, 2)), repeats=2
    )
    return [name, f"{one:.1f}", f"{one / two:.2f}"]


def through_a_cluster(n_rows, client):
    """The size of a cube on disk, the time to map it, and a worker's most resident memory."""
    shape, chunks = (200, n_rows, 1000), (200, 25, 500)
    values = da.random.default_rng(0).standard_normal(shape, chunks=chunks)
    cube = xr.DataArray(values, {"time": np.arange(200)}, ("time", "y", "x"), name="v")
    workers = [psutil.Process(w.pid) for w in client.cluster.workers.values()]
    peaks, done = [], threading.Event()

    def watch():
        while not done.wait(0.05):
            peaks.append(max(worker.memory_info().rss for worker in workers))

    with tempfile.TemporaryDirectory() as folder:
        cube.to_zarr(f"{folder}/cube", consolidated=False)
        threading.Thread(target=watch, daemon=True).start()
        start = time.perf_counter()
        maps = map_trends(xr.open_zarr(f"{folder}/cube", consolidated=False)["v"])
        maps.to_zarr(f"{folder}/maps", consolidated=False)
        taken = time.perf_counter() - start
        done.set()
    size = cube.nbytes / 1e9
    return [
        f"{size:.1f}",
        f"{n_rows * 1000:,}",
        f"{taken:.0f}",
        f"{taken / size:.0f}",
        f"{max(peaks) / 1e6:.0f}",
    ]


def report():
    loops = [beside_hamed_rao(missing) for missing in (0, 0.2)]
    workers = [
        two_workers("30,000 complete series", MultiscaleTrendTest(), field(30_000)),
        two_workers(
            "the bootstrap of 20 series",
            MultiscaleTrendTest(calibration="bootstrap"),
            field(20),
        ),
        two_workers(
            "a panel of 30 series of 500",
            MultiscaleTrendComparison(),
            make_panel(500, group_sizes=(10,) * 3, random_state=0)[0],
        ),
    ]
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, memory_limit="1GB", **settings) as cluster,
        Client(cluster) as client,
    ):
        cubes = [through_a_cluster(n_rows, client) for n_rows in (250, 2500)]
    return f"""
## Fields

{machine()}

One default fit of {N_SERIES:,} trendless AR(1) series of 200 values on one core, with values missing at random,
beside a loop of `pymannkendall.hamed_rao_modification_test` over {_LOOPED} of them, timed before and after.
Series with strong steps or waves cost more. Numba plays no part at this length.

{table(["missing", "seconds", "times faster than the loop", "size at 5%"], loops)}
With `n_jobs=2`, once the workers have started. Worker processes keep their nulls between repeats, so the bootstrap overstates the gain.

{table(["fit", "seconds on one worker", "times faster on two"], workers)}
`map_trends` on white noise with 200 times, from Zarr to Zarr in chunks of 20 MB, on two local Dask
workers of one thread that are limited to 1 GB each:

{table(["GB", "cells", "seconds", "seconds a GB", "most resident MB of a worker"], cubes)}
"""
