"""Many series at once, each with gaps of its own.

A bank for each pattern of gaps would cost far more to set up than to apply.
"""

from functools import cached_property

import numpy as np

from .._utils.typing import Array
from .bank import FilterBank
from .design import Design, has_enough, solve_design
from .runs import runs_of

#: The weights of so few windows are written out. Any more must be runs of blocks.
FEW_WINDOWS = 4


def takes_own_gaps(bank: FilterBank) -> bool:
    """Whether a :class:`GappyBank` can have the windows of this bank."""
    few = len(bank.windows) <= FEW_WINDOWS
    return (bank.taps if few else runs_of(bank)) is not None


class GappyBank(FilterBank):
    """A bank's windows for the columns of ``observed``, and for no others.

    The arrays of its design are (windows, series). It has no null, and is never stored.
    """

    observed: Array

    def __init__(self, bank: FilterBank, observed: Array) -> None:
        self.windows, self.kernel = bank.windows, bank.kernel
        self.derivative, self.geometry = bank.derivative, bank.geometry
        self.observed, self.n_terms = observed, max(self.derivative, 1) + 1
        self.runs = runs_of(bank) if len(bank.windows) > FEW_WINDOWS else None

    def take(self, columns: Array) -> "GappyBank":
        out = GappyBank(self, self.observed[:, columns])
        out.design = Design(
            **{name: part[:, columns] for name, part in vars(self.design).items()}
        )
        return out

    def _sums(self, values: Array, which: slice) -> Array:
        """Some of the sums of K x^j and of K^2 x^j times values, as (sums, windows, series)."""
        if self.runs is not None:
            return self.runs.sums(values, which)
        assert self.taps is not None
        return np.tensordot(self.taps[:, :-1][:, which], values, (0, 0))

    @cached_property
    def design(self) -> Design:
        # The first column has no gaps.
        both = np.pad(self.observed, ((0, 0), (1, 0)), constant_values=True)
        if self.runs is not None:
            counts = self.runs.counts(both)
        else:
            assert self.taps is not None
            counts = self.taps[:, -1].T @ both
        sums = np.concatenate([self._sums(both * 1.0, slice(None)), counts[None]])
        complete, sums = sums[..., :1], sums[..., 1:]
        enough = has_enough(sums, complete, self.n_terms)
        whole = np.zeros_like(enough)
        return solve_design(
            self.windows,
            self.kernel,
            self.derivative,
            self.observed,
            sums,
            enough,
            whole,
        )

    @cached_property
    def coefficients(self) -> Array:
        """As (terms, windows, series); NaN where not tested."""
        return np.where(
            self.design.tested, np.moveaxis(self.design.coefficients, -1, 0), np.nan
        )

    def apply(self, values: Array) -> Array:
        sums = self._sums(np.where(self.observed, values, 0.0), slice(self.n_terms))
        return np.einsum("jws,jws->ws", self.coefficients, sums)

    def apply_squared(self, values: Array) -> Array:
        squared = slice(2 * self.n_terms - 1, None)
        sums = self._sums(np.where(self.observed, values, 0.0), squared)
        coefficients = self.coefficients
        pairs = np.ndindex(self.n_terms, self.n_terms)
        return np.sum(
            [coefficients[i] * coefficients[j] * sums[i + j] for i, j in pairs], axis=0
        )

    def written_out(self) -> Array:
        """The weights of a few windows, as (windows, series, times)."""
        assert self.taps is not None
        weights = np.einsum(
            "tjw,jws->wst", self.taps[:, : self.n_terms], self.coefficients
        )
        return weights * self.observed.T
