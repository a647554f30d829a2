"""The difference-based autoregression of Khismatullina and Vogt (2020), section 4.

Every function takes series in columns that share one pattern of gaps, and works on
all columns at once.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from .._noise.autoregression import MAX_REFLECTION, extend, is_causal
from .._utils.typing import Array

#: Penalties on log(innovation variance) for order p and n points.
CRITERIA = {
    "aic": lambda p, n: 2 * p / n,
    "aicc": lambda p, n: (n + p) / (n - p - 2),
    "bic": lambda p, n: p * np.log(n) / n,
    "fpe": lambda p, n: np.log((n + p) / (n - p)),
    "hq": lambda p, n: 2 * p * np.log(np.log(n)) / n,
}


@dataclass(frozen=True)
class Candidates:
    """The fits of several orders. Coefficients are (lags, orders, series), zero-padded."""

    pilot_coef: Array
    coef: Array
    innovation_variance: Array


def complete_runs(observed: Array, order: int) -> Array:
    """For each time from ``order + 1`` on: is it observed, and those before it too?"""
    return np.asarray(sliding_window_view(observed, order + 2).all(axis=1))


class Residuals:
    """Residuals of the first differences, under any model of the given orders.

    With gaps, all orders use the runs of consecutive values that the largest needs.
    """

    def __init__(self, values: Array, observed: Array, orders: range) -> None:
        last = orders[-1]
        d = lag_differences(values, observed, 1)
        runs = complete_runs(observed, last)
        complete = observed.all()
        self._gram = np.empty((last + 1, last + 1, values.shape[1]))
        lagged = sliding_window_view(d, len(runs), axis=0)[::-1]
        for k in range(last + 1):
            products = lagged[k] if complete else lagged[k] * runs
            self._gram[k, k:] = self._gram[k:, k] = np.einsum(
                "lst,st->ls", lagged[k:], products
            )
        # Without gaps a lower order also has the residuals before the first such run.
        early = np.arange(last)[:, None]
        self._early = d[np.maximum(early - np.arange(last + 1), 0)]
        self._counts_early = (early >= np.array(orders)) & complete
        self._count = runs.sum() + self._counts_early.sum(axis=0)

    def innovation_variance(self, coef: Array) -> Array:
        """Half the mean squared residual of each model, as (orders, series)."""
        taps = np.concatenate([np.ones((1, *coef.shape[1:])), -coef])
        early = (
            np.einsum("tls,los->tos", self._early, taps) * self._counts_early[..., None]
        )
        total = (np.einsum("kls,los->kos", self._gram, taps) * taps).sum(axis=0)
        return (total + (early**2).sum(axis=0)) / (2 * self._count[:, None])


def lag_differences(
    values: Array, observed: Array, lag: int, padding: int = 0
) -> Array:
    """Some zeros, then the differences at ``lag``: zero where a value is missing."""
    differences = np.zeros((len(values) - lag + padding, values.shape[1]), values.dtype)
    np.subtract(values[lag:], values[:-lag], out=differences[padding:])
    differences[padding:][~(observed[lag:] & observed[:-lag])] = 0
    return differences


def two_stage(
    values: Array, observed: Array, orders: range, pilot_lag: int, lags: range
) -> Candidates:
    """Fit each of the ``orders`` by equations (4.8) to (4.11)."""
    last, residuals = orders[-1], Residuals(values, observed, orders)
    gamma = np.stack(
        [_autocovariances(values, observed, lag, last) for lag in (pilot_lag, *lags)],
        axis=1,
    )
    predictors, errors = _levinson(gamma)
    pilot = predictors[:, orders, 0]

    # shifts[j, order, r] is c[r - 1 - j] of that order's pilot; it is 0 below c[0].
    c = _moving_average(pilot, lags[-1])
    shifts = c[last + np.array(lags) - 1 - np.arange(last)[:, None]].swapaxes(1, 2)
    # The inverse of a Toeplitz matrix is a sum over its backward predictors.
    correction = np.zeros_like(pilot)
    for k in range(last):
        backward = np.concatenate(
            [-predictors[:k, k, 1:][::-1], np.ones_like(gamma[:1, 1:])]
        )
        above = slice(max(k + 1 - orders[0], 0), None)
        weight = (
            np.einsum("krs,kors->ors", backward, shifts[: k + 1, above]) / errors[k, 1:]
        )
        correction[: k + 1, above] += np.einsum("krs,ors->kos", backward, weight)
    coef = predictors[:, orders, 1:].mean(axis=2)
    coef += correction * residuals.innovation_variance(pilot) / len(lags)

    # Only the pilot is causal by construction; it stands in where this is not.
    coef = np.where(is_causal(coef, MAX_REFLECTION), coef, pilot)
    return Candidates(pilot, coef, residuals.innovation_variance(coef))


def _autocovariances(values: Array, observed: Array, lag: int, max_lag: int) -> Array:
    """Uncentred autocovariances of the differences at ``lag``, as (lags, series)."""
    padded = lag_differences(values, observed, lag, padding=max_lag)
    d, n = padded[max_lag:], len(values) - lag
    row, item = padded.strides
    lagged = as_strided(d, (max_lag + 1, *d.shape), (-row, row, item), writeable=False)
    sums = np.einsum("lts,ts->ls", lagged, d).astype(float)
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


def _levinson(gamma: Array) -> tuple[Array, Array]:
    """Yule-Walker coefficients, as (lags, orders from 0, ...), and prediction errors."""
    predictors, errors = np.zeros((len(gamma) - 1, *gamma.shape)), gamma.copy()
    for k in range(len(gamma) - 1):
        explained = np.einsum("krs,krs->rs", predictors[:k, k], gamma[1 : k + 1][::-1])
        reflection = np.clip(
            (gamma[k + 1] - explained) / errors[k], -MAX_REFLECTION, MAX_REFLECTION
        )
        predictors[: k + 1, k + 1] = extend(predictors[:k, k], reflection)
        errors[k + 1] = errors[k] * (1 - reflection**2)
    return predictors, errors


def _moving_average(coef: Array, count: int) -> Array:
    """The first ``count`` coefficients of (4.2), after ``len(coef)`` zeros."""
    order = len(coef)
    c = np.zeros((order + count, *coef.shape[1:]))
    c[order] = 1
    for k in range(1, count):
        np.einsum("los,los->os", coef[::-1], c[k : k + order], out=c[order + k])
    return c
