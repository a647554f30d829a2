"""Exact variances of windows, for many series that each have gaps of their own.

Let m be one at the observed times and zero elsewhere. Inside a window, a polynomial kernel gives
the weights m(t) p(t) for a polynomial p. The variance is then a quadratic form in the moments

    S[j, i] = sum over the window's times s and t of m(s) m(t) gamma(t - s) s^j t^i,

with time counted from the window's end. The windows of a usual grid are runs of whole blocks.
A run of k + 1 blocks has the moments of its last k, and those of the pairs that have one time in
its first block. So all runs together cost T^2, which is about the cost of one wide window.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import comb

from .._filters.bank import FilterBank
from .._filters.gappy import GappyBank
from .._filters.shape import polynomial_pieces
from .._utils.cache import BoundedCache
from .._utils.typing import Array
from .covariance import lag_products

#: The weights of so few windows are written out instead.
_FEW_WINDOWS = 4
_MAX_BLOCKS, _MAX_STEP = 512, 8
#: The series of one pass hold about this many blocks, so that its arrays stay in the cache.
_PASS_BLOCKS = 3000


@dataclass(frozen=True)
class _Runs:
    """Windows as runs of blocks of ``step`` times."""

    step: int
    #: Each window's first block, and its number of blocks.
    starts: Array
    lengths: Array
    #: K x^j in powers of the time from the window's end, as (windows, terms, powers).
    polynomials: Array


_RUNS: BoundedCache[_Runs | None] = BoundedCache(8, 8, lambda _: 1)


def takes_own_gaps(bank: FilterBank) -> bool:
    """Whether :func:`gappy_variances` can serve the windows of this bank."""
    if len(bank.windows) <= _FEW_WINDOWS:
        return bank.taps is not None
    return bank.windows.positions is None and _runs(bank) is not None


def gappy_variances(bank: GappyBank, autocovariance: Array) -> Array:
    """Variances as (windows, series), from autocovariances as (lags, series)."""
    if len(bank.windows) <= _FEW_WINDOWS:
        products = [
            lag_products(own.T, len(autocovariance)) for own in bank.written_out()
        ]
        return np.einsum("wsk,ks->ws", products, autocovariance)
    runs = _runs(bank)
    assert runs is not None
    (n_times, n_series), step = bank.observed.shape, runs.step
    n_blocks = -(-n_times // step)
    observed, gamma = np.zeros((2, (n_blocks + 1) * step, n_series))
    observed[:n_times], gamma[: len(autocovariance)] = bank.observed, autocovariance
    # As (place in the block, block, series).
    observed = observed[:-step].reshape(n_blocks, step, n_series).swapaxes(0, 1)
    # From the moments to the forms of K x^j, as (windows, terms * terms, powers * powers).
    both = np.einsum("waj,wbi->wabji", runs.polynomials, runs.polynomials)
    n_terms = both.shape[1]
    both = (both + both.swapaxes(1, 2)).reshape(len(both), n_terms**2, -1)
    size = max(_PASS_BLOCKS // n_blocks, 16)
    forms = [
        both
        @ _moments(runs, observed[..., i : i + size].copy(), gamma[:, i : i + size])
        for i in range(0, n_series, size)
    ]
    joined = np.concatenate(forms, axis=2).swapaxes(0, 1)
    return bank.quadratic_forms(joined.reshape(n_terms, n_terms, len(both), n_series))


def _moments(runs: _Runs, observed: Array, gamma: Array) -> Array:
    """S over the pairs s <= t, with s = t halved, as (windows, powers * powers, series)."""
    step, n_blocks, n_series = observed.shape
    n_powers, places = runs.polynomials.shape[2], np.arange(step)
    powers = np.arange(n_powers)[:, None]
    out = np.zeros((len(runs.starts), n_powers**2, n_series))
    # For s in the first block, the sums over t of m(t) gamma(t - s) t^i, with t counted
    # from that block: as (i, place of s, first block, series).
    inner = np.zeros((n_powers, step, n_blocks, n_series))
    moments = np.zeros((n_powers**2, n_blocks, n_series))
    for k in range(runs.lengths.max()):
        count, end = n_blocks - k, (k + 1) * step
        lags = k * step + places[:, None] - places
        weights = gamma[np.abs(lags)] * ((lags > 0) + (lags == 0) / 2)[..., None]
        pairs = (observed[:, None, k:] * weights[:, :, None]).reshape(step, -1)
        own = inner[:, :, :count]
        own += ((k * step + places + 0.0) ** powers @ pairs).reshape(own.shape)
        # Count both times from the run's end, and sum over s.
        shifted = np.einsum(
            "ja,il->jila", (places - end + 0.0) ** powers, _shift(-end, n_powers)
        ).reshape(n_powers**2, -1)
        first = shifted @ (own * observed[:, :count]).reshape(n_powers * step, -1)
        # Entry b of the moments is that of the run whose last block is b.
        moments[:, k:] += first.reshape(-1, count, n_series)
        if len(windows := np.flatnonzero(runs.lengths == k + 1)):
            out[windows] = moments[:, runs.starts[windows] + k].swapaxes(0, 1)
    return out


def _shift(offset: Array | float, n_powers: int) -> Array:
    """Row i has the coefficients of (t + offset)^i, as (..., powers, powers)."""
    row, column = np.ogrid[:n_powers, :n_powers]
    offset = np.asarray(offset, float)[..., None, None]
    return comb(row, column) * offset ** (row - column).clip(0)


def _runs(bank: FilterBank) -> _Runs | None:
    """None unless the kernel is one polynomial, and the windows are runs of a few blocks."""

    def build() -> _Runs | None:
        windows, pieces = bank.windows, polynomial_pieces(bank.kernel)
        if pieces is None or len(pieces.coefficients) > 1:
            return None
        # The kernel vanishes at its ends, so a window may leave out the first.
        n_times, reach = windows.n_times, bank.kernel.support * windows.half_widths
        low, high = (
            np.floor(windows.centers + side * reach + 1e-7)
            .astype(np.intp)
            .clip(0, n_times)
            for side in (-1, 1)
        )
        common = int(np.gcd.reduce(np.append(low, high[high < n_times])))
        step = max(k for k in range(1, _MAX_STEP + 1) if common % k == 0)
        if n_times > step * _MAX_BLOCKS:
            return None
        starts, stops = low // step, -(-high // step)
        n_terms, kernel = max(bank.derivative, 1) + 1, pieces.coefficients[0]
        in_x = np.array([np.pad(kernel, (j, n_terms - 1 - j)) for j in range(n_terms)])
        n_powers = in_x.shape[1]
        scaled = in_x / windows.half_widths[:, None, None] ** np.arange(n_powers)
        shift = _shift(stops * step + 1 - windows.centers, n_powers)
        return _Runs(step, starts, stops - starts, scaled @ shift)

    return _RUNS.get(bank.geometry, build)
