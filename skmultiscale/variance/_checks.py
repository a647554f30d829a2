"""Checks that a fitted noise model can be trusted. Each warns at most once a fit."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy.stats import norm
from sklearn.base import clone

from .._input.table import SeriesTable, listing
from .._noise.base import Noise
from .._report.wording import subject
from .._utils.columns import chunks, gap_groups
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import (
    CalibrationWarning,
    CorrelatedSeriesWarning,
    InflatedVarianceWarning,
    UnitRootWarning,
)
from ._adaptive import LongRunVarianceAdaptive
from ._adaptive_checks import DEFAULT
from ._ar import LongRunVarianceAR
from ._plugin import SHAPE_ESTIMATOR, FittedNoise, Refitter
from ._reference import whitened

ADAPTIVE = (
    "long_run_variance=LongRunVarianceAdaptive() (with calibration='auto', if any)"
)


@dataclass(frozen=True)
class Detrended:
    """What the noise of each series looks like once a quadratic is removed."""

    #: The variance estimate in use over the detrended one.
    inflation: Array
    #: The sum of the autoregressive coefficients.
    persistence: Array


def detrended(values: Array, columns: Array, noise: FittedNoise) -> Detrended:
    """Fit again with ``detrend=2``, if the estimator in use leaves the trend in."""
    estimator = noise.refit.estimator
    if (
        not isinstance(estimator, LongRunVarianceAR)
        or estimator.get_params().get("detrend", 2) >= 2
    ):
        return Detrended(np.ones(values.shape[1]), noise.model.coef.sum(axis=0))
    refit = Refitter(clone(estimator).set_params(detrend=2))
    variance, persistence = np.full((2, values.shape[1]), np.nan)
    for group in gap_groups(values, columns):
        for chunk in chunks(group.columns, len(values)):
            estimates, coef = refit.estimate(values.take(chunk, axis=1), group.observed)
            good = np.isfinite(estimates) & (estimates > 0)
            variance[chunk[good]] = estimates[good]
            persistence[chunk[good]] = np.asarray(coef).sum(axis=0)[good]
    return Detrended(noise.model.long_run_variance / variance, persistence)


def check_noise(table: SeriesTable, columns: Array, noise: FittedNoise) -> None:
    """Warn of a variance estimate inflated by the trend, and of a near unit root."""
    if isinstance(noise.estimator, LongRunVarianceAdaptive) or noise.is_known:
        return
    if len(columns):
        check_detrended(table, columns, detrended(table.values, columns, noise))
        if isinstance(getattr(noise.estimator, "order", None), Integral):
            _check_variance(table, columns, noise)


def _check_variance(table: SeriesTable, columns: Array, noise: FittedNoise) -> None:
    """Warn of a variance far below that of an autoregression whose order is free."""
    free = noise.shape_variance
    if free is None:
        free = SHAPE_ESTIMATOR._estimate_columns(
            table.values, columns
        ).long_run_variance
    share = noise.model.long_run_variance / free
    # Among many series a few selected orders overshoot by chance, but not this far.
    found = _among(columns, share < 0.5)
    if found.sum() <= len(columns) / 10:
        found &= share < 0.3
    if found.any():
        warn(
            f"{subject(table, found)} more autocorrelation than {noise.estimator!r} "
            f"captures: it finds {share[found][0]:.0%} of the long-run variance that "
            "a selected order does, which makes p-values too small. Use "
            "long_run_variance=None.",
            CalibrationWarning,
        )


def check_pooling(table: SeriesTable, columns: Array, variance: Array) -> None:
    """Warn if one series is far noisier than the others that it is pooled with."""
    ordered = columns[np.argsort(variance[columns])]
    if (
        len(ordered) > 1
        and (ratio := variance[ordered[-1]] / np.median(variance[ordered[:-1]])) > 5
    ):
        warn(
            f"Series {listing(table.names[ordered[-1:]])} has {ratio:.3g} times the "
            "long-run variance of a typical other one, so pooling makes its p-values "
            "too small. Use variance='separate'.",
            CalibrationWarning,
        )


def check_detrended(table: SeriesTable, columns: Array, seen: Detrended) -> None:
    """The warnings of :func:`check_noise`."""
    # Among many series a few look inflated by chance, but not this much.
    found = _among(columns, seen.inflation > 2)
    if found.sum() <= len(columns) / 100:
        found &= seen.inflation > 4
    if found.any():
        warn(
            f"{subject(table, found)} a trend so strong that it inflates the long-run "
            f"variance estimate {seen.inflation[found][0]:.1f} times, which costs "
            f"power. Use {ADAPTIVE}, or LongRunVarianceAR(detrend=2).",
            InflatedVarianceWarning,
        )
    # The estimate for a random walk falls short of one by up to about 20 / T.
    limit = np.clip(1 - 20 / table.n_times, 0.8, 0.9)
    if (found := _among(columns, seen.persistence > limit)).any():
        warn(
            f"{subject(table, found)} noise like a random walk, near a unit root (its "
            f"autoregressive coefficients sum to {seen.persistence[found][0]:.2f}), "
            f"which can pass for a trend. Use {ADAPTIVE}, which tells that "
            "from a strong trend, or analyse the differences: X = X.diff().",
            UnitRootWarning,
        )


def check_calibration(table: SeriesTable, columns: Array, noise: FittedNoise) -> None:
    """Warn where the Gaussian critical value is known to miss its level."""
    if noise.is_known:
        return
    if len(columns) and not (
        hasattr(noise.estimator, "order")
        or isinstance(noise.estimator, LongRunVarianceAdaptive)
    ):
        _check_variance(table, columns, noise)
    n = table.n_times - np.isnan(table.values).sum(axis=0)
    gamma = noise.model.autocovariance(1)
    correlation = gamma[1] / gamma[0]
    # Each term that detrending removes biases the variance down a little more.
    needed = 20 * (1 + getattr(noise.estimator, "detrend", 0))
    doubtful = (n < 50) | (n * (1 - np.abs(correlation)) ** 2 < needed)
    if (found := _among(columns, doubtful)).any():
        warn(
            f"{subject(table, found)} too few values ({n[found][0]}) for the "
            "Gaussian calibration, given a lag-one autocorrelation of "
            f"{correlation[found][0]:.2f}, so the false-positive rate may be far from "
            f"alpha. Use {DEFAULT}, or calibration='bootstrap'.",
            CalibrationWarning,
        )


def shared_noise(table: SeriesTable, columns: Array, noise: Noise) -> str:
    """How the series' innovations are clearly correlated; empty if they are not."""
    if len(columns) < 2:
        return ""
    # Differences remove the trends, and the fitted filters the autocorrelation.
    white = whitened(table, columns, noise)
    white = np.diff(white, axis=0)
    known, white = (~np.isnan(white)).astype(float), np.nan_to_num(white)
    upper = np.triu_indices(len(columns), 1)
    squares = (white**2).T @ known
    scale = np.sqrt(squares * squares.T)[upper]
    correlation = (white.T @ white)[upper] / np.where(scale > 0, scale, np.inf)
    # Differenced white noise gives a sample correlation the variance 1.5 / T.
    z = correlation * np.sqrt((known.T @ known)[upper] / 1.5)
    on_average = correlation.mean() > 0.2 and z.sum() > 5 * np.sqrt(len(z))
    in_a_pair = (np.abs(correlation) > 0.5) & (np.abs(z) > norm.isf(1e-4 / len(z)))
    if not (on_average or in_a_pair.any()):
        return ""
    top = np.argmax(np.abs(z))
    names = table.names[columns[[upper[0][top], upper[1][top]]]]
    return (
        f"{correlation.mean():.2f} on average, {correlation[top]:.2f} between "
        f"{listing(names[:1])} and {listing(names[1:])}"
    )


def check_independence(table: SeriesTable, columns: Array, noise: Noise) -> None:
    """Warn if series that were assumed independent clearly share their noise."""
    if shared := shared_noise(table, columns, noise):
        warn(
            f"The noise of the series is correlated ({shared}), but was assumed "
            "independent, so the p-values are off. Use variance='correlated'.",
            CorrelatedSeriesWarning,
        )


def _among(columns: Array, mask: Array) -> Array:
    out = np.zeros_like(mask)
    out[columns] = mask[columns]
    return out
