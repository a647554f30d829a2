"""Checks of the data themselves. Each gives at most one warning for a fit."""

import numpy as np

from .._input.table import SeriesTable
from .._input.times import TimeAxis
from .._noise.adaptive.sampling import values_to_a_visit
from .._regression.least_squares import remove_quadratics
from .._utils.columns import chunks, gap_groups
from .._utils.tasks import run_tasks
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import (
    CalibrationWarning,
    OutlierWarning,
    SeasonalityWarning,
)
from .cycles import cycle_remedy
from .symptoms import false_alarm_rate, has_cycle, outlyingness, spectral_line
from .values import check_codes, check_values
from .wording import subject

__all__ = ["check_codes", "check_data", "check_values", "subject"]

#: Residuals this many standard deviations out can make a narrow window significant.
_OUTLIER = 8


def check_data(
    table: SeriesTable,
    columns: Array,
    n_jobs: int | None = None,
    raw: SeriesTable | None = None,
) -> None:
    """Give every warning that the given series deserve, whatever the method.

    ``raw`` is the input, if the table holds ranks or adjusted values.
    """
    # These need no warning of outliers.
    explained = check_values(raw or table, columns)
    _check_visits(table, columns)
    year = _steps_in_a_hidden_year(table.times)
    periods, distances = np.full((2, table.n_series), np.nan)
    at, false_alarm = table.times.in_steps, false_alarm_rate(len(columns))
    parts, values = list(chunks(columns, table.n_times)), table.standardised()
    arguments = ((values.take(part, axis=1), at, year, false_alarm) for part in parts)
    symptoms = run_tasks(_symptoms, arguments, len(parts), n_jobs, "Checking")
    for part, shown in zip(parts, symptoms, strict=True):
        periods[part], distances[part] = shown
    if (found := ~np.isnan(periods)).any():
        first = values[:, [found.argmax()]]
        residuals = np.where(np.isnan(first), np.nan, remove_quadratics(first, at))[
            :, 0
        ]
        remedy = cycle_remedy(table.times, residuals, periods[found][0], false_alarm)
        warn(f"{subject(table, found)} {remedy}", SeasonalityWarning)
    if (found := (distances > _OUTLIER) & ~explained).any():
        warn(
            f"{subject(table, found)} a value {distances[found][0]:.3g} standard "
            "deviations from the rest, which alone can pass for a change. If it is "
            "an error, make it NaN; if the data are skewed, take logarithms or "
            "use MultiscaleTrendTest(ranks=True).",
            OutlierWarning,
        )


def _symptoms(
    values: Array, at: Array, year: float, false_alarm: float
) -> tuple[Array, Array]:
    """The period of each column's cycle, or NaN, and how far out its farthest value is."""
    residuals = remove_quadratics(values, at)
    periods = spectral_line(residuals, false_alarm)
    distances = outlyingness(residuals, (~np.isnan(values)).sum(axis=0))
    for group in gap_groups(values) if year else ():
        observed = residuals[np.ix_(group.observed, group.columns)]
        cyclic = has_cycle(observed, at[group.observed] / year, false_alarm)
        periods[group.columns[cyclic]] = year
    return periods, distances


def _check_visits(table: SeriesTable, columns: Array) -> None:
    """Warn if many of a series' irregular times are repeats of one visit."""
    if (positions := table.times.positions) is None:
        return
    repeats = np.zeros(table.n_series)
    for group in gap_groups(table.values, columns):
        repeats[group.columns] = values_to_a_visit(positions[group.observed])
    if (found := repeats > 1.5).any():
        warn(
            f"{subject(table, found)} its values in bunches of about "
            f"{repeats[found][0]:.2g} at nearly the same time. If those share their noise, "
            "the p-values are somewhat too small. Keep the first value of each bunch.",
            CalibrationWarning,
        )


def _steps_in_a_hidden_year(times: TimeAxis) -> float:
    """The steps in a year, if the times are too few or irregular to show a spectral line."""
    year = times.steps_per_year
    if year is None or year <= 3 or len(times) - 1 <= 1.4 * year:
        return 0.0
    return year if not times.is_regular or len(times) - 1 < 8 * year else 0.0
