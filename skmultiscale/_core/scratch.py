"""Reusable work arrays."""

import math

import numpy as np
from numpy.typing import DTypeLike

from .._typing import Array


class Scratch:
    """Named buffers for one thread.

    Fresh arrays of a few megabytes cost more in page faults than the arithmetic
    done on them, so the inner loops write into these.
    """

    def __init__(self) -> None:
        self._buffers: dict[str, Array] = {}

    def get(self, name: str, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """An uninitialised array, valid until ``name`` is asked for again."""
        size = math.prod(shape)
        buffer = self._buffers.get(name)
        if buffer is None or buffer.size < size or buffer.dtype != dtype:
            # Start on a cache line, so that no vector load straddles two.
            spare = np.empty(size + 64, dtype)
            skip = -spare.ctypes.data % 64 // spare.itemsize
            buffer = self._buffers[name] = spare[skip : skip + size]
        return buffer[:size].reshape(shape)
