"""What the searches for breaks lose by ending early in series that show no sign of any."""

from unittest import mock

import numpy as np

from skmultiscale import JumpTest, PiecewiseTrend
from skmultiscale import _constants as constants
from tests.ugly import red

from ._noises import seeded
from ._tools import in_parallel, table

RUNS = 25
#: Each takes the share of the record that has passed, and two random numbers for each run.
STEPS = {
    "none": lambda u, a, b: 0 * u * a,
    "a shift that ends": lambda u, a, b: (
        (u - 0.2 - 0.5 * a) * (0.25 + 0.5 * a + 0.2 * b - u) > 0
    ),
    "steps up and down": lambda u, a, b: np.sin(np.pi * (u * (3 + 6 * a) + b)) > 0,
    "stairs": lambda u, a, b: np.floor(u * (3 + 4 * a) + b),
}
KINKS = {
    "none": STEPS["none"],
    "a peak": lambda u, a, b: (1 - abs(u - 0.2 - 0.6 * a) / (0.05 + 0.2 * b)).clip(0),
    "a zigzag": lambda u, a, b: 2 * abs((u * (1.5 + 2.5 * a) + b) % 1 - 0.5),
}
ESTIMATORS = {
    "`JumpTest`": (JumpTest(), STEPS),
    "`JumpTest(order=1)`": (JumpTest(order=1), KINKS),
    "`PiecewiseTrend`": (PiecewiseTrend(), KINKS),
}
CELLS = [(n, ar) for n in (50, 120, 300) for ar in (-0.3, 0, 0.3)]


def findings(name, shape, n, ar):
    """The series with a break, and the further ones in which only a full search finds one."""
    (estimator, shapes), rng = ESTIMATORS[name], seeded("early end", name, shape, n, ar)
    curves = shapes[shape](np.arange(n)[:, None] / n, *rng.random((2, RUNS)))
    X = red(rng, (n, RUNS), ar) + rng.uniform(1, 5, RUNS) * curves
    found = estimator.fit(X).reject_
    with mock.patch.object(constants, "NO_SIGN_OF_BREAKS", (np.inf, 0, 0, 0)):
        return found.sum(), 0 if found.all() else estimator.fit(
            X[:, ~found]
        ).reject_.sum()


def report():
    cases = [
        (name, shape) for name, (_, shapes) in ESTIMATORS.items() for shape in shapes
    ]
    counts = in_parallel(findings, [(*case, *cell) for case in cases for cell in CELLS])
    totals = np.reshape(counts, (len(cases), -1, 2)).sum(axis=1)
    rows = [[*case, *total] for case, total in zip(cases, totals, strict=True)]
    return f"""
## The early end of a search for breaks

A search ends after one break in a series that shows no sign of any. That can miss breaks that mask each other. Each row has {RUNS * len(CELLS)} series of
50, 120 or 300 values, in AR(1) noise of -0.3, 0 or 0.3. The shapes have random dates, and heights of 1 to 5 standard deviations.

{table(["estimator", "trend", "series with a break found", "further series with a full search"], rows)}
"""
