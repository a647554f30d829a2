"""The default comparison's false-positive rate, and its power as a difference grows."""

from itertools import product

import numpy as np

from skmultiscale import MultiscaleTrendComparison
from tests.ugly import SHAPES, clock

from ._noises import seeded
from ._panels import ALIKE
from ._tools import Rate, in_parallel, table

#: The runs for each number of series and of values.
RUNS = {(3, 15): 400, (20, 24): 200, (10, 100): 200, (4, 500): 100, (300, 30): 50}
OPTION_RUNS, POWER_RUNS, DRAWS = 200, 50, 499
#: These get a noise model for each pair, which takes seconds for 300 series.
SHARED = (
    "shared step of 5",
    "shared random walk",
    "shared shocks",
    "correlated neighbours",
    "staggered starts and ends",
)
VARIANCES = ("auto", "separate", "pooled", "correlated")
HEIGHTS = (2, 4, 6, 8, 12, 20, 50)
TRENDS = SHAPES | {"temporary shift": lambda u: 1.0 * ((u > 0.25) & (u <= 0.65))}


def rate(name, n_series, n_times, runs, variance="auto", shape="line", height=0):
    """The first series has the trend. All heights get the same noise."""
    if n_series > 100 and name in SHARED:
        return None
    rng = seeded("comparison", name, n_series, n_times, shape)
    trends = height * TRENDS[shape](clock(n_times)) * (np.arange(n_series) == 0)
    test = MultiscaleTrendComparison(
        variance=variance, time_axis=0, n_simulations=DRAWS
    )
    panels = (ALIKE[name](rng, (n_times, n_series)) + trends for _ in range(runs))
    return Rate.of([test.fit(X).reject_ for X in panels])


def rates(rows, columns, cell):
    """The rate for the arguments ``cell(row, column)``, as (rows, columns)."""
    cells = [cell(row, column) for row, column in product(rows, columns)]
    return np.array(in_parallel(rate, cells)).reshape(len(rows), -1)


def false_positives():
    found = rates(ALIKE, RUNS, lambda name, size: (name, *size, RUNS[size]))
    rows = [
        [name, *(cell or "not run" for cell in row)]
        for name, row in zip(ALIKE, found, strict=True)
    ]
    columns = [[cell for cell in column if cell] for column in found.T]
    means = [
        Rate(np.mean([cell.value for cell in column]), len(column) * column[0].runs)
        for column in columns
    ]
    worst = [max(column, key=lambda cell: cell.value) for column in columns]
    header = [f"{n} × {n_times} ({runs} runs)" for (n, n_times), runs in RUNS.items()]
    return table(
        ["panel", *header], [*rows, ["**mean**", *means], ["**worst**", *worst]]
    )


def options():
    cases = [
        ("white noise", 0),
        ("AR 0.8", 0),
        ("half start halfway", 0),
        ("white noise", 6),
    ]
    found = rates(
        cases,
        VARIANCES,
        lambda case, variance: (case[0], 4, 24, OPTION_RUNS, variance, "step", case[1]),
    )
    rows = [
        [name, height, *row] for (name, height), row in zip(cases, found, strict=True)
    ]
    return table(["panel", "step", *(f'`"{name}"`' for name in VARIANCES)], rows)


def power():
    panels = [("white noise", 3, 15), ("white noise", 4, 24), ("AR 0.5", 8, 60)]
    cases = list(product(TRENDS, panels))
    found = rates(
        cases,
        HEIGHTS,
        lambda case, height: (*case[1], POWER_RUNS, "auto", case[0], height),
    )
    percent = np.array([[round(100 * cell.value) for cell in row] for row in found])
    falls = (np.maximum.accumulate(percent, axis=1) - percent).max(axis=1)
    rows = [
        [shape, f"{n} × {n_times}, {name}", *row, fall]
        for (shape, (name, n, n_times)), row, fall in zip(
            cases, percent, falls, strict=True
        )
    ]
    return table(["difference", "panel", *HEIGHTS, "largest fall"], rows)


def report():
    return f"""
## The default comparison

Percent of panels rejected at 5% when all series have the same trend, with the Monte Carlo standard error. A column is a
number of series × a number of values. The noise is AR(1) of 0.3 unless a row names another; `benchmarks/_panels.py` defines
the rows. The null has {DRAWS} draws. The worst of so many cells tends to lie above its true rate.

{false_positives()}
Each `variance` on 4 series of 24 values, in {OPTION_RUNS} runs. In the last row one series steps by 6 standard deviations halfway.

{options()}
Percent of {POWER_RUNS} panels rejected when one series differs, by the height of the difference in standard deviations of the noise.
All heights have the same noise. The last column is the most that the power falls from one height to a greater one.

{power()}
"""
