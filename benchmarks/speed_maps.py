"""Maps of trends, beside the compiled Mann-Kendall test of ``skyborn``."""

import numpy as np
import xarray as xr

from skmultiscale.datasets import make_trend

KINDS = ("complete noise", "20% missing, own pattern", "with a step")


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
