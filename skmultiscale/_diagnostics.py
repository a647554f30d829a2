"""Checks of the data themselves. Each gives at most one warning for a fit."""

import numpy as np
from scipy import fft

from ._core.columns import chunks, gap_groups, remove_polynomial
from ._input.table import SeriesTable, listing
from ._typing import Array
from ._warn import warn
from .exceptions import (
    MissingValueCodeWarning,
    SeasonalityWarning,
)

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
#: Periodogram ordinates on each side of a peak that serve as its background.
_NEIGHBOURS = 12


def check_data(table: SeriesTable, columns: Array) -> None:
    """Warn of missing-value codes and of cycles in the given series."""
    check_codes(table, columns)
    periods = np.full(table.n_series, np.nan)
    for group in gap_groups(table.values, columns):
        for chunk in chunks(group.columns, table.n_times):
            residuals = remove_polynomial(
                table.values.take(chunk, axis=1), group.observed, 2
            )
            periods[chunk] = _cycle(
                np.nan_to_num(residuals, copy=False), 1e-3 / len(columns)
            )
    if (found := ~np.isnan(periods)).any():
        warn(
            f"{subject(table, found)} a regular cycle of about "
            f"{periods[found][0]:.3g} steps, which distorts the noise estimate and "
            "the p-values. Remove it first with SeasonalAdjuster, or average over "
            "whole cycles.",
            SeasonalityWarning,
        )


def check_codes(table: SeriesTable, columns: Array) -> None:
    """Warn of an extreme value that is a usual code and lies far from all the rest."""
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


def _cycle(residuals: Array, false_alarm: float) -> Array:
    """The period of the tallest spectral line in each column, or NaN if there is none."""
    n_times, m = len(residuals), _NEIGHBOURS
    spectrum = fft.rfft(residuals, axis=0)
    power = spectrum.real**2 + spectrum.imag**2
    frequency = np.arange(4, len(power))
    if n_times < 24:
        return np.full(residuals.shape[1], np.nan)
    running = np.concatenate([np.zeros_like(power[:1]), np.cumsum(power, axis=0)])
    # The higher side is the background, so that a red spectrum's slope is no peak.
    background = np.full_like(power[4:], 1e-12) * running[-1]
    for low, high in (
        (frequency - 1 - m, frequency - 1),
        (frequency + 2, frequency + 2 + m),
    ):
        low, high = low.clip(1, len(power)), high.clip(1, len(power))
        mean = (running[high] - running[low]) / np.maximum(high - low, 1)[:, None]
        np.maximum(background, mean, out=background)
    # Against the mean of k ordinates, one more has the tail (1 + x / k) ** -k.
    k = min(1.5 * m, len(power) - 4)
    threshold = k * ((false_alarm / len(frequency)) ** (-1 / k) - 1)
    lines = np.where(power[4:] > threshold * background, power[4:], 0)
    return np.where(
        lines.any(axis=0), n_times / frequency[lines.argmax(axis=0)], np.nan
    )


def subject(table: SeriesTable, found: Array) -> str:
    """The start of a sentence whose figures are those of the first series found."""
    if table.one_d:
        return "The series has"
    names = table.names[found]
    others = f" (and likewise {listing(names[1:])})" if len(names) > 1 else ""
    return f"Series {listing(names[:1])}{others} has"
