"""Maps of trends, beside the compiled Mann-Kendall test of ``skyborn``."""

import warnings
from unittest import mock

import numpy as np
import xarray as xr

from skmultiscale import JumpTest, PiecewiseTrend
from skmultiscale import _constants as constants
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


def hamed_rao(values):
    from skyborn.calc import mann_kendall_multidim

    warnings.filterwarnings("ignore", category=RuntimeWarning, module="skyborn")
    return mann_kendall_multidim(values.to_numpy(), axis=0, test="hamed_rao")


def beside_hamed_rao(n_times, kind):
    values = cube(n_times, kind, N_CELLS[n_times])
    calls = [
        lambda: hamed_rao(values),
        lambda: map_trends(values),
    ]
    # Without dates, Numba serves only the null of a long series.
    calls += [with_numba(calls[1])] * (n_times == max(N_CELLS))
    peer, ours, *compiled = best_seconds(*calls, repeats=3)
    both = "".join(f"; {peer / taken:.2f} with Numba" for taken in compiled)
    return f"{peer / ours:.2f} ({1e6 * ours / values[0].size:,.0f} µs){both}"


def with_seasons():
    """Rows for 240 months with gaps: as a plain array, with dates, and with a cycle too."""
    plain = cube(240, KINDS[1], 5000)
    dated = plain.assign_coords(time=xr.date_range("2001", periods=240, freq="MS"))
    seasonal = dated + 3 * np.sin(np.pi * dated.time.dt.month / 6)
    cubes = {"no dates": plain, "dates": dated, "dates and a yearly cycle": seasonal}
    calls = [lambda values=values: map_trends(values) for values in cubes.values()]
    calls += map(with_numba, calls[1:])
    peer, *ours = best_seconds(lambda: hamed_rao(plain), *calls, repeats=3)
    names = [*cubes, *(f"{name}, with Numba" for name in list(cubes)[1:])]
    return [
        [
            name,
            f"{peer / taken:.2f} ({1e6 * taken / 5000:,.0f} µs)",
            f"{taken / ours[0]:.1f}",
        ]
        for name, taken in zip(names, ours, strict=True)
    ]


def of_breaks(estimator, kind):
    """The time for a cell, that time over the peer's, and how much the early end saves."""
    values = cube(100, kind, 600)

    def breaks():
        map_trends(values, estimator)

    in_full = mock.patch.object(constants, "NO_SIGN_OF_BREAKS", (np.inf, 0, 0, 0))(
        breaks
    )
    ours, full, peer = best_seconds(
        breaks, in_full, lambda: hamed_rao(values), repeats=2
    )
    return [f"{1e3 * ours / 600:.1f}", f"{ours / peer:,.0f}", f"{full / ours:.1f}"]


def report():
    rows = [
        [f"{n:,}", f"{N_CELLS[n]:,}", *(beside_hamed_rao(n, kind) for kind in KINDS)]
        for n in N_CELLS
    ]
    breaks = [
        [f"`{type(estimator).__name__}`", kind, *of_breaks(estimator, kind)]
        for estimator in (JumpTest(), PiecewiseTrend())
        for kind in KINDS[::2]
    ]
    return f"""
## Maps

{machine()}

How many times as fast `map_trends` is as `skyborn`'s compiled `mann_kendall_multidim(test="hamed_rao")`, on one core, with our time
for each cell in brackets. It includes the null, the slopes and the episodes. The noise is AR(1) with the coefficient 0.3, and each cell's
step has three standard deviations and a date of its own. Numba plays no part in the shorter series.

{table(["times", "cells", *KINDS], rows)}
Those times are plain numbers. With dates, each cell is also searched for seasons. These are 5,000 cells of 240 months with 20% missing,
and the peer always gets the values without the cycle:

{table(["input", "our speed over the peer's", "time over that without dates"], with_seasons())}
Maps of breaks, on 600 complete cells of 100 times:

{table(["estimator", "cells", "ms for a cell", "time over the peer's trend test", "time of a full search in every cell, over ours"], breaks)}
"""
