"""Simulated fields, for the study of maps and for setting its constants."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

SIDE, RADIUS = 40, 8
DISTANCE = np.hypot(*(np.indices((SIDE, SIDE)) - (SIDE - 1) / 2))
DISC = DISTANCE <= RADIUS


def field(
    seed, n_times, ar=0.3, share=0.25, width=2, height=0.0, missing=0.0, late=0.0
):
    """AR(1) noise of unit variance, of which a share is smooth in space; a disc rises.

    A pair of coefficients gives those at the western and the eastern edge. A share ``late`` of the
    cells start at a time of their own, in the first three quarters of the record.
    """
    rng, ar = np.random.default_rng(seed), np.linspace(*np.broadcast_to(ar, 2), SIDE)
    own, shared = rng.standard_normal((2, n_times, SIDE, SIDE))
    shared = gaussian_filter(shared, (0, width, width), mode="wrap")
    y = np.sqrt(1 - share) * own + np.sqrt(share) * shared / shared.std()
    for t in range(1, n_times):
        y[t] = ar * y[t - 1] + np.sqrt(1 - ar**2) * y[t]
    y += height * np.linspace(0, 1, n_times)[:, None, None] * DISC
    y[rng.random(y.shape) < missing] = np.nan
    starts = (
        rng.integers(0, 0.75 * n_times, DISC.shape) * (rng.random(DISC.shape) < late)
        if late
        else 0
    )
    y[np.broadcast_to(np.arange(n_times)[:, None, None] < starts, y.shape)] = np.nan
    return xr.DataArray(y, {"time": np.arange(n_times)}, ("time", "y", "x"))
