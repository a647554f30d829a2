"""How often well-behaved series warn, and how often faulty ones do."""

import warnings

import numpy as np

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import make_trend
from skmultiscale.exceptions import (
    MultiscaleWarning,
    SeasonalityWarning,
    UnitRootWarning,
)
from tests.input.reading import follow

from ._tools import Rate, in_parallel, table
from ._values import FAULTY, MISLEADING, SOUND, on_values

RUNS = 1000


def warns(y, category=MultiscaleWarning):
    test, outcomes = MultiscaleTrendTest(), []
    for series in y.T:
        with warnings.catch_warnings(record=True) as record:
            warnings.simplefilter("always")
            test.fit(series)
        outcomes.append(any(issubclass(w.category, category) for w in record))
    return Rate.of(outcomes)


def well_behaved(a):
    sd = 1 / np.sqrt(1 - a**2)
    series = (
        make_trend(
            500, trend=trend, height=height * sd, ar=a, n_series=RUNS, random_state=0
        )
        for trend, height in (("none", 0), ("linear", 2), ("rise_fall", 1))
    )
    return [a, *map(warns, series)]


def faulty(n):
    noise = make_trend(n, ar=0, n_series=RUNS // 2, random_state=0)
    season = np.sin(2 * np.pi * np.arange(n) / 12)[:, None]
    return [
        n,
        warns(noise.cumsum(axis=0), UnitRootWarning),
        warns(noise + 2 * season, SeasonalityWarning),
    ]


def sound_values(name):
    rng = np.random.default_rng(20)
    series = (SOUND[name](rng, n, RUNS) for n in (60, 200, 2000))
    return [name, *(Rate.of([bool(on_values(y)) for y in X.T]) for X in series)]


def faulty_values(name):
    make, cause = FAULTY[name]
    X, test = make(np.random.default_rng(21), 200, RUNS // 2), MultiscaleTrendTest()
    said = [on_values(X[column]) for column in X]
    mended = follow(on_values(X)[0], X)
    rates = (Rate.of(test.fit(own).reject_) for own in (X, mended))
    return [name, Rate.of([cause in "".join(own) for own in said]), *rates]


def misleading(name):
    make, cause = MISLEADING[name]
    series = (make(np.random.default_rng(22), n, RUNS // 5) for n in (80, 300))
    return [
        name,
        *(Rate.of([cause in "".join(on_values(X[k])) for k in X]) for X in series),
    ]


def values_report():
    return f"""
The share of {RUNS:,} sound series that are warned of by any check of the values.

{table(["series", "T = 60", "T = 200", "T = 2000"], in_parallel(sound_values, [(name,) for name in SOUND]))}
{RUNS // 2} trendless series of length 200 with such a fault: the share warned of when fitted alone, and the false
trends at the 5% level before and after the warning's line of code.

{table(["fault", "warned of", "false trends", "after the remedy"], in_parallel(faulty_values, [(name,) for name in FAULTY]))}
The share of {RUNS // 5} records that are not what they seem, and get the warning meant for them when fitted alone.

{table(["record", "T = 80", "T = 300"], in_parallel(misleading, [(name,) for name in MISLEADING]))}"""


def report():
    return f"""
## Warnings

The share of default fits that give any warning, in {RUNS:,} AR(1) series of length 500.
Heights are in standard deviations of the noise.

{table(["a", "no trend", "linear, height 2", "rise then fall, height 1"], in_parallel(well_behaved, [(-0.5,), (0.0,), (0.5,)]))}
The share of {RUNS // 2} faulty series that get the warning meant for them. A random walk is warned of only
where it has led to a finding.

{table(["T", "random walk", "12-step cycle of amplitude 2"], in_parallel(faulty, [(100,), (500,)]))}{values_report()}
"""
