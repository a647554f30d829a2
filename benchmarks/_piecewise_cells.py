"""The series that the constants of the piecewise trend and the rate band are judged on."""

import numpy as np

from skmultiscale import PiecewiseTrend, TrendBand
from skmultiscale.exceptions import UnitRootWarning
from tests.support import caught
from tests.ugly import SHAPES, clock

from ._noises import NOISES
from ._tools import quietly

#: Each has the variance one.
UNIT_NOISES = {
    "white": NOISES["AR 0"],
    "AR 0.5": NOISES["AR 0.5"],
    "AR 0.7 + white": lambda rng, shape: NOISES["AR 0.7 + white"](rng, shape) / 2**0.5,
}


def hinge(n, start, height):
    """Flat up to the share ``start`` of the record, and then rising by ``height``."""
    return height * (clock(n) - start).clip(0) / (1 - start)


def judged(X, start, height):
    """What PiecewiseTrend makes of hinges. The last three are for those with one break."""
    n, fitted = len(X), quietly(PiecewiseTrend().fit, X)
    counts = np.bincount(fitted.breaks_["series"], minlength=X.shape[1])
    breaks, segments = (
        own[counts[own["series"]] == 1] for own in (fitted.breaks_, fitted.segments_)
    )
    row, slopes = round(start * n) - 1, [0, height / (1 - start) / n] * len(breaks)
    return {
        "found": counts > 0,
        "second": counts > 1,
        "date missed": (
            (breaks["earliest"] > row) | (breaks["latest"] < row)
        ).to_numpy(),
        "width": ((breaks["latest"] - breaks["earliest"]) / n).to_numpy(),
        "slope missed": (
            (segments["lower"] > slopes) | (segments["upper"] < slopes)
        ).to_numpy(),
    }


def _hinges(outcome, noise, n, height):
    def outcomes(rng, runs):
        X = UNIT_NOISES[noise](rng, (n, runs)) + hinge(n, 0.4, height)
        # A tuning cell needs as many outcomes whatever the constants are.
        return np.resize(judged(X, 0.4, height)[outcome], runs)

    return outcomes


def rate_band(shape, noise):
    """Whether the rate's band misses the smoothed rate anywhere, and whether it shows a change."""
    trend = shape(clock(len(noise))) + 0 * noise
    band = quietly(TrendBand(derivative=1, n_simulations=999).fit, trend + noise)
    rate = band.transform(trend) if trend.any() else 0
    missed, changes = (
        ((band.lower_ > true) | (band.upper_ < true)).any(axis=0) for true in (rate, 0)
    )
    return {"missed": missed, "changes": changes}


_CURVES = {
    "zero": lambda u: 0 * u,
    "hinge": lambda u: 4 * (u - 0.4).clip(0) / 0.6,
    "bump": lambda u: 4 * SHAPES["bump"](u + 0.1),
    "wave": lambda u: 2 * np.sin(5 * np.pi * u),
}


def _rates(outcome, curve, noise, n):
    return lambda rng, runs: rate_band(
        _CURVES[curve], UNIT_NOISES[noise](rng, (n, runs))
    )[outcome]


_RATE = [
    (f"{outcome}, {curve}, {noise}, T = {n}", kind, _rates(outcome, curve, noise, n))
    for outcome, kind, curves in [
        ("missed", "size", _CURVES),
        ("changes", "power", ["hinge", "wave"]),
    ]
    for curve in curves
    for noise in ("white", "AR 0.7 + white")
    for n in (100, 250)
]
_BREAKS = [
    (
        f"{outcome}, height {height}, {noise}, T = {n}",
        kind,
        _hinges(outcome, noise, n, height),
    )
    for outcome, height, kind in [
        ("found", 0, "size"),
        ("found", 4, "power"),
        ("second", 8, "size"),
        ("date missed", 5, "size"),
        ("slope missed", 5, "size"),
    ]
    for noise in ("white", "AR 0.5")
    for n in (30, 100, 250)
]


def silent_breaks(X):
    """Whether each series gets a break, and no warning of a random walk."""
    test = PiecewiseTrend()
    return np.array(
        [
            not any(isinstance(w, UnitRootWarning) for w in caught(test.fit, y))
            and test.reject_
            for y in X.T
        ]
    )


_BREAKS += [
    (
        "long memory, random walk",
        "size",
        lambda rng, runs: (
            PiecewiseTrend(long_run_variance="long-memory")
            .fit(NOISES["random walk"](rng, (100, runs)))
            .reject_
        ),
    ),
    (
        "silent, random walk",
        "size",
        lambda rng, runs: silent_breaks(NOISES["random walk"](rng, (100, runs))),
    ),
    (
        "silent, hinge",
        "power",
        lambda rng, runs: silent_breaks(
            NOISES["AR 0.5"](rng, (100, runs)) + hinge(100, 0.4, 4)
        ),
    ),
]
#: For each suite: the name, the kind, and ``outcomes(rng, runs)`` of its cells.
CELLS = {"piecewise": _BREAKS, "rate": _RATE}
