"""The default's smallest p-values: against long simulations, and on trendless series."""

import numpy as np

from skmultiscale import MultiscaleTrendTest
from tests.ugly import clock, red

from ._noises import seeded
from ._tools import in_parallel, table

LEVELS, DRAWS, SERIES = (1e-2, 1e-3, 1e-4, 1e-5), 5_000_000, 100_000


def against_long_simulation(n):
    y = red(seeded(n, "tail"), (n, 1000), 0) + np.linspace(
        0, 40 / np.sqrt(n), 1000
    ) * clock(n)
    draws = (
        MultiscaleTrendTest(n_simulations=DRAWS, random_state=99)
        .fit(y[:, 0])
        .null_distribution_
    )
    ratios = []
    for seed in range(5):
        test = MultiscaleTrendTest(random_state=seed).fit(y)
        nearest = [np.abs(np.log(test.pvalue_ / level)).argmin() for level in LEVELS]
        ratios.append(
            [test.pvalue_[k] / np.mean(draws >= test.statistic_[k]) for k in nearest]
        )
    return [
        n,
        *(
            f"{low:.2f}–{high:.2f}"
            for low, high in np.quantile(ratios, [0, 1], axis=0).T
        ),
    ]


def trendless(n, a):
    y = red(seeded(n, a, "tail"), (n, SERIES), a)
    y[:, :10] += 8 * clock(n)
    test = MultiscaleTrendTest().fit(y)
    found = test.adjusted_pvalues() <= 0.05
    shares = (f"{np.mean(test.pvalue_[10:] <= level) / level:.1f}" for level in LEVELS)
    return [n, a, *shares, found[:10].sum(), found[10:].sum()]


def report():
    levels = [f"p = {level:g}" for level in LEVELS]
    return f"""
## Very small p-values

The default's p-value from its 5,000 draws over the one counted in {DRAWS:,} draws, as the range for five seeds.
The count at the last level has a standard error of 14%.

{table(["T", *levels], in_parallel(against_long_simulation, [(50,), (200,)]))}
That takes the noise model as right. The next table does not. It has the share of {SERIES:,} trendless AR(1) series
that reach a p-value, over that p-value; the last level rests on a handful. Ten series with a line of height 8
are among them, and the last columns count the discoveries at a false discovery rate of 5%.

{table(["T", "a", *levels, "of the ten", "false"], in_parallel(trendless, [(50, 0.3), (100, 0.8), (200, 0.0), (200, 0.5)]))}
"""
