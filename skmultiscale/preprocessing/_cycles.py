"""Seasonal cycles: which ones a time axis has, and where each time lies in them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._input.times import (
    DAY_NS,
    Clock,
    Dates,
    Days,
    best_ruler,
    duration_length,
    is_duration,
)
from .._regression import bases
from .._utils.codec import stored
from .._utils.typing import Array

#: The harmonics that a curve has unless the data ask for fewer or more.
USUAL_HARMONICS = 12
_BLOCK_ROWS = 2**17


@stored("cycle")
@dataclass(frozen=True)
class Cycle:
    """A cycle of ``period`` steps, tied to the calendar if it has a ``unit``."""

    period: float
    #: "month" or "weekday" for a level each; "year", "week" or "clock" for a calendar's
    #: year, week or day; "elapsed" for any ``length`` of real time.
    unit: str | None = None
    #: The number of harmonics if it is a curve; None for the usual.
    harmonics: int | None = None
    length: float | None = None

    @property
    def is_smooth(self) -> bool:
        """Whether it is a sum of harmonics rather than a level for each phase."""
        if self.harmonics is not None or self.unit in ("year", "elapsed"):
            return True
        return self.unit not in ("month", "weekday") and self.period % 1 != 0

    @property
    def most_harmonics(self) -> int:
        """The number of harmonics that equal steps can tell apart."""
        return int((self.period - (0.05 if self.unit else 1e-6)) / 2)

    @property
    def n_terms(self) -> int:
        """The number of columns of the design."""
        if self.is_smooth:
            usual = min(int((self.period - 1e-6) / 2), USUAL_HARMONICS)
            return 2 * (self.harmonics or usual)
        return {"month": 12, "weekday": 7}.get(str(self.unit), round(self.period))

    def phase(self, clock: Any, origin: Clock, steps: Array | None) -> Array:
        """The share of the cycle passed at each time, ``steps`` after ``origin`` starts."""
        if self.unit is None:
            assert steps is not None
            return steps % self.period / self.period
        if self.unit == "elapsed":
            return clock.since(origin) / self.length % 1
        if self.unit == "year":
            return clock.year_phase()
        if self.unit == "month":
            return clock.months % 12 / 12
        day: Any = 0 if self.unit == "weekday" else clock.nanoseconds / DAY_NS
        return day if self.unit == "clock" else (clock.days % 7 + day) / 7

    def design(self, phase: Array) -> sparse.csr_array:
        """One row for each time: cosines then sines, or which level it has."""
        if not self.is_smooth:
            return bases.indicators(bins(phase, self.n_terms), self.n_terms)
        return sparse.csr_array(bases.harmonics(phase, self.n_terms // 2))

    def curve(self, phase: Array, effects: Array) -> Array:
        """``design(phase) @ effects``, as (times, series), without the whole design."""
        if not self.is_smooth:
            return effects[bins(phase, self.n_terms)]
        out = np.empty((len(phase), effects.shape[1]))
        for rows in row_blocks(len(phase)):
            out[rows] = bases.harmonics(phase[rows], self.n_terms // 2) @ effects
        return out


def row_blocks(n_rows: int) -> list[slice]:
    """Consecutive blocks of rows, each short enough for its design to be written out."""
    return [slice(row, row + _BLOCK_ROWS) for row in range(0, n_rows, _BLOCK_ROWS)]


def bins(phase: Array, count: int) -> Array:
    """In which of ``count`` equal parts of the cycle each phase lies."""
    return np.floor(phase * count + 1e-6).astype(np.intp) % count


class Spacing:
    """How a record's times are spaced, and so which cycles it can have."""

    def __init__(self, clock: Clock) -> None:
        self.clock, ruler, n = clock, best_ruler(clock), len(clock.index)
        self.regular = ruler is not None or clock.kind == "label" or n < 2
        #: The step on the clock; the mean one if the times are irregular.
        self.step = ruler.spacing if ruler else clock.elapsed[-1] / max(n - 1, 1)
        #: Each time in steps from the first.
        self.steps = ruler.rows if ruler else clock.elapsed / (self.step or 1)
        self._usual = (
            self.step if self.regular else float(np.median(np.diff(clock.elapsed)))
        )
        # Stamps that wander would fall on either side of a calendar's boundaries.
        self._exact = ruler is not None and ruler.exact
        self._monthly = bool(ruler and clock.year and ruler.length == clock.year / 12)

    def cycles(self, period: Any) -> list[Cycle]:
        """The cycles to remove, longest first; none if "auto" finds none in the index."""
        if isinstance(period, str) and period == "auto":
            # A cycle seen less than twice cannot be told from the trend.
            cycles = self.calendar()
            return [
                c for c in cycles if self.steps[-1] + 1 >= 2 * int(c.period)
            ] or cycles[-1:]
        periods = period if isinstance(period, list | tuple) else [period]
        return sorted(dict.fromkeys(map(self._given, periods)), key=lambda c: -c.period)

    def calendar(self) -> list[Cycle]:
        """The year, the week and the day, as far as the steps are short enough."""
        year, day = self.clock.year, self.clock.day
        if year is None or day is None or not self.step:
            return []
        if self._usual > (200 if self.regular else 400) * day:
            return []
        cycles = [self._year(year)]
        if self._usual < 1.41 * day:  # Business days are 1.4 days apart.
            if isinstance(self.clock, Days):
                cycles.append(Cycle(self._rounded(7 * day), "weekday"))
            elif self.regular:
                cycles.append(self._of_length(7 * day))
        if self._usual <= (0.501 if self.regular else 0.25) * day:
            cycles.append(self._of_length(day))
        return cycles

    def _rounded(self, length: float) -> float:
        """A length in steps; a whole number if it is one but for the stamps' rounding."""
        steps = length / self.step
        whole = self.regular and abs(steps - round(steps)) < 2e-3 * min(steps, 50)
        return round(steps) if whole and steps > 0.5 else steps

    def _year(self, year: float) -> Cycle:
        period = self._rounded(year)
        if self._monthly and isinstance(self.clock, Dates):
            return Cycle(period, "month")
        if self.regular and period % 1 == 0 and period <= 12:
            return Cycle(period)
        return Cycle(period, "year")

    def _of_length(self, length: float) -> Cycle:
        year, day, period = self.clock.year, self.clock.day, self._rounded(length)
        if year and day and abs(length - year) < 0.8 * day:
            return self._year(year)
        curve = None if self.regular else USUAL_HARMONICS
        if isinstance(self.clock, Days) and (self._exact or not self.regular):
            days = length / self.clock.day
            if np.isclose(days, 7) and self._usual > 0.9 * self.clock.day:
                return Cycle(period, "weekday")
            if np.isclose(days, [1, 7]).any():
                return Cycle(period, "clock" if days < 2 else "week", curve)
        if self.regular and period % 1 == 0:
            return Cycle(period)
        return Cycle(period, "elapsed", curve, length)

    def _given(self, period: Any) -> Cycle:
        clock = self.clock
        if is_duration(period):
            cycle = self._of_length(duration_length(clock, period))
            if self.regular and cycle.period < 2:
                raise ValueError(
                    f"The period {period!r} is under two time steps, so these times "
                    "cannot show it. Leave it out."
                )
            return cycle
        if self.regular:
            # A year of daily data is not a whole number of steps; follow the calendar.
            days = period * self.step / clock.day if clock.day else 0
            is_year = isinstance(clock, Dates) and period >= 365 and 365 <= days <= 366
            return Cycle(period, "year" if is_year else None)
        if clock.year is not None:
            raise ValueError(
                f"The times are irregular, so period={period!r} steps has no length. Give "
                "a duration, e.g. period='1 year'."
            )
        return self._of_length(period)

    def leaves_the_year(self, cycles: list[Cycle]) -> bool:
        """Whether the times span much of a year although no cycle is the year's."""
        year = self.clock.year
        return bool(
            year and self.clock.elapsed[-1] > year / 2 > cycles[0].period * self.step
        )
