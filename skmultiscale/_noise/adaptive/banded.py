"""The products of curves with many shapes, most of which are flat nearly everywhere.

If a curve r sums to zero, and R is its cumulative sum, then r'x = -R' diff(x). The differences
of a step, a ramp or a bump vanish outside a short stretch, so their matrix is banded.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..._utils.typing import Array
from .bands import transform

#: So many shapes make one block of the matrix.
_BLOCK_SHAPES = 48
#: Up to this many values, one dense product with the coefficients is quicker.
_MAX_DENSE = 80


@dataclass(frozen=True)
class BandedShapes:
    """Shapes in single precision. They should be in :func:`banded_order`."""

    #: The times at which some consecutive shapes change, and -diff(x) there.
    #: Short shapes make one block of their coefficients instead.
    blocks: list[tuple[slice, Array]]
    n_shapes: int

    @classmethod
    def of(cls, shapes: Array) -> "BandedShapes":
        """From values as (shapes, times)."""
        if shapes.shape[1] <= _MAX_DENSE:
            dense = transform(shapes).T.round(12).astype(np.float32)
            return cls([(slice(None), dense)], len(shapes))
        blocks = []
        for start in range(0, len(shapes), _BLOCK_SHAPES):
            own = shapes[start : start + _BLOCK_SHAPES]
            first, last = _changing(own)
            times = slice(first.min(), last.max() + 1)
            blocks.append((times, -np.diff(own).T[times].astype(np.float32, order="C")))
        return cls(blocks, len(shapes))

    def products(self, coefficients: Array) -> Array:
        """As (curves, shapes), from the cosine coefficients of curves that sum to zero."""
        if (m := coefficients.shape[1]) <= _MAX_DENSE:
            return coefficients.astype(np.float32) @ self.blocks[0][1]
        # The cumulative sum of a cosine is a sine.
        factors = np.sqrt(1 / (8 * m)) / np.sin(np.pi * np.arange(1, m) / (2 * m))
        sums = fft.dst((coefficients[:, 1:] * factors).astype(np.float32), 1)
        out = np.empty((len(sums), self.n_shapes), np.float32)
        for k, (times, block) in enumerate(self.blocks):
            own = out[:, k * _BLOCK_SHAPES : (k + 1) * _BLOCK_SHAPES]
            np.matmul(sums[:, times], block, out=own)
        return out


def banded_order(shapes: Array) -> Array:
    """The narrow shapes from early to late, then the wider ones, then the widest."""
    first, last = _changing(shapes)
    return np.lexsort((first + last, np.searchsorted([32, 96], last - first)))


def _changing(shapes: Array) -> tuple[Array, Array]:
    """The first and the last of each shape's differences that are not zero."""
    changes = np.diff(shapes) != 0
    return changes.argmax(1), changes.shape[1] - 1 - changes[:, ::-1].argmax(1)
