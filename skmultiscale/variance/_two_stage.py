"""The difference-based autoregression of Khismatullina and Vogt (2020), section 4.

Every function takes series in columns that share one pattern of gaps, and works on
all columns at once.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.autoregression import MAX_REFLECTION, extend, is_causal
from .._typing import Array

#: Penalties on log(innovation variance) for order p and n points.
CRITERIA = {
    "aic": lambda p, n: 2 * p / n,
    "aicc": lambda p, n: (n + p) / (n - p - 2),
    "bic": lambda p, n: p * np.log(n) / n,
    "fpe": lambda p, n: np.log((n + p) / (n - p)),
    "hq": lambda p, n: 2 * p * np.log(np.log(n)) / n,
}


@dataclass(frozen=True)
class Candidate:
    """The fit of one order."""

    pilot_coef: Array
    coef: Array
    innovation_variance: Array


def complete_runs(observed: Array, order: int) -> Array:
    """For each time from ``order + 1`` on: is it observed, and those before it too?"""
    return np.asarray(sliding_window_view(observed, order + 2).all(axis=1))


def innovation_variance(differences: Array, coef: Array, runs: Array | None) -> Array:
    """Half the mean squared residual of the first differences.

    The differences are zero at gaps, and ``runs`` marks the last residuals to count.
    """
    order = len(coef)
    n_rows = len(differences) - order if runs is None else len(runs)
    lagged = sliding_window_view(
        differences[len(differences) - n_rows - order :], n_rows, axis=0
    )
    taps = np.concatenate([-coef[::-1], np.ones((1, coef.shape[1]))]).astype(
        differences.dtype
    )
    residuals = np.einsum("lst,ls->ts", lagged, taps)
    if runs is not None:
        residuals = residuals[runs]
    return np.einsum("ts,ts->s", residuals, residuals).astype(float) / (
        2 * len(residuals)
    )


def lag_differences(values: Array, observed: Array, lag: int) -> Array:
    """Differences at ``lag``, zero where either value is missing."""
    differences = values[lag:] - values[:-lag]
    differences[~(observed[lag:] & observed[:-lag])] = 0
    return differences


def two_stage(
    values: Array, observed: Array, orders: range, pilot_lag: int, lags: range
) -> list[Candidate]:
    """Fit each of the ``orders`` by equations (4.8) to (4.11)."""
    runs = None if observed.all() else complete_runs(observed, orders[-1])
    differences = lag_differences(values, observed, 1)
    gamma = np.stack(
        [
            _autocovariances(values, observed, lag, orders[-1])
            for lag in (pilot_lag, *lags)
        ],
        axis=1,
    )
    predictors, errors = _levinson(gamma)
    candidates = []
    for order in orders:
        pilot = predictors[order][:, 0]
        pilot_variance = innovation_variance(differences, pilot, runs)
        c = _moving_average(pilot, lags[-1])
        # Row j holds c[r - 1 - j] for each lag r; the padding makes it 0 below c[0].
        shifts = c[order + np.array(lags) - 1 - np.arange(order)[:, None]]
        estimates = predictors[order][:, 1:].copy()
        # The inverse of a Toeplitz matrix is a sum over its backward predictors.
        for k in range(order):
            backward = np.concatenate(
                [-predictors[k][::-1, 1:], np.ones_like(shifts[:1])]
            )
            weight = np.einsum("krs,krs->rs", backward, shifts[: k + 1]) / errors[k][1:]
            estimates[: k + 1] += backward * (weight * pilot_variance)
        coef = estimates.mean(axis=1)
        # Only the pilot is causal by construction; it stands in where this is not.
        coef = np.where(is_causal(coef, MAX_REFLECTION), coef, pilot)
        candidates.append(
            Candidate(pilot, coef, innovation_variance(differences, coef, runs))
        )
    return candidates


def _autocovariances(values: Array, observed: Array, lag: int, max_lag: int) -> Array:
    """Uncentred autocovariances of the differences at ``lag``, as (lags, series)."""
    d = lag_differences(values, observed, lag)
    n = len(d)
    sums = np.array(
        [np.einsum("ts,ts->s", d[k:], d[: n - k]) for k in range(max_lag + 1)], float
    )
    known = observed[lag:] & observed[:-lag]
    if known.all():
        return sums / n
    # With gaps each lag has its own pairs. Correlations, each scaled by the squares
    # of its own pairs, vary far less from lag to lag than mean products would.
    partners = np.zeros((2, max_lag + 1, n), d.dtype)
    for k in range(max_lag + 1):
        partners[0, k, k:], partners[1, k, : n - k] = known[: n - k], known[k:]
    squares = (partners @ d**2).mean(axis=0, dtype=float)
    taper = 1 - np.arange(max_lag + 1)[:, None] / known.sum()
    return sums / squares * taper * sums[0] / known.sum()


def _levinson(gamma: Array) -> tuple[list[Array], list[Array]]:
    """Yule-Walker coefficients and prediction errors of every order from 0 up."""
    predictors, errors = [gamma[:0]], [gamma[0]]
    for k in range(1, len(gamma)):
        explained = np.einsum("krs,krs->rs", predictors[-1], gamma[1:k][::-1])
        reflection = np.clip(
            (gamma[k] - explained) / errors[-1], -MAX_REFLECTION, MAX_REFLECTION
        )
        predictors.append(extend(predictors[-1], reflection))
        errors.append(errors[-1] * (1 - reflection**2))
    return predictors, errors


def _moving_average(coef: Array, count: int) -> Array:
    """The first ``count`` coefficients of (4.2), after ``len(coef)`` zeros."""
    order = len(coef)
    c = np.zeros((order + count, coef.shape[1]))
    c[order] = 1
    for k in range(1, count):
        np.einsum("ls,ls->s", coef[::-1], c[k : k + order], out=c[order + k])
    return c
