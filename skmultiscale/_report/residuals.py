"""Checks of what was analysed: for a cycle that is left, an outlier, and bunched times."""

import numpy as np

from .._input.times import TimeAxis
from .._noise.adaptive.sampling import values_to_a_visit
from .._regression.least_squares import remove_quadratics
from .._utils.columns import chunks, gap_groups
from .._utils.tasks import run_tasks
from .._utils.typing import Array
from .cycles import cycle_remedy
from .record import Finding, Record
from .symptoms import has_cycle, outlyingness, spectral_line

#: Residuals this many standard deviations out can make a narrow window significant.
_OUTLIER = 8


def cycle(record: Record, columns: Array) -> Finding | None:
    """A spectral line, or a yearly cycle in times that cannot show one."""
    periods, times = _symptoms(record)[0], record.analysed.times
    if not len(found := columns[~np.isnan(periods[columns])]):
        return None
    first = record.analysed.standardised()[:, found[:1]]
    residuals = np.where(
        np.isnan(first), np.nan, remove_quadratics(first, times.in_steps)
    )
    return found, cycle_remedy(
        times, residuals[:, 0], periods[found[0]], record.false_alarm
    )


def outlier(record: Record, columns: Array) -> Finding | None:
    """One value far from the rest."""
    distances = _symptoms(record)[1]
    if not len(found := columns[distances[columns] > _OUTLIER]):
        return None
    return found, (
        f"a value {distances[found[0]]:.3g} standard deviations from the rest, which alone "
        "can pass for a change. If it is an error, make it NaN; if the data are skewed, "
        "take logarithms or use MultiscaleTrendTest(ranks=True)."
    )


def repeated_visits(record: Record, columns: Array) -> Finding | None:
    """Irregular times of which many are repeats of one visit."""
    table = record.analysed
    repeats = np.zeros(table.n_series)
    for group in () if table.times.is_regular else gap_groups(table.values, columns):
        repeats[group.columns] = values_to_a_visit(table.times.in_steps[group.observed])
    if not len(found := np.flatnonzero(repeats > 1.5)):
        return None
    return found, (
        f"its values in bunches of about {repeats[found[0]]:.2g} at nearly the same time. If "
        "those share their noise, the p-values are somewhat too small. Average each bunch."
    )


def _symptoms(record: Record) -> Array:
    """The period of each series' cycle, or NaN, and how far out its farthest value is."""
    if "symptoms" not in record.cache:
        table = record.analysed
        values, parts = (
            table.standardised(),
            list(chunks(record.columns, table.n_times)),
        )
        shared = (
            table.times.in_steps,
            _steps_in_a_hidden_year(table.times),
            record.false_alarm,
        )
        arguments = ((values.take(part, axis=1), *shared) for part in parts)
        found = run_tasks(_examine, arguments, len(parts), record.n_jobs, "Checking")
        record.cache["symptoms"] = out = np.full((2, table.n_series), np.nan)
        for part, shown in zip(parts, found, strict=True):
            out[:, part] = shown
    return record.cache["symptoms"]


def _examine(
    values: Array, at: Array, year: float, false_alarm: float
) -> tuple[Array, Array]:
    residuals = remove_quadratics(values, at)
    periods = spectral_line(residuals, false_alarm)
    distances = outlyingness(residuals, (~np.isnan(values)).sum(axis=0))
    for group in gap_groups(values) if year else ():
        observed = residuals[np.ix_(group.observed, group.columns)]
        cyclic = has_cycle(observed, at[group.observed] / year, false_alarm)
        periods[group.columns[cyclic]] = year
    return periods, distances


def _steps_in_a_hidden_year(times: TimeAxis) -> float:
    """The steps in a year, if the times are too few or irregular to show a spectral line."""
    year = times.steps_per_year
    if year is None or year <= 3 or len(times) - 1 <= 1.4 * year:
        return 0.0
    return year if not times.is_regular or len(times) - 1 < 8 * year else 0.0
