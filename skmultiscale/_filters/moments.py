"""Windows of a polynomial kernel as differences of running moments.

A window's weights are a polynomial in time, so its value is a combination of the
running sums of z^k y at its edges, whatever its width. Three layers keep that
accurate and fast:

* Windows of similar width form a *level*, whose time axis is cut into *cells* as
  long as its widest window. Moments restart in every cell, with z in [-1, 1], so
  cancellation does not grow with the length of the series. A window is the
  difference of two heads of one cell, or the tail of a cell plus the next one's head.
* A *stage* is a run of cells whose moments fit in the cache.
* A *block* is a few thousand windows of a stage. Its edge terms are grouped by
  edge, which turns a sparse product into many small dense ones for BLAS.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from .._utils.scratch import Scratch
from .._utils.typing import Array
from .shape import Pieces
from .windows import Windows

BLOCK_WINDOWS = 2800
_STAGE_EDGES = 2048
_STAGE_TIMES = 2**16
_GROUP_SIZES = np.array([2, 4, 8, 12, 16, 20, 24, 28, 32, 40, 48, 64])
_EMPTY = -1


@dataclass(frozen=True)
class _Factor:
    """The left factor of a matrix product, in either precision."""

    double: Array

    @cached_property
    def single(self) -> Array:
        return self.double.astype(np.float32)

    def like(self, values: Array) -> Array:
        return self.single if values.dtype == np.float32 else self.double


@dataclass(frozen=True)
class _Block:
    windows: Array  # (depth, lanes); all windows of a lane have one width
    edges: Array  # (groups,) the edge that each group of terms reads
    coefficients: _Factor  # (groups, terms, powers)
    slots: Array  # (terms, depth, lanes) where each window finds its terms

    @cached_property
    def listed(self) -> tuple[Array, Array]:
        """The windows for the compiled loop, ordered so that edges stay in the cache."""
        order = np.argsort(self.slots[0], axis=None)
        slots = self.slots.reshape(len(self.slots), -1).T[order]
        _, size, n_powers = self.coefficients.double.shape
        places = np.column_stack(
            [self.edges[slots // size], order % self.slots.shape[2]]
        )
        factors = self.coefficients.double.reshape(-1, n_powers).take(slots, axis=0)
        return places.astype(np.int32), factors.reshape(len(order), -1).astype(
            np.float32
        )

    def evaluate(self, moments: Array, scratch: Scratch) -> Array:
        factor = self.coefficients.like(moments)
        dtype = moments.dtype
        width = moments.shape[-1]
        gathered = scratch.get("edges", (len(factor), *moments.shape[1:]), dtype)
        moments.take(self.edges, axis=0, out=gathered, mode="clip")
        terms = scratch.get("terms", (*factor.shape[:2], width), dtype)
        terms = np.matmul(factor, gathered, out=terms).reshape(-1, width)
        total = scratch.get("total", (*self.windows.shape, width), dtype)
        part = scratch.get("part", total.shape, dtype)
        terms.take(self.slots[0], axis=0, out=total, mode="clip")
        for slots in self.slots[1:]:
            total += terms.take(slots, axis=0, out=part, mode="clip")
        return total


@dataclass(frozen=True)
class _Stage:
    start: int  # 0-based position of the first cell; may be negative
    n_cells: int
    basis: _Factor  # (segments of a cell, 1, powers, segment length)
    blocks: list[_Block]

    def moments(self, values: Array, scratch: Scratch) -> Array:
        """Moments as (head or tail, edge, cell), flattened, then (power, column)."""
        basis = self.basis.like(values)
        n_segments, _, n_powers, step = basis.shape
        length, width = self.n_cells * n_segments * step, values.shape[1]
        data = values[max(self.start, 0) : self.start + length]
        if len(data) < length:
            lead, inside = max(-self.start, 0), data
            data = scratch.get("padded", (length, width), values.dtype)
            data[:lead] = data[lead + len(inside) :] = 0
            data[lead : lead + len(inside)] = inside
        segments = data.reshape(self.n_cells, n_segments, step, width).swapaxes(0, 1)
        shape = (2, n_segments + 1, self.n_cells, n_powers, width)
        out = scratch.get("moments", shape, values.dtype)
        heads, tails = out
        heads[0] = 0
        (np.multiply if step == 1 else np.matmul)(basis, segments, out=heads[1:])
        if heads[0].size < 128:
            np.cumsum(heads, axis=0, out=heads)
        else:  # NumPy's cumsum is not vectorised across columns; this loop is.
            for before, current in pairwise(heads.reshape(n_segments + 1, -1)[1:]):
                current += before
        np.subtract(heads[-1], heads, out=tails)
        return out.reshape(-1, n_powers, width)


class MomentFilters:
    """Applies windows with piecewise polynomial weights.

    ``amplification`` is about the factor by which cancellation magnifies rounding
    error in the worst window, for white noise of unit variance.
    """

    def __init__(
        self, windows: Windows, pieces: Pieces, coefficients: Array, tested: Array
    ) -> None:
        self._windows, self._pieces, self._coefficients = windows, pieces, coefficients
        self._n_powers = pieces.coefficients.shape[1] + coefficients.shape[1] - 1
        self.amplification = 1.0
        self._stages: list[_Stage] = []
        # Cancellation grows like (widest / narrowest) ** degree within a level.
        ratio = 5.0 if self._n_powers <= 4 else 2.0 if self._n_powers <= 6 else 1.2
        rest = np.flatnonzero(tested)
        while len(rest):
            widths = windows.half_widths[rest]
            split = np.searchsorted(widths, widths[-1] / ratio)
            self._add_level(rest[split:])
            rest = rest[:split]

    def blocks(self, values: Array, scratch: Scratch) -> Iterator[tuple[Array, Array]]:
        """See :meth:`FilterBank.blocks`."""
        for stage in self._stages:
            moments = stage.moments(values, scratch)
            for block in stage.blocks:
                yield block.windows, block.evaluate(moments, scratch)

    @property
    def is_cubic(self) -> bool:
        """Whether the weights are one cubic, as the Epanechnikov level and slope are."""
        return self._n_powers == 4 and len(self._pieces.coefficients) == 1

    def compiled_peaks(
        self, values: Array, scratch: Scratch
    ) -> Iterator[tuple[Array, Array]]:
        """A window of each lane and the lanes' largest absolute values, through Numba."""
        from . import compiled

        width = values.shape[1]
        for stage in self._stages:
            shape = (2, len(stage.basis.double) + 1, stage.n_cells, 4, width)
            moments = scratch.get("moments", shape, np.float32)
            compiled.running_moments(values, stage.start, stage.basis.single, moments)
            for block in stage.blocks:
                out = scratch.get("total", (block.windows.shape[1], width), np.float32)
                compiled.lane_peaks(moments.reshape(-1, 4, width), *block.listed, out)
                yield block.windows[0], out

    def _add_level(self, members: Array) -> None:
        origin, step, knots = self._lattice(members)
        low, high = knots[:-1], knots[1:]
        length = max(int((high - low).max()), 1)
        radius = length * step / 2
        z = (np.arange(1, length * step + 1) / radius - 1).reshape(length, 1, step)
        basis = _Factor(
            np.stack(
                list(
                    accumulate(
                        [z] * (self._n_powers - 1), np.multiply, initial=np.ones_like(z)
                    )
                ),
                axis=2,
            )
        )

        # Each piece of each window has a term at its low and at its high edge.
        low_cell = low // length
        high_cell = np.maximum((high - 1) // length, low_cell)
        cell = np.concatenate([low_cell, high_cell])
        edge = np.concatenate([low, high]) - cell * length
        is_tail = np.concatenate([high_cell > low_cell, np.zeros(high.shape, bool)])
        sign = np.where(is_tail, 1, np.repeat([-1, 1], len(low))[:, None])

        per_stage = max(min(_STAGE_EDGES // length, _STAGE_TIMES // (length * step)), 4)
        order = np.argsort(cell[0] // per_stage, kind="stable")
        for batch in np.split(
            order, np.flatnonzero(np.diff(cell[0, order] // per_stage)) + 1
        ):
            cells = cell[:, batch]
            first, n_cells = int(cells.min()), int(np.ptp(cells)) + 1
            middle = origin + (2 * cells + 1) * radius
            terms = self._edge_terms(members[batch], middle, radius) * sign[:, batch]
            where = (
                (is_tail[:, batch] * (length + 1) + edge[:, batch]) * n_cells
                + cells
                - first
            )
            where[(edge[:, batch] == 0) & ~is_tail[:, batch]] = _EMPTY
            cuts = np.linspace(
                0, len(batch), -(-len(batch) // BLOCK_WINDOWS) + 1
            ).astype(int)
            blocks = [
                self._block(members[batch[a:b]], where[:, a:b], terms[:, :, a:b])
                for a, b in pairwise(cuts)
            ]
            start = origin + first * length * step
            self._stages.append(_Stage(start, n_cells, basis, blocks))

    def _lattice(self, members: Array) -> tuple[int, int, Array]:
        """The origin and step of the coarsest lattice through all knots, and the knots on it.

        A knot at e separates the times up to e from the later ones.
        """
        n_times = self._windows.n_times
        widths = self._windows.half_widths[members]
        knots = self._windows.centers[members] + np.outer(self._pieces.knots, widths)
        knots = np.floor(knots + 1e-7).astype(np.intp).clip(0, n_times)
        inner = knots[(knots > 0) & (knots < n_times)]
        step = int(np.gcd.reduce(inner - inner[0])) if len(inner) else 0
        if not 0 < step <= widths[-1]:
            step = 1
        origin = -(-int(inner[0]) % step) if len(inner) else 0
        return origin, step, np.where(knots == 0, 0, -(-(knots - origin) // step))

    def _edge_terms(self, members: Array, middle: Array, radius: float) -> Array:
        """The weights' coefficients of z^k in each term's cell, as (power, term, window)."""
        local = self._coefficients[members].T
        terms = np.zeros((self._n_powers, *middle.shape))
        for power, kernel in enumerate(np.tile(self._pieces.coefficients.T, 2)):
            terms[power : power + len(local)] += kernel[:, None] * local[:, None]
        # Substitute x = shift + stretch * z.
        widths = self._windows.half_widths[members]
        shift = (middle - self._windows.centers[members]) / widths
        for low in range(self._n_powers - 1):
            for power in range(self._n_powers - 2, low - 1, -1):
                terms[power] += shift * terms[power + 1]
        for power in range(1, self._n_powers):
            terms[power:] *= radius / widths
        size = np.abs(terms).sum(axis=(0, 1)).max() * np.sqrt(2 * radius)
        self.amplification = max(self.amplification, float(size))
        return terms

    def _block(self, members: Array, edges: Array, terms: Array) -> _Block:
        order = np.argsort(edges, axis=None)
        order = order[np.count_nonzero(edges == _EMPTY) :]
        distinct, counts = _runs(edges.ravel()[order])
        # A group's gather and call cost about as much as six more terms.
        cost = (-(-counts[:, None] // _GROUP_SIZES)).sum(axis=0) * (_GROUP_SIZES + 6)
        size = int(_GROUP_SIZES[np.argmin(cost)])
        groups = -(-counts // size)
        # Empty heads all read one last group, whose coefficients are zero.
        packed = np.zeros(((groups.sum() + 1) * size, self._n_powers))
        slots = np.full(edges.size, len(packed) - 1)
        filled = _ranks(counts) + np.repeat(np.cumsum(groups) - groups, counts) * size
        slots[order] = filled
        packed[filled] = terms.reshape(self._n_powers, -1).T[order]
        layout = _lanes(_runs(self._windows.scale[members])[1])
        return _Block(
            windows=members[layout],
            edges=np.append(np.repeat(distinct, groups), 0),
            coefficients=_Factor(packed.reshape(-1, size, self._n_powers)),
            slots=slots.reshape(edges.shape).take(layout, axis=1),
        )


def _runs(values: Array) -> tuple[Array, Array]:
    """The value and the length of each run of equal values."""
    starts = np.flatnonzero(np.diff(values, prepend=values[0] - 1))
    return values[starts], np.diff(starts, append=len(values))


def _ranks(counts: Array) -> Array:
    """0, 1, ... within each of the successive runs of the given lengths."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _lanes(counts: Array) -> Array:
    """Arrange successive runs in columns of one depth, repeating items to fill up."""
    depth = next(
        depth
        for depth in (32, 20, 16, 10, 8, 4, 2, 1)
        if (-counts % depth).sum() <= 0.06 * counts.sum()
    )
    padded = counts + -counts % depth
    rank = np.minimum(_ranks(padded), np.repeat(counts - 1, padded))
    items = rank + np.repeat(np.cumsum(counts) - counts, padded)
    return np.ascontiguousarray(items.reshape(-1, depth).T)
