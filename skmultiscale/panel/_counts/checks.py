"""Warnings that counts are not independent over time."""

from typing import Any

import numpy as np
from scipy.stats import chi2

from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._report.wording import subject
from ..._utils.typing import Array
from ..._utils.warn import warn
from ...exceptions import CalibrationWarning

_WEEK = 7


def check_cumulative(table: SeriesTable, screening: Screening) -> None:
    """Warn of counts that never fall."""
    steps = np.diff(table.values, axis=0)
    never_falls = ~(steps < 0).any(axis=0) & ((steps > 0).sum(axis=0) >= 10)
    if (found := screening.usable & never_falls).any():
        warn(
            f"{subject(table, found)} counts that never fall, like a running total or "
            "a column of times, for which the p-values are far too small. Pass new "
            "counts, with the times as the index: X = X.diff().",
            CalibrationWarning,
        )


def _ratios(values: Any, variances: Any) -> Any:
    return np.ma.masked_invalid(values**2 / np.where(variances > 0, variances, np.nan))


def check_autocorrelation(
    table: SeriesTable, columns: Array, dispersion: float
) -> None:
    """Warn if weekly totals scatter more than independent counts would make them.

    Third differences of the totals lose a smooth mean, and whole weeks a weekday
    pattern. Their median size is not moved by a few sharp turns of the mean.
    """
    values = table.values[:, columns] / dispersion
    if len(values) < 5 * _WEEK or len(columns) < 2:
        return
    totals = np.lib.stride_tricks.sliding_window_view(values, _WEEK, axis=0).sum(axis=2)
    weeks = [totals[k * _WEEK : len(totals) - (3 - k) * _WEEK] for k in range(4)]
    taps = list(zip((1, -3, 3, -1), weeks, strict=True))
    expected = sum(tap**2 * week for tap, week in taps)
    thirds = sum(tap * week for tap, week in taps)
    ratios = _ratios(thirds, expected)
    # A quick turn of the mean that the series share is no autocorrelation.
    apart = _ratios(thirds - np.roll(thirds, 1, 1), expected + np.roll(expected, 1, 1))
    # The log of a median of n weeks' squares has a variance near 4 / n.
    n_weeks, excess = ratios.count(axis=0) / _WEEK, np.ones(table.n_series)
    least = np.minimum(
        *(np.ma.median(r, axis=0).filled(0) for r in (ratios, apart))
    ) / chi2.median(1)
    together = min(
        np.ma.filled(np.ma.median(r), 0) for r in (ratios, apart)
    ) / chi2.median(1)
    alone = least > np.maximum(np.exp(4 * np.sqrt(4 / n_weeks.clip(1))), 2)
    if together > max(np.exp(3 * np.sqrt(4 / max(n_weeks.sum(), 1))), 1.4):
        alone |= least >= together
    excess[columns[alone]] = least[alone]
    if (found := excess > 1).any():
        warn(
            f"{subject(table, found)} autocorrelated counts: totals over {_WEEK} steps "
            f"vary {excess[found][0]:.2g} times as much as independent counts would, so "
            "the p-values are too small. Use MultiscaleTrendComparison on their square "
            "roots, which allows for that and compares shapes rather than levels.",
            CalibrationWarning,
        )
