"""Two workers against one, beside the most that the machine's cores can give."""

from itertools import count

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import clone

from skmultiscale import MultiscaleTrendComparison, MultiscaleTrendTest
from skmultiscale.datasets import make_panel, make_trend

from ._tools import machine, seconds, table

REPEATS = 7
# Worker processes keep their nulls, so every fit gets a seed that none has seen.
_SEEDS = count()


def fit(estimator, X, n_jobs, seed):
    clone(estimator).set_params(n_jobs=n_jobs, random_state=seed).fit(X)


def two_workers(name, estimator, X):
    def side_by_side():
        Parallel(2)(delayed(fit)(estimator, X, 1, next(_SEEDS)) for _ in range(2))

    calls = [lambda n=n: fit(estimator, X, n, next(_SEEDS)) for n in (1, 2)]
    times = [list(map(seconds, [*calls, side_by_side])) for _ in range(REPEATS)]
    one, two, both = np.transpose(times)
    return [
        name,
        f"{one.min():.1f}",
        f"{one.min() / two.min():.2f}",
        f"{np.median(one / two):.2f}",
        f"{2 * one.min() / both.min():.2f}",
    ]


def report():
    def series(n_series):
        return make_trend(200, ar=0.5, n_series=n_series, random_state=0)

    rows = [
        two_workers("30,000 series of 200", MultiscaleTrendTest(), series(30_000)),
        two_workers(
            "the bootstrap of 20 series of 200",
            MultiscaleTrendTest(calibration="bootstrap"),
            series(20),
        ),
        two_workers(
            "a panel of 30 series of 500",
            MultiscaleTrendComparison(),
            make_panel(500, group_sizes=(10,) * 3, random_state=0)[0],
        ),
    ]
    header = [
        "fit",
        "seconds on one worker",
        "times faster on two",
        "median of the turns",
        "two separate fits",
    ]
    return f"""
## Two workers

{machine()}

`n_jobs=2` against `n_jobs=1` in {REPEATS} turns, once the workers have started. The last column is about the most that this
machine allows: the gain from running two whole fits side by side, in separate processes.

{table(header, rows)}
"""
