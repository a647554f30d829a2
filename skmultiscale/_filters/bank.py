"""The filter bank: local polynomial weights for many windows, applied to a batch."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._utils.cache import BoundedCache, fingerprint
from .._utils.codec import stored
from .._utils.scratch import Scratch
from .._utils.typing import Array
from ..kernels import Kernel
from .convolution import Correlator
from .dense import Samples, is_small, samples
from .design import Design, local_design, margin
from .moments import MomentFilters
from .shape import polynomial_pieces, probe, stencil
from .uneven import uneven_design, uneven_weights
from .windows import Windows

#: Single precision is used while the rounding error of the worst window is about
#: this or less. A typical window's is then near 1e-4, and has no preferred sign;
#: the Monte Carlo error of a critical value from 5000 draws is about 0.02.
_SINGLE_TOLERANCE = 5e-3


class FilterBank:
    """Weights of unit length for every window, on the observed times.

    Get one from :func:`filter_bank`. A bank pickles as its arguments and rebuilds
    the rest on first use, so it is cheap to send to a worker.
    """

    #: Set by a bank that weights the values.
    precision: Array | None = None

    def __init__(
        self,
        windows: Windows,
        kernel: Kernel,
        derivative: int,
        observed: Array | None,
        geometry: str,
    ) -> None:
        self.windows, self.kernel, self.derivative = windows, kernel, derivative
        #: Digests of all but the gaps, and of everything.
        self.geometry, self.key = geometry, str(fingerprint((geometry, observed)))
        self.observed = observed

    def with_gaps(self, observed: Array) -> "FilterBank":
        """The bank of the same windows for other observed times."""
        mask = None if observed.all() else observed
        return _cached(
            FilterBank(self.windows, self.kernel, self.derivative, mask, self.geometry)
        )

    @cached_property
    def _samples(self) -> Samples | None:
        if not is_small(self.windows):
            return None
        return samples(self.windows, self.kernel, self.derivative, self.geometry)

    @property
    def taps(self) -> Array | None:
        """For a short series, what a design sums, as (times, sums, windows)."""
        return None if self._samples is None else self._samples.taps

    def __reduce__(self) -> tuple[Any, ...]:
        windows = replace(self.windows)  # Without what it has cached.
        return filter_bank, (windows, self.kernel, self.derivative, self.observed)

    def take(self, columns: Array) -> "FilterBank":
        """The bank of some of the series that it serves."""
        return self

    @property
    def mask(self) -> Array:
        """Which times are observed, also when all are."""
        return (
            np.ones(self.windows.n_times, bool)
            if self.observed is None
            else self.observed
        )

    @cached_property
    def design(self) -> Design:
        """The coefficients, extent and standing of every window."""
        if self.observed is not None and self._samples is not None:
            return self._samples.design(
                self.windows, self.kernel, self.derivative, self.mask
            )
        if not self.windows.is_regular:
            return uneven_design(self.windows, self.kernel, self.derivative, self.mask)
        return local_design(self.windows, self.kernel, self.derivative, self.observed)

    @cached_property
    def dense(self) -> Array | None:
        """For a short series, the weights as (observed times, windows)."""
        if self._samples is None:
            return None
        return self._samples.weights(self.design, self.mask)

    @cached_property
    def _moments(self) -> MomentFilters | None:
        pieces = polynomial_pieces(self.kernel)
        if pieces is None or not self.windows.is_regular:
            return None
        return MomentFilters(
            self.windows, pieces, self.design.coefficients, self.design.tested
        )

    @property
    def null_dtype(self) -> type:
        """The cheapest precision that is ample for simulated noise."""
        growth = self._moments.amplification if self._moments else 1.0
        return np.float32 if growth * 2.0**-24 < _SINGLE_TOLERANCE else np.float64

    @property
    def batch_size(self) -> int:
        """How many series to filter at once."""
        return batch_size(self.windows.n_times)

    def blocks(self, values: Array, scratch: Scratch) -> Iterator[tuple[Array, Array]]:
        """Filter the columns of ``values``, a few thousand windows at a time.

        Yields window numbers of shape (depth, lanes) and their values, of shape
        (depth, lanes, columns). The windows of one lane have the same width; every
        tested window comes at least once and no other does. The caller may
        overwrite the values, and the next step does. Whatever ``values`` holds at
        the times that are not observed is ignored.
        """
        values = self._masked(values, scratch)
        if self._moments is not None:
            yield from self._moments.blocks(values, scratch)
            return
        if not self.windows.is_regular:
            for windows, matrix in self.matrices():
                yield windows[None], (matrix @ values)[None]
            return
        correlator = Correlator(values, margin(self.kernel, self.windows))
        for row in self.windows.rows:
            row = row[self.design.tested[row]]
            if len(row):
                sampled = stencil(self.kernel, self.windows, row)
                local = self.design.coefficients[row].T.astype(values.dtype)
                sums = correlator.at(sampled.taps(len(local)), sampled.starts)
                yield row[:, None], np.einsum("ji,jic->ic", local, sums)[:, None]

    def peaks(
        self, values: Array, scratch: Scratch, compiled: bool = False
    ) -> Iterator[tuple[Array, Array]]:
        """As :meth:`blocks`, but one window of each lane and its largest absolute value."""
        if (
            compiled
            and self._moments
            and self._moments.is_cubic
            and values.dtype == np.float32
        ):
            yield from self._moments.compiled_peaks(
                self._masked(values, scratch), scratch
            )
        else:
            for index, block in self.blocks(values, scratch):
                yield index[0], np.abs(block, out=block).max(axis=0)

    def _masked(self, values: Array, scratch: Scratch) -> Array:
        """Contiguous values with zeros at the gaps."""
        if self.observed is None:
            return np.ascontiguousarray(values)
        masked = scratch.get("masked", values.shape, values.dtype)
        masked[:] = values
        masked[~self.observed] = 0
        return masked

    def apply(self, values: Array) -> Array:
        """All windows of all columns, as (windows, columns); NaN where not tested."""
        if values.dtype == float and self.dense is not None:
            return self.dense.T @ values[self.mask]
        out = np.full((len(self.windows), values.shape[1]), np.nan, values.dtype)
        scratch = Scratch()
        for i in range(0, values.shape[1], self.batch_size):
            columns = slice(i, i + self.batch_size)
            for index, block in self.blocks(values[:, columns], scratch):
                out[index, columns] = block
        return out

    def apply_squared(self, values: Array) -> Array:
        """As :meth:`apply`, with each weight squared."""
        out = np.full((len(self.windows), values.shape[1]), np.nan)
        values = np.where(self.mask[:, None], values, 0)
        if self.dense is not None:
            return self.dense.T**2 @ values[self.mask]
        if not self.windows.is_regular:
            for windows, matrix in self.matrices():
                out[windows] = matrix.power(2) @ values
            return out
        correlator = Correlator(values, margin(self.kernel, self.windows))
        local = self.design.coefficients
        squared = np.zeros((len(local), 2 * local.shape[1] - 1))
        for power, column in enumerate(local.T):
            squared[:, power : power + local.shape[1]] += column[:, None] * local
        for row in self.windows.rows:
            if len(row := row[self.design.tested[row]]):
                sampled = stencil(self.kernel, self.windows, row)
                taps = sampled.taps(squared.shape[1]) * sampled.weights
                sums = correlator.at(taps, sampled.starts)
                out[row] = np.einsum("ij,jic->ic", squared[row], sums)
        return out

    def matrices(self) -> Iterator[tuple[Array, sparse.csr_array]]:
        """On uneven times: some tested windows at a time, and their weights."""
        return uneven_weights(self.windows, self.kernel, self.design, self.mask)

    def weights(self, row: Array) -> Array:
        """Explicit weights of windows from one row, each over its own stencil."""
        sampled = stencil(self.kernel, self.windows, row)
        local = self.design.coefficients[row]
        positions = sampled.starts[:, None] + np.arange(len(sampled.x))
        present = (positions >= 0) & (positions < self.windows.n_times)
        if self.observed is not None:
            present &= self.observed.take(positions, mode="clip")
        return (local @ sampled.taps(local.shape[1])) * present

    def series_weights(self, window: int) -> Array:
        """Explicit weights of one window, over all times."""
        row = np.array([window])
        row_weights = self.weights(row)[0]
        start = stencil(self.kernel, self.windows, row).starts[0]
        positions = (start + np.arange(len(row_weights))).clip(
            0, self.windows.n_times - 1
        )
        return np.bincount(positions, row_weights, self.windows.n_times)


BANKS: BoundedCache[FilterBank] = BoundedCache(
    max_items=32, max_size=500_000, size=lambda bank: len(bank.windows)
)


def filter_bank(
    windows: Windows, kernel: Kernel, derivative: int, observed: Array | None = None
) -> FilterBank:
    """The bank for these windows. ``observed`` marks the times that have a value."""
    if observed is not None and observed.all():
        observed = None
    shape = (float(kernel.support), probe(kernel))
    geometry = str(fingerprint((windows.key, shape, int(derivative))))
    return _cached(FilterBank(windows, kernel, derivative, observed, geometry))


def _cached(bank: FilterBank) -> FilterBank:
    # A bank is stored with its kernel, which must not be a like one of another class.
    return BANKS.get(f"{bank.key} {id(type(bank.kernel))}", lambda: bank)


stored("filter_bank", make=filter_bank)(FilterBank)


def batch_size(n_times: int) -> int:
    """Enough columns to amortise each call, and few enough to bound the memory."""
    return 128 if n_times <= 2**13 else min(32, max(2**25 // n_times, 1))
