"""Very long series, very many series, and a request past the limits."""

import io

import numpy as np
import pymannkendall

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import make_trend
from skmultiscale.grids import RegularGrid
from skmultiscale.kernels import Epanechnikov
from tests.literal import weights

from ._tools import (
    best_seconds,
    machine,
    normals,
    peak_megabytes,
    quietly,
    seconds,
    table,
)


def long_series(n_times):
    y = make_trend(n_times, trend=lambda u: np.sin(40 * u), random_state=0)
    test = MultiscaleTrendTest(n_simulations=1000)
    own, floor = best_seconds(
        lambda: test.fit(y),
        lambda: [len(normals(5_000_000)) for _ in range(n_times // 5000)],
        repeats=3 if n_times < 10**6 else 1,
    )
    shown = seconds(
        lambda: (
            test.minimal_intervals_,
            test.rejected_intervals_,
            test.plot().figure_.savefig(io.BytesIO()),
        )
    )
    windows = test.windows_.groupby("bandwidth").sample(1, random_state=0)
    exact = [
        weights(n_times, u, h, Epanechnikov(), 1) @ y
        for u, h in zip(windows["location"], windows["bandwidth"], strict=True)
    ]
    error = np.abs(
        test.local_statistics_[windows.index] - exact / np.sqrt(test.long_run_variance_)
    ).max()
    memory = peak_megabytes(lambda: MultiscaleTrendTest(n_simulations=1000).fit(y))
    return own, [
        f"{n_times:,}",
        f"{own:.1f}",
        f"{own / floor:.1f}",
        f"{memory:.0f}",
        f"{error:.0e}",
        f"{shown:.1f}",
    ]


def many_series():
    Y = make_trend(200, trend="linear", n_series=100_000, random_state=0)
    own, parallel, loop = best_seconds(
        lambda: MultiscaleTrendTest().fit(Y),
        lambda: MultiscaleTrendTest(n_jobs=2).fit(Y),
        lambda: [pymannkendall.hamed_rao_modification_test(y) for y in Y.T[:1000]],
        repeats=2,
    )
    memory = peak_megabytes(lambda: MultiscaleTrendTest().fit(Y))
    return (
        f"100,000 series of length 200 with default settings take {own:.1f} s on one "
        f"core ({parallel:.1f} s on two) and {memory:.0f} MB beyond the input's "
        f"{Y.nbytes / 1e6:.0f}. On one core that is {100 * loop / own:.0f} times the "
        "series per second of `pymannkendall.hamed_rao_modification_test` in a loop "
        "over 1,000 of them."
    )


def refusal():
    y = make_trend(10**6, random_state=0)

    def attempt():
        try:
            MultiscaleTrendTest(grid=RegularGrid(step=1)).fit(y)
        except ValueError:
            return
        raise AssertionError("the request was not refused")

    return f"`RegularGrid(step=1)` at T = 10⁶ is refused in {1000 * seconds(attempt):.0f} ms."


def report():
    (short, first), (long, second) = (quietly(long_series, n) for n in (10**5, 10**6))
    header = [
        "T",
        "seconds",
        "times the floor",
        "peak MB",
        "largest error",
        "tables and plot, seconds",
    ]
    return f"""
## Long series and many series

{machine()}

A whole uncached fit on the default grid with 1,000 draws, on one core. The floor is
`standard_normal` for as many values. The error is that of the local statistic against the
literal formula, for one random window of every bandwidth.

{table(header, [first, second])}
The longer series takes {long / short:.1f} times as long. {refusal()}

{many_series()}
"""
