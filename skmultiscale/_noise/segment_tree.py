"""Variances of polynomial windows under red noise on irregular times, by a segment tree.

A window's variance is the sum of w[i] w[j] exp(-|t[i] - t[j]| / timescale). Every run of
2, 4, 8, ... rows keeps such sums for the powers of time, and a window of n rows is put
together from about log2(n) runs. So the work does not grow with the windows' total length.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from .._filters.bank import FilterBank
from .._filters.shape import polynomial_pieces, shifts
from .._utils.columns import chunks
from .._utils.typing import Array

#: Windows of up to so many rows get a tree for each stretch of that length, which fits in
#: the cache. The few wider ones share one tree.
_STRETCH = 2**12
#: Rounding errors grow with the square of the cancellation, which is large for a kernel
#: of high degree, and where the times of a window lie in tight clusters.
_MAX_CANCELLATION = 3000


@dataclass(frozen=True)
class _RunSums:
    """Sums over successive runs of rows. Arrays are (runs, ..., noises).

    With u the time since the run's start, and r(s, t) the correlation of two times:
    """

    #: As (runs,).
    start: Array
    #: A matrix whose quadratic form is that of the sums of u[i]^a u[j]^b r(t[i], t[j]).
    inner: Array
    #: The sums of u[i]^a r(t[i], start), and of u[i]^a r(t[i], the next run's start).
    head: Array
    tail: Array
    #: r(start, the next run's start).
    decay: Array

    def merged(self, n_powers: int) -> "_RunSums":
        """Each two runs as one; an odd last one is dropped."""
        a, b = slice(0, len(self.start) - 1, 2), slice(1, None, 2)
        known = self.head.shape[1]  # A single row has u = 0, and so only one power.
        shift = shifts(self.start[b] - self.start[a], n_powers, known)
        head, tail = shift @ self.head[b], shift @ self.tail[b]
        inner = shift[:, None] @ self.inner[b]
        inner = shift @ inner.reshape(len(shift), known, -1)
        inner = inner.reshape(len(shift), n_powers, n_powers, -1)
        inner[:, :known, :known] += self.inner[a]
        inner[:, :known] += 2 * self.tail[a, :, None] * head[:, None]
        head *= self.decay[a, None]
        head[:, :known] += self.head[a]
        tail[:, :known] += self.tail[a] * self.decay[b, None]
        decay = self.decay[a] * self.decay[b]
        decay[decay < 1e-30] = 0  # Subnormal numbers are slow.
        return _RunSums(self.start[a], inner, head, tail, decay)

    def weighted(self, runs: Array, polynomial: Array) -> tuple[Array, Array, Array]:
        """``inner``, ``head`` and ``tail`` of some runs, for weights that are polynomials in u."""
        c = polynomial[:, None, : self.head.shape[1]]
        pairs = (c * c.swapaxes(1, 2)).reshape(len(c), 1, -1)
        inner = pairs @ self.inner[runs].reshape(len(c), pairs.shape[2], -1)
        return inner[:, 0], (c @ self.head[runs])[:, 0], (c @ self.tail[runs])[:, 0]


def tree_variances(bank: FilterBank, decays: Array) -> Array:
    """Variances as (noises, windows).

    ``decays`` is the correlation of each observed row with the next, as (noises, rows).
    The result is NaN for a window that is not tested or whose terms cancel too much, and
    for all windows unless the weights of each are one polynomial.
    """
    windows, times = bank.windows, bank.windows.times[bank.mask]
    out = np.full((len(decays), len(windows)), np.nan)
    pieces = polynomial_pieces(bank.kernel) if bank.follows_design else None
    if pieces is None or len(pieces.coefficients) > 1:
        return out
    kernel, local = pieces.coefficients[0], bank.design.coefficients
    precision = (
        np.ones(len(times)) if bank.precision is None else bank.precision[bank.mask]
    )
    scale, total = np.sqrt(precision)[:, None, None], np.append(0, precision.cumsum())
    reach = bank.kernel.support * windows.half_widths
    first, stop = np.searchsorted(
        times, [windows.centers - reach, windows.centers + reach]
    )
    # The weights have unit length; this bounds that of their terms. A run may start one
    # reach before the centre, and be two long.
    x = 3 * bank.kernel.support
    largest = polyval(x, np.abs(kernel)) * polyval(x, np.abs(local.T))
    length = largest * np.sqrt(total[stop] - total[first])
    served = np.flatnonzero(bank.design.tested & (length < _MAX_CANCELLATION))
    stretch = np.where(stop - first > _STRETCH, -1, first // _STRETCH)[served]
    order = np.argsort(stretch, kind="stable")
    starts = np.flatnonzero(np.diff(stretch[order], prepend=-2))
    for own in np.split(served[order], starts)[1:]:
        polynomial = np.zeros((len(own), local.shape[1] + len(kernel) - 1))
        for power, factor in enumerate(kernel):
            polynomial[:, power : power + local.shape[1]] += factor * local[own]
        polynomial /= windows.half_widths[own, None] ** np.arange(polynomial.shape[1])
        rows = slice(first[own].min(), stop[own].max())
        for noises in chunks(np.arange(len(decays)), rows.stop - rows.start):
            decay = decays[noises, rows].T.copy()
            head = scale[rows] * np.ones(len(noises))
            runs = _RunSums(
                times[rows], head[:, None] ** 2, head, head * decay[:, None], decay
            )
            ends = np.array([first[own], stop[own]]) - rows.start
            found = _variances(runs, ends, windows.centers[own], polynomial)
            out[np.ix_(noises, own)] = found.T
    return out


def _variances(runs: _RunSums, ends: Array, centers: Array, polynomial: Array) -> Array:
    """As (windows, noises), for the rows from ``ends[0]`` to before ``ends[1]``.

    The weights are polynomials in the time since the centre. Each window is taken up from
    both ends inwards, with at most one run of each length at either end.
    """
    # The weights taken so far on each side, times their correlation with its inner edge.
    variance, left, right = np.zeros((3, len(centers), runs.decay.shape[1]))
    while True:
        for side, carried in enumerate([left, right]):
            own = np.flatnonzero((ends[0] < ends[1]) & (ends[side] % 2 == 1))
            if len(own):
                taken = ends[side, own] - side
                ends[side, own] += -1 if side else 1
                moved = _moved(polynomial[own], runs.start[taken] - centers[own])
                inner, head, tail = runs.weighted(taken, moved)
                near, far = (tail, head) if side else (head, tail)
                before = carried[own]
                variance[own] += inner + 2 * before * near
                carried[own] = before * runs.decay[taken] + far
        if not (ends[0] < ends[1]).any():
            return variance + 2 * left * right
        runs, ends = runs.merged(polynomial.shape[1]), ends // 2


def _moved(polynomial: Array, distance: Array) -> Array:
    """The coefficients of p(u + distance), by Horner's scheme, as (polynomials, powers)."""
    out = polynomial.T.copy()
    for lowest in range(len(out) - 1):
        for power in range(len(out) - 2, lowest - 1, -1):
            out[power] += distance * out[power + 1]
    return out.T.copy()
