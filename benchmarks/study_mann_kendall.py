"""Size and power beside pyMannKendall, on the same series."""

import numpy as np
import pymannkendall

from skmultiscale import LongRunVarianceAR, MultiscaleTrendTest
from skmultiscale.datasets import make_trend
from skmultiscale.grids import RegularGrid

from ._tools import Rate, in_parallel, table
from .study_bootstrap import DRAWS, RUNS, rejects

TRENDS = {"none": 0.0, "linear": 1.5, "bump": 3.1, "rise_fall": 1.5}
METHODS = [
    "default",
    "bootstrap",
    "order 1",
    "order 1, the paper's grid",
    "Mann-Kendall",
    "Hamed–Rao",
]


def cell(a, trend):
    height = TRENDS[trend] * 0.5 / (1 - a)
    y = make_trend(250, trend=trend, height=height, ar=a, n_series=RUNS, random_state=0)
    papers = MultiscaleTrendTest(
        grid=RegularGrid(), long_run_variance=LongRunVarianceAR(1), n_simulations=20_000
    )
    outcomes = [
        rejects(y, "gaussian"),
        rejects(y, "bootstrap"),
        rejects(y, "gaussian", 1),
        papers.fit(y).reject_,
    ]
    with np.errstate(invalid="ignore"):  # Hamed and Rao's variance can be negative.
        for test in (
            pymannkendall.original_test,
            pymannkendall.hamed_rao_modification_test,
        ):
            outcomes.append([test(series).h for series in y.T])
    return [a, trend, f"{height:g}", *map(Rate.of, outcomes)]


def report():
    rows = in_parallel(cell, [(a, trend) for a in (0.5, 0.0) for trend in TRENDS])
    return f"""
## Beside Mann-Kendall

Rejections at 5% in {RUNS:,} series of length 250 from `make_trend`, the same for every test.
The first four columns are `MultiscaleTrendTest` (the bootstrap with {DRAWS} draws); the last two
are pyMannKendall {pymannkendall.__version__}'s original and Hamed–Rao tests. The rows without a trend give the size.

{table(["a", "trend", "height", *METHODS], rows)}
Mann-Kendall wins on a straight line: it spends all its power on one monotone trend. Under
autocorrelation part of that lead is false alarms, as its size shows. It is nearly blind to a
trend that comes back down. The default grid trades some power against the narrow bump for
much more against the line.
"""
