"""The two inner loops of :mod:`moments` for cubic weights, compiled by Numba.

NumPy makes six passes over memory for every window; these make one. This module is
imported only when Numba is installed and a simulation is large enough to repay it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from .._typing import Array


def _compile(function: Callable[..., None]) -> Callable[..., None]:
    options: dict[str, Any] = {"nogil": True, "fastmath": True}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # There is no folder that the cache may be written to.
        return njit(**options)(function)


@_compile
def running_moments(values: Array, start: int, basis: Array, out: Array) -> None:
    """Fill ``out``, as (head or tail, edge, cell, power, column)."""
    n_segments, _, _, step = basis.shape
    width = values.shape[1]
    sums = np.empty((4, width), np.float32)
    for cell in range(out.shape[2]):
        sums[:] = 0
        out[0, 0, cell] = 0
        for segment in range(n_segments):
            first = start + (cell * n_segments + segment) * step
            for offset in range(max(-first, 0), min(step, len(values) - first)):
                row = values[first + offset]
                for power in range(4):
                    factor, own = basis[segment, 0, power, offset], sums[power]
                    for i in range(width):
                        own[i] += factor * row[i]
            source, target = sums.reshape(-1), out[0, segment + 1, cell].reshape(-1)
            for i in range(4 * width):
                target[i] = source[i]
        whole = sums.reshape(-1)
        for edge in range(n_segments + 1):
            head, tail = out[0, edge, cell].reshape(-1), out[1, edge, cell].reshape(-1)
            for i in range(4 * width):
                tail[i] = whole[i] - head[i]


@_compile
def lane_peaks(
    moments: Array, edges: Array, coefficients: Array, slots: Array, out: Array
) -> None:
    """Fill ``out``, as (lanes, columns), with each lane's largest absolute window."""
    size = coefficients.shape[1]
    flat = coefficients.reshape(-1, 4)
    for lane in range(slots.shape[2]):
        best = out[lane]
        best[:] = 0
        for depth in range(slots.shape[1]):
            low, high = slots[0, depth, lane], slots[1, depth, lane]
            m, n = moments[edges[low // size]], moments[edges[high // size]]
            a0, a1, a2, a3 = flat[low, 0], flat[low, 1], flat[low, 2], flat[low, 3]
            b0, b1, b2, b3 = flat[high, 0], flat[high, 1], flat[high, 2], flat[high, 3]
            for i in range(len(best)):
                value = a0 * m[0, i] + a1 * m[1, i] + a2 * m[2, i] + a3 * m[3, i]
                value += b0 * n[0, i] + b1 * n[1, i] + b2 * n[2, i] + b3 * n[3, i]
                # The outer abs changes nothing, but keeps the compiler from making the
                # store conditional, which is three times slower.
                best[i] = abs(max(abs(value), best[i]))
