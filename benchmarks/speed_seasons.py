"""What fitting the seasons adds to the time and the memory of a test."""

import numpy as np
import pandas as pd

from skmultiscale import MultiscaleTrendTest
from tests.ugly import red

from ._tools import best_seconds, machine, peak_megabytes, table


def record(freq, n_times, n_series):
    dates = pd.date_range("1980", periods=n_times, freq=freq)
    noise = pd.DataFrame(red(np.random.default_rng(0), (n_times, n_series), 0.3), dates)
    return noise, noise + 3 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25)[
        :, None
    ]


def ratio(name, freq, n_times, n_series):
    noise, X = record(freq, n_times, n_series)
    own, plain = best_seconds(
        lambda: MultiscaleTrendTest().fit(X),
        lambda: MultiscaleTrendTest(seasons=None).fit(noise),
        repeats=3,
    )
    return [name, f"{n_times:,}", f"{n_series:,}", f"{own:.2f}", f"{own / plain:.2f}"]


def report():
    cases = [
        ("monthly", "MS", 360, 1),
        ("daily", "D", 3650, 1),
        ("monthly", "MS", 360, 5000),
        ("daily", "D", 3650, 500),
    ]
    test = MultiscaleTrendTest(n_simulations=99)
    small, large = (
        peak_megabytes(lambda n=n: test.fit(record("2h", n, 1)[1]))
        for n in (10**4, 10**5)
    )
    return f"""
## Seasons

{machine()}

A fit of raw seasonal series, over one of the same noise with `seasons=None`.

{table(["times", "T", "series", "seconds", "ratio"], [ratio(*case) for case in cases])}
With the year, the week and the day, 100,000 values take {large:.0f} MB, which is {large / small:.1f} times as much as 10,000.
"""
