"""Say what kind of cycle a series has, and so what will remove it."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize_scalar

from .._input.times import TimeAxis
from .._utils.typing import Array

#: A line this many Fourier frequencies from a cycle's harmonic belongs to that cycle.
_NEAR = 1.6


class _Spectrum:
    """The periodogram of one series at any frequency, in cycles a step."""

    def __init__(self, times: TimeAxis, residuals: Array) -> None:
        known = ~np.isnan(residuals)
        self._at = (
            np.flatnonzero(known) if times.positions is None else times.positions[known]
        )
        self._values = residuals[known]
        self.resolution = 1 / (np.ptp(self._at) + 1)

    def __call__(self, frequency: float) -> float:
        return float(abs(self._values @ np.exp(2j * np.pi * frequency * self._at)) ** 2)

    def peak(self, near: float) -> float:
        """The frequency of the highest point within a Fourier frequency of ``near``."""
        best = max(near + self.resolution * np.linspace(-1, 1, 7), key=self)
        bounds = (
            best - self.resolution / 3,
            min(best + self.resolution / 3, max(0.5, near)),
        )
        if bounds[0] >= bounds[1]:
            return near
        options = {"xatol": self.resolution / 200}
        return minimize_scalar(lambda f: -self(f), bounds=bounds, options=options).x


def _calendar(times: TimeAxis) -> Iterator[tuple[str, float, float]]:
    """The cycles that dates have: a name, the steps, and the harmonics adjusted unasked."""
    if (year := times.steps_per_year) is not None:
        day = times.steps("1 day")
        if day >= 2:
            yield "1 day", day, np.inf
        if day > 0.7:
            yield "1 week", 7 * day, np.inf if day < 2 else 0
        if year >= 2:
            yield "1 year", year, 12


def cycle_remedy(times: TimeAxis, residuals: Array, period: float) -> str:
    """The rest of a sentence, "The series has ...", on a cycle of about ``period`` steps."""
    spectrum = _Spectrum(times, residuals)
    peak = spectrum.peak(1 / period)
    calendar = list(_calendar(times))
    # Without dates, look for a whole number of steps of which the line is a harmonic.
    whole = [("", round(k / peak), 0.0) for k in (1, 2, 3)] if not calendar else []
    harm = "which distorts the noise estimate and the p-values"
    for name, steps, harmonics in calendar + whole:
        exact = max(round(peak * steps), 1) / steps
        distance = abs(peak - exact) / spectrum.resolution
        if distance > _NEAR or (name == "1 year" and exact * steps > 25):
            continue
        size = f"{steps:.3g}" if steps < 1000 else f"{steps:,.0f}"
        cycle = f"cycle of about {size} steps" + f" ({name})" * bool(name)
        top = spectrum(peak)
        # A fixed pattern has been taken out, or there never was one: only side bands.
        if spectrum(exact) < 0.1 * top and (
            name or spectrum(2 * exact - peak) > 0.15 * top
        ):
            n = round(steps)
            return (
                f"a {cycle} whose size or timing changes over the record, {harm}. No "
                "fixed pattern removes it. Test the means of whole cycles, "
                f"X.rolling({n}, min_periods={(n + 1) // 2}).mean().iloc[{n - 1}::{n}]; or if "
                "it grows with the level, take logarithms of the raw data and start again."
            )
        if distance > (0.5 if name else 0.15) and spectrum.resolution * steps < 0.25:
            continue
        if name and len(times) < 2 * int(steps):
            return (
                f"a {cycle}, {harm}. It is seen under two times, too few to tell it from "
                "the trend: subtract a pattern known from a longer record."
            )
        if name and exact * steps <= harmonics + 0.5:
            remedy = "Remove it from the raw data with SeasonalAdjuster()."
            return f"a regular {cycle}, {harm}. {remedy}"
        more = f", harmonics={round(exact * steps)}" if name == "1 year" else ""
        return f"a regular {cycle}, {harm}. {_listed(times, calendar, name or steps, more)}"
    steps = 1 / peak
    given: str | float = float(f"{steps:.6g}")
    if calendar:
        given = f"{steps * times.step_length('day')[0]:.6g} days"
    elif times.positions is not None:
        given = float(f"{steps * times.step_length()[0]:.6g}")
    return f"a regular cycle of about {steps:.3g} steps, {harm}. {_listed(times, calendar, given)}"


def _listed(
    times: TimeAxis,
    calendar: list[tuple[str, float, float]],
    period: str | float,
    more: str = "",
) -> str:
    """How to remove a cycle that the adjuster does not find unasked."""
    usual = [
        name
        for name, steps, _ in calendar
        if len(times) >= 2 * steps and name != period
    ]
    periods = [*usual, period] if usual else period
    others = "" if calendar else " If it has other cycles too, list them all."
    return (
        "Its period has to be named. Start from the raw data, with "
        f"SeasonalAdjuster(period={periods!r}{more}).{others}"
    )
