"""The default's size on irregular dates, and on counts that are zero all winter."""

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from skmultiscale import MultiscaleTrendTest, SeasonalAdjuster
from tests.support import caught
from tests.ugly import red_at

from ._noises import seeded
from ._tools import Rate, in_parallel, table
from .study_default import RUNS, default, grid

#: The days of each kind of sampling, over twenty years.
SAMPLINGS = {
    "300 random days": lambda rng: rng.choice(7300, 300, replace=False),
    "about monthly, then about weekly for five years": lambda rng: (
        np.r_[np.arange(0, 5475, 30.4), np.arange(5475, 7300, 7)].round()
        + rng.integers(-2, 3, 442)
    ),
    "about fortnightly, May to September": lambda rng: (
        np.arange(20)[:, None] * 365
        + np.arange(120, 273, 14)
        + rng.integers(-4, 5, (20, 11))
    ),
}
TIMESCALES = (0, 20, 60)


def size(sampling, timescale):
    rng, outcomes = seeded(sampling, timescale), []
    for _ in range(10):  # Sets of dates.
        days = np.unique(SAMPLINGS[sampling](rng))
        y = red_at(rng, days, RUNS // 10, timescale or 1e-3)
        outcomes += list(
            default(
                pd.DataFrame(y, pd.Timestamp("2000") + pd.to_timedelta(days, "D"))
            ).reject_
        )
    return str(Rate.of(outcomes))


def winter_counts(years, peak):
    weeks = pd.date_range("2000", periods=52 * years, freq="W")
    mean = peak * np.maximum(
        -np.cos(2 * np.pi * weeks.day_of_year.to_numpy() / 365.25), 0
    )
    counts = pd.DataFrame(
        seeded(years, peak).poisson(mean[:, None], (len(weeks), RUNS)), weeks
    )
    scaled = default(SeasonalAdjuster(scale=True).fit_transform(counts)).reject_
    plain = make_pipeline(SeasonalAdjuster(), MultiscaleTrendTest())
    return [
        years,
        peak,
        Rate.of(scaled),
        Rate.of([bool(caught(plain.fit, counts[k])) for k in range(100)]),
    ]


def report():
    header = [
        "sampling",
        "white noise",
        *(f"red, {days} days" for days in TIMESCALES[1:]),
    ]
    counts = in_parallel(
        winter_counts, [(years, peak) for years in (5, 15) for peak in (5, 50)]
    )
    return f"""
## Irregular dates and silent seasons

Size of the default at 5% over twenty years, in {RUNS:,} runs on ten sets of dates. Red noise is given by the time in which it
decays by the factor e.

{grid(size, [(name,) for name in SAMPLINGS], TIMESCALES, header)}
Weekly Poisson counts that are zero for half of each year, after `SeasonalAdjuster`:

{table(["years", "summer peak", "size with `scale=True`", "warned without it (100 runs)"], counts)}
"""
