"""Windows that compare a local level with the mean over a baseline."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._utils.cache import fingerprint
from .._utils.columns import centred
from .._utils.scratch import Scratch
from .._utils.typing import Array
from .bank import FilterBank, filter_bank
from .design import Design

#: A window that keeps less of its squared length is the baseline's mean over again.
_MIN_SQUARED_LENGTH = 1e-3


class CentredBank(FilterBank):
    """The level windows of ``plain``, each less the mean over the times in ``baseline``.

    With w the weights of a plain window, s their sum and m the weights of that mean, a
    window has the weights w - s m, scaled to unit length. They are never written out.

    If the baseline is all times, each window's value is then multiplied by the length
    that w - s m has on even times without gaps, as in the paper. That favours the windows
    at the ends, which show a difference in slope. It must not depend on the gaps, or
    series with different gaps could not share a null.
    """

    def __init__(self, plain: FilterBank, baseline: Array) -> None:
        super().__init__(plain.windows, plain.kernel, 0, plain.observed, plain.geometry)
        self.plain, self._period, self.baseline = plain, baseline, baseline & plain.mask
        self.key = str(fingerprint((plain.key, "centred", baseline)))
        self.dense = self._moments = None
        #: m, as one column.
        self.mean_weights = self.baseline[:, None] / max(self.baseline.sum(), 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return CentredBank, (self.plain, self._period)

    @cached_property
    def _sums(self) -> Array:
        """s, as (windows, 1)."""
        return self.plain.apply(np.ones_like(self.mean_weights))

    def _forms(self, plain_forms: Array, products: Array) -> Array:
        """(w - s m)' G (w - s m) = w'Gw - 2 s w'Gm + s^2 m'Gm."""
        cross, mean = self.plain.apply(products), self.mean_weights.T @ products
        return plain_forms + self._sums * (self._sums * mean - 2 * cross)

    @cached_property
    def _lengths(self) -> Array:
        """Those of w - s m, as (windows, 1); NaN where not tested."""
        squares = self._forms(np.ones(1), self.mean_weights)
        tested = (squares > _MIN_SQUARED_LENGTH) & self.baseline.any()
        return np.sqrt(np.where(tested, squares, np.nan))

    @cached_property
    def _factors(self) -> Array:
        """From the values of w - s m to those of the bank, as (windows, 1)."""
        if not self._period.all():
            return 1 / self._lengths
        even = replace(self.windows, positions=None)
        complete = CentredBank(filter_bank(even, self.kernel, 0), self._period)
        return complete._lengths / self._lengths

    def variances(self, plain_variances: Array, products: Array) -> Array:
        """Those of the windows at unit length, as (windows, series), from those of ``plain``.

        ``products`` is each series' covariance matrix times ``mean_weights``, as
        (times, series).
        """
        return self._forms(plain_variances, products) / self._lengths**2

    @cached_property
    def design(self) -> Design:
        design, factors = self.plain.design, self._factors[:, 0]
        tested = ~np.isnan(factors)
        return replace(
            design,
            tested=tested,
            signed=design.signed & tested,
            norm=design.norm / factors,
        )

    @property
    def null_dtype(self) -> type:
        return self.plain.null_dtype

    def blocks(self, values: Array, scratch: Scratch) -> Iterator[tuple[Array, Array]]:
        """As for any bank, but windows that only ``plain`` tests come too, as zeros."""
        factors = np.nan_to_num(self._factors).astype(values.dtype)
        for index, block in self.plain.blocks(centred(values, self.baseline), scratch):
            block *= factors[index]
            yield index, block

    def apply(self, values: Array) -> Array:
        return self.plain.apply(centred(values, self.baseline)) * self._factors

    def apply_squared(self, values: Array) -> Array:
        products = np.where(self.baseline[:, None], values, 0) * self.mean_weights
        return self.variances(self.plain.apply_squared(values), products)
