"""The default on one series: long, on irregular times, and a request past the limits."""

import io

import numpy as np
import pandas as pd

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
    bank = test._results.scan.groups[0].scorer.bank
    error = np.abs(bank.apply(y[:, None])[windows.index, 0] - exact).max()
    memory = peak_megabytes(lambda: MultiscaleTrendTest(n_simulations=1000).fit(y))
    return own, [
        f"{n_times:,}",
        f"{own:.1f}",
        f"{own / floor:.1f}",
        f"{memory:.0f}",
        f"{error:.0e}",
        f"{shown:.1f}",
    ]


def against_gaussian(n_times):
    y = make_trend(n_times, trend="linear", random_state=0)
    uneven = pd.Series(y, np.cumsum(np.random.default_rng(0).exponential(size=n_times)))
    fits = [
        lambda: MultiscaleTrendTest(calibration="gaussian").fit(y),
        lambda: MultiscaleTrendTest().fit(y),
        lambda: MultiscaleTrendTest().fit(uneven),
    ]
    gaussian, default, irregular = best_seconds(
        *fits, repeats=5 if n_times < 10**4 else 1
    )
    ratios = (f"{ratio:.1f}" for ratio in (default / gaussian, irregular / default))
    return [f"{n_times:,}", f"{default:.2g}", *ratios, f"{peak_megabytes(fits[2]):.0f}"]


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
## One series, with default settings

{machine()}

A whole uncached fit with 5,000 draws, on one core. Irregular times have exponential spacings.

{table(["T", "seconds", "in Gaussian fits", "irregular over regular times", "peak MB, irregular"], [against_gaussian(n) for n in (1000, 10**5)])}
Long series, with 1,000 draws. The floor is
`standard_normal` for as many values. The error is that of a window's weighted sum against the
literal formula, for one random window of every bandwidth.

{table(header, [first, second])}
The longer series takes {long / short:.1f} times as long. {refusal()}
"""
