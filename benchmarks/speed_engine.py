"""One series: against the cost of the normals, the dense baseline, and on two cores."""

import numpy as np
from joblib import parallel_config

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import make_trend
from skmultiscale.grids import RegularGrid

from . import _dense
from ._tools import best_seconds, machine, normals, peak_megabytes, table


def fit(n_times, **options):
    y = make_trend(n_times, trend="linear", random_state=0)
    return lambda: MultiscaleTrendTest(**options).fit(y)


def against_baselines(n_times):
    ours = fit(n_times, grid=RegularGrid())
    own, floor = best_seconds(ours, lambda: normals(5000 * n_times), repeats=15)
    again, dense = best_seconds(ours, lambda: _dense.single_null(n_times), repeats=2)
    return [
        f"{n_times:,}",
        f"{own:.2f}",
        f"{own / floor:.2f}",
        f"{dense / again:.0f}",
        f"{peak_megabytes(ours):.0f}",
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
    header = ["T", "seconds", "times the floor", "times faster than dense", "peak MB"]
    rows = [against_baselines(n) for n in (1000, 2000)]
    gaussian, bootstrap = best_seconds(
        fit(500), fit(500, calibration="bootstrap"), repeats=9
    )
    return f"""
## One series

{machine()}

A whole uncached fit on the paper's grid with 5,000 draws, on one core. The floor is one call
of NumPy's `standard_normal` for the same 5,000 T values. The dense baseline builds the
windows × T matrix of weights and applies it with BLAS to 250 draws at a time.

{table(header, rows)}
{two_cores()}

With default settings at T = 500, a bootstrap fit takes {bootstrap:.2f} s, which is {bootstrap / gaussian:.1f} uncached Gaussian fits.
"""
