"""Many series at once, each with gaps of its own.

A bank for each pattern of gaps would cost far more to set up than to apply.
"""

from functools import cached_property

import numpy as np

from .._utils.typing import Array
from .bank import FilterBank
from .convolution import Correlator
from .design import Design, has_enough, margin, solve_design
from .shape import stencil


class GappyBank(FilterBank):
    """A bank's windows on regular times, for the columns of ``observed`` and for no others.

    The arrays of its design are (windows, series). It has no null, and is never stored.
    """

    observed: Array

    def __init__(self, bank: FilterBank, observed: Array) -> None:
        self.windows, self.kernel = bank.windows, bank.kernel
        self.derivative, self.geometry = bank.derivative, bank.geometry
        self.observed, self.dense = observed, None
        self._complete = bank.with_gaps(np.ones(len(observed), bool))
        self._n_terms = max(self.derivative, 1) + 1

    def take(self, columns: Array) -> "GappyBank":
        out = GappyBank(self._complete, self.observed[:, columns])
        out.design = Design(
            **{name: part[:, columns] for name, part in vars(self.design).items()}
        )
        return out

    def _sums(self, values: Array, which: slice) -> Array:
        """Some of the sums that :func:`solve_design` takes, of each column's observed values."""
        values = np.where(self.observed, values, 0.0)
        return _kernel_sums(self._complete, values, which)

    @cached_property
    def design(self) -> Design:
        ones = np.ones((len(self.observed), 1))
        sums = _kernel_sums(
            self._complete, np.hstack([ones, self.observed]), slice(None)
        )
        complete, sums = sums[..., :1], sums[..., 1:]
        enough = has_enough(sums, complete, self._n_terms)
        return solve_design(
            self.windows,
            self.kernel,
            self.derivative,
            self.observed,
            sums,
            enough,
            enough & False,
        )

    @cached_property
    def _coefficients(self) -> Array:
        """As (terms, windows, series); NaN where not tested."""
        return np.where(
            self.design.tested, np.moveaxis(self.design.coefficients, -1, 0), np.nan
        )

    def apply(self, values: Array) -> Array:
        sums = self._sums(values, slice(self._n_terms))
        return np.einsum("jws,jws->ws", self._coefficients, sums)

    def apply_squared(self, values: Array) -> Array:
        terms = range(self._n_terms)
        sums, own = (
            self._sums(values, slice(2 * self._n_terms - 1, -1)),
            self._coefficients,
        )
        return np.sum(
            [own[i] * own[j] * sums[i + j] for i in terms for j in terms], axis=0
        )

    def written_out(self) -> Array:
        """The weights as (windows, times, series)."""
        taps = self._complete.taps
        assert taps is not None
        own = np.einsum("tjw,jws->wts", taps[:, : self._n_terms], self._coefficients)
        return own * self.observed

    def quadratic_forms(self, forms: Array) -> Array:
        """The weights' quadratic forms, from those of K x^j as (terms, terms, windows, series)."""
        return np.einsum(
            "iws,ijws,jws->ws", self._coefficients, forms, self._coefficients
        )


def _kernel_sums(bank: FilterBank, values: Array, which: slice) -> Array:
    """Each window's sums of K x^j, of K^2 x^j and of K > 0, times the values.

    Gives some of them, as (sums, windows, series).
    """
    if (taps := bank.taps) is not None:
        own = taps[:, which]
        return (own.reshape(len(own), -1).T @ values).reshape(*own.shape[1:], -1)
    n_sums = 2 * max(bank.derivative, 1) + 1
    out = np.empty(
        (len(range(2 * n_sums + 1)[which]), len(bank.windows), values.shape[1])
    )
    correlator = Correlator(values, margin(bank.kernel, bank.windows))
    for row in bank.windows.rows:
        sampled = stencil(bank.kernel, bank.windows, row)
        out[:, row] = correlator.at(sampled.all_taps(n_sums)[which], sampled.starts)
    return out
