"""Stationary autoregressions, many at once.

Coefficients have shape (order, series), padded with zeros.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from .._utils.codec import stored
from .._utils.typing import Array

#: Partial autocorrelations are held within this, so a model is always stationary.
MAX_REFLECTION = 0.995
#: Autocovariances are cut off here; ``MAX_REFLECTION ** MAX_LAGS`` is about 1e-18.
MAX_LAGS = 8192


@stored("autoregressive_noise")
@dataclass(frozen=True)
class AutoregressiveNoise:
    """The noise of each series: its long-run variance and an autoregressive shape."""

    long_run_variance: Array
    coef: Array

    def take(self, columns: Array | slice) -> "AutoregressiveNoise":
        """The fit of some of the series."""
        return AutoregressiveNoise(
            self.long_run_variance[columns], self.coef[:, columns]
        )

    @classmethod
    def join(cls, fits: Sequence["AutoregressiveNoise"]) -> "AutoregressiveNoise":
        """The series of all ``fits``, side by side."""
        order = max(len(fit.coef) for fit in fits)
        coefs = [np.pad(fit.coef, ((0, order - len(fit.coef)), (0, 0))) for fit in fits]
        return cls(
            np.concatenate([fit.long_run_variance for fit in fits]), np.hstack(coefs)
        )

    def autocovariance(self, max_lag: int) -> Array:
        """Lags 0, 1, ..., as (lags, series), ending early once they are negligible."""
        innovation_variance = self.long_run_variance * (1 - self.coef.sum(axis=0)) ** 2
        return (
            unit_autocovariance(self.coef, min(max_lag, MAX_LAGS), 1e-13)
            * innovation_variance
        )


def reflections(coef: Array) -> Array:
    """The partial autocorrelations. The model is causal if all lie in (-1, 1)."""
    out = coef.astype(float)
    for k in range(len(out) - 1, 0, -1):
        last = np.where(np.abs(out[k]) < 1, out[k], 0.0)
        out[:k] = (out[:k] + last * out[:k][::-1]) / (1 - last**2)
    return out


def is_causal(coef: Array, bound: float = 1.0) -> Array:
    """Whether each model's partial autocorrelations are all smaller than ``bound``."""
    return np.asarray((np.abs(reflections(coef)) < bound).all(axis=0))


def extend(coef: Array, reflection: Array) -> Array:
    """One step of Levinson's recursion: the model with one more lag."""
    return np.concatenate([coef - reflection * coef[::-1], reflection[None]])


def from_reflections(partial: Array) -> Array:
    """The stationary model nearest to these partial autocorrelations."""
    coef = partial[:0]
    for reflection in np.clip(partial, -MAX_REFLECTION, MAX_REFLECTION):
        coef = extend(coef, reflection)
    return coef


def unit_autocovariance(coef: Array, max_lag: int, negligible: float = 0.0) -> Array:
    """Autocovariances under innovations of unit variance, as (lags, series)."""
    order, n_series = coef.shape
    out = np.zeros((max(max_lag, order) + 1, n_series))
    out[0] = 1
    partial, error = coef[:0], np.ones(n_series)
    for k, reflection in enumerate(reflections(coef), start=1):
        out[k] = reflection * error + (partial * out[1:k][::-1]).sum(axis=0)
        partial, error = extend(partial, reflection), error * (1 - reflection**2)
    backwards = coef[::-1]
    for k in range(order + 1, max_lag + 1):
        recent = out[k - order : k]
        if k % 8 == 0 and not (np.abs(recent) >= negligible).any() and negligible:
            return out[:k] / error
        np.einsum("ls,ls->s", backwards, recent, out=out[k])
    return out[: max_lag + 1] / error


def colour(innovations: Array, coef: Array) -> Array:
    """Filter each column by one model, ``coef`` of shape (order,), from a stationary start."""
    order = min(len(coef), len(innovations))
    if not order:
        return innovations.copy()
    polynomial = np.concatenate([[1.0], -coef])
    covariance = toeplitz(unit_autocovariance(coef[:, None], order - 1)[:, 0])
    # The first inputs are those that make the first outputs stationary.
    start = np.tril(toeplitz(polynomial[:order])) @ np.linalg.cholesky(covariance)
    inputs = innovations.copy()
    inputs[:order] = start @ innovations[:order]
    dtype = innovations.dtype
    return np.ascontiguousarray(
        lfilter(np.ones(1, dtype), polynomial.astype(dtype), inputs, axis=0)
    )


def unit_noise(innovations: Array, coef: Array) -> Array:
    """:func:`colour`, scaled to a long-run variance of one."""
    noise = colour(innovations, coef)
    noise *= 1 - float(coef.sum())
    return noise


def whiten(values: Array, coef: Array) -> Array:
    """Each column's residuals under its own model; NaN where a lag is missing."""
    out = values.copy()
    for lag, factor in enumerate(coef, start=1):
        earlier = np.full_like(out, np.nan)
        earlier[lag:] = values[:-lag]
        out -= np.where(factor == 0, 0, factor * earlier)
    return out
