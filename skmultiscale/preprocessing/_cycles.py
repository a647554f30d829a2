"""Seasonal cycles: which ones a time axis has, and where each time lies in them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from .._input.calendar import as_datetime64
from .._utils.typing import Array

_YEAR = 365.2425
_MAX_HARMONICS = 12


@dataclass(frozen=True)
class Cycle:
    """A cycle of ``period`` steps, tied to the calendar if it has a ``unit``."""

    period: float
    #: "month", "weekday" or "clock" for a free level each; "year" for a smooth curve.
    unit: str | None = None

    @property
    def is_smooth(self) -> bool:
        """Whether it is a sum of harmonics rather than a level for each phase."""
        return self.unit == "year" or (self.unit is None and self.period % 1 != 0)

    def design(self, times: pd.Index, positions: Array) -> sparse.csr_array:
        """One row for each time. ``positions`` count steps from the fitted start."""
        phase = self._phase(times, positions)
        if self.is_smooth:
            harmonics = np.arange(
                1, min(int((self.period - 1e-6) / 2), _MAX_HARMONICS) + 1
            )
            angles = 2 * np.pi * np.outer(phase, harmonics)
            return sparse.csr_array(np.hstack([np.cos(angles), np.sin(angles)]))
        n_levels = {"month": 12, "weekday": 7}.get(str(self.unit), round(self.period))
        level = np.floor(phase * n_levels + 1e-6).astype(np.intp) % n_levels
        return sparse.csr_array(
            (np.ones(len(level)), (np.arange(len(level)), level)),
            (len(level), n_levels),
        )

    def _phase(self, times: pd.Index, positions: Array) -> Array:
        """The share of the cycle that has passed at each time."""
        if self.unit is None:
            return positions % self.period / self.period
        clock = as_datetime64(times)
        if self.unit == "month":
            return clock.astype("M8[M]").view("i8") % 12 / 12
        if self.unit == "weekday":
            return clock.astype("M8[D]").view("i8") % 7 / 7
        start = clock.astype("M8[Y]" if self.unit == "year" else "M8[D]")
        return (clock - start) / ((start + 1).astype(clock.dtype) - start)


def find_cycles(times: pd.Index, period: float | str) -> list[Cycle]:
    """The cycles to remove, longest first; none if "auto" finds none in the index."""
    dated = isinstance(times, pd.DatetimeIndex | pd.PeriodIndex) and len(times) > 1
    days = (
        np.diff(as_datetime64(times)) / np.timedelta64(1, "D") if dated else np.zeros(1)
    )
    step = float(np.median(days))
    if not isinstance(period, str):
        # A year of daily data is not a whole number of steps; follow the calendar.
        is_year = step == 1 and 365 <= period <= 366
        return [Cycle(period, "year" if is_year else None)]
    if not dated or step > 200:
        return []
    if step >= 28 and np.ptp(days) > 0:
        return [Cycle(12 / round(step * 12 / _YEAR), "month")]
    cycles = [Cycle(_YEAR / (days.mean() if step == 1 else step), "year")]
    if step <= 1:
        cycles.append(Cycle(round(7 / days.mean()), "weekday"))
    if step < 1 and abs(1 / step - round(1 / step)) < 1e-6:
        cycles.append(Cycle(round(1 / step), "clock"))
    # A cycle seen less than twice cannot be told from the trend.
    return [cycle for cycle in cycles if len(times) >= 2 * int(cycle.period)] or cycles[
        -1:
    ]


def leaves_the_year(times: pd.Index, cycles: list[Cycle]) -> bool:
    """Whether the dates span much of a year although no cycle is the year's."""
    days = np.ptp(as_datetime64(times)) / np.timedelta64(1, "D")
    return bool(days > _YEAR / 2) and cycles[0].unit not in ("year", "month")
