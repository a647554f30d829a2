"""Power of the bootstrap calibration beside the Gaussian one."""

import numpy as np

from skmultiscale.datasets import make_trend

from ._tools import Rate, in_parallel, table
from .study_bootstrap import RUNS, rejects

DRAWS = 499


def power(a, n, order):
    # The height keeps the signal-to-noise ratio of the paper's bump at T = 1000.
    height = 0.65 / (1 - a) * np.sqrt(1000 / n)
    y = make_trend(n, trend="bump", height=height, ar=a, n_series=RUNS, random_state=n)
    bootstrap, gaussian = (
        np.array(rejects(y, c, order, DRAWS), int) for c in ("bootstrap", "gaussian")
    )
    loss = 100 * (gaussian - bootstrap)
    return [
        a,
        n,
        order,
        f"{height:.2f}",
        Rate.of(bootstrap),
        Rate.of(gaussian),
        f"{loss.mean():.1f} ± {loss.std() / np.sqrt(RUNS):.1f}",
    ]


def report():
    cells = [(a, n, 1) for n in (100, 250, 500) for a in (-0.5, 0.0, 0.5)]
    cells += [(a, n, "bic") for n in (250, 500) for a in (0.0, 0.5)]
    header = ["a", "T", "order", "height", "bootstrap", "Gaussian", "loss in points"]
    return f"""
## The power of the bootstrap

Rejections at 5% against the bump of Khismatullina and Vogt (2020), on the default grid, in
the same {RUNS:,} series for both calibrations. Each bootstrap has {DRAWS} draws. The Gaussian
test's size is mostly a point or two higher (see above), which accounts for part of its power.

{table(header, in_parallel(power, cells))}
With the order known the loss is at most about five points. With a selected order it is up to
six or seven: the bootstrap pays for the selection, and the Gaussian test does not.
"""
