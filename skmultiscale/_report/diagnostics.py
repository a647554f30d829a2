"""Checks of the data themselves. Each gives at most one warning for a fit."""

import numpy as np
import pandas as pd

from .._input.calendar import as_datetime64
from .._input.table import SeriesTable, listing
from .._utils.columns import chunks, gap_groups, remove_polynomial
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import (
    MissingValueCodeWarning,
    OutlierWarning,
    SeasonalityWarning,
)
from .symptoms import has_cycle, outlyingness, spectral_line

_CODES = np.array(
    [
        9,
        9.9,
        9.99,
        99,
        99.9,
        99.99,
        99.999,
        999,
        999.9,
        999.99,
        999.999,
        9999,
        9999.9,
        9999.99,
    ]
    + [99999, 999999, 8888, 32767, 32768, 65535, 1e20, 1e30, 1e36, 9.96921e36]
)
_YEAR = np.timedelta64(31_556_952, "s")
#: Residuals this many standard deviations out can make a narrow window significant.
_OUTLIER = 8


def check_data(table: SeriesTable, columns: Array) -> None:
    """Warn of missing-value codes, of outliers and of cycles in the given series."""
    coded, year = check_codes(table, columns), _steps_in_a_short_year(table)
    periods, distances = np.full((2, table.n_series), np.nan)
    for group in gap_groups(table.values, columns):
        for chunk in chunks(group.columns, table.n_times):
            residuals = remove_polynomial(
                table.values.take(chunk, axis=1), group.observed, 2
            )
            np.nan_to_num(residuals, copy=False)
            false_alarm = 1e-3 / len(columns)
            periods[chunk] = spectral_line(residuals, false_alarm)
            if year:
                periods[
                    chunk[has_cycle(residuals, group.observed, year, false_alarm)]
                ] = year
            distances[chunk] = outlyingness(residuals, group.observed.sum())
    if (found := ~np.isnan(periods)).any():
        warn(
            f"{subject(table, found)} a regular cycle of about "
            f"{periods[found][0]:.3g} steps, which distorts the noise estimate and "
            "the p-values. Remove it first with SeasonalAdjuster, or average over "
            "whole cycles.",
            SeasonalityWarning,
        )
    if (found := (distances > _OUTLIER) & ~coded).any():
        warn(
            f"{subject(table, found)} a value {distances[found][0]:.3g} standard "
            "deviations from the rest, which alone can pass for a change. If it is "
            "an error, make it NaN; if the data are skewed, take logarithms or "
            "average to a coarser step.",
            OutlierWarning,
        )


def _steps_in_a_short_year(table: SeriesTable) -> float:
    """The steps in a year, if the dates span too few years to show a spectral line."""
    times = table.times.parsed
    if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex) or len(times) < 2:
        return 0.0
    years = np.ptp(as_datetime64(times[[0, -1]]).astype("M8[s]")) / _YEAR
    return (
        float((len(times) - 1) / years)
        if 1.4 < years < 8 and len(times) > 3 * years
        else 0.0
    )


def check_codes(table: SeriesTable, columns: Array) -> Array:
    """Warn of an extreme value that is a usual code and lies far from the rest; say where."""
    codes = np.full(table.n_series, np.nan)
    for reduce in (np.fmin.reduce, np.fmax.reduce):
        extreme = reduce(table.values)
        usual = np.isclose(np.abs(extreme[columns, None]), _CODES, rtol=1e-6).any(
            axis=1
        )
        for column in columns[usual]:
            values = table.values[:, column]
            rest = values[~np.isnan(values) & (values != extreme[column])]
            if len(rest) and np.abs(rest - extreme[column]).min() > np.ptp(rest) > 0:
                codes[column] = extreme[column]
    if (found := ~np.isnan(codes)).any():
        code = f"{codes[found][0]:g}"
        warn(
            f"{subject(table, found)} the value {code}, far from all others, which "
            "looks like a code for a missing value. If it is, make it NaN, e.g. with "
            f"pd.read_csv(..., na_values=[{code}]).",
            MissingValueCodeWarning,
        )
    return found


def subject(table: SeriesTable, found: Array) -> str:
    """The start of a sentence whose figures are those of the first series found."""
    if table.one_d:
        return "The series has"
    names = table.names[found]
    others = f" (and likewise {listing(names[1:])})" if len(names) > 1 else ""
    return f"Series {listing(names[:1])}{others} has"
