"""The two autoregressive variance estimators, as in Khismatullina and Vogt (2020), 5.2."""

import numpy as np

from skmultiscale import LongRunVarianceAR, LongRunVarianceHVK
from skmultiscale.datasets import make_trend

from ._tools import in_parallel, table

RUNS = 2000


def errors(slope, a):
    y = make_trend(
        500,
        trend="linear",
        height=slope / np.sqrt(1 - a**2),
        ar=a,
        n_series=RUNS,
        random_state=0,
    )
    fits = [LongRunVarianceAR(1).fit(y), LongRunVarianceHVK(1).fit(y)]
    squares = [(fit.coef_[:, 0] - a) ** 2 for fit in fits]
    squares += [(fit.long_run_variance_ * (1 - a) ** 2 - 1) ** 2 for fit in fits]
    return [
        slope,
        a,
        *(f"{s.mean():.2g} ± {s.std() / np.sqrt(RUNS):.1g}" for s in squares),
    ]


def report():
    cells = [
        (slope, a) for slope in (1, 10) for a in (-0.95, -0.75, -0.25, 0.25, 0.75, 0.95)
    ]
    header = ["slope", "a", "a: AR", "a: HVK", "σ²: AR", "σ²: HVK"]
    return f"""
## The variance estimators

Mean squared error of the coefficient, and of σ² relative to its true value, for
`LongRunVarianceAR` and `LongRunVarianceHVK` with order 1. T = 500, {RUNS:,} runs, and a
linear trend whose slope is given in standard deviations of the noise. The paper's figures
4 and 5 find its estimator ahead for a near −1 and under the steep trend.

{table(header, in_parallel(errors, cells))}
"""
