"""Seasons, covariates and known errors inside the test."""

import numpy as np
import pandas as pd

from skmultiscale import (
    JumpTest,
    MultiscaleTrendComparison,
    MultiscaleTrendTest,
    SeasonalAdjuster,
    TrendBand,
)
from tests.ugly import clock, red, red_at

from ._noises import seeded
from ._tools import Rate, in_parallel, table
from .study_default import grid

RUNS, YEARS = 1000, (2, 3, 5, 30)
FREQUENCIES = {
    "quarterly": ("QS", 4),
    "monthly": ("MS", 12),
    "irregular": (None, 18),
    "daily": ("D", 365),
}


def record(kind, a, years, runs=RUNS):
    """Noise at some dates, and a cycle of three standard deviations with two harmonics."""
    rng, (freq, each) = seeded("regressors", kind, a, years), FREQUENCIES[kind]
    n = each * years + (kind == "daily") * (years // 4 + 1)
    runs //= 5 if n > 5000 else 1
    if freq:
        dates, noise = (
            pd.date_range("1990", periods=n, freq=freq),
            red(rng, (n, runs), a),
        )
    else:
        days = np.sort(
            np.r_[
                0,
                rng.choice(np.arange(1, 365 * years), n - 2, replace=False),
                365 * years + 1,
            ]
        )
        dates = pd.Timestamp("1990") + pd.to_timedelta(days, "D")
        noise = (
            red_at(rng, days, runs, -365 / each / np.log(a))
            if a
            else rng.normal(size=(n, runs))
        )
    angle = 2 * np.pi * dates.day_of_year.to_numpy()[:, None] / 365.25
    return pd.DataFrame(noise, dates), 3 * np.cos(angle - 0.5) + np.sin(2 * angle)


def covers(found, truth=0.0):
    return (found.lower <= truth) & (truth <= found.upper)


def both(test):
    return f"{100 * test.reject_.mean():.1f} / {100 * covers(test.slope()).mean():.0f}"


def size(how, kind, a, years):
    noise, cycle = record(kind, a, years)
    X = noise + cycle * (how != "no cycle")
    return both(
        MultiscaleTrendTest().fit(
            SeasonalAdjuster().fit_transform(X) if how == "adjusted" else X
        )
    )


def power(kind, a, years):
    noise, cycle = record(kind, a, years)
    X = noise + (20 if a else 11) / np.sqrt(len(noise)) * clock(len(noise))
    raw, plain = (
        MultiscaleTrendTest().fit(X + cycle),
        MultiscaleTrendTest(seasons=None).fit(X),
    )
    return f"{100 * raw.reject_.mean():.0f} / {100 * plain.reject_.mean():.0f}"


def changing(what, years):
    (noise, cycle), u = record("monthly", 0.3, years), clock(12 * years)
    if what == "the amplitude doubles":
        return both(MultiscaleTrendTest().fit(noise + cycle * (1 + u)))
    return both(
        MultiscaleTrendTest().fit(
            noise * 2 ** np.cos(np.pi * np.arange(len(u)) / 6)[:, None] + cycle
        )
    )


def covariate(kind, a, n):
    rng, u = seeded("regressors", kind, a, n), clock(n)
    z = 1.0 * (u > 0.6) if kind == "offset" else 3 * u + red(rng, (n, 1), 0.5)
    test = MultiscaleTrendTest().fit(red(rng, (n, RUNS), a) + 5 * z, covariates=z)
    return f"{both(test)} / {100 * covers(test.covariate_effects_, 5).mean():.0f}"


def errors(kind, a, n):
    rng, u = seeded("regressors", kind, a, n), clock(n)
    large = {
        "large at first": u < 0.3,
        "large in the middle": abs(u - 0.5) < 0.2,
        "large at random": rng.random((n, 1)) < 0.5,
    }[kind]
    scale = 1 + 3.0 * large
    noise = scale * red(rng, (n, RUNS), a)
    X, test = noise + (30 if a else 18) / np.sqrt(n) * u, MultiscaleTrendTest()
    given = both(test.fit(noise, standard_errors=scale))
    weighted, plain = (
        test.fit(X, standard_errors=own).reject_.mean() for own in (scale, None)
    )
    return f"{given} / {100 * weighted:.0f} / {100 * plain:.0f}"


def others(a, years):
    noise, cycle = record("monthly", a, years)
    X, few = noise + cycle, (noise + cycle).iloc[:, :300]
    band, test = (
        TrendBand(n_simulations=999).fit(few),
        MultiscaleTrendComparison(n_simulations=999),
    )
    panels = [test.fit(X.iloc[:, k : k + 4]).reject_ for k in range(0, RUNS, 4)]
    missed = ((band.lower_ > 0) | (band.upper_ < 0)).any()
    ranks = MultiscaleTrendTest(ranks=True).fit(X).reject_
    return [
        a,
        years,
        *map(Rate.of, (ranks, missed, JumpTest().fit(few).reject_, panels)),
    ]


def report():
    years, noises = [f"{n} years" for n in YEARS], (0, 0.5)
    cases = [(kind, a) for kind in FREQUENCIES for a in noises]
    rows = [(how, *case) for how in ("raw", "adjusted", "no cycle") for case in cases]
    sizes = grid(size, rows, YEARS, ["input", "times", "AR", *years])
    powers = grid(power, cases, (10, 30), ["times", "AR", "10 years", "30 years"])
    changes = grid(
        changing,
        [
            ("the amplitude doubles",),
            ("the noise's size varies fourfold with the season",),
        ],
        YEARS,
        ["", *years],
    )
    lengths = (40, 120, 500)
    heading = ["", "AR", *(f"T = {n}" for n in lengths)]
    effects = grid(
        covariate,
        [(k, a) for k in ("offset", "with its own trend") for a in noises],
        lengths,
        heading,
    )
    kinds = ("large at first", "large in the middle", "large at random")
    weights = grid(errors, [(k, a) for k in kinds for a in noises], lengths, heading)
    rest = in_parallel(others, [(a, n) for a in noises for n in (2, 5, 30)])
    return f"""
## Seasons, covariates and known errors

Size at 5% / coverage of `slope()` at 95%, in {RUNS:,} runs a cell ({RUNS // 5} for 30 years of days). The standard error of a size is about 0.7. The cycle's amplitude is three standard deviations.
"Adjusted" went through `SeasonalAdjuster` first. Irregular times are 18 random days a year, and their AR coefficient holds at the mean spacing.

{sizes}
Power for a line: with the cycle / on the same series without it, under `seasons=None`.

{powers}
Size / coverage for monthly values in AR 0.3 noise:

{changes}
With a covariate: size / coverage of `slope()` / coverage of the effect. The offset starts at 60% of the record.

{effects}
With standard errors that differ by a factor of four: size / coverage / power with them / power without them.

{weights}
The other estimators on raw monthly values without a trend. The band and the jump test have 300 runs, and there are {RUNS // 4} panels of four series.

{table(["AR", "years", "ranks", "band misses zero", "jump", "panel"], rest)}
"""
