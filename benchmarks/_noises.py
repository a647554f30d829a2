"""Kinds of noise for the studies of the default. Each is a function of (rng, shape)."""

import zlib

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from tests.support import DATA
from tests.ugly import (
    changing_red,
    clock,
    cyclic,
    flicker,
    fractional,
    garch,
    red,
    seasonal_red,
)

#: Yule-Walker estimates for the seasonally adjusted log of the Choptank River's daily flow,
#: water years 1980 to 2011 (US Geological Survey, station 01491000).
_FLOW = """
    1.30668 -0.68671 0.32149 -0.09775 0.04825 0.02063 -0.00116 -0.00930 0.02195 0.00502
    -0.00922 0.03899 -0.04193 0.03290 -0.00741 0.00771 -0.02223 0.01891 0.00755 -0.02016
    0.04349 -0.04704 0.03654 -0.02061 0.01057 -0.00064 0.00764 -0.00324 -0.01032 0.01242
    -0.01056 0.02442 -0.02635 0.01524 -0.01482 0.02109 -0.01783 0.03129 -0.01428
    -0.00588 -0.00613 0.00717 -0.00156 0.00979 -0.01555 0.00549 0.00550 -0.02327 0.01800
    0.00197 -0.01904 0.02327 -0.01665 0.00902 0.00701 0.00307 -0.00979 0.01131 -0.01300
    0.01038
"""
FLOW_DAYS = 11_688


def seeded(*cell):
    """A generator that follows from the cell, so that every method sees the same series."""
    return np.random.default_rng(zlib.crc32(repr(cell).encode()))


def ar(a):
    return lambda rng, shape: red(rng, shape, a)


def with_white(a):
    return lambda rng, shape: red(rng, shape, a) + rng.normal(size=shape)


def _moving_average(b):
    def noise(rng, shape):
        shocks = rng.normal(size=(shape[0] + 1, shape[1]))
        return shocks[1:] + b * shocks[:-1]

    return noise


def _sized(size):
    return lambda rng, shape: red(rng, shape, 0.3) * size(clock(shape[0]))


def control_runs(tuning):
    """Yearly global temperatures in unforced runs of climate models. Half are for tuning."""
    runs = pd.read_csv(DATA / "control_runs.csv", index_col=0)
    return [runs[name].dropna().to_numpy() for name in runs.columns[int(tuning) :: 2]]


def pieces(run, n):
    """Stretches of ``n`` values as columns. One starts every n / 3 values."""
    starts = np.arange(0, len(run) - n + 1, n // 3)
    return run[np.arange(n)[:, None] + starts]


NOISES = {
    **{f"AR {a:g}": ar(a) for a in (-0.9, -0.5, 0, 0.3, 0.5, 0.8, 0.9)},
    "AR(2), 0.3 and 0.4": ar([0.3, 0.4]),
    "AR(2), 0.17 and 0.18": ar([0.167, 0.178]),
    "smooth": ar([1.7, -0.73]),
    "slow and alternating": lambda rng, shape: (
        0.6 * red(rng, shape, [0.01, 0.8]) + rng.normal(size=shape)
    ),
    "slow and cyclic": lambda rng, shape: (
        0.4 * red(rng, shape, 0.88) + red(rng, shape, [-1.1, -0.35])
    ),
    "strongly alternating": ar([-1.4, -0.5]),
    "MA(2) with a notch": lambda rng, shape: lfilter(
        [1, -0.6, 0.55], 1, rng.normal(size=shape), axis=0
    ),
    "flicker + white": flicker,
    "long memory, H = 0.8": lambda rng, shape: fractional(rng, shape, 0.8),
    "MA(1), 0.5": _moving_average(0.5),
    "MA(1), -0.5": _moving_average(-0.5),
    "AR 0.5, t₅": lambda rng, shape: red(
        rng, shape, 0.5, lambda s: rng.standard_t(5, s)
    ),
    "AR 0.7 + white": with_white(0.7),
    "AR 0.9 + white": with_white(0.9),
    "AR(60) of river flow": ar(np.array(_FLOW.split(), float)),
    "size from 3 to 1": _sized(lambda u: 3 - 2 * u),
    "size 2.5, then 1": _sized(lambda u: np.where(u < 0.25, 2.5, 1)),
    "GARCH": garch,
    "long memory": lambda rng, shape: np.sqrt(2) * fractional(rng, shape, 0.7),
    "long memory, H = 0.9": lambda rng, shape: fractional(rng, shape, 0.9),
    "running means of H = 0.9": lambda rng, shape: uniform_filter1d(
        fractional(rng, shape, 0.9), 3, axis=0
    ),
    "slow cycle": cyclic,
    "seasonal AR": seasonal_red,
    "AR 0.2, then 0.8": changing_red,
    "random walk": lambda rng, shape: rng.normal(size=shape).cumsum(axis=0),
    "lognormal": lambda rng, shape: np.exp(red(rng, shape, 0.3)),
    "exp(1.5 z)": lambda rng, shape: np.exp(1.5 * rng.normal(size=shape)),
    "70% zeros": lambda rng, shape: np.expm1((red(rng, shape, 0.3) - 0.5244).clip(0)),
}
