"""Noise and trends that are hard on a trend test. The studies use them too."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

_BURN_IN = 300


def red(rng, shape, a, innovations=None):
    """AR(1) noise of unit variance, or an AR(p) of unit innovations."""
    shape = (shape[0] + _BURN_IN, *shape[1:])
    shocks = rng.normal(size=shape) if innovations is None else innovations(shape)
    gain = np.sqrt(1 - a**2) if np.ndim(a) == 0 else 1
    return lfilter([gain], np.r_[1, -np.ravel(a)], shocks, axis=0)[_BURN_IN:]


def red_at(rng, times, runs, timescale):
    """Red noise of unit variance at any times."""
    out = rng.normal(size=(len(times), runs))
    for t, a in enumerate(np.exp(-np.diff(times) / timescale), start=1):
        out[t] = a * out[t - 1] + np.sqrt(1 - a**2) * out[t]
    return out


def fractional(rng, shape, hurst):
    """Fractional Gaussian noise of unit variance, by circulant embedding."""
    k, power = np.arange(shape[0] + 1), 2 * hurst
    gamma = ((k + 1) ** power - 2 * k**power + abs(k - 1) ** power) / 2
    root = np.sqrt(np.fft.rfft(np.r_[gamma, gamma[-2:0:-1]]).real)
    white = np.fft.rfft(rng.normal(size=(2 * shape[0], shape[1])), axis=0)
    return np.fft.irfft(root[:, None] * white, axis=0)[: shape[0]]


def garch(rng, shape, alpha=0.15, beta=0.8):
    out, variance = rng.normal(size=(shape[0] + _BURN_IN, *shape[1:])), 1.0
    for t in range(len(out)):
        out[t] *= np.sqrt(variance)
        variance = 1 - alpha - beta + alpha * out[t] ** 2 + beta * variance
    return out[_BURN_IN:]


def cyclic(rng, shape, period=45, modulus=0.95):
    return red(rng, shape, [2 * modulus * np.cos(2 * np.pi / period), -(modulus**2)])


def seasonal_red(rng, shape):
    return red(rng, shape, [0] * 11 + [0.5])


def changing_red(rng, shape):
    """AR(1) noise of unit variance, whose coefficient goes from 0.2 to 0.8 halfway."""
    out = rng.normal(size=shape)
    for t in range(1, len(out)):
        a = 0.2 if t < len(out) // 2 else 0.8
        out[t] = a * out[t - 1] + np.sqrt(1 - a**2) * out[t]
    return out


def network(rng, n, stay=None):
    """Which sites report at each of ``n`` times; 15% of the visits are missed.

    About 20 at a time each stay for a share of the record. None is growth from 4 to 40.
    """
    if stay is None:
        start, stay = np.r_[np.zeros(4), rng.uniform(0, 0.9, 36)], np.inf
    else:
        start = np.linspace(-stay, 1, round(20 * (1 + stay) / stay))
    present = (clock(n) > start) & (clock(n) <= start + stay)
    return present & (rng.random(present.shape) > 0.15)


def zigzag(u):
    return np.interp(u, [0, 0.15, 0.3, 0.5, 0.6, 0.8, 1], [0, 0, 1, 0, 0, 1, 1])


def clock(n):
    """Rescaled time, as a column."""
    return np.arange(1, n + 1)[:, None] / n


#: Trends of height one.
SHAPES = {
    "line": lambda u: u,
    "step": lambda u: 1.0 * (u > 0.5),
    "bump": lambda u: np.maximum(1 - (10 * u - 5) ** 2, 0) ** 2,
    "wave": lambda u: np.sin(4 * np.pi * u) / 2,
    "late rise": lambda u: np.maximum(5 * u - 4, 0),
}


def _roots(rng, order, modulus):
    """So many roots: real ones and conjugate pairs, with moduli up to ``modulus``."""
    roots = modulus * rng.uniform(-1, 1, order).astype(complex)
    if order > 1 and rng.random() < 0.5:
        roots[0] = modulus * np.sqrt(rng.random()) * np.exp(1j * np.pi * rng.random())
        roots[1] = roots[0].conjugate()
    return roots


def random_arma(rng, n, with_white):
    """A random ARMA(p <= 3, q <= 2) whose correlation times are under n / 40.

    Gives a function of (rng, shape), which has the model's ``ar``, ``ma`` and ``white``.
    The white noise has from a fifth to twice the standard deviation of the rest.
    """
    ar = np.poly(_roots(rng, rng.integers(1, 4), np.exp(-40 / n))).real
    ma = np.atleast_1d(np.poly(_roots(rng, rng.integers(0, 3), 0.9))).real
    white = with_white * 2 * 10 ** -rng.random()
    size = np.linalg.norm(lfilter(ma, ar, np.arange(10 * n) == 0))

    def noise(rng, shape):
        shocks = rng.normal(size=(shape[0] + _BURN_IN, *shape[1:]))
        values = lfilter(ma / size, ar, shocks, axis=0)[_BURN_IN:]
        return values + white * rng.normal(size=shape)

    noise.ar, noise.ma, noise.white = ar, ma, white
    return noise


def flicker(rng, shape):
    """Noise of unit variance whose spectrum is 1 / frequency, plus as much white noise."""
    n = 8 * shape[0]
    response = np.append(0, np.arange(1, n // 2 + 1) ** -0.5)
    white = np.fft.rfft(rng.normal(size=(n, shape[1])), axis=0)
    slow = np.fft.irfft(response[:, None] * white, axis=0)[: shape[0]]
    return slow / np.sqrt(2 * np.sum(response**2) / n) + rng.normal(size=shape)


#: The limits of a record of n values, less their middle one.
LIMITS = {
    "one limit": lambda rng, n: np.zeros(n),
    "falling limits": lambda rng, n: 0.5 - 0.5 * (3 * np.arange(n) // n),
    "rising limits": lambda rng, n: 0.5 * (3 * np.arange(n) // n) - 0.5,
    "mixed limits": lambda rng, n: rng.choice([-0.5, 0, 0.5], n),
}


def censored(rng, values, pattern, share):
    """A frame in which that share of the values is written as "<limit"."""
    limits = LIMITS[pattern](rng, len(values))[:, None]
    limits = limits + np.quantile(values - limits, share)
    return pd.DataFrame(
        np.where(
            values < limits, np.char.add("<", limits.astype(str)), values.astype(str)
        )
    )
