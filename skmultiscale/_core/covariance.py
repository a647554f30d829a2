"""Exact variances of the windows of a bank under stationary noise."""

import numpy as np
from scipy import fft

from .._typing import Array
from .autoregression import MAX_LAGS, NoiseFit
from .bank import FilterBank
from .cache import BoundedCache

_CHUNK_VALUES = 2**19

_TYPICAL: BoundedCache[Array] = BoundedCache(32, 2**25, lambda table: table.nbytes)


def standardised(
    bank: FilterBank, values: Array, noise: NoiseFit, exact: bool
) -> Array:
    """The windows of each column over their standard deviations, as (windows, series)."""
    if bank.derivative:
        # The weights ignore a constant; removing one keeps a huge origin harmless.
        values = values - values[np.argmax(bank.mask)]
    local = bank.apply(values)
    local /= np.sqrt(variances(bank, noise, exact))
    return local


def variances(bank: FilterBank, noise: NoiseFit, exact: bool) -> Array:
    """Window variances as (windows, series), or the long-run variances as (1, series).

    Gaps always call for the exact ones: a thinned series has another long-run variance.
    """
    if not exact and bank.observed is None:
        return noise.long_run_variance[None]
    return window_variances(bank, noise.autocovariance(bank.windows.n_times - 1))


def window_variances(bank: FilterBank, autocovariance: Array) -> Array:
    """Variances as (windows, series), NaN where not tested.

    ``autocovariance`` is (lags, series), and counts as zero beyond its last lag.
    """
    out = np.full((len(bank.windows), autocovariance.shape[1]), np.nan)
    for row in bank.windows.rows:
        row = row[bank.design.tested[row]]
        if not len(row):
            continue
        # Whole windows of a row share their weights, so one stands for all.
        whole = row[bank.design.whole[row]]
        distinct = np.concatenate([whole[:1], row[~bank.design.whole[row]]])
        width = 2 * bank.kernel.support * bank.windows.half_widths[row[0]]
        size = int(_CHUNK_VALUES / width) + 1
        for i in range(0, len(distinct), size):
            chunk = distinct[i : i + size]
            products = _lag_products(bank.weights(chunk), len(autocovariance))
            out[chunk] = products @ autocovariance[: products.shape[1]]
        out[whole] = out[whole[:1]]
    return out


def scale_variances(bank: FilterBank, autocovariance: Array) -> Array:
    """The variance of a typical window of each width, as (scales, series)."""
    products = _TYPICAL.get(bank.key, lambda: _typical_lag_products(bank))
    n_lags = min(products.shape[1], len(autocovariance))
    return products[:, :n_lags] @ autocovariance[:n_lags]


def _typical_lag_products(bank: FilterBank) -> Array:
    windows = bank.windows
    out = np.zeros((windows.n_scales, min(windows.n_times, MAX_LAGS)))
    out[:, 0] = 1
    for scale, row in enumerate(
        np.split(np.arange(len(windows)), windows.scale_starts[1:])
    ):
        row = row[bank.design.tested[row]]
        if len(row):
            middle = np.argsort(bank.design.n_points[row], kind="stable")[len(row) // 2]
            products = _lag_products(bank.weights(row[[middle]]), out.shape[1])[0]
            out[scale, : len(products)] = products
    return out


def _lag_products(weights: Array, n_lags: int) -> Array:
    """The factor of each lag's autocovariance in the variance of each row."""
    n_lags = min(n_lags, weights.shape[1])
    size = fft.next_fast_len(weights.shape[1] + n_lags, real=True)
    spectrum = fft.rfft(weights, size)
    products = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:, :n_lags]
    products[:, 1:] *= 2
    return products
