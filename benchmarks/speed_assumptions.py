"""The growth of the three further noise models, and the cost of power()."""

import numpy as np

from skmultiscale import LongRunVarianceAdaptive, MultiscaleTrendTest
from skmultiscale.datasets import make_trend

from ._tools import best_seconds, machine, peak_megabytes, table

MODELS = {
    "default": None,
    "short memory": "short-memory",
    "long memory": "long-memory",
    "reference": LongRunVarianceAdaptive(
        reference=make_trend(20_000, ar=0.5, random_state=1)
    ),
}


def growth(name):
    test = MultiscaleTrendTest(long_run_variance=MODELS[name], n_simulations=99)
    fits = [
        lambda n=n: test.fit(make_trend(n, ar=0.5, random_state=0))
        for n in (10**4, 10**5)
    ]
    times, memory = (
        best_seconds(*fits, repeats=2),
        [peak_megabytes(fit) for fit in fits],
    )
    return [
        name,
        f"{times[1]:.1f}",
        f"{times[1] / times[0]:.1f}",
        f"{memory[1]:.0f}",
        f"{memory[1] / memory[0]:.1f}",
    ]


def report():
    X = np.asarray(make_trend(250, ar=0.5, n_series=500, random_state=0))
    one = MultiscaleTrendTest().fit(X[:, 0])
    power, fit = best_seconds(one.power, lambda: MultiscaleTrendTest().fit(X))
    return f"""
## The noise models

{machine()}

One series with 99 draws, at T = 100,000 and as a multiple of T = 10,000. Linear growth would give 10.

{table(["noise model", "seconds", "growth", "MB", "growth"], [growth(name) for name in MODELS])}
`power()` with 500 runs at T = 250 takes {power / fit:.2f} times as long as a fit of 500 such series.
"""
