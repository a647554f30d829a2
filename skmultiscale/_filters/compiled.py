"""The two inner loops of :mod:`moments` for cubic weights, compiled by Numba.

NumPy makes six passes over memory for every window; these make one.
"""

import numpy as np

from .._utils.jit import jit
from .._utils.typing import Array


@jit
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
                    factor, running = basis[segment, 0, power, offset], sums[power]
                    for i in range(width):
                        running[i] += factor * row[i]
            source, target = sums.reshape(-1), out[0, segment + 1, cell].reshape(-1)
            for i in range(4 * width):
                target[i] = source[i]
        whole = sums.reshape(-1)
        for edge in range(n_segments + 1):
            head, tail = out[0, edge, cell].reshape(-1), out[1, edge, cell].reshape(-1)
            for i in range(4 * width):
                tail[i] = whole[i] - head[i]


@jit
def lane_peaks(moments: Array, places: Array, factors: Array, out: Array) -> None:
    """Fill ``out``, as (lanes, columns), with each lane's largest absolute window.

    A row of ``places`` holds a window's two edges and its lane, and the same row of
    ``factors`` the four coefficients at each edge.
    """
    out[:] = 0
    for k in range(len(places)):
        m, n, best = moments[places[k, 0]], moments[places[k, 1]], out[places[k, 2]]
        a0, a1, a2, a3 = factors[k, 0], factors[k, 1], factors[k, 2], factors[k, 3]
        b0, b1, b2, b3 = factors[k, 4], factors[k, 5], factors[k, 6], factors[k, 7]
        for i in range(len(best)):
            value = a0 * m[0, i] + a1 * m[1, i] + a2 * m[2, i] + a3 * m[3, i]
            value += b0 * n[0, i] + b1 * n[1, i] + b2 * n[2, i] + b3 * n[3, i]
            # The outer abs changes nothing, but keeps the compiler from making the
            # store conditional, which is three times slower.
            best[i] = abs(max(abs(value), best[i]))
