"""The jackknife at a few knots to a bandwidth, with its weights written out.

Its error changes little from one knot to the next, so the knots give the band's width
and its null at a cost linear in the number of times, however those are spaced.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky_banded

from ..._filters.bank import FilterBank
from ..._filters.shape import probe
from ..._filters.smoother import Smoother
from ..._nulls.simulation import white_noise
from ..._utils.columns import times_in_steps
from ..._utils.scratch import Scratch
from ..._utils.typing import Array
from ...kernels import Kernel
from .filter import BandFilter

#: Knots to a standard deviation of the kernel, at least.
_DENSITY = 5
_CHUNK_WEIGHTS, _DENSE_KNOTS = 2**17, 400


class KnotBank(FilterBank):
    """The jackknife's weights at unit length, as a bank that the noise engine can read."""

    def __init__(self, smoother: Smoother, lattice: bool) -> None:
        narrow, tested = smoother.banks[0], smoother.defined
        windows = replace(narrow.windows, positions=None) if lattice else narrow.windows
        key = f"jackknife {lattice} {narrow.key}"
        super().__init__(
            windows, narrow.kernel, narrow.derivative, narrow.observed, key
        )
        self.dense = None  # That would be the weights of the narrower fit alone.
        self.design = replace(narrow.design, tested=tested, whole=np.zeros_like(tested))
        # At a million times each takes hundreds of megabytes, so no copies are made.
        matrix, inner = (
            _scaled(_weights(bank), np.where(tested, factor * bank.design.norm, 0))
            for bank, factor in zip(
                smoother.banks[::-1], smoother.factors[::-1], strict=True
            )
        )
        matrix = _added(matrix, inner)
        del inner
        #: The length of each knot's own weights; NaN where there is no trend.
        self.norm = np.sqrt(
            np.where(
                tested, _squares(matrix, np.ones((matrix.shape[1], 1)))[:, 0], np.nan
            )
        )
        self.matrix = _scaled(matrix, np.nan_to_num(1 / self.norm))

    def matrices(self) -> Iterator[tuple[Array, sparse.csr_array]]:
        tested = np.flatnonzero(self.design.tested)
        count = min(self.matrix.nnz // _CHUNK_WEIGHTS + 1, len(tested))
        for part in np.array_split(tested, count):
            yield part, self.matrix[part]

    def weights(self, row: Array) -> Array:
        entries = self.matrix[row]
        which = np.repeat(np.arange(len(row)), np.diff(entries.indptr))
        offsets = entries.indices - entries.indices[entries.indptr[:-1]][which]
        out = np.zeros((len(row), offsets.max() + 1))
        out[which, offsets] = entries.data
        return out

    def apply(self, values: Array) -> Array:
        sums = self.matrix @ np.where(self.mask[:, None], values, 0)
        return np.where(self.design.tested[:, None], sums, np.nan)

    def apply_squared(self, values: Array) -> Array:
        squares = _squares(self.matrix, values)
        return np.where(self.design.tested[:, None], squares, np.nan)

    @cached_property
    def factor(self) -> Array:
        """The banded Cholesky factor of the tested knots' correlations in white noise."""
        tested = np.flatnonzero(self.design.tested)
        products = (self.matrix @ self.matrix.T)[tested][:, tested]
        lower = sparse.tril(products, format="coo")
        band = np.zeros(((lower.row - lower.col).max() + 1, len(tested)))
        band[lower.row - lower.col, lower.col] = lower.data
        band[0] += 1e-5  # Neighbouring knots are nearly the same.
        return cholesky_banded(band, lower=True).astype(np.float32)


@dataclass(frozen=True)
class KnotPlan:
    """Draws of the largest of the knots' normal scores, each times its share."""

    factor: Array
    shares: Array

    @property
    def batch_size(self) -> int:
        return max(2**16 // len(self.shares), 16)

    @property
    def values_per_draw(self) -> int:
        return 4 * len(self.shares)

    @cached_property
    def _matrix(self) -> Any:
        n, offsets = len(self.shares), -np.arange(len(self.factor))
        matrix = sparse.dia_array((self.factor, offsets), (n, n)).tocsr()
        matrix = _scaled(matrix, self.shares.astype(np.float32))
        return matrix.toarray() if n <= _DENSE_KNOTS else matrix

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        noise = white_noise(rng, (len(self.shares), size), np.float32, scratch)
        return np.abs(self._matrix @ noise).max(axis=0)


@dataclass(frozen=True)
class KnotFilter:
    """The trend of series observed at the same times, and its knots."""

    kernel: Kernel
    bandwidth: float
    observed: Array
    positions: Array | None
    derivative: int
    #: The length of a step in the unit that rates are given in.
    step: float

    @property
    def is_regular(self) -> bool:
        """Whether the times are equally spaced."""
        return self.positions is None

    @property
    def times(self) -> Array:
        """The time of each row."""
        n_times = len(self.observed)
        return times_in_steps(n_times, self.positions)

    @cached_property
    def _exact(self) -> BandFilter:
        return BandFilter.build(
            self.kernel, self.bandwidth, self.observed, self.derivative, self.step
        )

    @cached_property
    def knots(self) -> Array:
        """Their times, which include the ends of the data."""
        weights = probe(self.kernel)
        x = np.linspace(-self.kernel.support, self.kernel.support, len(weights))
        width = (
            self.bandwidth
            * len(self.observed)
            * np.sqrt(weights @ x**2 / weights.sum())
        )
        spacing, ends = width / _DENSITY, self.times[self.observed][[0, -1]]
        if self.is_regular:
            defined = np.pad(self._exact.defined, 1)
            ends = self.times[defined[1:-1] & ~(defined[:-2] & defined[2:])]
        # Few distinct fractions of a step keep the design quick to build.
        least = 1.0 if self.is_regular else 0.25
        unit = 1.0 if spacing >= 1 else least
        spacing = max(spacing // unit, 1) * unit
        return np.union1d(
            np.arange(np.ceil(ends[0] / unit) * unit, ends[-1], spacing), ends
        )

    def _bank(self, observed: Array, times: Array) -> KnotBank:
        smoother = Smoother.jackknife(
            self.kernel,
            len(times),
            self.bandwidth,
            observed,
            self.knots,
            times,
            self.derivative,
            self.step,
        )
        return KnotBank(smoother, self.is_regular)

    @cached_property
    def bank(self) -> KnotBank:
        """The weights at the knots."""
        return self._bank(self.observed, self.times)

    @cached_property
    def widening(self) -> Array:
        """At each knot, the length of its weights over that on full and even times."""
        n_times = len(self.observed)
        if self.is_regular and self.observed.all():
            return np.where(np.isnan(self.bank.norm), np.nan, 1.0)
        even = self._bank(np.ones(n_times, bool), np.arange(1.0, n_times + 1))
        return self.bank.norm / even.norm

    @cached_property
    def defined(self) -> Array:
        """The times that get a trend."""
        if self.is_regular and not self._exact.defined.any():
            return self._exact.defined
        return ~np.isnan(self.spread(self.bank.norm[:, None])[:, 0])

    def spread(self, at_knots: Array) -> Array:
        """From (knots, columns) to (times, columns), in straight lines."""
        knots, times = self.knots, self.times
        at = np.interp(times, knots, np.arange(len(knots)))
        before, after = np.floor(at).astype(np.intp), np.ceil(at).astype(np.intp)
        out = at_knots[before]
        out += (at - before)[:, None] * (at_knots[after] - out)
        out[(times < knots[0]) | (times > knots[-1])] = np.nan
        if self.is_regular:
            out[~self._exact.defined] = np.nan
        return out

    def trend(self, values: Array) -> Array:
        """The trend of each column, as (times, columns); NaN where not defined."""
        if self.is_regular:
            return np.where(self.defined[:, None], self._exact.trend(values), np.nan)
        origin = values[self.observed.argmax()]
        at_knots = self.bank.matrix @ np.nan_to_num(values - origin)
        trend = self.spread(at_knots * self.bank.norm[:, None])
        return trend if self.derivative else trend + origin


def _weights(bank: FilterBank) -> sparse.csr_array:
    """All weights of a bank as (windows, times); a window not tested has none."""
    shape = len(bank.windows), bank.windows.n_times
    if not (
        parts := [(windows, _compact(weights)) for windows, weights in bank.matrices()]
    ):
        return sparse.csr_array(shape)
    stacked = sparse.vstack([matrix for _, matrix in parts], format="csr")
    counts = np.zeros(shape[0] + 1, stacked.indptr.dtype)
    counts[np.concatenate([windows for windows, _ in parts]) + 1] = np.diff(
        stacked.indptr
    )
    return sparse.csr_array(
        (stacked.data, stacked.indices, counts.cumsum(out=counts)), shape
    )


def _compact(matrix: sparse.csr_array) -> sparse.csr_array:
    indices, indptr = (
        indices.astype(np.int32) for indices in (matrix.indices, matrix.indptr)
    )
    return sparse.csr_array((matrix.data, indices, indptr), matrix.shape)


def _row_blocks(matrix: sparse.csr_array) -> Iterator[slice]:
    """Runs of rows with few enough weights to be copied."""
    size = max(32 * _CHUNK_WEIGHTS * matrix.shape[0] // (matrix.nnz + 1), 1)
    return (slice(row, row + size) for row in range(0, matrix.shape[0], size))


def _added(wide: sparse.csr_array, narrow: sparse.csr_array) -> sparse.csr_array:
    """Their sum. It is made in place, if ``wide`` has every entry of ``narrow``."""

    def places(matrix: sparse.csr_array, rows: slice) -> tuple[Array, slice]:
        ends = matrix.indptr[rows.start : rows.stop + 1]
        stretch = slice(ends[0], ends[-1])
        starts = np.arange(len(ends) - 1) * matrix.shape[1]
        return starts.repeat(np.diff(ends)) + matrix.indices[stretch], stretch

    wide.sort_indices()
    for rows in _row_blocks(wide):
        (outer, to), (inner, source) = places(wide, rows), places(narrow, rows)
        at = np.searchsorted(outer, inner).clip(max=len(outer) - 1)
        found = outer[at] == inner if len(outer) else np.zeros(len(inner), bool)
        wide.data[to][at[found]] += narrow.data[source][found]
        narrow.data[source][found] = 0
    return (wide + narrow).sorted_indices() if narrow.data.any() else wide


def _squares(matrix: sparse.csr_array, values: Array) -> Array:
    """The squared weights times the values."""
    return np.vstack([matrix[rows].power(2) @ values for rows in _row_blocks(matrix)])


def _scaled(matrix: sparse.csr_array, factors: Array) -> sparse.csr_array:
    """Each row times its factor, in place."""
    for rows in _row_blocks(matrix):
        ends = matrix.indptr[rows.start : rows.stop + 1]
        matrix.data[ends[0] : ends[-1]] *= np.repeat(factors[rows], np.diff(ends))
    return matrix
