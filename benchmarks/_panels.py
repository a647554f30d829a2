"""Panels for the study and the tuning of the comparison, as (times, series)."""

import numpy as np

from tests.ugly import SHAPES, clock, red


def _red(rng, shape, coefficients):
    """Each series has its own AR(1) coefficient, and unit variance."""
    each = np.broadcast_to(coefficients, shape[1])
    return np.hstack([red(rng, (shape[0], 1), a) for a in each])


def _first(shape, value, others):
    return np.where(np.arange(shape[1]) == 0, value, others)


def _mild(rng, shape):
    return red(rng, shape, 0.3)


def _neighbours(rng, shape):
    """Stations on a line, with the correlation 0.8 between neighbours."""
    return red(rng, shape, 0.3, lambda size: red(rng, size[::-1], 0.8).T)


def _late(rng, shape):
    X = rng.normal(size=shape)
    X[: shape[0] // 2, shape[1] // 2 :] = np.nan
    return X


def _staggered(rng, shape):
    """Under a shared trend, series start at one of four times and end at one of two."""
    u, k = clock(shape[0]), np.arange(shape[1])
    seen = (u > 0.15 * (k % 4)) & (u <= 1 - 0.2 * (k % 3 == 2))
    return np.where(seen, _mild(rng, shape) + 5 * u, np.nan)


def _gaps(rng, shape):
    """Each series has one of five patterns of gaps."""
    missing = rng.random((shape[0], 5)) < 0.15
    return np.where(missing[:, np.arange(shape[1]) % 5], np.nan, _mild(rng, shape))


def _shared(trend):
    return lambda rng, shape: _mild(rng, shape) + trend(rng, shape[0])


#: Panels whose series all have the same trend. Each is a function of (rng, shape).
ALIKE = {
    "white noise": lambda rng, shape: rng.normal(size=shape),
    "AR 0.5": lambda rng, shape: red(rng, shape, 0.5),
    "AR 0.8": lambda rng, shape: red(rng, shape, 0.8),
    "AR from 0 to 0.8": lambda rng, shape: _red(
        rng, shape, np.linspace(0, 0.8, shape[1])
    ),
    "one AR 0.8 among white": lambda rng, shape: _red(
        rng, shape, _first(shape, 0.8, 0.0)
    ),
    "one AR 0.8, twice as large": lambda rng, shape: (
        _red(rng, shape, _first(shape, 0.8, 0.0)) * _first(shape, 2, 1)
    ),
    "sizes from 1 to 10": lambda rng, shape: (
        _mild(rng, shape) * np.geomspace(1, 10, shape[1])
    ),
    "one five times as large": lambda rng, shape: (
        _mild(rng, shape) * _first(shape, 5, 1)
    ),
    "heavy tails (t₅)": lambda rng, shape: rng.standard_t(5, shape),
    "size falls from 3 to 1": lambda rng, shape: (
        _mild(rng, shape) * (3 - 2 * clock(shape[0]))
    ),
    "shared line of 3": _shared(lambda rng, n: 3 * clock(n)),
    "shared step of 5": _shared(lambda rng, n: 5 * SHAPES["step"](clock(n))),
    "shared random walk": _shared(lambda rng, n: rng.normal(size=(n, 1)).cumsum(0)),
    "shared shocks": _shared(lambda rng, n: 2 * rng.normal(size=(n, 1))),
    "correlated neighbours": _neighbours,
    "half start halfway": _late,
    "staggered starts and ends": _staggered,
    "15% missing": _gaps,
}
