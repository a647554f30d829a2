"""A sum of red noises on irregular times: exact variances of windows, and draws."""

import numpy as np
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import nnls

from .._filters.bank import FilterBank
from .._filters.centred import CentredBank
from .._utils.cache import BoundedCache
from .._utils.typing import Array

_CHUNK_WINDOWS, _KEPT_WINDOWS = 2**16, 2**21
#: For each bank, its number of windows and their variances under the red noises met so far.
#: The last bank is kept however long it is, since every table and plot asks for it again.
_VARIANCES: BoundedCache[tuple[int, dict[int, Array]]] = BoundedCache(
    8, _KEPT_WINDOWS, lambda kept: min(kept[0], _KEPT_WINDOWS)
)


def uneven_variances(bank: FilterBank, lags: Array, autocovariance: Array) -> Array:
    """Variances as (windows, series), from autocovariances as (lags, series)."""
    entries, mix = _mixture(lags, autocovariance)
    used = mix.any(axis=1)
    _, known = _VARIANCES.get(bank.key, lambda: (len(bank.windows), {}))
    if len(new := np.setdiff1d(entries[used], list(known))):
        known.update(zip(new, _red_variances(bank, new), strict=True))
    out = np.empty((len(bank.windows), mix.shape[1]))
    for start in range(0, len(out), _CHUNK_WINDOWS):
        chunk = slice(start, start + _CHUNK_WINDOWS)
        out[chunk] = (
            np.column_stack([known[k][chunk] for k in entries[used]]) @ mix[used]
        )
    return out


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
    mix = [_decompose(curves, lags, gamma) for gamma in autocovariance.T]
    return entries, np.column_stack(mix)


def _decompose(curves: Array, lags: Array, gamma: Array) -> Array:
    """Non-negative variances of the red noises whose sum has this autocovariance."""
    if not gamma[0] > 0:
        return np.eye(curves.shape[1])[0] * gamma[0]
    rho = gamma / gamma[0]
    # A faint slow part rules wide windows, and a faint fast part narrow ones.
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


def _red_variances(bank: FilterBank, entries: Array) -> Array:
    """Each window's variance under red noises of unit variance, as (entries, windows)."""
    times = bank.windows.times[bank.mask]
    distances = np.diff(times, append=times[-1:])
    # The correlation of each observed row with the next.
    decays = np.empty((len(entries), len(times)))
    for row, k in zip(decays, entries, strict=True):
        row[:] = np.exp(-np.minimum(distances / 2 ** (k / 2), 50)) * (k > -30)
    if isinstance(bank, CentredBank):
        products = np.zeros((len(bank.mask), len(entries)))
        mean, band = bank.mean_weights[bank.mask], np.ones((2, len(times)), order="F")
        for product, decay in zip(products.T, decays, strict=True):
            # The sums over earlier and over later times both include the time itself.
            band[1] = -decay
            sums = (dtbtrs(band, mean, "L", way, "U")[0] for way in "NT")
            product[bank.mask] = (sum(sums) - mean)[:, 0]
        return bank.variances(_red_variances(bank.plain, entries).T, products).T
    out = np.full((len(entries), len(bank.windows)), np.nan)
    place = np.cumsum(bank.mask) - 1
    for windows, matrix in bank.matrices():
        weights, starts, rows = matrix.data, matrix.indptr, place[matrix.indices]
        band = np.ones((2, len(weights)), order="F")
        for variance, decay in zip(out, decays, strict=True):
            # With s[j] = w[j] + decay * s[j - 1], the variance is sum(w * (2 s - w)).
            band[1] = -decay[rows]
            band[1, starts[1:] - 1] = 0
            sums = dtbtrs(band, weights, uplo="L", diag="U")[0].ravel()
            variance[windows] = np.add.reduceat(
                weights * (2 * sums - weights), starts[:-1]
            )
    return out
