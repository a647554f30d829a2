"""Checks that the data suit the model. Each gives at most one warning for a fit."""

import numpy as np
from scipy import fft
from scipy.stats import norm
from sklearn.base import clone

from ._core.autoregression import NoiseFit, whiten
from ._core.columns import chunks, gap_groups, remove_polynomial
from ._input.table import SeriesTable, listing
from ._typing import Array
from ._warn import warn
from .exceptions import (
    CalibrationWarning,
    CorrelatedSeriesWarning,
    InflatedVarianceWarning,
    MissingValueCodeWarning,
    SeasonalityWarning,
    UnitRootWarning,
)
from .variance._ar import LongRunVarianceAR
from .variance._plugin import FittedNoise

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
            f"{_subject(table, found)} a regular cycle of about "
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
            f"{_subject(table, found)} the value {code}, far from all others, which "
            "looks like a code for a missing value. If it is, make it NaN, e.g. with "
            f"pd.read_csv(..., na_values=[{code}]).",
            MissingValueCodeWarning,
        )


def check_noise(table: SeriesTable, columns: Array, noise: FittedNoise) -> None:
    """Warn of a variance estimate inflated by the trend, and of a near unit root."""
    if noise.estimator is None or not len(columns):
        return
    coef = noise.fit.coef
    if isinstance(noise.estimator, LongRunVarianceAR) and noise.estimator.detrend < 2:
        plain = (
            clone(noise.estimator)
            .set_params(detrend=2)
            ._estimate_columns(table.values, columns)
        )
        ratio = noise.fit.long_run_variance / plain.long_run_variance
        coef = plain.coef
        if (found := ratio > 2).any():
            warn(
                f"{_subject(table, found)} a trend so strong that it inflates the "
                f"long-run variance estimate {ratio[found][0]:.1f} times, which hides "
                "intervals. Use calibration='bootstrap' where it is offered, or "
                "long_run_variance=LongRunVarianceAR(detrend=2).",
                InflatedVarianceWarning,
            )
    check_persistence(table, columns, coef)


def check_persistence(table: SeriesTable, columns: Array, coef: Array) -> None:
    """Warn of autoregressive coefficients near a unit root."""
    persistence = coef.sum(axis=0)
    # The estimate for a random walk falls short of one by up to about 20 / T.
    limit = np.clip(1 - 20 / table.n_times, 0.8, 0.9)
    if (found := _among(columns, persistence > limit)).any():
        warn(
            f"{_subject(table, found)} noise near a unit root (its autoregressive "
            f"coefficients sum to {persistence[found][0]:.2f}), whose wandering can "
            "pass for a trend. Analyse the differences, y.diff(), or average to a "
            "coarser step.",
            UnitRootWarning,
        )


def check_calibration(table: SeriesTable, columns: Array, noise: FittedNoise) -> None:
    """Warn where the Gaussian critical value is known to miss its level."""
    if noise.estimator is None:
        return
    n = table.n_times - np.isnan(table.values).sum(axis=0)
    gamma = noise.fit.autocovariance(1)
    correlation = gamma[1] / gamma[0]
    doubtful = (n < 50) | (n * (1 - np.abs(correlation)) ** 2 < 20)
    if (found := _among(columns, doubtful)).any():
        warn(
            f"{_subject(table, found)} too few values ({n[found][0]}) for the "
            "Gaussian calibration, given a lag-one autocorrelation of "
            f"{correlation[found][0]:.2f}, so the true level may be far from alpha. "
            "Use calibration='bootstrap'.",
            CalibrationWarning,
        )


def check_independence(table: SeriesTable, columns: Array, noise: NoiseFit) -> None:
    """Warn if the series' innovations are clearly correlated with each other."""
    if len(columns) < 2:
        return
    # Differences remove the trends, and the fitted filters the autocorrelation.
    shocks = whiten(np.diff(table.values[:, columns], axis=0), noise.coef[:, columns])
    known = (~np.isnan(shocks)).astype(float)
    shocks = np.nan_to_num(shocks) / np.sqrt(noise.long_run_variance[columns])
    upper = np.triu_indices(len(columns), 1)
    squares = (shocks**2).T @ known
    scale = np.sqrt(squares * squares.T)[upper]
    correlation = (shocks.T @ shocks)[upper] / np.where(scale > 0, scale, np.inf)
    # Differenced white noise gives a sample correlation the variance 1.5 / T.
    z = correlation * np.sqrt((known.T @ known)[upper] / 1.5)
    on_average = correlation.mean() > 0.2 and z.sum() > 5 * np.sqrt(len(z))
    in_a_pair = (np.abs(correlation) > 0.5) & (np.abs(z) > norm.isf(1e-4 / len(z)))
    if on_average or in_a_pair.any():
        top = np.argmax(np.abs(z))
        names = table.names[columns[[upper[0][top], upper[1][top]]]]
        warn(
            f"The noise of the series is correlated ({correlation.mean():.2f} on "
            f"average, {correlation[top]:.2f} between {listing(names[:1])} and "
            f"{listing(names[1:])}), but was assumed independent, so the p-values are "
            "off. Use variance='correlated'.",
            CorrelatedSeriesWarning,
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


def _among(columns: Array, mask: Array) -> Array:
    out = np.zeros_like(mask)
    out[columns] = mask[columns]
    return out


def _subject(table: SeriesTable, found: Array) -> str:
    """The start of a sentence whose figures are those of the first series found."""
    if table.one_d:
        return "The series has"
    names = table.names[found]
    others = f" (and likewise {listing(names[1:])})" if len(names) > 1 else ""
    return f"Series {listing(names[:1])}{others} has"
