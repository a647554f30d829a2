"""Plain sums over windows: the filter bank of count data."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._filters.design import Extent
from ..._filters.windows import Windows
from ..._utils.scratch import Scratch
from ..._utils.typing import Array

_BLOCK_WINDOWS = 1024


@dataclass(frozen=True)
class BoxBank:
    """Equal weights on the observed times of each window."""

    windows: Windows
    mask: Array
    null_dtype = np.float32

    @cached_property
    def design(self) -> Extent:
        """What each window spans, and whether it holds any observed time."""
        tested = self._n_points > 0
        return Extent(*self.windows.span(), signed=tested, tested=tested)

    @cached_property
    def _n_points(self) -> Array:
        return self.sums(np.ones((self.windows.n_times, 1)))[:, 0]

    def sums(self, values: Array) -> Array:
        """The sum of each column over each window, as (windows, columns)."""
        first, last = self.windows.span()
        running = self._running(values)
        return running[last + 1] - running[first]

    def blocks(self, values: Array, scratch: Scratch) -> Iterator[tuple[Array, Array]]:
        """As :meth:`FilterBank.blocks`, with a lane for each window."""
        running, design = self._running(values), self.design
        tested = np.flatnonzero(design.tested)
        for i in range(0, len(tested), _BLOCK_WINDOWS):
            index = tested[None, i : i + _BLOCK_WINDOWS]
            sums = running[design.last[index] + 1] - running[design.first[index]]
            sums /= np.sqrt(self._n_points[index, None]).astype(sums.dtype)
            yield index, sums

    def _running(self, values: Array) -> Array:
        running = np.zeros((len(values) + 1, values.shape[1]), values.dtype)
        np.cumsum(np.where(self.mask[:, None], values, 0), axis=0, out=running[1:])
        return running
