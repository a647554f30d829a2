"""Exact variances of windows, for many series that each have gaps of their own.

Let m be one at the observed times and zero elsewhere. Inside a window, a polynomial kernel gives
the weights m(t) p(t) for a polynomial p. The variance is then a quadratic form in the moments

    S[j, i] = sum over the window's times s <= t of m(s) m(t) gamma(t - s) s^j t^i,

with the terms s = t halved. A run of blocks adds the pairs whose s lies in its first block to the
moments of the rest. So all runs together cost T^2, which is about the cost of one wide window.
"""

from collections.abc import Iterator

import numpy as np

from .._filters.gappy import GappyBank
from .._filters.runs import Runs
from .._filters.shape import shifts
from .._utils.typing import Array
from .covariance import lag_products

#: The series of one pass hold about this many blocks, so that its arrays stay in the cache.
_PASS_BLOCKS = 4000


def gappy_variances(bank: GappyBank, autocovariance: Array) -> Array:
    """Variances as (windows, series), from autocovariances as (lags, series)."""
    if (runs := bank.runs) is None:
        products = [
            lag_products(part, len(autocovariance)) for part in bank.written_out()
        ]
        return np.einsum("wsk,ks->ws", products, autocovariance)
    polynomials = runs.polynomials[:, : bank.n_terms]
    n_powers = np.flatnonzero(polynomials[0].any(axis=0))[-1] + 1
    polynomials = polynomials[..., :n_powers]
    # From the moments to the forms of K x^j, as (windows, terms * terms, powers * powers).
    both = 2 * polynomials[:, :, None, :, None] * polynomials[:, None, :, None, :]
    both = both.reshape(len(both), bank.n_terms**2, -1)
    # For each length of run, as (lengths, powers * powers, powers * places).
    ends = runs.step * np.arange(1, len(runs.by_length) + 1)
    from_end = np.einsum(
        "kja,kil->kjila", runs.first_powers(n_powers), shifts(-ends, n_powers, n_powers)
    ).reshape(len(ends), n_powers**2, -1)
    gamma = np.pad(
        autocovariance, ((0, max(ends[-1] - len(autocovariance), 0)), (0, 0))
    )

    out = np.empty((len(both), gamma.shape[1]))
    size = max(_PASS_BLOCKS // runs.n_blocks, 16)
    for start in range(0, out.shape[1], size):
        chunk = slice(start, start + size)
        firsts = _firsts(
            runs, runs.blocks(bank.observed[:, chunk]), gamma[:, chunk], from_end
        )
        forms = runs.accumulate(firsts, both).reshape(len(out), *[bank.n_terms] * 2, -1)
        factors = bank.coefficients[..., chunk]
        out[:, chunk] = np.einsum("aws,wabs,bws->ws", factors, forms, factors)
    return out


def _firsts(
    runs: Runs, observed: Array, gamma: Array, from_end: Array
) -> Iterator[Array]:
    """For each length of run, what its first block adds to S, as (moments, block, series)."""
    step, n_blocks, n_series = observed.shape
    n_powers, places = from_end.shape[2] // step, np.arange(step)
    # As (lengths, place of t), counted from the first block; and with the place of s.
    times = step * np.arange(len(from_end))[:, None] + places
    lags = times[..., None] - places
    weights = gamma[np.abs(lags)] * ((lags > 0) + (lags == 0) / 2)[..., None]
    powers = times[:, None] ** np.arange(n_powers + 0.0)[:, None]
    # The sums over t of m(t) gamma(t - s) t^i, as (i, place of s, first block, series).
    inner = np.zeros((n_powers, step, n_blocks, n_series))
    for k, matrix in enumerate(from_end):
        leading = inner[:, :, : n_blocks - k]
        pairs = observed[:, None, k:] * weights[k, :, :, None]
        leading += (powers[k] @ pairs.reshape(step, -1)).reshape(leading.shape)
        summed = matrix @ (leading * observed[:, : n_blocks - k]).reshape(
            n_powers * step, -1
        )
        yield summed.reshape(len(matrix), -1, n_series)
