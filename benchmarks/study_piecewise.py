"""Level, power and coverage of the piecewise trend, beside piecewise-regression's."""

import warnings

import numpy as np
import piecewise_regression

from skmultiscale import PiecewiseTrend
from tests.ugly import clock

from ._noises import seeded
from ._piecewise_cells import UNIT_NOISES, hinge, judged
from ._tools import Rate, quietly, table

RUNS, COUNT_RUNS, RIVAL_RUNS, RESTARTS = 400, 200, 30, 3
START, HEIGHT = 0.6, 3
CELLS = [(noise, n) for n in (30, 100, 250) for noise in UNIT_NOISES]
HEADER = [
    "noise",
    "T",
    "false break",
    "hinge found",
    "second break",
    "date covered",
    "width",
    "slopes covered",
]


def _series(noise, n):
    """Lines, and hinges."""
    lines, rest = np.split(
        UNIT_NOISES[noise](seeded("piecewise", noise, n), (n, 2 * RUNS)), 2, axis=1
    )
    return lines + clock(n), rest + hinge(n, START, HEIGHT)


def _row(noise, n, false, found):
    return [
        noise,
        n,
        *map(Rate.of, (false, found["found"], found["second"], ~found["date missed"])),
        f"{np.median(found['width']):.2f}",
        # A series' two slopes are dependent, so they count as one run.
        Rate(1 - found["slope missed"].mean(), len(found["width"])),
    ]


def ours(noise, n):
    lines, hinges = _series(noise, n)
    return _row(
        noise,
        n,
        quietly(PiecewiseTrend().fit, lines).reject_,
        judged(hinges, START, HEIGHT),
    )


def theirs(noise, n):
    times, (lines, hinges) = np.arange(1.0, n + 1), _series(noise, n)
    false, found = (
        np.array(
            [piecewise_regression.davies.davies_test(times, y) <= 0.05 for y in X.T]
        )
        for X in (lines, hinges)
    )
    np.random.seed(0)  # noqa: NPY002 (It has no other source of random numbers.)
    second, bounds = [], []
    for y in hinges.T[found][:RIVAL_RUNS]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            one, two = (
                piecewise_regression.Fit(
                    times, y, n_breakpoints=k, n_boot=RESTARTS
                ).get_results()
                for k in (1, 2)
            )
        if one["converged"]:
            second.append(two["converged"] and two["bic"] < one["bic"])
            bounds.append(
                [
                    one["estimates"][name]["confidence_interval"]
                    for name in ("breakpoint1", "alpha1", "alpha2")
                ]
            )
    lower, upper = np.transpose(bounds, (2, 0, 1))
    true = [START * n, 0, HEIGHT / (1 - START) / n]
    missed = (lower > true) | (upper < true)
    outcomes = {"found": found, "second": second, "width": (upper - lower)[:, 0] / n}
    return _row(
        noise,
        n,
        false,
        outcomes | {"date missed": missed[:, 0], "slope missed": missed[:, 1:]},
    )


def counts(mean, overdispersion, n=50):
    rng = seeded("counts", mean, overdispersion)
    means = mean * np.exp(clock(n) - 0.5) * np.ones(COUNT_RUNS)
    if overdispersion:
        means *= rng.gamma(1 / overdispersion, overdispersion, means.shape)
    fitted = quietly(PiecewiseTrend(scale="log").fit, rng.poisson(means))
    rate, true = fitted.slope(), 100 * np.expm1(1 / n)
    covered = (rate["lower"] <= true) & (rate["upper"] >= true)
    return Rate.of(covered), Rate.of(fitted.reject_)


def report():
    return f"""
## Piecewise-linear trends

`PiecewiseTrend()` at 5%, on {RUNS} lines and {RUNS} hinges in each row. The noise has the variance one. The hinge is flat for
{START:.0%} of the record, and then rises by {HEIGHT}. The last three columns are for the hinges that got exactly one break. The width is the
median of the date's interval, as a share of the record.

{table(HEADER, [ours(*cell) for cell in CELLS])}
`piecewise-regression` on the same series, with its Davies test for a break. Its fits are slow, so the last four columns are for only
the first {RIVAL_RUNS} hinges that it found, if the fit converged, with {RESTARTS} restarts rather than 100. A second break counts if it lowers the BIC.

{table(HEADER, [theirs(*cell) for cell in CELLS])}
`scale="log"` on {COUNT_RUNS} series of 50 counts whose mean grows by the factor e: how often `slope()` covers the rate, and how often there is
a false break. The negative binomial has the variance μ + μ²/2.

{table(["middle mean", "Poisson: covered", "false break", "negative binomial: covered", "false break"], [[mean, *counts(mean, 0), *counts(mean, 0.5)] for mean in (0.5, 2, 10, 50)])}
"""
