"""Differences between the means of neighbouring blocks of a series."""

from dataclasses import dataclass

import numpy as np

from .._utils.codec import stored
from .._utils.typing import Array

#: A squared difference this many times the upper quartile is no longer noise.
_OUTLYING = 12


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

    def across_gaps(self, values: Array, observed: Array) -> Array:
        """First differences, each as variable as if its blocks had no gaps.

        NaN where a block is empty. The mean of c of a block's k values misses that of
        all k by a sampling error, whose variance is (1 / c - 1 / k) times that within
        the block. Each difference is shrunk by what this adds to it.
        """
        if observed.all():
            return self.apply(values)
        differences, missing, _ = self._gappy(values, observed)
        return differences / np.sqrt(1 + missing * self.scatter(values, observed))

    def scatter(self, values: Array, observed: Array) -> Array:
        """Each column's variance within a block, over that of a difference without gaps."""
        differences, missing, within = self._gappy(values, observed)
        usable = ~np.isnan(missing[:, 0])
        if not usable.any():
            return np.full(values.shape[1], np.nan)
        squares = differences[usable] ** 2
        missing = missing[usable]
        (sums, dof) = (part[usable] for part in within)
        # Blocks around a jump are left out.
        usual = squares <= _OUTLYING * np.quantile(squares, 0.75, axis=0)
        variance = (usual * sums).sum(axis=0) / (usual * dof).sum(axis=0).clip(1)
        total = (usual * squares).sum(axis=0) + 1e-300
        complete = np.maximum(
            total - variance * (usual * missing).sum(axis=0), total / 10
        )
        return variance * usual.sum(axis=0) / complete

    def _gappy(
        self, values: Array, observed: Array
    ) -> tuple[Array, Array, tuple[Array, Array]]:
        """For each two blocks: the difference of their observed means, their summed
        1 / c - 1 / k, and the squares within them with their degrees of freedom.
        """
        seen, lag = observed[:, None], self.length // self.stride
        kept = np.where(seen, values.astype(float) - values[observed.argmax()], 0)

        def totals(rows: Array) -> Array:
            running = np.pad(np.cumsum(rows, axis=0), ((1, 0), (0, 0)))[:: self.stride]
            return running[lag:] - running[:-lag]

        def paired(rows: Array) -> Array:
            return rows[lag:] + rows[:-lag]

        counts = totals(seen * 1.0)
        counts[counts == 0] = np.nan
        means = totals(kept) / counts
        squares = (totals(kept**2) - counts * means**2).clip(0)
        within = paired(squares), paired(counts - 1)
        return means[lag:] - means[:-lag], paired(1 / counts - 1 / self.length), within

    def peaks(self, values: Array) -> Array:
        """The largest absolute difference of each column."""
        return np.asarray(np.abs(self.apply(values)).max(axis=0))


def power_length(n_times: int, exponent: float) -> int:
    """The whole part of ``n_times ** exponent``, safe from rounding at exact powers."""
    return int(n_times**exponent + 1e-9)
