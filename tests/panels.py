"""Panels with known groups, and panels without any. The studies use them too.

Each is (series, times). Heights are in standard deviations of the noise.
"""

import numpy as np

from .ugly import red

TRENDS = {
    "line": lambda u: u,
    "bump": lambda u: np.clip(1 - ((u - 0.5) / 0.15) ** 2, 0, 1) ** 2,
    "wave": lambda u: np.sin(4 * np.pi * u) / 2,
    "step": lambda u: 1.0 * (u > 0.6),
    "kink": lambda u: np.clip(u - 0.7, 0, 1) / 0.3,
    "spike": lambda u: np.exp(-(((u - 0.3) / 0.03) ** 2)),
    "fast wave": lambda u: np.sin(16 * np.pi * u) / 2,
}


def _ar(a):
    return lambda rng, n, T: red(rng, (T, n), a).T


def _walk(rng, n, T):
    """AR(1) noise, and a random walk with a strong trend that all series share."""
    return _ar(0.3)(rng, n, T) + rng.normal(size=T).cumsum() + np.linspace(0, 10, T)


def _unequal(rng, n, T):
    return _ar(0.3)(rng, n, T) * np.exp(rng.uniform(-0.7, 0.7, (n, 1)))


def _spatial(rng, n, T):
    """Stations in a square, whose correlation falls to 1/e over a third of its side."""
    places = rng.random((n, 1, 2))
    correlation = np.exp(-3 * np.linalg.norm(places - places[:, 0], axis=2))
    return np.linalg.cholesky(correlation) @ _ar(0.3)(rng, n, T)


def _mixed(rng, n, T):
    return np.array([red(rng, (T,), a) for a in rng.uniform(0, 0.8, n)])


def _factor(a):
    """White noise, and a shock of which each series gets a multiple from 0 to 2."""
    return lambda rng, n, T: (
        rng.normal(size=(n, T)) + np.outer(rng.uniform(0, 2, n), red(rng, (T,), a))
    )


def start_late(X, share=0.5):
    """Every other series lacks a first share of the record, but keeps 15 values."""
    X[::2, : min(int(share * X.shape[1]), X.shape[1] - 15)] = np.nan
    return X


def _staggered(noise):
    def draw(rng, n, T):
        starts = rng.integers(0, min(0.7 * T, T - 14), (n, 1))
        return np.where(np.arange(T) < starts, np.nan, noise(rng, n, T))

    return draw


def _gaps(noise):
    def draw(rng, n, T):
        order = rng.random((n, T)).argsort(axis=1)
        return np.where(order < min(T // 5, T - 15), np.nan, noise(rng, n, T))

    return draw


NOISES = {
    "white": _ar(0.0),
    "AR(1) of 0.3": _ar(0.3),
    "AR(1) of 0.7": _ar(0.7),
    "AR(1) of 0.9": _ar(0.9),
    "AR(1) of -0.5": _ar(-0.5),
    "red plus white": lambda rng, n, T: _ar(0.8)(rng, n, T) + rng.normal(size=(n, T)),
    "random walks": lambda rng, n, T: rng.normal(size=(n, T)).cumsum(axis=1),
    "heavy tails": lambda rng, n, T: rng.standard_t(3, (n, T)),
    "shared trend and walk": _walk,
    "unequal variances": _unequal,
    "variance grows ninefold": lambda rng, n, T: (
        _ar(0.3)(rng, n, T) * np.linspace(1, 3, T)
    ),
    "unequal persistence": _mixed,
    "one series has AR(1) of 0.8": lambda rng, n, T: np.vstack(
        [2 * _ar(0.8)(rng, 1, T), rng.normal(size=(n - 1, T))]
    ),
    "spatially correlated": _spatial,
    "shock with unequal loadings": _factor(0.0),
    "persistent shock with unequal loadings": _factor(0.7),
    "half start late": lambda rng, n, T: start_late(_walk(rng, n, T)),
    "staggered starts": _staggered(_walk),
    "a fifth missing": _gaps(_walk),
    "spatially correlated, staggered starts": _staggered(_spatial),
    "spatially correlated, a fifth missing": _gaps(_spatial),
}


def grouped(rng, shape, height, n_times=100, sizes=(10, 10, 10), noise="AR(1) of 0.3"):
    """A panel whose groups have multiples of one trend, ``height`` apart; and the groups."""
    groups = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    trend = TRENDS[shape](np.linspace(0, 1, n_times))
    signal = np.outer(groups - (len(sizes) - 1) / 2, height * trend)
    return signal + NOISES[noise](rng, len(groups), n_times), groups
