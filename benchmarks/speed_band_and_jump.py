"""How the time and memory of the band and the jump test grow with the length."""

import platform
from functools import partial

import numpy as np
import pandas as pd

from skmultiscale import JumpTest, TrendBand
from skmultiscale.datasets import make_trend

from ._tools import best_seconds, peak_megabytes, table

SHORT, LONG, DRAWS = 10_000, 100_000, 128


def _series(n, gaps, uneven):
    y = make_trend(n, trend=lambda u: np.cos(2 * np.pi * u), random_state=0)
    if gaps:
        y[np.random.default_rng(0).random(n) < 0.2] = np.nan
    if uneven:
        return pd.Series(y, np.cumsum(np.random.default_rng(0).uniform(0.2, 1.8, n)))
    return y


def _row(name, estimator, gaps=False, uneven=False):
    fits = [partial(estimator.fit, _series(n, gaps, uneven)) for n in (SHORT, LONG)]
    cells = [name]
    for short, long in (best_seconds(*fits, repeats=2), map(peak_megabytes, fits)):
        cells += [f"{short:.3g}", f"{long:.3g}", f"{long / short:.1f}"]
    return cells


def report():
    rows = [
        _row("`JumpTest`", JumpTest()),
        _row(
            "`JumpTest`, published", JumpTest(method="published", n_simulations=DRAWS)
        ),
        _row("`JumpTest`, irregular times", JumpTest(), uneven=True),
        _row("`TrendBand`", TrendBand(n_simulations=DRAWS)),
        _row("`TrendBand`, 20% missing", TrendBand(n_simulations=DRAWS), gaps=True),
        _row(
            "`TrendBand`, irregular times", TrendBand(n_simulations=DRAWS), uneven=True
        ),
    ]
    header = ["fit"]
    for unit in ("seconds", "MB"):
        header += [f"{unit}, T = {SHORT:,}", f"{unit}, T = {LONG:,}", "ratio"]
    growth = LONG * np.log(LONG) / (SHORT * np.log(SHORT))
    return f"""
## Band and jump test on long series

One fit to a cosine plus AR(1) noise, with default settings but for {DRAWS} draws; the
simulation takes time in proportion to the draws. Times are the best of two on one
core ({platform.machine()}, {platform.system()}), with nothing cached. Memory is the peak
that `tracemalloc` sees. Growth as T log T gives a ratio of {growth:.1f}, and growth as T²
one of {(LONG / SHORT) ** 2:.0f}.

{table(header, rows)}
"""
