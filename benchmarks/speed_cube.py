"""A cube larger than the workers' memory, from disk to disk."""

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

from ._tools import machine, table

TRIM = "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"
# Dask leaves its setting in the environment, so the cluster without it comes first.
CUBES = {False: [(250, None)], True: [(250, None), (1000, None), (1000, 2)]}


def through_a_cluster(n_rows, pool, client):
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
        maps = map_trends(
            xr.open_zarr(f"{folder}/cube", consolidated=False)["v"], pool=pool
        )
        maps.to_zarr(f"{folder}/maps", consolidated=False)
        taken = time.perf_counter() - start
        done.set()
    size = cube.nbytes / 1e9
    return [
        f"{size:.1f}",
        f"{n_rows * 1000:,}",
        pool,
        f"{taken:.0f}",
        f"{taken / size:.0f}",
        f"{max(peaks) / 1e6:.0f}",
    ]


def report():
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    cubes = []
    for trims, own in CUBES.items():
        limit = "1GB" if trims else "2GB"
        with (
            dask.config.set({} if trims else {TRIM: None}),
            LocalCluster(n_workers=2, memory_limit=limit, **settings) as cluster,
            Client(cluster) as client,
        ):
            label = "on" if trims else "off"
            cubes += [[label, *through_a_cluster(*cube, client)] for cube in own]
    return f"""
## A cube larger than memory

{machine()}

`map_trends` on white noise with 200 times, from Zarr to Zarr in chunks of 20 MB, on two local Dask
workers of one thread that are limited to 1 GB each, or to 2 GB without trimming:

{table(["[trimming](scaling.md#gridded-data)", "GB", "cells", "`pool`", "seconds", "seconds a GB", "most resident MB of a worker"], cubes)}
"""
