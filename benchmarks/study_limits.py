"""The test of ranks and its slope when many values lie below detection limits."""

import numpy as np
import pandas as pd

from skmultiscale import MultiscaleTrendTest
from tests.ugly import LIMITS, censored, clock, red

from ._noises import seeded
from ._tools import Rate, in_parallel, table

RUNS, RISE = 400, 2.0


def row(pattern, share, n, a, seasonal=False):
    rng, months = (
        seeded("limits", pattern, share, n, a),
        pd.date_range("1990", periods=n, freq="MS"),
    )
    season = 1.5 * seasonal * np.cos(np.pi * np.arange(n) / 6)[:, None]
    test = MultiscaleTrendTest(ranks=True, rate_unit="step")

    def fitted(trend):
        values = 10 + trend + season + red(rng, (n, RUNS), a)
        return test.fit(censored(rng, values, pattern, share).set_axis(months))

    false, false_slope = fitted(0).reject_, test.slope()["pvalue"] <= 0.05
    found, slopes = fitted(-RISE * clock(n)).reject_, test.slope().dropna()
    truth = -RISE / n
    return [
        pattern + ", with seasons" * seasonal,
        f"{100 * share:.0f}",
        n,
        a,
        *map(Rate.of, (false, false_slope, found)),
        f"{100 * (slopes['estimate'].median() / truth - 1):+.0f}",
        Rate.of((slopes["lower"] <= truth) & (truth <= slopes["upper"])),
    ]


def report():
    cells = [
        (pattern, share, n, a)
        for pattern in LIMITS
        for share in (0.3, 0.7)
        for n, a in ((60, 0), (150, 0.5))
    ]
    cells += [
        (pattern, 0.5, 120, 0.3, True) for pattern in ("one limit", "falling limits")
    ]
    header = [
        "limits",
        "censored",
        "T",
        "AR",
        "false trend",
        "false slope",
        "found",
        "bias",
        "covered",
    ]
    return f"""
## Values below detection limits

`MultiscaleTrendTest(ranks=True)` on {RUNS} trendless series, and on {RUNS} that fall by {RISE:g} standard deviations. All figures are in percent.
The bias is that of the median estimate of `slope()`, as a share of the true slope. Changing limits take three values, half a standard deviation apart.

{table(header, in_parallel(row, cells))}
"""
