"""Stationary noise on regular times: exact variances of windows, and draws."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import fft
from scipy.linalg.blas import dtrmm

from .._filters.bank import FilterBank
from .._filters.centred import CentredBank
from .._utils.cache import BoundedCache, fingerprint
from .._utils.typing import Array

#: An autoregression's autocovariances, which are then below 1e-18, are cut off here.
MAX_LAGS = 8192
_CHUNK_VALUES = 2**19
_SMALL_BANK = 2**21
#: For so few series, a table of the lags would cost more than it saves.
_FEW_SERIES = 4
#: The covariance matrix is written out only for so few times, as it grows with their square.
_FEW_TIMES = 1000


@dataclass(frozen=True)
class _LagTable:
    """For some windows, the factor of each lag's autocovariance in their variance."""

    windows: Array
    #: The row of ``products`` that serves each window.
    rows: Array
    products: Array

    def variances(self, autocovariance: Array) -> Array:
        n_lags = min(self.products.shape[1], len(autocovariance))
        return (self.products[:, :n_lags] @ autocovariance[:n_lags])[self.rows]


_TABLE_BYTES = 2**25
_TABLES: BoundedCache[_LagTable] = BoundedCache(
    64, _TABLE_BYTES, lambda t: t.products.nbytes
)
#: The last variances of each long bank in use. Every table and plot asks for them again.
_LAST: WeakKeyDictionary[FilterBank, dict[str | None, Array]] = WeakKeyDictionary()


def window_variances(bank: FilterBank, autocovariance: Array) -> Array:
    """Variances as (windows, series), NaN where not tested.

    ``autocovariance`` is (lags, series), and counts as zero beyond its last lag.
    """
    if isinstance(bank, CentredBank):
        plain = window_variances(bank.plain, autocovariance)
        return bank.variances(plain, _times_mean(bank, autocovariance))
    windows = bank.windows
    few = windows.n_times <= _FEW_TIMES and 0 < autocovariance.shape[1] <= _FEW_SERIES
    if few and bank.observed is not None and bank.dense is not None:
        return np.column_stack(
            [_quadratic_forms(bank, gamma) for gamma in autocovariance.T]
        )
    if len(windows) * windows.n_times <= _SMALL_BANK:
        # Short series are fitted again and again, with the same windows.
        whole = _TABLES.get(bank.key, lambda: _whole_table(bank))
        return _from_tables(len(windows), [whole], autocovariance)
    parts = _lag_tables(bank, len(autocovariance))
    if autocovariance.shape[1] > _FEW_SERIES:
        return _from_tables(len(windows), parts, autocovariance)
    key, last = fingerprint(autocovariance), _LAST.setdefault(bank, {})
    if (found := last.get(key)) is None:
        found = _from_tables(len(windows), parts, autocovariance)
        # Two are kept: those of the noise, and of the working model of its seasons.
        _LAST[bank] = dict([*list(last.items())[-1:], (key, found)])
    return found.copy()


def combined_variances(
    bank: FilterBank, basis: Any, name: str, coefficients: Array
) -> Array | None:
    """:func:`window_variances` of ``basis @ coefficients``, if a table can be kept for that.

    The sparse basis is (lags, coefficients), and has a ``name`` that stands for its content.
    """
    size = 8 * len(bank.windows) * basis.shape[1]
    if coefficients.shape[1] <= _FEW_SERIES or size > _TABLE_BYTES:
        return None
    if isinstance(bank, CentredBank):
        plain: Any = combined_variances(bank.plain, basis, name, coefficients)
        return bank.variances(plain, _times_mean(bank, basis @ coefficients))

    def build() -> _LagTable:
        out = np.full((len(bank.windows), basis.shape[1]), np.nan)
        for part in _lag_tables(bank, basis.shape[0]):
            out[part.windows] = (part.products @ basis[: part.products.shape[1]])[
                part.rows
            ]
        return _LagTable(np.arange(len(out)), np.arange(len(out)), out)

    return _TABLES.get(f"{name} {bank.key}", build).products @ coefficients


def _times_mean(bank: CentredBank, autocovariance: Array) -> Array:
    """Each series' covariance matrix times the weights of the mean, as (times, series)."""
    n_times = bank.windows.n_times
    gamma = autocovariance[:n_times]
    both_sides = np.concatenate([gamma[:0:-1], gamma])
    size = fft.next_fast_len(n_times + len(both_sides), real=True)
    spectrum = fft.rfft(both_sides, size, 0) * fft.rfft(bank.mean_weights, size, 0)
    return fft.irfft(spectrum, size, 0)[len(gamma) - 1 :][:n_times]


