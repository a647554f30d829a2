"""Coverage of the intervals' bounds and of the slope; the slope's power beside Hamed-Rao's."""

import numpy as np
import pymannkendall

from skmultiscale.kernels import Epanechnikov
from tests.literal import weights
from tests.ugly import SHAPES, clock, red

from ._noises import seeded
from ._tools import Rate, in_parallel, table
from .study_default import RUNS, default, grid


def bounds_hold(shape, n, missing):
    """Whether every row covers what its window would estimate without noise."""
    rng, trend, held = seeded(shape, n, missing), 4 * SHAPES[shape](clock(n)), []
    for _ in range(10):  # Patterns of gaps.
        seen = rng.random(n) >= missing
        y = np.where(seen[:, None], trend + red(rng, (n, RUNS // 10), 0.3), np.nan)
        rows = default(y).rejected_intervals_
        windows = rows[["location", "bandwidth"]].drop_duplicates()
        own = np.array(
            [weights(n, u, h, Epanechnikov(), 1, seen) for u, h in windows.to_numpy()]
        )
        rows = rows.merge(windows.assign(true=own @ trend[:, 0] / (own @ np.arange(n))))
        wrong = rows.query("true < lower or true > upper")["series"]
        held += list(~np.isin(np.arange(RUNS // 10), wrong))
    return str(Rate.of(held))


def slope_covers(n, a):
    found = default(red(seeded(n, a, "slope"), (n, 2 * RUNS), a) + clock(n)).slope()
    return str(Rate.of((found["lower"] <= 1 / n) & (found["upper"] >= 1 / n)))


def equal_size_power(n, a):
    noise = red(seeded(n, a, "power"), (n, RUNS), a)
    height = 2.5 * np.sqrt(12 / n * (1 + a) / (1 - a))

    def scores(y):
        found = default(y).slope()
        with np.errstate(invalid="ignore"):
            theirs = [pymannkendall.hamed_rao_modification_test(own).z for own in y.T]
        return np.nan_to_num(
            np.abs([found["estimate"] / (found["upper"] - found["lower"]), theirs])
        )

    critical = np.quantile(scores(noise), 0.95, axis=1, keepdims=True)
    return [
        n,
        a,
        f"{height:.2f}",
        *map(Rate.of, scores(noise + height * clock(n)) > critical),
    ]


def report():
    shapes = [(shape, n) for shape in ("line", "wave", "step") for n in (100, 250)]
    coefficients = (-0.5, 0, 0.3, 0.5, 0.8)
    powers = in_parallel(
        equal_size_power, [(n, a) for n in (100, 250) for a in (0, 0.5, 0.8)]
    )
    return f"""
## Rates and slopes

How often the bounds of all rows of `rejected_intervals_` hold together, in {RUNS:,} runs with a trend of height 4
in AR(1) noise of 0.3. The true value of a row is what its window would give without noise.

{grid(bounds_hold, shapes, (0, 0.2), ["trend", "T", "complete", "20% missing"])}
Coverage of the 95% interval of `slope()` for a line in AR(1) noise, in {2 * RUNS:,} runs:

{grid(slope_covers, [(100,), (250,)], coefficients, ["T", *(f"a = {a:g}" for a in coefficients)])}
Power against a line in {RUNS:,} runs, with each test's critical value set to a true size of 5% on the same noise:

{table(["T", "a", "height", "`slope()`", "Hamed–Rao"], powers)}
"""
