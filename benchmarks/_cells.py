"""The simulated cases on which the constants are set, in suites."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skmultiscale import (
    LongRunVarianceAdaptive,
    MultiscaleTrendComparison,
    MultiscaleTrendTest,
    TrendBand,
)
from skmultiscale.exceptions import MultiscaleWarning
from tests.input.reading import follow
from tests.support import caught
from tests.ugly import SHAPES, clock, red_at

from . import _jump_cells, _piecewise_cells
from ._noises import NOISES, control_runs, pieces
from ._panels import ALIKE
from ._values import FAULTY, SOUND, on_values


@dataclass(frozen=True)
class Cell:
    """``outcomes(rng, runs)`` says which runs reject."""

    name: str
    #: The share that should reject; None means as many as can.
    level: float | None
    outcomes: Callable
    #: It gets the runs that were asked for, over this.
    cost: float = 1
    #: Whether a share below the level is as good as the level itself.
    at_most: bool = False


#: Other shapes than those of the validation.
TRENDS = {
    "none": lambda u: 0 * u,
    "line": lambda u: u,
    "two steps": lambda u: 1.0 * (u > 0.3) - (u > 0.75),
    "four steps": lambda u: np.floor(4.9 * u) % 2,
    "narrow bump": lambda u: np.exp(-(((u - 0.35) / 0.05) ** 2)),
    "three waves": lambda u: np.cos(6 * np.pi * u) / 2,
    "early fall": lambda u: np.maximum(1 - 4 * u, 0),
}


def series(rng, runs, noise, n, trend="none", height=0):
    if noise.startswith("irregular"):
        times = np.cumsum(rng.exponential(size=n) ** 1.5)
        values = red_at(rng, times, runs, 3 if noise == "irregular" else 0.001)
        return pd.DataFrame(
            values + height * TRENDS[trend](times[:, None] / times[-1]), times
        )
    return NOISES[noise](rng, (n, runs)) + height * TRENDS[trend](clock(n))


def _cell(outcomes, case, level=0.05, cost=1, note=""):
    noise, n, *trend = case
    name = f"{'{} of {}, '.format(*trend) if trend else ''}{noise}, T = {n}{note}"
    return Cell(name, level, lambda rng, runs: outcomes(series(rng, runs, *case)), cost)


def _test(*case, cost=1, **options):
    test = MultiscaleTrendTest(**options)
    note = "".join(f", {name} = {value}" for name, value in options.items())
    level = None if len(case) > 2 else test.alpha
    return _cell(lambda X: test.fit(X).reject_, case, level, cost, note)


def _panel(variance, noise, height=0):
    test = MultiscaleTrendComparison(variance=variance, time_axis=0, n_simulations=999)

    def outcomes(rng, runs):
        trends = height * TRENDS["narrow bump"](clock(100)) * (np.arange(8) == 0)
        return [
            test.fit(series(rng, 8, noise, 100) + trends).reject_ for _ in range(runs)
        ]

    name = f"{f'bump of {height}, ' * bool(height)}{noise}, {variance} panel"
    return Cell(name, None if height else 0.05, outcomes, 5)


def _short_panel(name, n_series, n, shape="line", height=0):
    test = MultiscaleTrendComparison(time_axis=0, n_simulations=999)
    trends = height * SHAPES[shape](clock(n)) * (np.arange(n_series) == 0)

    def outcomes(rng, runs):
        panels = (ALIKE[name](rng, (n, n_series)) + trends for _ in range(runs))
        return [test.fit(X).reject_ for X in panels]

    label = f"{f'{shape} of {height}, ' * bool(height)}{name}, {n_series} series of {n}"
    return Cell(label, None if height else 0.05, outcomes, 2.5)


def _missed_by_band(n, height):
    def outcomes(X):
        band, truth = TrendBand().fit(X), height * TRENDS["three waves"](clock(n))
        return ((band.lower_ > truth) | (band.upper_ < truth)).any(axis=0)

    return _cell(outcomes, ("AR 0.3", n, "three waves", height), cost=4)


def _warned(*case, level):
    def outcomes(X):
        test, kinds = MultiscaleTrendTest(), MultiscaleWarning
        warned = [any(isinstance(w, kinds) for w in caught(test.fit, y)) for y in X.T]
        return np.array(warned) if len(case) > 2 else test.fit(X).reject_ > warned

    return _cell(
        outcomes, case, level, 4, ", warned" if len(case) > 2 else ", no warning"
    )


def _short(*case):
    return _test(*case, long_run_variance="short-memory")


def _long(*case):
    return replace(_test(*case, long_run_variance="long-memory"), at_most=True)


def _control(n):
    def outcomes(rng, runs):
        X = np.hstack([pieces(run, n) for run in control_runs(tuning=True)])
        return (
            MultiscaleTrendTest(long_run_variance="long-memory").fit(X).slope().pvalue
            < 0.05
        )

    return Cell(f"slope in control runs, T = {n}", 0.1, outcomes, at_most=True)


def _with_reference(n, rise=0):
    def outcomes(rng, runs):
        tests = (
            MultiscaleTrendTest(
                long_run_variance=LongRunVarianceAdaptive(reference=run[:300])
            ).fit(pieces(run[300:], n) + rise * clock(n))
            for run in control_runs(tuning=True)
            if len(run) >= 500
        )
        return np.concatenate([test.reject_ for test in tests])

    return Cell(
        f"control runs with a reference, rise {rise}, T = {n}",
        None if rise else 0.05,
        outcomes,
    )


def _false_reference_trend(rng, runs):
    values = (NOISES["long memory"](rng, (200, 2)).T for _ in range(runs))
    return [
        bool(caught(LongRunVarianceAdaptive(reference=a).fit, b)) for a, b in values
    ]


def _seasonal(years, noise, pattern, *trend, spread=0.0, cost=2):
    """Monthly values; ``spread`` is the relative amplitude of the noise's scale."""
    dates = pd.date_range("1950", periods=12 * years, freq="MS")
    wave = np.cos(2 * np.pi * dates.month.to_numpy()[:, None] / 12)
    cycle = {
        "weak": 0.6 * wave,
        "peaked": 2 * np.exp(3 * wave - 3),
        "strong": 20 * wave,
    }[pattern]

    def outcomes(rng, runs):
        values = series(rng, runs, noise, len(dates), *trend) * (1 + spread * wave)
        return MultiscaleTrendTest().fit(pd.DataFrame(values + cycle, dates)).reject_

    name = f"{pattern} cycle, {years} years, {noise}, {trend}, spread {spread}"
    return Cell(name, None if trend else 0.05, outcomes, cost)