def _from_tables(
    n_windows: int, parts: Iterable[_LagTable], autocovariance: Array
) -> Array:
    out = np.full((n_windows, autocovariance.shape[1]), np.nan)
    for part in parts:
        out[part.windows] = part.variances(autocovariance)
    return out


def _quadratic_forms(bank: FilterBank, autocovariance: Array) -> Array:
    assert bank.dense is not None
    times = np.flatnonzero(bank.mask)
    gamma = np.zeros(max(len(bank.mask), len(autocovariance)))
    gamma[: len(autocovariance)] = autocovariance
    # One triangle of the covariance matrix, with half its diagonal, gives half the form.
    gamma[0] /= 2
    triangle = gamma[times[:, None] - times].T
    halves = dtrmm(2.0, triangle, bank.dense.T, side=1)
    return np.einsum("tw,tw->w", halves.T, bank.dense)


def stationary_draws(
    rng: np.random.Generator, autocovariance: Array, n_times: int, n_draws: int
) -> Array:
    """Gaussian series as (times, draws), by circulant embedding (Davies and Harte 1987)."""
    half = fft.next_fast_len(max(n_times, len(autocovariance)), real=True)
    gamma = np.pad(autocovariance, (0, half + 1 - len(autocovariance)), "edge")
    root = np.sqrt(fft.dct(gamma, 1).clip(0))
    white = fft.rfft(rng.standard_normal((n_draws, 2 * half)))
    return fft.irfft(white * root)[:, :n_times].T


def scale_variances(bank: FilterBank, autocovariance: Array) -> Array:
    """The variance of a typical window of each width, as (scales, series)."""
    table = _TABLES.get(f"typical {bank.key}", lambda: _typical_table(bank))
    return table.variances(autocovariance)


def _lag_tables(bank: FilterBank, n_lags: int) -> Iterator[_LagTable]:
    """The tested windows, a bounded number at a time."""
    for row in bank.windows.rows:
        row = row[bank.design.tested[row]]
        whole, partial = row[bank.design.whole[row]], row[~bank.design.whole[row]]
        if len(whole):  # These share their weights, so one stands for all.
            products = lag_products(bank.weights(whole[:1]), n_lags)
            yield _LagTable(whole, np.zeros(len(whole), np.intp), products)
        width = 2 * bank.kernel.support * bank.windows.half_widths[row].max(initial=1)
        size = int(_CHUNK_VALUES / width) + 1
        for i in range(0, len(partial), size):
            chunk = partial[i : i + size]
            products = lag_products(bank.weights(chunk), n_lags)
            yield _LagTable(chunk, np.arange(len(chunk)), products)


def _whole_table(bank: FilterBank) -> _LagTable:
    n_lags = bank.windows.n_times
    parts = [_LagTable(np.empty(0, np.intp), np.empty(0, np.intp), np.empty((0, 0)))]
    parts += _lag_tables(bank, n_lags)
    offsets = np.cumsum([0] + [len(part.products) for part in parts])
    products = np.zeros((offsets[-1], n_lags))
    for part, offset in zip(parts, offsets, strict=False):
        products[offset : offset + len(part.products), : part.products.shape[1]] = (
            part.products
        )
    return _LagTable(
        np.concatenate([part.windows for part in parts]),
        np.concatenate(
            [p.rows + offset for p, offset in zip(parts, offsets, strict=False)]
        ),
        products,
    )


def _typical_table(bank: FilterBank) -> _LagTable:
    windows = bank.windows
    out = np.zeros((windows.n_scales, min(windows.n_times, MAX_LAGS)))
    out[:, 0] = 1
    for scale, row in enumerate(windows.by_scale):
        row = row[bank.design.tested[row]]
        if len(row):
            middle = np.argsort(bank.design.n_points[row], kind="stable")[len(row) // 2]
            products = lag_products(bank.weights(row[[middle]]), out.shape[1])[0]
            out[scale, : len(products)] = products
    return _LagTable(windows.scale_starts, np.arange(windows.n_scales), out)


def lag_products(weights: Array, n_lags: int) -> Array:
    """The factor of each lag's autocovariance in the variance of each row."""
    n_lags = min(n_lags, weights.shape[1])
    size = fft.next_fast_len(weights.shape[1] + n_lags, real=True)
    spectrum = fft.rfft(weights, size)
    products = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:, :n_lags]
    products[:, 1:] *= 2
    return products
