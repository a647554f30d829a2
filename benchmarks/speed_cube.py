"""A cube larger than the workers' memory, from disk to disk."""

import os
import tempfile
import threading
import time

import dask
import dask.array as da
import numpy as np
import psutil
import xarray as xr
from distributed import Client, LocalCluster

from skmultiscale.fields import map_trends

from ._tools import machine, quietly, table

TRIM = "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"
# Dask leaves its setting in the environment, so the cluster without it comes first.
CUBES = {
    False: [(250, None, False), (2200, None, True)],
    True: [(250, None, False), (1000, None, False), (1000, 2, False)],
}


def made_up(n_rows, seasonal):
    """White noise; or that on dated months, with a yearly cycle and 20% gaps."""
    n_times, rng = 240 if seasonal else 200, da.random.default_rng(0)
    shape, chunks = (n_times, n_rows, 1000), (n_times, 25, 500)
    values, times = rng.standard_normal(shape, chunks=chunks), np.arange(n_times)
    if seasonal:
        values += 3 * np.sin(np.pi * times / 6)[:, None, None]
        values = da.where(rng.random(shape, chunks=chunks) < 0.2, np.nan, values)
        times = xr.date_range("2001", periods=n_times, freq="MS")
    return xr.DataArray(values, {"time": times}, ("time", "y", "x"), name="v")


def beside_memory(cube, folder):
    """The largest difference from the maps of two rows, if those are analysed in memory."""
    stored = xr.open_zarr(f"{folder}/maps", consolidated=False).isel(y=[0, -1])
    direct = quietly(map_trends, cube.isel(y=[0, -1]).compute())
    names = [
        name
        for name in direct
        if "adjusted" not in name and direct[name].dtype == float
    ]
    assert all(direct[name].isnull().equals(stored[name].isnull()) for name in names)
    return max(
        float(abs(direct[name] - stored[name]).fillna(0).max()) for name in names
    )


def through_a_cluster(n_rows, pool, seasonal, client):
    """The size of a cube on disk, the time to map it, and a worker's most resident memory."""
    cube = made_up(n_rows, seasonal)
    client.run(lambda: os.environ.update(SKMULTISCALE_NUMBA=f"{seasonal:d}"))
    workers = [psutil.Process(w.pid) for w in client.cluster.workers.values()]
    peaks, done = [], threading.Event()

    def watch():
        while not done.wait(0.05):
            peaks.append(max(worker.memory_info().rss for worker in workers))

    with tempfile.TemporaryDirectory() as folder:
        cube.to_zarr(f"{folder}/cube", consolidated=False)
        threading.Thread(target=watch, daemon=True).start()
        start = time.perf_counter()
        maps = map_trends(
            xr.open_zarr(f"{folder}/cube", consolidated=False)["v"], pool=pool
        )
        maps.to_zarr(f"{folder}/maps", consolidated=False)
        taken = time.perf_counter() - start
        done.set()
        assert all(worker.is_running() for worker in workers), "A worker was restarted."
        difference = "" if pool else f"{beside_memory(cube, folder):.0e}"
    size = cube.nbytes / 1e9
    return [
        "seasons and gaps" if seasonal else "plain",
        f"{size:.2f}",
        f"{n_rows * 1000:,}",
        pool,
        f"{taken:.0f}",
        f"{taken / size:.0f}",
        f"{max(peaks) / 1e6:.0f}",
        difference,
    ]


def report():
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    cubes = []
    for trims, listed in CUBES.items():
        limit = "1GB" if trims else "2GB"
        with (
            dask.config.set({} if trims else {TRIM: None}),
            LocalCluster(n_workers=2, memory_limit=limit, **settings) as cluster,
            Client(cluster) as client,
        ):
            label = "on" if trims else "off"
            cubes += [[label, *through_a_cluster(*cube, client)] for cube in listed]
    return f"""
## A cube larger than memory

{machine()}

`map_trends` from Zarr to Zarr, in chunks of about 20 MB, on two local Dask workers of one thread. Each is limited to 1 GB, or to 2 GB
without trimming. The plain cube is white noise with 200 times. The other has 240 dated months, a yearly cycle, and 20% of each cell's
values missing; its workers use Numba. The last column is the largest difference in any map between two of the rows and the same rows
analysed in memory, without Numba.

{table(["[trimming](scaling.md#gridded-data)", "cube", "GB", "cells", "`pool`", "seconds", "seconds a GB", "most resident MB of a worker", "difference"], cubes)}
"""
