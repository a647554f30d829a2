"""The series that the jump test's corrections are judged on."""

import numpy as np
import pandas as pd

from skmultiscale import JumpTest
from tests.ugly import clock, fractional, red, red_at

from ._noises import NOISES, ar
from ._tools import quietly


def _series(noise, n, trend=lambda u: 0 * u):
    noise = NOISES.get(noise, noise)
    return lambda rng, runs: noise(rng, (n, runs)) + trend(clock(n))


def _irregular(timescale, step):
    def make(rng, runs):
        times = np.cumsum(rng.exponential(size=100))
        noise = red_at(rng, times, runs, timescale)
        return pd.DataFrame(noise + step * (clock(100) > 0.5), times)

    return make


def _heavy(rng, shape):
    return red(rng, shape, 0.8, lambda size: rng.standard_t(3, size))


def _skewed(rng, shape):
    return red(rng, shape, 0.8, lambda size: rng.exponential(size=size) - 1)


def _spiky(rng, shape):
    return red(rng, shape, 0.8) + 6 * (rng.random(shape) < 0.02)


def _one_outlier(rng, shape):
    return rng.normal(size=shape) + 100 * (np.arange(shape[0]) == 46)[:, None]


def _three_scales(rng, shape):
    return red(rng, shape, 0.6) + 0.6 * red(rng, shape, 0.97)


def _step(size):
    return lambda u: size * (u > 0.4)


def _wave(u):
    return 3 * np.cos(2 * np.pi * u)


def _pulses(u):
    return 3.0 * (np.floor(6 * u - 1e-9) % 2)


_SIZE = {
    "AR 0.5, T = 30": _series("AR 0.5", 30),
    "AR 0.5": _series("AR 0.5", 100),
    "AR 0.5 on a wave": _series("AR 0.5", 100, _wave),
    "AR 0.5 on a wave, T = 250": _series("AR 0.5", 250, _wave),
    "white on a sharp bend": _series(
        "AR 0", 100, lambda u: 60 * np.hypot(u - 0.5, 0.05)
    ),
    "white on a very strong wave": _series("AR 0", 100, lambda u: 300 * np.sin(25 * u)),
    "AR −0.5, T = 150": _series("AR -0.5", 150),
    "MA −0.5": _series("MA(1), -0.5", 100),
    "AR(2), 0.3 and 0.4": _series("AR(2), 0.3 and 0.4", 120),
    "random walk": _series("random walk", 100),
    "AR 0.9 + white": _series("AR 0.9 + white", 100),
    "AR 0.8, t₃": _series(_heavy, 100),
    "AR 0.8, skewed": _series(_skewed, 100),
    "AR 0.8 with outliers": _series(_spiky, 100),
    "scale 2.5, then 1": _series("size 2.5, then 1", 100),
    "AR 0.6 + AR 0.97, T = 1,000": _series(_three_scales, 1000),
    "irregular times": _irregular(1.5, 0),
    "long memory, H = 0.9, T = 400": _series(
        lambda rng, shape: fractional(rng, shape, 0.9), 400
    ),
    "long memory, AR 0.9 + white": _series("AR 0.9 + white", 100),
    "kinks, white on a wave": _series("AR 0", 100, _wave),
}
_POWER = {
    "step, white, T = 150": _series("AR 0", 150, _step(1.3)),
    "step, AR 0.5": _series("AR 0.5", 100, _step(2.5)),
    "step, MA −0.5": _series("MA(1), -0.5", 100, _step(1)),
    "step beside an outlier": _series(_one_outlier, 100, _step(2.5)),
    "step, irregular times": _irregular(0.01, 1.8),
    "five steps": _series("AR 0", 100, _pulses),
    "spread step, AR 0.8, T = 160": _series(
        ar(0.8), 160, lambda u: 7 * (20 * (u - 0.4)).clip(0, 1)
    ),
    "long memory, step, AR 0.5": _series("AR 0.5", 100, _step(4)),
    "kinks, one kink": _series("AR 0", 100, lambda u: 40 * (u - 0.5).clip(0)),
}
#: The name, the kind, and ``make(rng, runs)``, which gives series as columns. T is 100
#: unless it is stated.
CELLS = [
    (name, kind, make)
    for kind, cells in (("size", _SIZE), ("power", _POWER))
    for name, make in cells.items()
]


def estimator(name):
    """The test that suits a cell."""
    noise = "long-memory" if name.startswith("long memory") else None
    return JumpTest(order=int(name.startswith("kinks")), long_run_variance=noise)


def rejects(name, X):
    """Whether that test rejects for each series, at 5%."""
    return quietly(estimator(name).fit, X).reject_
