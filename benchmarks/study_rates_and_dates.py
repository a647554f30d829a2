"""The band of the smoothed rate, and changes of slope at known dates."""

from skmultiscale import PiecewiseTrend
from tests.ugly import SHAPES

from ._noises import seeded
from ._piecewise_cells import UNIT_NOISES, hinge, rate_band
from ._tools import Rate, in_parallel, table

RUNS = 300
CELLS = [(noise, n) for n in (30, 100, 250) for noise in UNIT_NOISES]
CURVES = {
    "zero": lambda u: 0 * u,
    "line": lambda u: 4 * u,
    "hinge": lambda u: 3 * (u - 0.6).clip(0) / 0.4,
    "bump": lambda u: 4 * SHAPES["bump"](u),
    "wave": lambda u: 4 * SHAPES["wave"](u),
}


def band(noise, n):
    missed = [
        rate_band(curve, UNIT_NOISES[noise](seeded("rate", name, noise, n), (n, RUNS)))[
            "missed"
        ]
        for name, curve in CURVES.items()
    ]
    return [noise, n, *(Rate.of(~outcomes) for outcomes in missed)]


def known_date(noise, n):
    X = UNIT_NOISES[noise](seeded("known date", noise, n), (n, 2 * RUNS))
    trend = PiecewiseTrend(break_times=round(0.6 * n) - 1)
    found = trend.fit(X[:, :100] + hinge(n, 0.6, 3)).reject_
    return [noise, n, Rate.of(trend.fit(X).reject_), Rate.of(found)]


def report():
    return f"""
## Band of the smoothed rate

How often the default `TrendBand(derivative=1)` holds the whole smoothed rate, in {RUNS} runs. That rate is what the band's own smoother, at the bandwidth
of each run, makes of the true trend. The noise has the variance one. The hinge is flat for 60% of the record and then rises by 3, and the other trends
have the height 4. The bump spans a fifth of the record, and the wave has two periods.

{table(["noise", "T", *CURVES], in_parallel(band, CELLS))}
## A change of slope at a known date

`PiecewiseTrend(break_times=...)` at 5%, with the date at 60% of the record, on {2 * RUNS} series without a break and on 100 of those hinges.

{table(["noise", "T", "false break", "hinge found"], in_parallel(known_date, CELLS))}
"""
