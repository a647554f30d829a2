"""Series with and without a fault of their values, as (times, series)."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from skmultiscale._report.checks import VALUES, check_data
from tests.input.reading import read
from tests.support import caught


def on_values(X, **options):
    """The warnings of the checks that need no fit."""
    table = read(X, **options)
    return [
        str(m)
        for m in caught(
            check_data, table, np.arange(table.n_series), None, None, VALUES
        )
    ]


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
    "counts, mean 30": lambda r, n, k: r.poisson(30, (n, k)),
    "counts that grow 50-fold": lambda r, n, k: r.poisson(np.geomspace(20, 1000, n)[:, None], (n, k)),
    "overdispersed counts": lambda r, n, k: r.negative_binomial(3, 0.03, (n, k)),
    "counts with a tenfold step": lambda r, n, k: r.poisson(np.where(np.arange(n) < n / 2, 30, 300)[:, None], (n, k)),
    "a steep line from zero": lambda r, n, k: np.arange(1, n + 1)[:, None] + 0.1 * red(r, n, k),
    "the same, a = 0.5, whole numbers": lambda r, n, k: (100 * np.arange(1, n + 1)[:, None] + 10 * red(r, n, k, 0.5)).round(),
    "exponential growth": lambda r, n, k: np.exp(4 * np.arange(n)[:, None] / n + red(r, n, k, 0.5) / (2 * n)),
    "lognormal": lambda *s: np.exp(red(*s, 0.5)),
    "heavy tails around 10": lambda r, n, k: 10 + r.standard_t(5, (n, k)),
    "a positive cycle": lambda r, n, k: 20 + 10 * np.sin(np.pi * np.arange(n) / 6)[:, None] + red(r, n, k),
}  # fmt: skip


def _scaled(rows, factor, noise=0.1):
    def make(rng, n, k):
        values = 50 * (1 + noise * red(rng, n, k, 0.3))
        values[rows] *= factor
        return pd.DataFrame(values)

    return make


def _counts(rng, n, k, mean=20):
    return pd.DataFrame(rng.poisson(mean, (n, k)))


def _batches(rng, n, k):
    X, is_late = _counts(rng, n, k, 200), np.arange(n) >= n // 2
    sums = X.rolling(5).sum().mul(np.arange(n) % 5 == 4, axis=0)
    return X.mask(np.tile(is_late[:, None], k), sums)


#: Records that are not what they seem, each with a word of the warning that it deserves.
MISLEADING = {
    "a running total of counts": (lambda *s: _counts(*s).cumsum(), "running total"),
    "a running total of rain": (lambda *s: pd.DataFrame(rain(*s)).cumsum(), "running total"),
    "totals of the year so far": (lambda r, n, k: _counts(r, n, k).groupby(np.arange(n) // 12).cumsum(), "running total"),
    "running means of 3": (lambda *s: pd.DataFrame(red(*s)).rolling(3).mean(), "running means"),
    "running means of 12, a = 0.5": (lambda *s: pd.DataFrame(red(*s, 0.5)).rolling(12).mean(), "running means"),
    "one empty period": (_scaled(40, 0), "exact zero"),
    "ten empty periods": (_scaled(slice(40, 50), 0), "exact zero"),
    "reports that come in batches": (_batches, "batches"),
    "a last period with 30%": (_scaled(-1, 0.3), "incomplete"),
    "a first period with 60%": (_scaled(0, 0.6, 0.05), "incomplete"),
    "grams, then kilograms": (_scaled(slice(70, None), 1e-3), "change of unit"),
    "centimetres, then millimetres": (_scaled(slice(30, None), 10), "change of unit"),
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
