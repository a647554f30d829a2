"""The default at a glance: size and power beside pyMannKendall, on the same series."""

import numpy as np
import pymannkendall

from tests.ugly import SHAPES, clock

from ._noises import NOISES, seeded
from ._tools import in_parallel, table
from .study_default import RUNS, default

N_TIMES = 250
CASES = [
    *(
        (noise, "none", 0)
        for noise in (
            "AR 0",
            "AR 0.5",
            "AR 0.9",
            "AR 0.7 + white",
            "size 2.5, then 1",
            "lognormal",
            "long memory",
        )
    ),
    ("AR 0", "line", 0.7),
    ("AR 0.3", "line", 1),
    ("AR 0.3", "step", 1),
    ("AR 0.3", "wave", 2),
    ("AR 0.3", "bump", 2),
]


def cell(noise, trend, height):
    y = NOISES[noise](seeded(noise, trend, "glance"), (N_TIMES, RUNS))
    if height:
        y += height * SHAPES[trend](clock(N_TIMES))
    outcomes = [default(y).reject_, default(y, ranks=True).reject_]
    with np.errstate(invalid="ignore"):  # Hamed and Rao's variance can be negative.
        for test in (
            pymannkendall.original_test,
            pymannkendall.hamed_rao_modification_test,
        ):
            outcomes.append([test(series).h for series in y.T])
    trend = f"{trend}, {height:g}" if height else trend
    return [noise, trend, *(f"{100 * np.mean(own):.0f}" for own in outcomes)]


def report():
    header = [
        "noise",
        "trend, height",
        "default",
        "`ranks=True`",
        "Mann-Kendall",
        "Hamed–Rao",
    ]
    return f"""
## The default at a glance

The percentage of {RUNS:,} series of {N_TIMES} values in which each test finds a trend at the 5% level. Without a
trend it should be 5. Heights are in standard deviations of the noise.

{table(header, in_parallel(cell, CASES))}
The last two are from pyMannKendall {pymannkendall.__version__}. Mann-Kendall spends all its power on one monotone trend, and under
autocorrelation much of its lead is false alarms. The default does not hold its level under long memory,
nor without ranks under strong skew. The next section defines the noises and the trends.
"""
