"""Reusable work arrays."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import DTypeLike

from .typing import Array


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

    @property
    def nbytes(self) -> int:
        """The memory held."""
        return sum(buffer.nbytes for buffer in self._buffers.values())


#: A few small ones are kept between tasks and fits. Popping and appending are atomic.
_SPARE: list[Scratch] = []
_MAX_SPARE, _MAX_SPARE_BYTES = 4, 2**24


@contextmanager
def borrowed() -> Iterator[Scratch]:
    """A scratch that no one else is using."""
    try:
        scratch = _SPARE.pop()
    except IndexError:
        scratch = Scratch()
    yield scratch
    if len(_SPARE) < _MAX_SPARE and scratch.nbytes <= _MAX_SPARE_BYTES:
        _SPARE.append(scratch)
