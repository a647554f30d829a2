"""Maps of trends, beside the compiled Mann-Kendall test of ``skyborn``."""

import warnings

import numpy as np
import xarray as xr

from skmultiscale.datasets import make_trend
from skmultiscale.fields import map_trends

from ._tools import best_seconds, machine, table, with_numba

KINDS = ("complete noise", "20% missing, own pattern", "with a step")
N_CELLS = {40: 40_000, 200: 10_000, 1000: 1000}


def cube(n_times, kind, n_cells):
    y = make_trend(n_times, ar=0.3, n_series=n_cells, random_state=0)
    rng = np.random.default_rng(1)
    if kind == KINDS[1]:
        y[rng.random(y.shape) < 0.2] = np.nan
    if kind == KINDS[2]:
        dates = rng.integers(n_times // 4, 3 * n_times // 4, n_cells)
        y += 3 * y.std() * (np.arange(n_times)[:, None] >= dates)
    times = {"time": np.arange(n_times)}
    return xr.DataArray(y.reshape(n_times, -1, 100), times, ("time", "y", "x"))


def beside_hamed_rao(n_times, kind):
    from skyborn.calc import mann_kendall_multidim

    warnings.filterwarnings("ignore", category=RuntimeWarning, module="skyborn")
    own = cube(n_times, kind, N_CELLS[n_times])
    calls = [
        lambda: mann_kendall_multidim(own.to_numpy(), axis=0, test="hamed_rao"),
        lambda: map_trends(own),
    ]
    # Numba serves only the null of a long series.
    calls += [with_numba(calls[1])] * (n_times == max(N_CELLS))
    peer, ours, *compiled = best_seconds(*calls, repeats=3)
    both = "".join(f"; {peer / taken:.2f} with Numba" for taken in compiled)
    return f"{peer / ours:.2f} ({1e6 * ours / own[0].size:,.0f} µs){both}"


def with_seasons():
    """The time for a monthly cell with gaps of its own."""
    own = cube(200, KINDS[1], 500).assign_coords(
        time=xr.date_range("2001", periods=200, freq="MS")
    )
    return 1e6 * best_seconds(lambda: map_trends(own), repeats=2)[0] / own[0].size


def report():
    rows = [
        [f"{n:,}", f"{N_CELLS[n]:,}", *(beside_hamed_rao(n, kind) for kind in KINDS)]
        for n in N_CELLS
    ]
    return f"""
## Maps

{machine()}

How many times as fast `map_trends` is as `skyborn`'s compiled `mann_kendall_multidim(test="hamed_rao")`, on one core, with our time
for each cell in brackets. It includes the null, the slopes and the episodes. The noise is AR(1) with the coefficient 0.3, and each cell's
step has three standard deviations and a date of its own. Numba plays no part in the shorter series.

{table(["times", "cells", *KINDS], rows)}
These times are plain numbers. With monthly dates, seasons are fitted for each pattern of gaps, and a cell of 200 times with 20% missing takes {with_seasons():,.0f} µs.
"""
