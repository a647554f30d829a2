"""Stationary autoregressions, many at once.

Coefficients have shape (order, series), padded with zeros.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from .._filters.bank import FilterBank
from .._utils.codec import stored
from .._utils.typing import Array
from .base import Noise
from .covariance import MAX_LAGS, window_variances
from .errors import WindowErrors

#: Partial autocorrelations are held within this, so a model is always stationary.
MAX_REFLECTION = 0.995


@stored("autoregressive_noise")
@dataclass(frozen=True)
class AutoregressiveNoise(Noise):
    """The noise of each series: its long-run variance and an autoregressive shape."""

    gives_normal_scores = False

    long_run_variance: Array
    coef: Array

    def take(self, columns: Array | slice) -> "AutoregressiveNoise":
        return AutoregressiveNoise(
            self.long_run_variance[columns], self.coef[:, columns]
        )

    @classmethod
    def join(cls, parts: Sequence["AutoregressiveNoise"]) -> "AutoregressiveNoise":
        order = max(len(fit.coef) for fit in parts)
        coefs = [
            np.pad(fit.coef, ((0, order - len(fit.coef)), (0, 0))) for fit in parts
        ]
        return cls(
            np.concatenate([fit.long_run_variance for fit in parts]), np.hstack(coefs)
        )

    def autocovariance(self, max_lag: int) -> Array:
        innovation_variance = self.long_run_variance * (1 - self.coef.sum(axis=0)) ** 2
        return (
            unit_autocovariance(self.coef, min(max_lag, MAX_LAGS), 1e-13)
            * innovation_variance
        )

    def at_lags(self, lags: Array) -> Array:
        gamma = np.pad(self.autocovariance(int(lags.max())), ((0, 1), (0, 0)))
        return gamma[lags.astype(np.intp).clip(max=len(gamma) - 1)]

    def window_errors(
        self, bank: FilterBank, exact: bool = True, pairs: str | None = None
    ) -> WindowErrors:
        # Gaps always need exact variances: a thinned series has another long-run variance.
        if not exact and bank.observed is None:
            return WindowErrors(self.long_run_variance[None])
        gamma = self.autocovariance(bank.windows.n_times - 1)
        return WindowErrors(window_variances(bank, gamma))

    def simulate(
        self,
        rng: np.random.Generator,
        n_times: int,
        n_draws: int,
        positions: Array | None = None,
    ) -> Array:
        noise = unit_noise(rng.standard_normal((n_times, n_draws)), self.coef[:, 0])
        return noise * np.sqrt(self.long_run_variance[0])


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


def residuals(values: Array, coef: Array) -> Array:
    """Each column's residuals under its own model; NaN where a lag is missing."""
    out = values.copy()
    for lag, factor in enumerate(coef, start=1):
        earlier = np.full_like(out, np.nan)
        earlier[lag:] = values[:-lag]
        out -= np.where(factor == 0, 0, factor * earlier)
    return out
