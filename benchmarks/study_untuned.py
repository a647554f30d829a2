"""The defaults on noise that they were not tuned for, in short records, and beside the SNHT."""

import numpy as np

from skmultiscale import JumpTest, MultiscaleTrendTest, PiecewiseTrend
from tests.support import caught
from tests.ugly import SHAPES, clock, random_arma

from ._noises import NOISES, seeded
from ._tools import Rate, in_parallel, table

MODELS, RUNS, BREAK_RUNS, LONG_RUNS, STEP_RUNS = 100, 500, 50, 150, 300


def arma_rates(n, model):
    """The false-positive rates of the four methods under one random model."""
    rng = seeded("ARMA for the report", n, model)
    X = random_arma(rng, n, with_white=model % 2)(rng, (n, RUNS))
    test, some = MultiscaleTrendTest().fit(X), X[:, :BREAK_RUNS]
    breaks = (kind().fit(some).reject_ for kind in (JumpTest, PiecewiseTrend))
    return (
        np.mean(test.reject_),
        np.mean(test.slope()["pvalue"] <= 0.05),
        *map(np.mean, breaks),
    )


def arma_table():
    rows, methods = (
        [],
        ["`MultiscaleTrendTest`", "`slope()`", "`JumpTest`", "`PiecewiseTrend`"],
    )
    for n in (120, 500):
        rates = np.array(in_parallel(arma_rates, [(n, i) for i in range(MODELS)]))
        for method, rate in zip(methods, np.round(100 * rates.T, 6), strict=True):
            within = (np.sum(rate <= limit) for limit in (10, 12))
            rows.append([method, n, f"{rate.mean():.1f}", *within, f"{rate.max():.0f}"])
    header = [
        "method",
        "T",
        "mean",
        "models with at most 10",
        "at most 12",
        "worst model",
    ]
    return table(header, rows)


def named(noise, n):
    X = NOISES[noise](seeded("named", noise, n), (n, 1000))
    breaks = PiecewiseTrend().fit(X[:, :200]).reject_
    return [noise, n, Rate.of(MultiscaleTrendTest().fit(X).reject_), Rate.of(breaks)]


def long_memory(noise, n, shape="line", height=0):
    X = NOISES[noise](seeded("long", noise, n), (n, LONG_RUNS)) + height * SHAPES[
        shape
    ](clock(n))
    test, found, warned = MultiscaleTrendTest(n_simulations=999), [], []
    for y in X.T:
        warned.append(any("'long-memory'" in str(w) for w in caught(test.fit, y)))
        found.append(test.reject_)
    trend = f"{shape} of {height}" if height else "none"
    return [noise, n, trend, *map(Rate.of, (found, warned, np.greater(found, warned)))]


def short_record(noise, n, height):
    X = NOISES[noise](seeded("short", noise, n), (n, 4000)) + height * clock(n)
    test = MultiscaleTrendTest().fit(X)
    found, by_slope = test.reject_, test.slope()["pvalue"] <= 0.05
    return [
        noise,
        n,
        height,
        Rate.of(found),
        Rate.of(by_slope),
        f"{found.mean() / by_slope.mean():.2f}",
    ]


def snht(X):
    """The statistic of the standard normal homogeneity test (Alexandersson 1986)."""
    n, k = len(X), np.arange(1, len(X))[:, None]
    sums = np.cumsum((X - X.mean(axis=0)) / X.std(axis=0), axis=0)[:-1]
    return (sums**2 * n / (k * (n - k))).max(axis=0)


def steps(noise, n, height):
    X = NOISES[noise](seeded("SNHT", noise, n), (n, STEP_RUNS)) + height * (
        clock(n) > 0.5
    )
    critical = np.quantile(snht(seeded("SNHT null").normal(size=(n, 20_000))), 0.95)
    ours = (
        JumpTest(background=b).fit(X).reject_ for b in ("constant", "linear", "smooth")
    )
    return [noise, n, height, *map(Rate.of, ours), Rate.of(snht(X) > critical)]


NAMED = [
    ("smooth", 120),
    ("smooth", 500),
    ("slow and alternating", 500),
    ("AR(2), 0.3 and 0.4", 120),
]
LONG = [
    *(
        (noise, n)
        for noise in ("flicker + white", "long memory, H = 0.8")
        for n in (3650, 1500)
    ),
    ("AR 0.3", 1500, "line", 0.5),
    ("AR 0.3", 1500, "bump", 1),
    ("AR 0.7 + white", 1500, "line", 1),
]
SHORT = [
    *(
        ("AR 0", *case)
        for case in [(12, 3), (12, 5), (20, 2.5), (30, 2), (50, 1), (50, 1.4)]
    ),
    ("AR 0.5", 20, 4),
    ("AR 0.5", 50, 2.5),
]
STEPS = [
    *((noise, 70, 0) for noise in ("AR 0", "AR 0.3", "AR 0.5", "AR 0.8")),
    ("AR 0.7 + white", 200, 0),
    ("AR 0", 70, 1.5),
    ("AR 0", 60, 1),
    ("AR 0.5", 70, 2),
]


def report():
    return f"""
## Noise that was not tuned for

Percent of trendless series with a finding at the 5% level, under each of {MODELS} random ARMA(≤3, ≤2) models whose correlation times are under T/40.
Half of them have white noise added. `tests/ugly.py` draws them, and other draws served for the tuning. Each model has {RUNS} runs, and {BREAK_RUNS} for the
two searches for breaks. With so few, chance alone puts 1 model in 100 above 12 if the true rate is 5, and 10 if it is 8.

{arma_table()}
Some named noises. "Smooth" is the AR(2) with the coefficients 1.7 and −0.73, and "slow and alternating" that with 0.01 and 0.8 plus white noise.
These were among the cases of the tuning.

{table(["noise", "T", "false trend", "false break in `PiecewiseTrend`"], in_parallel(named, NAMED))}
### Long memory

Percent of {LONG_RUNS} series. The last three rows have no long memory, so their warnings are false alarms.

{table(["noise", "T", "trend", "found", "a warning names long memory", "found with no such warning"], in_parallel(long_memory, LONG))}
### Short records

Percent of straight lines found. Heights are in standard deviations of the noise.

{table(["noise", "T", "height", "default", "its `slope()`", "ratio"], in_parallel(short_record, SHORT))}
### Steps on a flat record

Percent of {STEP_RUNS} series in which `JumpTest` finds a step, by its `background`. The step is in the middle. The standard normal homogeneity test
(SNHT) has its exact critical value for white noise.

{table(["noise", "T", "step", '`"constant"`', '`"linear"`', '`"smooth"`', "SNHT"], in_parallel(steps, STEPS))}
"""
