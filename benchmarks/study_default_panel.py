"""The recovery of plainly different groups."""

import numpy as np
from sklearn.metrics import adjusted_rand_score

from skmultiscale import MultiscaleTrendClustering
from tests.ugly import SHAPES, clock, red

from ._noises import seeded
from .study_default import grid, shown

RECOVERY_RUNS, GROUPS = 200, np.repeat([0, 1, -1], 4)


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
    return f"""
## The default clustering

Exact recovery of three groups of four, whose trends are the shape times 0, 1 and −1, in AR(1) noise of 0.3 at
T = 100, in {RECOVERY_RUNS} runs: **default** / Gaussian (99 draws) / bootstrap (39 draws).

{grid(recovery, [("step",), ("wave",), ("line",)], (8, 20), ["shape", "height 8", "height 20"])}
"""
