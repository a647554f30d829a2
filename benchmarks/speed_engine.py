"""One series: against the cost of the normals, the dense baseline, and on two cores."""

import numpy as np
from joblib import parallel_config

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import make_trend
from skmultiscale.grids import RegularGrid

from . import _dense
from ._tools import (
    best_seconds,
    machine,
    normals,
    peak_megabytes,
    table,
    with_numba,
)


def fit(n_times, calibration="gaussian", **options):
    y = make_trend(n_times, trend="linear", random_state=0)
    return lambda: MultiscaleTrendTest(calibration=calibration, **options).fit(y)


def against_baselines(n_times):
    plain = fit(n_times, grid=RegularGrid())
    compiled = with_numba(plain)
    *own, floor = best_seconds(
        plain, compiled, lambda: normals(5000 * n_times), repeats=25
    )
    *again, dense = best_seconds(
        plain, compiled, lambda: _dense.single_null(n_times), repeats=4
    )
    return [
        [
            f"{n_times:,}",
            name,
            f"{own[i]:.2f}",
            f"{own[i] / floor:.2f}",
            f"{dense / again[i]:.0f}",
            f"{own[0] / own[i]:.1f}",
            f"{peak_megabytes(path):.0f}",
        ]
        for i, (name, path) in enumerate([("NumPy", plain), ("Numba", compiled)])
    ]


def two_cores():
    def run(backend, n_jobs):
        with parallel_config(backend):
            return fit(
                2000, grid=RegularGrid(), n_simulations=30_000, n_jobs=n_jobs
            )().null_distribution_

    settings = [("threading", 1), ("threading", 2), ("loky", 2)]
    results = {}
    times = best_seconds(
        *(lambda s=s: results.update({s: run(*s)}) for s in settings), repeats=4
    )
    same = all(np.array_equal(results[s], results[settings[0]]) for s in settings)
    return (
        f"A fit of {times[0]:.1f} s (T = 2,000, 30,000 draws) runs "
        f"{times[0] / times[1]:.2f} times as fast on two threads, and "
        f"{times[0] / times[2]:.2f} times on two processes once they have started. "
        f"The draws are {'identical' if same else 'NOT identical'}."
    )


def report():
    header = [
        "T",
        "path",
        "seconds",
        "times the floor",
        "times faster than dense",
        "times faster than NumPy",
        "peak MB",
    ]
    rows = [row for n in (1000, 2000) for row in against_baselines(n)]
    gaussian, bootstrap = best_seconds(
        fit(500), fit(500, calibration="bootstrap"), repeats=9
    )
    return f"""
## One series, with the papers' calibrations

{machine()}

A whole uncached Gaussian fit on the paper's grid with 5,000 draws, on one core. The floor is one call
of NumPy's `standard_normal` for the same 5,000 T values. The dense baseline builds the
windows × T matrix of weights and applies it with BLAS to 250 draws at a time. The Numba
rows leave out loading it, once for each process.

{table(header, rows)}
{two_cores()}

On the default grid at T = 500, a bootstrap fit takes {bootstrap:.2f} s, which is {bootstrap / gaussian:.1f} uncached Gaussian fits.
"""
