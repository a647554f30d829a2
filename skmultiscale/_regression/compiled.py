"""The two recursions of :mod:`whitening`, compiled by Numba.

LAPACK takes one row at a time through them, and makes a call for every value.
"""

import numpy as np

from .._utils.jit import jit
from .._utils.typing import Array


@jit
def factorise(band: Array, carry: Array, precision: Array) -> None:
    """Fill ``carry``, as (2, times), and ``precision`` with the LDL' factors of a banded matrix.

    ``band`` holds the diagonal, and the two entries to the left of it.
    """
    last = earlier = near = 0.0
    for t in range(len(precision)):
        beside = band[1, t] - band[2, t] * near
        near, far = beside * last, band[2, t] * earlier
        earlier, last = last, 1 / (band[0, t] - near * beside - far * band[2, t])
        carry[0, t], carry[1, t], precision[t] = near, far, last


@jit
def standardise(
    z: Array, predictor: Array, carry: Array, scale: Array, out: Array
) -> None:
    """Fill ``out``, as (models, times, rows), with the innovations times ``scale``.

    ``z`` is (times, rows), after two times of zeros.
    """
    is_two = len(carry) - 1
    for m in range(len(out)):
        last, earlier = np.zeros(z.shape[1]), np.zeros(z.shape[1])
        for t in range(out.shape[1]):
            a, b = predictor[0, m, t], predictor[-1, m, t] * is_two
            c, d, factor = carry[0, m, t], carry[-1, m, t] * is_two, scale[m, t]
            for i in range(z.shape[1]):
                e = z[t + 2, i] - a * z[t + 1, i] - b * z[t, i]
                e -= c * last[i] + d * earlier[i]
                earlier[i], last[i], out[m, t, i] = last[i], e, e * factor
