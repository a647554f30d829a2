"""A sum of red noises on irregular times: exact variances of windows, and draws."""

import numpy as np
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import nnls

from .._filters.bank import FilterBank
from .._utils.cache import BoundedCache
from .._utils.typing import Array

_VARIANCES: BoundedCache[dict[int, Array]] = BoundedCache(8, 8, lambda known: 1)


def uneven_variances(bank: FilterBank, lags: Array, autocovariance: Array) -> Array:
    """Variances as (windows, series), from autocovariances as (lags, series)."""
    entries, mix = _mixture(lags, autocovariance)
    used = mix.any(axis=1)
    known = _VARIANCES.get(bank.key, dict)
    known.update(_red_variances(bank, [k for k in entries[used] if k not in known]))
    return np.column_stack([known[k] for k in entries[used]]) @ mix[used]


def uneven_draws(
    rng: np.random.Generator,
    lags: Array,
    autocovariance: Array,
    times: Array,
    n_draws: int,
) -> Array:
    """Gaussian series as (times, draws), from one autocovariance."""
    entries, mix = _mixture(lags, autocovariance[:, None])
    out, band = np.zeros((len(times), n_draws)), np.ones((2, len(times)), order="F")
    for k, variance in zip(entries[mix[:, 0] > 0], mix[mix > 0], strict=True):
        # x[t] = decay[t] x[t - 1] + sqrt(1 - decay[t]^2) e[t]
        decay = np.append(
            0, np.exp(-(np.diff(times) / 2 ** (k / 2)).clip(max=50)) * (k > -30)
        )
        band[1, :-1] = -decay[1:]
        white = (
            rng.standard_normal(out.shape) * np.sqrt(variance * (1 - decay**2))[:, None]
        )
        out += dtbtrs(band, white, uplo="L", diag="U")[0]
    return out


def _mixture(lags: Array, autocovariance: Array) -> tuple[Array, Array]:
    """Entries k, for red noise of timescale 2 ** (k / 2), and their variances in each series."""
    entries = np.arange(-30, int(2 * np.log2(50 * lags[-1])))
    curves = np.exp(-np.minimum(lags[:, None] / 2 ** (entries / 2), 200))
    curves[1:, 0] = 0  # The first is white.
    mix = [_decompose(curves, lags, own) for own in autocovariance.T]
    return entries, np.column_stack(mix)


def _decompose(curves: Array, lags: Array, gamma: Array) -> Array:
    """Non-negative variances of the red noises whose sum has this autocovariance."""
    if not gamma[0] > 0:
        return np.eye(curves.shape[1])[0] * gamma[0]
    rho = gamma / gamma[0]
    # A faint slow part rules wide windows, and a faint quick part narrow ones.
    tail, head = 1 / (rho + 0.3 / (1 + lags)), 1 / (1 - rho + 1e-9) * (lags > 0)
    system = np.vstack([curves * tail[:, None], (1 - curves) * head[:, None]])
    target = np.concatenate([rho * tail, (1 - rho) * head])
    norms = np.linalg.norm(system, axis=0)
    # SciPy 1.12 solves the normal equations, which this ridge keeps from being singular.
    system = np.vstack([system / norms, 1e-7 * np.eye(len(norms))])
    return (
        gamma[0]
        * nnls(system, np.pad(target, (0, len(norms))), maxiter=2000)[0]
        / norms
    )


def _red_variances(bank: FilterBank, entries: list[int]) -> dict[int, Array]:
    """Each window's variance under red noise of unit variance."""
    out = {k: np.full(len(bank.windows), np.nan) for k in entries}
    rows = np.flatnonzero(bank.mask)
    distances = np.zeros(bank.windows.n_times)
    distances[rows[:-1]] = np.diff(bank.windows.times[rows])
    decays = {k: -np.exp(-np.minimum(distances / 2 ** (k / 2), 50)) for k in entries}
    for windows, matrix in bank.matrices() if entries else ():
        weights, starts = matrix.data, matrix.indptr
        band = np.ones((2, len(weights)), order="F")
        for k in entries:
            # With s[j] = w[j] + decay * s[j - 1], the variance is sum(w * (2 s - w)).
            band[1] = decays[k][matrix.indices] * (k > -30)
            band[1, starts[1:] - 1] = 0
            sums = dtbtrs(band, weights, uplo="L", diag="U")[0].ravel()
            out[k][windows] = np.add.reduceat(
                weights * (2 * sums - weights), starts[:-1]
            )
    return out
