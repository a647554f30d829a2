"""The default band and jump test, on noise and trends beyond the papers' designs."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from skmultiscale import JumpTest, TrendBand

from ._tools import Rate, in_parallel, table

RUNS, FEW, DRAWS = 800, 240, 2000
TRENDS = {
    "none": lambda u: 0 * u,
    "8u": lambda u: 8 * u,
    "3 cos 2πu": lambda u: 3 * np.cos(2 * np.pi * u),
    "2 sin 2πu": lambda u: 2 * np.sin(2 * np.pi * u),
    "2 sin 4πu": lambda u: 2 * np.sin(4 * np.pi * u),
    "exp 3u": lambda u: np.exp(3 * u),
}


def _red(shocks, a):
    return lfilter([1], [1, -a], shocks, axis=0)[100:]


def _noise(kind, n, runs, rng):
    """Columns of noise, indexed by rescaled time."""
    shape, u = (n + 100, runs), np.arange(1, n + 1) / n
    normal = rng.standard_normal(shape)
    if kind == "AR 0.9 + white":
        noise = np.sqrt(1 - 0.9**2) * _red(normal, 0.9) + rng.standard_normal((n, runs))
    elif kind == "AR 0.8, t₅":
        noise = _red(rng.standard_t(5, shape), 0.8)
    elif kind == "AR 0.5, size 3 to 1":
        noise = _red(normal, 0.5) * (3 - 2 * u[:, None])
    elif kind == "AR 0.5, 20% missing":
        noise = _red(normal, 0.5)
        noise[1:-1][rng.random(n - 2) < 0.2] = np.nan
    elif kind == "AR 0.5, irregular":  # The last half is sampled three times as often.
        u = np.cumsum(rng.exponential(size=n) * np.where(u < 0.25, 3, 1))
        u, noise = u / u[-1], normal[:n] / np.sqrt(0.75)
        for t, decay in enumerate(0.5 ** (n * np.diff(u)), 1):
            noise[t] = decay * noise[t - 1] + np.sqrt(1 - decay**2) * noise[t]
    else:
        noise = _red(normal, float(kind.removeprefix("AR ").replace("−", "-")))
    return pd.DataFrame(noise, u)


def _data(seed, kind, n, runs, trend):
    noise = _noise(kind, n, runs, np.random.default_rng([2019, *seed]))
    return noise.add(trend(noise.index.to_numpy()), axis=0)


def _false_row(i, kind, n, trend, runs):
    X = _data((0, i), kind, n, runs, TRENDS[trend])
    jumps, kinks = JumpTest().fit(X), JumpTest(order=1).fit(X.iloc[:, : FEW // 2])
    return [kind, n, trend, runs, Rate.of(jumps.reject_), Rate.of(kinks.reject_)]


def _false_jumps():
    cells = [("AR 0.5", 250, trend, RUNS) for trend in ("none", "3 cos 2πu")]
    cells += [("AR 0.5", 250, trend, FEW) for trend in ("2 sin 2πu", "2 sin 4πu")]
    kinds = ["AR 0", "AR −0.5", "AR 0.8", "AR 1", "AR 0.9 + white", "AR 0.8, t₅"]
    kinds += ["AR 0.5, size 3 to 1", "AR 0.5, 20% missing", "AR 0.5, irregular"]
    cells += [(kind, 250, "none", FEW) for kind in kinds]
    cells += [("AR 0.5", n, "none", RUNS) for n in (30, 100)]
    rows = in_parallel(_false_row, [(i, *cell) for i, cell in enumerate(cells)])
    return table(["noise", "T", "trend", "runs", "false jumps", "false kinks"], rows)


def _found_row(i, name, kind, n, order, breaks):
    X = _data((1, i), kind, n, FEW // len(breaks), TRENDS["8u"])
    u = X.index.to_numpy()
    for at, size in breaks.items():
        X = X.add(size * (u > at) * (n * (u - at)) ** order, axis=0)
    jumps, nearest = JumpTest(order=order).fit(X).jumps_, []
    for at, size in breaks.items():
        time = u[u > at][0]
        own = jumps.assign(true=time, true_size=size, off=(jumps["time"] - time).abs())
        nearest.append(
            own[own["off"] < 0.1].sort_values("off").drop_duplicates("series")
        )
    found = pd.concat(nearest)
    trials = X.shape[1] * len(breaks)
    return [
        name,
        Rate(len(found) / trials, trials),
        Rate.of(
            found["true"].between(found["earliest"] - 1e-9, found["latest"] + 1e-9)
        ),
        f"{n * (found['latest'] - found['earliest']).median():.0f}",
        Rate.of(found["true_size"].between(found["lower"], found["upper"])),
    ]


def _found_jumps():
    cells = {
        "step of 2.5 at ½": ("AR 0.5", 250, 0, {0.5: 2.5}),
        "step of 2.5 at 0.3": ("AR 0.5", 250, 0, {0.3: 2.5}),
        "step of 2.5 at ½, irregular": ("AR 0.5, irregular", 250, 0, {0.5: 2.5}),
        "step of 23 at 0.3, T = 50": ("AR 0.5", 50, 0, {0.3: 23}),
        "steps of 4, −4 and 4": ("AR 0.5", 250, 0, {0.2: 4, 0.5: -4, 0.7: 4}),
        "kink of 0.2 a step at ½": ("AR 0.5", 250, 1, {0.5: 0.2}),
    }
    rows = in_parallel(
        _found_row, [(i, name, *cells[name]) for i, name in enumerate(cells)]
    )
    return table(["break", "found", "time held", "median length", "size held"], rows)


def _band_row(i, kind, n, name, runs):
    trend = TRENDS[name]
    X = _data((2, i), kind, n, runs, trend)
    truth, band = (
        trend(X.index.to_numpy()[:, None]),
        TrendBand(n_simulations=DRAWS).fit(X),
    )
    held = Rate.of(~((band.lower_ > truth) | (band.upper_ < truth)).any())
    return [kind, n, name, runs, held, f"{np.nanmean(band.upper_ - band.lower_):.2f}"]


def _bands():
    cells = [("AR 0.5", 100, "2 sin 2πu", RUNS)]
    cells += [("AR 0.5", 250, trend, FEW) for trend in ("3 cos 2πu", "exp 3u")]
    kinds = ["AR 0", "AR −0.5", "AR 0.8", "AR 0.9 + white", "AR 0.8, t₅"]
    kinds += ["AR 0.5, size 3 to 1", "AR 0.5, 20% missing", "AR 0.5, irregular"]
    cells += [(kind, 100, "2 sin 2πu", FEW) for kind in kinds]
    rows = in_parallel(_band_row, [(i, *cell) for i, cell in enumerate(cells)])
    header = ["noise", "T", "trend", "runs", "trend held", "mean width"]
    return table(header, rows)


def report():
    return f"""
## The default band and jump test

The time is u = t/T, and autoregressions have unit innovations; "AR 0.9 + white" adds
two parts of unit variance. Irregular times are random, and three times as dense in the
last half.

### False breaks

The share of series with any break at 5%; for kinks from the first {FEW // 2} runs. Adding a line
changes no result, so the rows without a trend also hold for a line of any slope.

{_false_jumps()}
### True breaks

On the line 8u in AR 0.5 noise, with T = 250 unless stated, from {FEW} breaks a row. One counts
as found if a break is reported within a tenth of the record. The other columns are among
those found: how often the 95% intervals hold the truth, and the length in steps of that of
the time.

{_found_jumps()}
### Bands

How often the 95% band holds the whole trend, with the automatic
bandwidth and {DRAWS:,} draws. At T = 100 the red part of "AR 0.9 + white" is three times as slow
as the default `max_timescale`, so much of it counts as trend.

{_bands()}
"""
