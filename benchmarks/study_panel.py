"""Size of the comparison of trends, and recovery of clusters."""

import numpy as np
from sklearn.metrics import adjusted_rand_score

from skmultiscale import (
    LongRunVarianceAR,
    MultiscaleTrendClustering,
    MultiscaleTrendComparison,
)
from skmultiscale.datasets import make_panel
from skmultiscale.grids import RegularGrid

from ._tools import Rate, in_parallel, table

RUNS, DRAWS = 1000, 99


def size(variance, factor, a, calibration, n_series, runs):
    test = MultiscaleTrendComparison(
        variance=variance, calibration=calibration, n_simulations=DRAWS
    )
    outcomes = []
    for run in range(runs):
        X, _ = make_panel(
            250,
            group_sizes=(n_series,),
            slopes=(0,),
            ar=a,
            factor=factor,
            random_state=run,
        )
        outcomes.append(test.set_params(random_state=run).fit(X).reject_)
    return [
        variance,
        "yes" if factor else "no",
        a,
        calibration,
        n_series,
        runs,
        Rate.of(outcomes),
    ]


def recovery(n_times, settings):
    model = MultiscaleTrendClustering(calibration="gaussian", n_simulations=199)
    if settings != "the default grid":
        model.set_params(grid=RegularGrid(), long_run_variance=LongRunVarianceAR(1))
    outcomes = []
    for run in range(RUNS):
        X, groups = make_panel(n_times, random_state=run)
        labels = model.set_params(random_state=run).fit_predict(X)
        outcomes.append(np.isclose(adjusted_rand_score(groups, labels), 1))
    return [n_times, settings, Rate.of(outcomes)]


def report():
    designs = [("pooled", 0), ("separate", 0), ("correlated", 0), ("correlated", 3)]
    cells = [(*design, 0.25, "gaussian", 15, RUNS) for design in designs]
    cells += [
        ("separate", 0, 0.0, "gaussian", 15, RUNS),
        ("separate", 3, 0.25, "gaussian", 15, RUNS),
    ]
    cells += [(*designs[k], 0.5, "bootstrap", 4, RUNS) for k in (0, 1, 3)]
    header = [
        "`variance`",
        "common factor",
        "a",
        "calibration",
        "series",
        "runs",
        "size",
    ]
    recovered = in_parallel(
        recovery,
        [
            (n, s)
            for n in (250, 500)
            for s in ("the default grid", "the paper's grid, order 1")
        ],
    )
    return f"""
## Comparison and clustering under the papers' calibrations

Size at 5% for series of length 250 without trends, with AR(1) noise, the default grid
and {DRAWS} draws a fit. The common factor has loadings from 0.7 to 1.3 and gives correlations
near 0.9 (`make_panel(factor=3)`).

{table(header, in_parallel(size, cells))}
Exact recovery, under the Gaussian calibration, of three groups of five with trends 0, u − ½ and ½ − u (`make_panel()`), in
{RUNS:,} runs with 199 draws each. A test at 5% splits a true group in up to 5% of runs by design.

{table(["T", "settings", "recovered"], recovered)}
"""
