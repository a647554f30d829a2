"""How the time and memory of the relevant-change test grow with the length."""

import platform
from functools import partial

import numpy as np

from skmultiscale import LocalLongRunVariance, RelevantChangeTest
from skmultiscale.datasets import make_locally_stationary

from ._tools import best_seconds, peak_megabytes, table

LENGTHS = (10_000, 100_000)
REPEATS = 3
CASES = {
    "`RelevantChangeTest`, defaults": (RelevantChangeTest(1.8, 0.3), None),
    "`bandwidth=0.2`": (RelevantChangeTest(1.8, 0.3, bandwidth=0.2), None),
    "`joint=True`, 3 series": (RelevantChangeTest(3.0, 0.3, joint=True), 3),
    "`LocalLongRunVariance`, defaults": (LocalLongRunVariance(), None),
    'both `"volatility"`': (
        LocalLongRunVariance("volatility", bandwidth="volatility"),
        None,
    ),
}


def report():
    short, long = LENGTHS
    allowed = long * np.log(long) / (short * np.log(short))
    rows = []
    for name, (estimator, n_series) in CASES.items():
        fits = [
            partial(
                estimator.fit,
                make_locally_stationary(n, n_series=n_series, random_state=0),
            )
            for n in LENGTHS
        ]
        rows.append([name])
        for small, large in (
            best_seconds(*fits, repeats=REPEATS),
            map(peak_megabytes, fits),
        ):
            star = " \\*" if large / small > allowed else ""
            rows[-1] += [f"{small:.3g}", f"{large:.3g}", f"{large / small:.1f}{star}"]
    header = ["fit"]
    for unit in ("s", "MB"):
        header += [*(f"{unit}, T = {n:,}" for n in LENGTHS), "ratio"]
    return f"""
## Relevant change: time and memory

One fit to model (a, I) on one core ({platform.machine()}, {platform.system()}) with empty
caches: the best of {REPEATS} times, and the peak of traced memory. Growth as T log T is a
ratio of {allowed:.1f}, and a star marks one above that; a T × T matrix would give
{(long / short) ** 2:.0f}.

At the greater length the joint test cross-validates its series in two batches to bound
the memory, and builds the smoothers for each. That raises its ratio by a fixed factor.

{table(header, rows)}
"""
