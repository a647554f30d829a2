"""What the adaptive noise model cannot correct, and where only it would do."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.stats import chi2

from .. import _constants as constants
from .._family import ADAPTIVE, RANDOM_WALK
from .._input.table import SeriesTable
from .._noise.base import Noise
from .._report.symptoms import false_alarm_rate, n_checked
from .._report.wording import subject
from .._utils.columns import chunks, gap_groups
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import (
    CalibrationWarning,
    InflatedVarianceWarning,
    OutlierWarning,
    UnitRootWarning,
)
from ._adaptive import fit_table

DEFAULT = "the default noise model (calibration='auto', long_run_variance=None)"
TRANSFORM = "Analyse logarithms or square roots, which are less skewed."
#: At most this many series of a fit are fitted again for a check.
MAX_REFITS = 200
#: So many series tell together whether random walks are common among them.
_FIELD = 200


@dataclass(frozen=True)
class Claims:
    """What a test found, as the checks of its noise model need it."""

    #: The series whose result skewed noise could change, and what to do about that.
    marginal: Array
    #: Which of some series have a finding: under their own noise model, or under another.
    found: Callable[[Array, Noise | None], Array]
    remedy: str = TRANSFORM


def check_skew(
    table: SeriesTable, skewness: Array, marginal: Array, remedy: str
) -> None:
    """Warn of strongly skewed noise in the ``marginal`` series, a mask."""
    n = (table.n_times - np.isnan(table.values).sum(axis=0)).clip(1)
    # Among many normal series some look skewed by chance.
    chance = np.sqrt(6 / n * chi2.isf(false_alarm_rate(marginal.sum()), 1))
    if (
        found := marginal & (np.abs(skewness) > np.maximum(constants.SKEWNESS, chance))
    ).any():
        warn(
            f"{subject(table, found)} strongly skewed noise (skewness "
            f"{skewness[found][0]:.1f}), in which a few extreme values can pass "
            f"for a change or hide one. {remedy}",
            OutlierWarning,
        )


def some(columns: Array) -> Array:
    """Of very many series, a sample shows as well whether the model suits them."""
    return columns[:: max(-(-len(columns) // MAX_REFITS), 1)]


def check_unit_root(table: SeriesTable, log_odds: Array, claims: Claims) -> None:
    """Warn of findings that a random walk could have made, among the series that one fits."""
    suspected, n_series = log_odds > 0, n_checked(table.n_series)
    # Among very many short series, some look like random walks by chance.
    if n_series >= _FIELD and 3 * suspected.sum() < 2 * np.isfinite(log_odds).sum():
        suspected = log_odds > np.log(n_series) / 2
    # A very short record can never rule out a random walk, so there it is no news.
    long_enough = (table.n_times - np.isnan(table.values).sum(axis=0)) >= 30
    suspects = np.flatnonzero(suspected & long_enough)
    if not len(suspects) or not len(suspects := suspects[claims.found(suspects, None)]):
        return
    found, suspects = np.zeros(table.n_series, bool), some(suspects)
    found[suspects] = ~claims.found(suspects, fit_table(table, suspects, RANDOM_WALK))
    if found.any():
        warn(
            f"{subject(table, found)} noise that may be a random walk (a unit root), which "
            "alone could have made this finding. If it is a running total or a price, analyse "
            "its differences, X = X.diff(). Otherwise report the finding with that caveat.",
            UnitRootWarning,
        )


def check_against_default(table: SeriesTable, columns: Array, noise: Noise) -> None:
    """Warn where a paper's noise model is plainly off and the adaptive one is not.

    Cheap signs pick the suspects, and the adaptive model settles their case.
    """
    signs = np.zeros(table.n_series)
    for group in gap_groups(table.values, columns):
        for chunk in chunks(group.columns, table.n_times):
            observed = table.values.take(chunk, axis=1)[group.observed]
            signs[chunk] = _suspicion(observed, noise.take(chunk))
    suspects = np.argsort(-signs, kind="stable")[:MAX_REFITS]
    suspects = np.sort(suspects[signs[suspects] > 1])
    if not len(suspects):
        return
    adaptive = fit_table(table, suspects, ADAPTIVE)
    ratio = noise.long_run_variance / adaptive.long_run_variance
    largest = np.ones(table.n_series)
    for column, variance in adaptive.relative_variances.items():
        largest[column] = variance.max()
    if (found := ratio > 4).any():
        warn(
            f"{subject(table, found)} a trend that passes for noise here: the long-run "
            f"variance comes out {ratio[found][0]:.2g} times too large, which can hide "
            f"even a plain change. Use {DEFAULT}.",
            InflatedVarianceWarning,
        )
    for found, fault in (
        (
            ratio < 0.45,
            "slow noise under short-term noise, which an autoregression misses",
        ),
        (largest > 2, "noise whose variance changes over time"),
    ):
        if found.any():
            warn(
                f"{subject(table, found)} {fault}, so the p-values are too small. Use "
                f"{DEFAULT}.",
                CalibrationWarning,
            )
            break


def _suspicion(values: Array, noise: Noise) -> Array:
    """Above one for columns that are persistent, heteroscedastic, or slower than fitted."""
    n = len(values)
    if n < 40:
        return np.zeros(values.shape[1])
    values = (values - values[0]) / np.sqrt(noise.long_run_variance)
    squares = np.diff(values, axis=0) ** 2
    largest = np.max([part.mean(axis=0) for part in np.array_split(squares, 8)], axis=0)
    uneven = (largest / (squares.mean(axis=0) + 1e-300) - 1) / max(0.6, 16 / np.sqrt(n))
    count = max(int(np.sqrt(n) / 1.5), 6)
    slow = (fft.dct(values, axis=0, norm="ortho")[3 : 3 + count] ** 2).mean(axis=0)
    return np.fmax.reduce([uneven, slow / 1.8, noise.coef.sum(axis=0) / 0.7])
