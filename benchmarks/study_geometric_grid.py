"""What the geometric grid loses against the paper's."""

import numpy as np

from skmultiscale import LongRunVarianceAR, MultiscaleTrendTest
from skmultiscale.datasets import make_trend
from skmultiscale.grids import GeometricGrid, RegularGrid

from ._tools import Rate, in_parallel, table

RUNS, N_TIMES = 2000, 2500


def bump(radius):
    return lambda u: np.maximum(1 - ((u - 0.437) / radius) ** 2, 0) ** 2


TRENDS = {
    "none": ("none", 0),
    "linear": ("linear", 0.9),
    "rise then fall": ("rise_fall", 0.55),
    "bump over 10% of the sample": (bump(0.05), 1.0),
    "bump over 2% of the sample": (bump(0.01), 2.7),
}


def cell(name):
    trend, height = TRENDS[name]
    y = make_trend(N_TIMES, trend=trend, height=height, n_series=RUNS, random_state=0)
    regular, geometric, default = (
        MultiscaleTrendTest(
            grid=grid, long_run_variance=LongRunVarianceAR(1), n_simulations=20_000
        )
        .fit(y)
        .reject_
        for grid in (RegularGrid(), GeometricGrid(), "auto")
    )
    loss = 100 * (regular.astype(int) - geometric)
    return [
        name,
        height,
        *map(Rate.of, (regular, geometric, default)),
        f"{loss.mean():.1f} ± {loss.std() / np.sqrt(RUNS):.1f}",
    ]


def report():
    sizes = [len(grid.windows(N_TIMES)[0]) for grid in (RegularGrid(), GeometricGrid())]
    header = [
        "trend",
        "height",
        "`RegularGrid()`",
        "`GeometricGrid()`",
        "default",
        "loss in points",
    ]
    return f"""
## The geometric grid

Rejections at 5% in the same {RUNS:,} series of length {N_TIMES:,}, with AR(1) noise of 0.5 and order 1.
The paper's grid has {sizes[0]:,} windows and the geometric one {sizes[1]:,}; the loss is the
difference between them. The default grid is the geometric one plus the wide windows.

{table(header, in_parallel(cell, [(name,) for name in TRENDS]))}
"""
