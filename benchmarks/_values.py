"""Series with and without repeated or circular values, as (times, series), all trendless."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from skmultiscale._report.values import check_values
from tests.input.reading import read
from tests.support import caught


def on_values(X, **options):
    """The warnings on codes, repeated values and circular values."""
    table = read(X, **options)
    return [str(m) for m in caught(check_values, table, np.arange(table.n_series))]


def red(rng, n, k, a=0.0):
    noise = rng.normal(size=(n + 200, k))
    return lfilter([np.sqrt(1 - a**2)], [1, -a], noise, axis=0)[200:]


def with_gap(rng, n, k, length):
    X = pd.DataFrame(red(rng, n, k))
    X.iloc[2 * n // 5 : 2 * n // 5 + length] = np.nan
    return X


def rain(rng, n, k):
    return (red(rng, n, k, 0.8) > 0.4) * rng.gamma(0.8, 8, (n, k)).round(1)


def season(n):
    return np.sin(2 * np.pi * np.arange(n) / 50)[:, None]


SOUND = {
    "white noise": red,
    "AR(1), a = 0.9": lambda *s: red(*s, 0.9),
    "AR(1), a = 0.5, to one decimal": lambda *s: red(*s, 0.5).round(1),
    "AR(1), a = 0.5, to whole sd": lambda *s: red(*s, 0.5).round(),
    "white noise, rounded, sd 0.3": lambda *s: (10 + 0.3 * red(*s)).round(),
    "the same with a step": lambda r, n, k: (10 + 0.3 * red(r, n, k)).round() + 3 * (np.arange(n) > n / 2)[:, None],
    "counts, mean 0.2": lambda r, n, k: r.poisson(0.2, (n, k)),
    "counts, mean 2": lambda r, n, k: r.poisson(2, (n, k)),
    "seasonal counts": lambda r, n, k: r.poisson(np.exp(2 * season(n) + 0.5 * red(r, n, k, 0.7))),
    "rain with dry spells": rain,
    "its logarithm": lambda *s: np.log(rain(*s) + 0.1),
    "humidity that saturates": lambda *s: np.minimum(90 + 12 * red(*s, 0.8), 100),
    "skewed, up to 360": lambda *s: 360 * (x := np.exp(1.5 * red(*s))) / x.max(axis=0),
    "uniform from 0 to 360": lambda r, n, k: r.uniform(0, 360, (n, k)),
}  # fmt: skip

#: Each with a word of the warning that it deserves.
FAULTY = {
    "stuck for 12 values": (lambda *s: with_gap(*s, 12).ffill(), "identical"),
    "stuck for 40 values": (lambda *s: with_gap(*s, 40).ffill(), "identical"),
    "the same, to whole sd": (lambda *s: with_gap(*s, 40).ffill().round(), "identical"),
    "a line over 40 values": (lambda *s: with_gap(*s, 40).interpolate(), "straight"),
    "the same, to one decimal": (lambda *s: with_gap(*s, 40).interpolate().round(1), "straight"),
    "a spline over 20 values": (lambda *s: with_gap(*s, 20).interpolate("cubic"), "curve"),
    "rounded, sd 0.3, a = 0.8": (lambda *s: pd.DataFrame(10 + 0.3 * red(*s, 0.8)).round(), "rounding"),
    "rounded, sd 0.6, a = 0.9": (lambda *s: pd.DataFrame(10 + 0.6 * red(*s, 0.9)).round(), "rounding"),
    "days around New Year": (lambda *s: pd.DataFrame(360 + 8 * red(*s)).round() % 365 + 1, "wrap"),
    "a north wind, sd 50°": (lambda *s: pd.DataFrame(50 * red(*s, 0.3)) % 360, "wrap"),
    "a phase in radians": (lambda *s: pd.DataFrame(0.4 * red(*s)) % (2 * np.pi) - np.pi, "wrap"),
}  # fmt: skip