def _sound_values(name):
    def outcomes(rng, runs):
        return [bool(on_values(y)) for y in SOUND[name](rng, 150, runs).T]

    return Cell(f"{name}, warned", 0.005, outcomes, at_most=True)


def _faulty_values(name):
    """The share that is warned of, and the level once the warning is followed."""
    make, cause = FAULTY[name]

    def warned(rng, runs):
        return [cause in "".join(on_values(y)) for _, y in make(rng, 150, runs).items()]

    def mended(rng, runs):
        X = make(rng, 150, runs)
        for message in on_values(X)[:1]:
            X = follow(message, X)
        return MultiscaleTrendTest().fit(X).reject_

    return [
        Cell(f"{name}, warned", None, warned, 4),
        Cell(f"{name}, after the remedy", 0.05, mended, 4),
    ]


def _jump(name, kind, make):
    def outcomes(rng, runs):
        return _jump_cells.rejects(name, make(rng, runs))

    return Cell(name, 0.05 if kind == "size" else None, outcomes, 5)


SUITES = {
    "jump": [_jump(*cell) for cell in _jump_cells.CELLS],
    **{
        suite: [
            Cell(name, 0.05 if kind == "size" else None, outcomes, 5)
            for name, kind, outcomes in cells
        ]
        for suite, cells in _piecewise_cells.CELLS.items()
    },
    "trend": [
        *(_test(noise, 25) for noise in ("AR 0", "AR 0.5")),
        *(
            _test(noise, 80)
            for noise in ("AR -0.5", "AR 0", "AR 0.5", "AR 0.8", "MA(1), -0.5")
        ),
        *(
            _test(noise, 120)
            for noise in ("AR(2), 0.3 and 0.4", "MA(1), 0.5", "AR 0.7 + white")
        ),
        *(_test(noise, 120) for noise in ("size 2.5, then 1", "GARCH", "irregular")),
        *(
            _test(noise, 300, cost=2)
            for noise in ("AR 0.3", "AR 0.9", "AR 0.7 + white")
        ),
        _test("smooth", 120),
        *(
            replace(_test(noise, 400, cost=4), level=0.07, at_most=True)
            for noise in (
                "smooth",
                "slow and alternating",
                "slow and cyclic",
                "MA(2) with a notch",
                "strongly alternating",
            )
        ),
        _test("AR(60) of river flow", 6000, cost=10, n_simulations=999),
        _test("AR 0.3", 80, derivative=0),
        _test("AR 0.3", 80, derivative=2),
        _test("AR 0.5", 80, cost=0.1, alpha=0.001),
        _test("AR 0.3", 25, "line", 3),
        _test("AR 0.3", 80, "line", 1.5),
        _test("AR 0.3", 80, "two steps", 2.5, cost=2),
        _test("AR 0.3", 120, "four steps", 4, cost=2),
        _test("AR 0.3", 80, "narrow bump", 4, cost=2),
        _test("AR 0.3", 80, "three waves", 4, cost=2),
        _test("smooth", 57, "line", 100, cost=2),
        _test("AR 0.3", 80, "early fall", 2),
        _test("AR 0.3", 300, "narrow bump", 1.8, cost=2),
        _test("AR 0.7 + white", 300, "line", 2, cost=2),
        _test("size 2.5, then 1", 120, "two steps", 2, cost=2),
        _test("irregular", 120, "two steps", 4, cost=2),
        _test("irregular, white", 60, "line", 1.5),
    ],
    "panel": [
        *(
            _panel(variance, "AR 0.5")
            for variance in ("separate", "pooled", "correlated")
        ),
        *(
            _panel(variance, "size from 3 to 1")
            for variance in ("separate", "correlated")
        ),
        *(_panel(variance, "AR 0.3", 7) for variance in ("separate", "correlated")),
    ],
    "short panel": [
        *(_short_panel("AR 0.8", n_series, 20) for n_series in (5, 20)),
        _short_panel("AR 0.5", 8, 40, "line", 5),
        _short_panel("white noise", 5, 20, "step", 5),
    ],
    "short": [
        *(
            _short(noise, n)
            for noise in ("AR -0.5", "AR 0", "AR 0.5")
            for n in (28, 55, 220)
        ),
        _short("AR 0.3", 80, "three waves", 2.5),
        _short("AR 0.3", 80, "four steps", 2.5),
    ],
    "long": [
        *(_long("long memory, H = 0.9", n) for n in (40, 120, 400)),
        *(_long(noise, 60) for noise in ("AR 0.9 + white", "random walk")),
        _long("slow cycle", 400),
        replace(_long("running means of H = 0.9", 1440), cost=5),
        *(_control(n) for n in (60, 100, 170)),
        _long("AR 0.3", 120, "line", 3.5),
        _long("AR 0.3", 120, "two steps", 8),
    ],
    "seasons": [
        *(
            _seasonal(years, noise, pattern)
            for years in (2, 4, 12)
            for noise in ("AR 0", "AR 0.5")
            for pattern in ("weak", "peaked")
        ),
        _seasonal(8, "AR 0.3", "strong", spread=0.9),
        _seasonal(4, "AR 0.3", "weak", "line", 2),
        _seasonal(4, "AR 0.3", "strong", "two steps", 4),
    ],
    "reference": [_with_reference(n, rise) for n in (30, 100) for rise in (0, 0.25)],
    "tail": [
        _test("AR 0", n, cost=0.02, alpha=alpha, n_simulations=4999)
        for n, alpha in ((60, 5e-4), (200, 2e-4))
    ],
    "bootstrap": [
        _test(noise, 120, cost=4, calibration="bootstrap", n_simulations=99)
        for noise in ("AR 0", "AR 0.5", "AR 0.9")
    ],
    "band": [_missed_by_band(120, 3), _missed_by_band(300, 6)],
    "values": [
        *map(_sound_values, SOUND),
        *(cell for name in FAULTY for cell in _faulty_values(name)),
    ],
    "warnings": [
        _warned("random walk", 120, level=0.05),
        *(
            _warned(noise, 400, level=0.05)
            for noise in ("slow cycle", "seasonal AR", "AR 0.2, then 0.8")
        ),
        _warned("AR 0.8", 400, "line", 2, level=0.01),
        Cell("sound reference, warned", 0.005, _false_reference_trend, 4),
        _warned("lognormal", 120, level=0.05),
        _warned("AR 0.3", 120, "three waves", 8, level=0.01),
        _warned("AR 0.3", 120, "two steps", 8, level=0.01),
    ],
}
