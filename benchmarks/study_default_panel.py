"""The default comparison's size, and the recovery of plainly different groups."""

import numpy as np
from sklearn.metrics import adjusted_rand_score

from skmultiscale import MultiscaleTrendClustering, MultiscaleTrendComparison
from skmultiscale.datasets import make_panel
from tests.ugly import SHAPES, clock, red

from ._noises import seeded
from ._tools import Rate
from .study_default import RUNS, grid, shown

RECOVERY_RUNS, GROUPS = 200, np.repeat([0, 1, -1], 4)


def size(variance, factor, n_times, n_series):
    if variance == "correlated" and n_series * n_times > 10_000:
        return "not run"
    rng = seeded(variance, factor, n_times, n_series)
    test = MultiscaleTrendComparison(variance=variance)
    panels = (
        make_panel(
            n_times,
            group_sizes=(n_series,),
            slopes=(0,),
            factor=factor,
            random_state=rng,
        )[0]
        for _ in range(RUNS)
    )
    return str(Rate.of([test.fit(X).reject_ for X in panels]))


def recovery(shape, height):
    rng, found = seeded(shape, height, "groups"), []
    models = [
        MultiscaleTrendClustering(),
        MultiscaleTrendClustering(calibration="gaussian", n_simulations=99),
        MultiscaleTrendClustering(calibration="bootstrap", n_simulations=39),
    ]
    for run in range(RECOVERY_RUNS):
        X = (red(rng, (100, 12), 0.3) + height * SHAPES[shape](clock(100)) * GROUPS).T
        for model in models[1:]:
            model.set_params(random_state=run)
        found.append(
            [adjusted_rand_score(GROUPS, model.fit_predict(X)) == 1 for model in models]
        )
    return shown(100 * np.mean(found, axis=0), 0)


def report():
    designs = [("auto", 0, 100)]
    for variance, factor in (("separate", 0), ("pooled", 0), ("correlated", 3)):
        designs += [(variance, factor, 100), (variance, factor, 250)]
    return f"""
## The default comparison and clustering

Size at 5% in {RUNS:,} panels from `make_panel` without trends, with its AR(1) noise of 0.25. A common factor of 3
gives correlations near 0.9.

{grid(size, designs, (15, 60), ["`variance`", "common factor", "T", "15 series", "60 series"])}
Exact recovery of three groups of four, whose trends are the shape times 0, 1 and −1, in AR(1) noise of 0.3 at
T = 100, in {RECOVERY_RUNS} runs: **default** / Gaussian (99 draws) / bootstrap (39 draws).

{grid(recovery, [("step",), ("wave",), ("line",)], (8, 20), ["shape", "height 8", "height 20"])}
"""
