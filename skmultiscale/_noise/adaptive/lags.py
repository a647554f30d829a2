"""Autocovariances are kept at a few hundred lags, and are straight in between."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from ..._utils.typing import Array

#: Every whole lag below this is kept. Models that oscillate must have faded by then.
DENSE_LAGS = 128


@lru_cache(maxsize=256)
def kept_lags(n_times: int, lattice: bool = True) -> Array:
    """Ascending lags from 0 to ``n_times - 1``, in steps."""
    n_times = max(n_times, 2)
    if lattice:
        lags = list(range(min(n_times, DENSE_LAGS + 1)))
        while lags[-1] < n_times - 1:
            lags.append(min(int(1.1 * lags[-1]), n_times - 1))
        out = np.array(lags, float)
    else:
        count = int(np.log(1e4 * n_times) / np.log(1.1))
        out = np.append(0, np.geomspace(1e-4, n_times - 1, count))
    out.flags.writeable = False
    return out


def interpolation(lags: Array, wanted: Array) -> sparse.csr_array:
    """The matrix that takes values at ``lags`` to those at ``wanted``; zero beyond."""
    left, share = neighbours(lags, wanted)
    inside = (wanted <= lags[-1] * (1 + 1e-9))[:, None]
    return sparse.csr_array(
        (
            (np.column_stack([1 - share, share]) * inside).ravel(),
            np.column_stack([left, left + 1]).ravel(),
            np.arange(0, 2 * len(wanted) + 1, 2),
        ),
        (len(wanted), len(lags)),
    )


@lru_cache(maxsize=4)
def to_every_lag(n_times: int) -> sparse.csr_array:
    """The matrix that takes values at the kept lags of regular times to all."""
    return interpolation(kept_lags(n_times), np.arange(n_times))


def interpolate(lags: Array, values: Array, wanted: Array) -> Array:
    """``interpolation(lags, wanted) @ values``, without the matrix."""
    left, share = neighbours(lags, wanted)
    inside = wanted <= lags[-1] * (1 + 1e-9)
    below, above = ((1 - share) * inside)[:, None], (share * inside)[:, None]
    return below * values[left] + above * values[left + 1]


def neighbours(lags: Array, wanted: Array) -> tuple[Array, Array]:
    """The kept lag below each wanted one, and the share of the way to the next."""
    place = np.interp(wanted, lags, np.arange(len(lags), dtype=float))
    left = np.minimum(place.astype(np.intp), len(lags) - 2)
    return left, place - left


def sum_weights(lags: Array) -> Array:
    """Weights that sum an autocovariance over all lags, of both signs."""
    widths = np.diff(lags)
    return np.append(widths, 0) + np.append(0, widths)
