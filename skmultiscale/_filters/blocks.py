"""Differences between the means of neighbouring blocks of a series."""

from dataclasses import dataclass

import numpy as np

from .._utils.codec import stored
from .._utils.typing import Array


@stored("block_contrast")
@dataclass(frozen=True)
class BlockContrast:
    """Differences of order ``order + 1`` between the means of adjacent blocks.

    Row i of the result covers the ``span`` times from ``i * stride`` on.
    """

    length: int
    order: int = 0
    overlapping: bool = True

    @property
    def span(self) -> int:
        """The number of times that one difference covers."""
        return (self.order + 2) * self.length

    @property
    def stride(self) -> int:
        """The steps from one difference to the next."""
        return 1 if self.overlapping else self.length

    def apply(self, values: Array) -> Array:
        """The differences of each column, as (differences, columns)."""
        # Subtracting a value first is exact, so a huge origin costs no accuracy.
        sums = np.zeros((len(values) + 1, values.shape[1]), values.dtype)
        np.subtract(values, values[0], out=sums[1:])
        out = np.cumsum(sums, axis=0, out=sums)[:: self.stride]
        lag = self.length // self.stride
        for _ in range(self.order + 2):
            out = out[lag:] - out[:-lag]
        out /= self.length
        return out

    def peaks(self, values: Array) -> Array:
        """The largest absolute difference of each column."""
        return np.asarray(np.abs(self.apply(values)).max(axis=0))


def power_length(n_times: int, exponent: float) -> int:
    """The whole part of ``n_times ** exponent``, safe from rounding at exact powers."""
    return int(n_times**exponent + 1e-9)
