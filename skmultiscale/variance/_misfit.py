"""Notice noise, or a trend, that the default's family of models does not fit."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtri

from .. import _constants as constants
from .._family import LONG_MEMORY
from .._input.table import SeriesTable
from .._noise.adaptive import AdaptiveNoise
from .._noise.adaptive.heteroscedasticity import innovations
from .._noise.adaptive.power_law import power_law_log_odds
from .._regression.least_squares import remove_quadratics
from .._report.symptoms import false_alarm_rate
from .._report.wording import subject
from .._utils.columns import gap_groups
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import CalibrationWarning, InflatedVarianceWarning
from ._adaptive import fit_table
from ._adaptive_checks import Claims, some

#: Shorter series can show none of the signs. A local mean is taken over this many values.
_MIN_VALUES, _LOCAL = 60, 21
#: In a shorter one, a trend reaches all the frequencies at which long memory would show.
_MIN_LONG_VALUES = 1000
_CYCLE = "noise with a slow cycle"
_SEASONAL = "noise that is correlated {lag} apart, as in a seasonal autoregression"
_LONG_MEMORY = "noise that looks like long memory, such as flicker noise"
_CHANGING = "noise whose persistence changes over time"


def check_family(
    table: SeriesTable, columns: Array, noise: AdaptiveNoise, claims: Claims
) -> None:
    """Warn of findings that noise outside the family can explain, and of hidden trends."""
    found = claims.found(columns, None)
    persistence = noise.at_lags(np.ones(1))[0] / noise.covariances[0]
    _check_smoothness(table, some(columns[~found & (persistence[columns] > 0.6)]))

    suspects = some(columns[found])
    level = constants.MISFIT_LEVEL * false_alarm_rate(len(suspects))
    faults = np.full(table.n_series, "", object)
    has_peak = np.zeros(table.n_series, bool)
    standardised = table.standardised()
    for group in gap_groups(standardised, suspects):
        if (rows := np.flatnonzero(group.observed)).size >= _MIN_VALUES:
            times = table.times.in_steps[rows]
            values = standardised[np.ix_(rows, group.columns)].T
            covariances = noise.covariances[:, group.columns].T
            white = _high_pass(
                innovations(
                    values - values[:, :1], times[None], noise.lags, covariances
                )
            )
            lags = _distant_lag(white, level)
            changes = _persistence_changes(white, level)
            faults[group.columns[changes]] = _CHANGING
            has_peak[group.columns] = _has_slow_peak(values, times)
            for column, lag in zip(
                group.columns[lags > 0], lags[lags > 0], strict=True
            ):
                faults[column] = _SEASONAL.format(
                    lag=table.times.duration(np.median(times[lag:] - times[:-lag]))
                )
            if rows.size >= _MIN_LONG_VALUES:
                odds = power_law_log_odds(values, group.observed, table.times.positions)
                faults[group.columns[odds > constants.POWER_LAW_CHECK[1]]] = (
                    _LONG_MEMORY
                )
    # A slow cycle passes for a candidate trend, or for very persistent noise.
    slow = has_peak & ((noise.net_gain > 0) | (persistence > 0.8))
    if not len(suspects := np.flatnonzero(slow | (faults != ""))):
        return
    # Only a series with such a sign is fitted again, to see whether the remedy would matter.
    other = fit_table(table, suspects, LONG_MEMORY, usual=noise)
    correlations = other.covariances[other.lags >= 4] / other.covariances[0]
    faults[slow & (correlations.min(axis=0) < -constants.CYCLE_CORRELATION)] = _CYCLE
    if len(suspects := np.flatnonzero(faults != "")):
        faults[suspects[claims.found(suspects, other)]] = ""
    if (wrong := faults != "").any():
        warn(
            f"{subject(table, wrong)} {faults[wrong][0]}. The default model does not allow "
            "for that, and it alone could have made this finding. Use "
            "long_run_variance='long-memory'.",
            CalibrationWarning,
        )


def _has_slow_peak(rows: Array, times: Array) -> Array:
    """Whether some half octave of six or more cycles has more power than the slowest cosines."""
    residuals = remove_quadratics(rows.T, times).T
    power = fft.dct(residuals)[:, : rows.shape[1] // 4] ** 2
    starts = np.round(8 * 1.41 ** np.arange(2 * np.log2(power.shape[1] / 9))).astype(
        int
    )
    means = np.add.reduceat(power, starts, axis=1) / np.diff([*starts, power.shape[1]])
    return means.max(axis=1) > power[:, 3:8].mean(axis=1)


def _high_pass(white: Array) -> Array:
    """Rows less their local mean, over their local scale: no trend or step is left in them."""
    white = white[:, 2:] - uniform_filter1d(white[:, 2:], _LOCAL)
    return (white / np.sqrt(uniform_filter1d(white**2, 2 * _LOCAL).clip(1e-300))).clip(
        -3, 3
    )


def _distant_lag(white: Array, level: float) -> Array:
    """The lag beyond two of each row's largest autocorrelation, if significant; else zero."""
    n = white.shape[1]
    lags, size = np.arange(3, min(n // 4, 400)), fft.next_fast_len(2 * n, real=True)
    products = fft.irfft(np.abs(fft.rfft(np.diff(white), size)) ** 2, size)
    # By Bartlett's formula, from the first two autocorrelations.
    variance = (1 + 2 * ((products[:, 1:3] / products[:, :1]) ** 2).sum(axis=1)) / n
    scores = products[:, lags] / (products[:, :1] * np.sqrt(variance)[:, None])
    return np.where(
        scores.max(axis=1) > -ndtri(level / len(lags)), lags[scores.argmax(axis=1)], 0
    )


def _persistence_changes(white: Array, level: float) -> Array:
    """A CUSUM test on the products of neighbours, against the supremum of a Brownian bridge."""
    products = white[:, 1:] * white[:, :-1]
    products -= products.mean(axis=1, keepdims=True)
    largest = np.abs(products.cumsum(axis=1)).max(axis=1)
    return largest**2 > np.log(2 / level) / 2 * (products**2).sum(axis=1)


def _check_smoothness(table: SeriesTable, columns: Array) -> None:
    """Warn of series without a finding that are smoother than any red noise."""
    smooth = np.zeros(table.n_series, bool)
    for group in gap_groups(table.values, columns):
        rows = np.flatnonzero(group.observed)
        times = table.times.in_steps[rows]
        rates = (
            np.diff(table.values[np.ix_(rows, group.columns)], axis=0)
            / np.diff(times)[:, None]
        )
        correlation = (rates[1:] * rates[:-1]).sum(axis=0) / (rates**2).sum(axis=0)
        smooth[group.columns] = (
            correlation > constants.SMOOTH_CORRELATION + 1.5 / np.sqrt(len(rows))
        )
    if smooth.any():
        warn(
            f"{subject(table, smooth)} no finding, but is smooth and nearly free of short-term "
            "noise, so the default model takes its movements for slow noise. If they are "
            "the trend, use long_run_variance='short-memory'.",
            InflatedVarianceWarning,
        )
