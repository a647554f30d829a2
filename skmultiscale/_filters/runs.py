"""Windows as runs of whole blocks of times, as those of a usual grid are.

Under a polynomial kernel, a window's sums follow from its moments. A run of k + 1 blocks has the
moments of its last k and those of its first block. Time is counted from the end of the run, so
nothing cancels.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polypow

from .._utils.cache import BoundedCache
from .._utils.typing import Array
from .bank import FilterBank
from .shape import polynomial_pieces, shifts

_MAX_BLOCKS, _MAX_STEP = 512, 8


@dataclass(frozen=True)
class Runs:
    """The runs of a bank's windows."""

    #: The times in a block, and the blocks in the series.
    step: int
    n_blocks: int
    #: Each window's last block; and the windows of one block, of two, and so on.
    ends: Array
    by_length: list[Array]
    #: K x^j and then K^2 x^j, in powers of the time, as (windows, sums, powers).
    polynomials: Array
    #: The rows in which each window's kernel is positive, from ``low`` to before ``high``.
    low: Array
    high: Array

    def blocks(self, values: Array) -> Array:
        """Values as (place in the block, block, series), with zeros after the last."""
        out = np.zeros((self.n_blocks * self.step, values.shape[1]))
        out[: len(values)] = values
        return out.reshape(self.n_blocks, self.step, -1).swapaxes(0, 1).copy()

    def first_powers(self, n_powers: int) -> Array:
        """Those of the times of a run's first block, as (lengths, powers, place)."""
        ends = self.step * np.arange(1.0, len(self.by_length) + 1)
        times = np.arange(self.step) - ends[:, None]
        return times[:, None] ** np.arange(n_powers)[:, None]

    def accumulate(self, firsts: Iterator[Array], factors: Array) -> Array:
        """Each window's ``factors`` times its moments, as (windows, any, series).

        Entry k of ``firsts`` has what its first block adds to each run of k + 1 blocks, as
        (moments, first block, series).
        """
        for k, (first, windows) in enumerate(zip(firsts, self.by_length, strict=True)):
            if k == 0:
                out = np.zeros((*factors.shape[:2], first.shape[2]))
                moments = np.zeros_like(first)  # By the last block.
            moments[:, k:] += first
            if len(windows):
                at_ends = moments.take(self.ends[windows], axis=1).swapaxes(0, 1)
                out[windows] = factors[windows] @ at_ends
        return out

    def sums(self, values: Array, which: slice) -> Array:
        """Some sums of the ``polynomials`` times the values, as (sums, windows, series)."""
        polynomials, blocks = self.polynomials[:, which], self.blocks(values)
        n_powers = np.flatnonzero(polynomials[0].any(axis=0))[-1] + 1
        n_series, flat = values.shape[1], blocks.reshape(self.step, -1)
        firsts = (
            (powers @ flat[:, : flat.shape[1] - k * n_series]).reshape(
                n_powers, -1, n_series
            )
            for k, powers in enumerate(self.first_powers(n_powers))
        )
        return self.accumulate(firsts, polynomials[..., :n_powers]).swapaxes(0, 1)

    def counts(self, observed: Array) -> Array:
        """The observed times in each window, as (windows, series)."""
        running = np.pad(observed.cumsum(axis=0), ((1, 0), (0, 0)))
        return running[self.high] - running[self.low]


_RUNS: BoundedCache[Runs | None] = BoundedCache(4, 4, lambda _: 1)


def runs_of(bank: FilterBank) -> Runs | None:
    """None unless the kernel is one polynomial, and the windows are runs of few blocks."""
    return _RUNS.get(bank.geometry, lambda: _build(bank))


def _build(bank: FilterBank) -> Runs | None:
    windows, pieces = bank.windows, polynomial_pieces(bank.kernel)
    if not windows.is_regular or pieces is None or len(pieces.coefficients) > 1:
        return None
    # The kernel vanishes at its ends, so a window may leave out the first and keep the last.
    n_times, reach = windows.n_times, bank.kernel.support * windows.half_widths
    low, stop, high = (
        np.floor(windows.centers + offset).astype(np.intp).clip(0, n_times)
        for offset in (1e-7 - reach, reach + 1e-7, reach - 1e-7)
    )
    common = int(np.gcd.reduce(np.append(low, stop[stop < n_times])))
    step = max(k for k in range(1, _MAX_STEP + 1) if common % k == 0)
    if n_times > step * _MAX_BLOCKS:
        return None
    ends = -(-stop // step)
    lengths = ends - low // step
    n_sums, kernel = 2 * max(bank.derivative, 1) + 1, pieces.coefficients[0]
    in_x = np.zeros((2, n_sums, 2 * len(kernel) + n_sums - 2))
    for power, j in np.ndindex(2, n_sums):
        polynomial = polypow(kernel, power + 1)
        in_x[power, j, j : j + len(polynomial)] = polynomial
    n_powers = in_x.shape[2]
    scaled = in_x.reshape(-1, n_powers) / windows.half_widths[
        :, None, None
    ] ** np.arange(n_powers)
    polynomials = scaled @ shifts(ends * step + 1 - windows.centers, n_powers, n_powers)
    by_length = [np.flatnonzero(lengths == k + 1) for k in range(max(lengths.max(), 1))]
    return Runs(step, -(-n_times // step), ends - 1, by_length, polynomials, low, high)
