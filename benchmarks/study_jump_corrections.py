"""What each correction of the default jump test is worth."""

from unittest import mock

import numpy as np

from skmultiscale import _constants as constants

from ._jump_cells import CELLS, CORRECTIONS, TARGETS, rejects
from ._noises import seeded
from ._tools import Rate, in_parallel, table

RUNS, FEW = 240, 100
#: The cells whose series take the longest to fit.
SLOW = ("skewed", "outlier", "scale", "1,000", "five", "spread", "step, irregular")


def _rows(name, kind, make):
    """A row for each correction that is meant for this cell."""
    runs = FEW if any(word in name for word in SLOW) else RUNS
    X = make(seeded("jump corrections", name), runs)
    shipped, rows = rejects(name, X), {}
    for correction, off in CORRECTIONS.items():
        if name in TARGETS[correction]:
            with mock.patch.multiple(constants, **off):
                without = rejects(name, X)
            change = 100 * (without * 1.0 - shipped)
            paired = f"{change.mean():+.1f} ± {change.std() / np.sqrt(runs):.1f}"
            rows[correction] = [name, kind, Rate.of(shipped), paired]
    return rows


def report():
    cells = in_parallel(
        _rows, [c for c in CELLS if any(c[0] in own for own in TARGETS.values())]
    )
    rows = [[name, *own[name]] for name in CORRECTIONS for own in cells if name in own]
    return f"""
## What each correction of the jump test is worth

Each correction is switched off in turn, on the series that it is meant for. The table gives
the percentage of series that are rejected at 5%, and its change on the same series without
the correction, with standard errors. There are {RUNS} series a row, or {FEW} where a fit is slow.
T is 100 unless it is stated.

{table(["correction", "series", "measure", "as shipped", "change without it"], rows)}
"""
