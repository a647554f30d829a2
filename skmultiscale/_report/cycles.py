"""Say what kind of cycle a series has, and so what will remove it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from .._input.times import TimeAxis
from .._regression.bases import harmonics
from .._utils.typing import Array
from .symptoms import spectral_line
from .wording import block_means

#: A line this many Fourier frequencies from a cycle's harmonic belongs to that cycle.
_NEAR = 1.6
#: Near so low a harmonic of the calendar, no other cycle is plausible.
_LOW_HARMONICS = 4
_MAX_LINES = 6
#: The fewest means of whole cycles that the default test takes.
_MIN_CYCLES = 8
_HARM = "which distorts the noise estimate and the p-values"


class _Spectrum:
    """The periodogram of one series at any frequency, in cycles a step."""

    def __init__(self, times: TimeAxis, residuals: Array) -> None:
        self._known = known = ~np.isnan(residuals)
        self._at = times.in_steps[known]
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

    def remove(self, frequency: float) -> None:
        """Subtract the best sine of this frequency."""
        basis = harmonics(frequency * self._at, 1)
        fitted = basis @ np.linalg.lstsq(basis, self._values, rcond=1e-6)[0]
        self._values = self._values - fitted

    def tallest_line(self, false_alarm: float) -> float:
        """The period of the tallest line that is left; NaN if none is."""
        rows = np.zeros((len(self._known), 1))
        rows[self._known, 0] = self._values
        return float(spectral_line(rows, false_alarm)[0])


@dataclass(frozen=True)
class _Line:
    """A spectral line, as a harmonic of a cycle of some steps."""

    #: The cycle's name in the calendar, if it has one.
    name: str
    steps: float
    harmonic: int
    #: Whether the adjuster removes it without being told to.
    automatic: bool = False
    #: Whether it is a side band: the sign of a pattern that changes.
    changing: bool = False

    @property
    def words(self) -> str:
        size = f"{self.steps:.3g}" if self.steps < 1000 else f"{self.steps:,.0f}"
        return f"cycle of about {size} steps" + f" ({self.name})" * bool(self.name)


def _calendar(times: TimeAxis) -> Iterator[tuple[str, float, float]]:
    """The cycles that dates have: a name, the steps, and the harmonics removed by default."""
    if (year := times.steps_per_year) is not None:
        day = times.steps("1 day")
        if day >= 2:
            yield "1 day", day, np.inf
        if day > 0.7:
            yield "1 week", 7 * day, np.inf if day < 2 else 0
        if year >= 2:
            yield "1 year", year, 12


def cycle_remedy(
    times: TimeAxis, residuals: Array, period: float, false_alarm: float
) -> str:
    """The rest of a sentence, "The series has ...", on a cycle of about ``period`` steps.

    Lines are subtracted one by one, so that the remedy covers all that it would uncover.
    """
    spectrum, lines = _Spectrum(times, residuals), list[_Line]()
    while not np.isnan(period) and len(lines) < _MAX_LINES:
        line = _explain(times, spectrum, period)
        again = [
            old
            for old in lines
            if abs(old.harmonic / old.steps - 1 / period) < 2.5 * spectrum.resolution
        ]
        if line.changing or again:
            cycle = again[0] if again else line
            longest = max(
                [cycle, *lines],
                key=lambda candidate: candidate.steps * bool(candidate.name),
            )
            return (
                f"a {cycle.words} whose size or timing changes over the record, {_HARM}. "
                f"No fixed pattern removes it. {_whole_cycles(times, longest)}"
            )
        lines.append(line)
        spectrum.remove(line.harmonic / line.steps)
        # On irregular times a periodogram of the rows has lines that are no cycles.
        period = spectrum.tallest_line(false_alarm) if times.is_regular else np.nan
    first = lines[0]
    if first.name and len(times) < 2 * int(first.steps):
        return (
            f"a {first.words}, {_HARM}. It is seen under two times, too few to tell it "
            "from the trend: subtract a pattern known from a longer record."
        )
    if all(line.automatic for line in lines):
        remedy = "Remove it from the raw data with SeasonalAdjuster()."
    else:
        remedy = _listed(times, lines)
    return f"a regular {first.words}, {_HARM}. {remedy}"


def _explain(times: TimeAxis, spectrum: _Spectrum, period: float) -> _Line:
    """The cycle of the calendar, of whole steps, or of any length that a line belongs to."""
    peak = spectrum.peak(1 / period)
    top, calendar = spectrum(peak), list(_calendar(times))
    # Without dates, look for a whole number of steps of which the line is a harmonic.
    whole = [("", round(k / peak), 0.0) for k in (1, 2, 3)] if not calendar else []
    for name, steps, n_automatic in calendar + whole:
        harmonic = max(round(peak * steps), 1)
        exact = harmonic / steps
        distance = abs(peak - exact) / spectrum.resolution
        if distance > _NEAR or (name == "1 year" and harmonic > 25):
            continue
        # A fixed pattern has been taken out, or there never was one: only side bands.
        changing = spectrum(exact) < 0.1 * top and bool(
            name or spectrum(2 * exact - peak) > 0.15 * top
        )
        if (
            changing
            or (name and harmonic <= _LOW_HARMONICS)
            or distance <= (0.5 if name else 0.15)
            or spectrum.resolution * steps >= 0.25
        ):
            return _Line(name, steps, harmonic, harmonic <= n_automatic, changing)
    return _Line("", 1 / peak, 1)


def _whole_cycles(times: TimeAxis, cycle: _Line) -> str:
    """How to test the means of whole cycles."""
    labels, complete = times.labels, len(times.labels[times.rows]) == len(times)
    by_rows = complete and times.is_regular
    logarithms = (
        "it grows with the level, take logarithms of the raw data and start again."
    )
    if len(times) < (_MIN_CYCLES + 2 * (not by_rows)) * cycle.steps:
        return (
            "The record has too few cycles to test their means, so report any finding with "
            f"that caveat; or if {logarithms}"
        )
    if by_rows:
        code = block_means(round(cycle.steps))
    elif times.clock.kind == "number":
        length = cycle.steps * np.ptp(times.parsed[[0, -1]]) / (len(times) - 1)
        code = f"X = X.groupby(X.index // {length:.4g}).mean().iloc[1:-1]"
    else:
        seconds = cycle.steps * times.step_length("second")[0]
        rule = {"1 day": "D", "1 week": "7D"}.get(cycle.name, f"{seconds:.0f}s")
        rule = "YS" if cycle.name == "1 year" and times.clock.kind == "date" else rule
        code = f"X = X.resample({rule!r}).mean().iloc[1:-1]"
        if isinstance(labels, pd.PeriodIndex) or isinstance(labels[0], str):
            code = f"X.index = pd.to_datetime(X.index.astype(str)); {code}"
    return f"Test the means of whole cycles: {code}. Or if {logarithms}"


def _listed(times: TimeAxis, lines: list[_Line]) -> str:
    """How to remove cycles that the adjuster does not find by default."""
    calendar = list(_calendar(times))
    periods: list[Any] = [
        name for name, steps, _ in calendar if len(times) >= 2 * steps
    ]
    longest: list[float] = []
    for line in sorted(lines, key=lambda line: -line.steps):
        # The adjuster fits the harmonics of a cycle along with it.
        ratios = np.array(longest) / line.steps
        if line.name or (abs(ratios - ratios.round()) < 0.01)[ratios < 12.5].any():
            continue
        longest.append(line.steps)
        if calendar:
            periods.append(f"{line.steps * times.step_length('day')[0]:.6g} days")
        elif not times.is_regular:
            periods.append(float(f"{line.steps * times.step_length()[0]:.6g}"))
        else:
            periods.append(
                line.steps if line.steps % 1 == 0 else float(f"{line.steps:.6g}")
            )
    high = [
        line.harmonic for line in lines if line.name == "1 year" and not line.automatic
    ]
    more = f", harmonics={max(high)}" if high else ""
    return (
        "Its period has to be named. Start from the raw data, with "
        f"SeasonalAdjuster(period={periods if len(periods) > 1 else periods[0]!r}{more}). "
        "Or give the default method those periods as its parameter seasons."
    )
