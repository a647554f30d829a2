"""Today's code beside the latest release."""

from tests.compatibility.conftest import RELEASES

from ._tools import machine, seconds_beside_release, table

_SETUP = """
import numpy as np, pandas as pd
from skmultiscale.datasets import make_trend
time.perf_counter = time.process_time
rng = np.random.default_rng(0)
X = make_trend({}, ar=0.5, n_series={}, random_state=0)
"""
_GAPS = "X[rng.random(X.shape) < 0.2] = np.nan"
_UNEVEN = "X = pd.DataFrame(X, rng.exponential(size=len(X)).cumsum())"
CASES = {
    "trend test, 1,000 values": (1000, 1, "", "MultiscaleTrendTest()"),
    "the same, Gaussian calibration": (
        1000,
        1,
        "",
        "MultiscaleTrendTest(calibration='gaussian')",
    ),
    "the same, bootstrap": (
        1000,
        1,
        "",
        "MultiscaleTrendTest(calibration='bootstrap')",
    ),
    "50,000 values": (50_000, 1, "", "MultiscaleTrendTest(n_simulations=199)"),
    "10,000 irregular times": (
        10_000,
        1,
        _UNEVEN,
        "MultiscaleTrendTest(n_simulations=199)",
    ),
    "10,000 series of 200": (200, 10_000, "", "MultiscaleTrendTest()"),
    "1,000 series of 200 with gaps": (200, 1000, _GAPS, "MultiscaleTrendTest()"),
    "2,000 series of 200 with a step": (
        200,
        2000,
        "X[100:] += 3",
        "MultiscaleTrendTest()",
    ),
    "clustering, 60 series of 250": (
        250,
        60,
        "",
        "MultiscaleTrendClustering(time_axis=0)",
    ),
    "band, 10,000 values": (10_000, 1, "", "TrendBand()"),
    "jump test, 10,000 values": (10_000, 1, "", "JumpTest()"),
    "jump test, 40 series of 100": (100, 40, "", "JumpTest()"),
    "relevant change, 10,000 values": (10_000, 1, "", "RelevantChangeTest(1, 0.2)"),
}


def row(name):
    n_times, n_series, change, estimator = CASES[name]
    setup = _SETUP.format(n_times, n_series) + change
    now, then = seconds_beside_release(setup, f"{estimator}.fit(X)", 3, RELEASES[-1])
    return [name, f"{now:.2f}", f"{now / then:.2f}"]


def report():
    return f"""
## Beside the latest release

{machine()}

The least processor time of three first fits, in fresh processes that take turns with those of release {RELEASES[-1]}.

{table(["fit", "seconds", "over the release's"], [row(name) for name in CASES])}
"""
