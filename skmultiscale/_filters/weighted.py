"""Windows that weight each value by its known precision."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._utils.cache import fingerprint
from .._utils.scratch import Scratch
from .._utils.typing import Array
from .bank import FilterBank
from .design import Design, local_design
from .shape import stencil
from .uneven import uneven_design


class WeightedBank(FilterBank):
    """Local least squares with the weights kernel times ``precision``.

    It is applied to the values themselves. Its explicit weights, of unit length, are those
    on the values over their standard errors, which is what a window's variance needs.
    """

    precision: Array

    def __init__(self, bank: FilterBank, precision: Array) -> None:
        super().__init__(
            bank.windows, bank.kernel, bank.derivative, bank.observed, bank.geometry
        )
        self.precision = np.where(bank.mask, precision, 0)
        self.key, self.dense = str(fingerprint((bank.key, self.precision))), None

    @cached_property
    def design(self) -> Design:
        build = local_design if self.windows.is_regular else uneven_design
        design = build(
            self.windows, self.kernel, self.derivative, self.mask, self.precision
        )
        return replace(design, whole=np.zeros_like(design.whole))

    def _masked(self, values: Array, scratch: Scratch) -> Array:
        # On irregular times the matrices hold the other root of the precision.
        factor = self.precision ** (1 if self.windows.is_regular else 0.5)
        return super()._masked(values, scratch) * factor[:, None]

    def apply_squared(self, values: Array) -> Array:
        regular = self.windows.is_regular
        return super().apply_squared(
            values * self.precision[:, None] if regular else values
        )

    def matrices(self) -> Iterator[tuple[Array, sparse.csr_array]]:
        for windows, matrix in super().matrices():
            matrix.data *= np.sqrt(self.precision[matrix.indices])
            yield windows, matrix

    def weights(self, row: Array) -> Array:
        plain = super().weights(row)
        starts = stencil(self.kernel, self.windows, row).starts
        return plain * np.sqrt(
            self.precision.take(
                starts[:, None] + np.arange(plain.shape[1]), mode="clip"
            )
        )
