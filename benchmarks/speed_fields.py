"""Many series, beside a loop of pyMannKendall."""

import numpy as np
import pymannkendall

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import make_trend

from ._tools import Rate, machine, seconds, table

N_SERIES, _LOOPED, _PARTS = 100_000, 100, 5


def field(n_series, missing=0.0):
    y = make_trend(200, ar=0.5, n_series=n_series, random_state=0)
    y[np.random.default_rng(1).random(y.shape) < missing] = np.nan
    return y


def beside_hamed_rao(missing):
    y, test = field(N_SERIES, missing), MultiscaleTrendTest()

    def loop():
        with np.errstate(invalid="ignore"):
            return [
                pymannkendall.hamed_rao_modification_test(own) for own in y.T[:_LOOPED]
            ]

    before = [seconds(loop) for _ in range(_PARTS)]
    own = seconds(lambda: test.fit(y))
    looped = np.median(before + [seconds(loop) for _ in range(_PARTS)]) / _LOOPED
    return [
        f"{missing:.0%}",
        f"{own:.0f}",
        f"{looped * N_SERIES / own:.1f}",
        Rate.of(test.reject_),
    ]


def report():
    loops = [beside_hamed_rao(missing) for missing in (0, 0.2)]
    return f"""
## Fields

{machine()}

One default fit of {N_SERIES:,} trendless AR(1) series of 200 values on one core, with values missing at random,
beside a loop of `pymannkendall.hamed_rao_modification_test` over {_LOOPED} of them, timed before and after.
Series with strong steps or waves cost more. Numba plays no part at this length.

{table(["missing", "seconds", "times faster than the loop", "size at 5%"], loops)}
"""
