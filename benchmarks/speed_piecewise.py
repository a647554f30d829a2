"""The time of the piecewise trend beside piecewise-regression's, and its growth with the length."""

import time

import numpy as np
import piecewise_regression

from skmultiscale import PiecewiseTrend
from tests.ugly import red

from ._piecewise_cells import hinge
from ._tools import machine, peak_megabytes, quietly, table

#: The other package is timed up to this length.
LONGEST_COMPARED = 250


def _seconds(function, *args, **kwargs):
    start = time.process_time()
    quietly(function, *args, **kwargs)
    return time.process_time() - start


def _row(n):
    y = red(np.random.default_rng(0), (n,), 0.5) + hinge(n, 0.6, 6)[:, 0]
    fit = PiecewiseTrend().fit
    ours, other = min(_seconds(fit, y) for _ in range(2)), ["", ""]
    if n <= LONGEST_COMPARED:
        theirs = _seconds(piecewise_regression.Fit, np.arange(n), y, n_breakpoints=1)
        other = [f"{theirs:.2g}", f"{theirs / ours:.0f}"]
    return [f"{n:,}", f"{ours:.2g}", f"{peak_megabytes(lambda: fit(y)):.0f}", *other]


def report():
    header = ["T", "seconds", "MB", "`piecewise-regression`, seconds", "ratio"]
    return f"""
## Piecewise-linear trends

Processor time for a hinge in AR(1) noise of 0.5, with default settings. `PiecewiseTrend` chooses the number of breaks,
and `piecewise-regression` is told that there is one. {machine()}

{table(header, [_row(n) for n in (30, 100, 250, 1000, 10_000, 100_000)])}
"""
