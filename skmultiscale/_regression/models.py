"""Every pairing of a noise model with a smoothing level of the trend, at given times.

The trend is some free terms plus random smooth terms, whose variance v is the smoothing
parameter. Whitened and made orthonormal, smooth term i has an eigenvalue d[i] and is
fitted with the factor ``shrinkage[i] = v d[i] / (1 + v d[i])``. So one
eigendecomposition for each noise model serves all levels. Nothing here depends on the
values.
"""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._family import NoiseModels
from .._utils.cache import BoundedCache
from .._utils.tasks import run_tasks
from .._utils.typing import Array
from .bases import kink, step
from .crossings import Crossings
from .whitening import CHUNK_VALUES, Whitener, tail_sums

_CACHE_VALUES = 2**24


class SmoothingLevel(NamedTuple):
    """The variance v = ``ratio`` / d[``component``]; a ratio of zero gives no smooth part."""

    component: int = 0
    ratio: float = 0.0
    prior: float = 1.0


@dataclass(frozen=True)
class TrendTerms:
    """What is fitted beside the breaks; arrays are (terms, times)."""

    #: Linearly independent and not penalised: a line, and any seasons or covariates.
    free: Array
    #: With independent normal coefficients of variance v.
    smooth: Array | None = None
    levels: tuple[SmoothingLevel, ...] = (SmoothingLevel(),)


@dataclass(frozen=True)
class BreakProducts:
    """The breaks of one order at every time, under one noise model."""

    #: Their products with the trend's orthonormal terms, as (terms, times).
    products: Array
    squared_lengths: Array
    #: The noise model's, as (levels, terms).
    shrinkage: Array
    _left: dict[int, Array] = field(default_factory=dict)

    def left(self, level: int) -> Array:
        """The squared lengths less what the trend takes at a smoothing level."""
        if level not in self._left:
            taken = np.einsum("k,kt,kt->t", self.shrinkage[level], *[self.products] * 2)
            self._left[level] = self.squared_lengths - taken
        return self._left[level]


class ModelSet:
    """The models that a regression is averaged over; arrays are (noise models, levels, ...).

    ``variances`` are the noise's known relative variances. No break lies nearer than
    ``min_segment`` values, or ``min_length`` steps, to an end or to another of its order.
    A break's deviance gets
    the ``offsets``, by noise model and level, and a Bartlett correction of ``lost_dof``.
    """

    def __init__(
        self,
        times: Array,
        noise: NoiseModels,
        trend: TrendTerms,
        variances: Array | None = None,
        *,
        min_segment: int = 3,
        min_length: float = 0.0,
        offsets: Array | float = 0.0,
        lost_dof: float = 0.0,
    ) -> None:
        self.times, self.noise, self.levels = times, noise, trend.levels
        self.min_segment, self.lost_dof = min_segment, lost_dof
        self._min_length = min_length * (1 - 1e-9)
        #: The time at which a kink at each place bends.
        self._vertices = np.append(times[0], times[:-1])
        self.distances = np.diff(times, prepend=times[0])
        self.n_free, self.terms = len(trend.free), trend.free
        if trend.smooth is not None:
            self.terms = np.vstack([trend.free, trend.smooth])
        #: Flat, as the arrays of a fit are.
        self.offsets = (np.zeros((len(noise), len(self.levels))) + offsets).ravel()
        self._decompose(Whitener.build(noise, times, variances))

    def reweighted(self, factors: Array) -> "ModelSet":
        """With the variance of each time's innovation multiplied by its factor."""
        twin = copy(self)
        twin._decompose(self.whitener.reweighted(factors))
        return twin

    def _decompose(self, whitener: Whitener) -> None:
        self.whitener = whitener
        gram = self.for_all(self._gram, len(self.terms), "Weighing the noise models")
        #: From products with ``terms`` to those with the orthonormal ones.
        self.rotation, eigenvalues, log_free = _orthonormal(gram, self.n_free)
        component, ratio, prior = map(np.array, zip(*self.levels, strict=True))
        variances = np.zeros((len(gram), len(prior)))
        if eigenvalues.size:
            least = 1e-11 * eigenvalues[:, :1]
            variances = ratio / np.maximum(eigenvalues[:, component], least)
        signal = variances[..., None] * eigenvalues[:, None]
        self.shrinkage = np.pad(
            signal / (1 + signal), ((0, 0), (0, 0), (self.n_free, 0)), constant_values=1
        )
        log_noise = np.array(
            [-np.log(precision).sum() for precision in whitener.precision]
        )
        #: The log posterior but for the residuals' part.
        self.log_weight = (
            (self.noise.log_prior - (log_free + log_noise) / 2)[:, None]
            + np.log(prior)
            - np.log1p(signal).sum(axis=2) / 2
        )
        self._solved: BoundedCache[tuple[Array, Array]] = BoundedCache(
            _CACHE_VALUES,
            _CACHE_VALUES // 2,
            lambda parts: parts[0].size + parts[1].size,
        )
        self._known_shapes: dict[tuple[int, int, int], BreakProducts] = {}
        self._known_crossings: dict[tuple[int, int, int], Crossings] = {}

    def for_all(
        self, work: Callable[[Whitener], Array], n_rows: int, label: str
    ) -> Array:
        """Join ``work`` on the noise models, as many at a time as can whiten ``n_rows`` rows."""
        size = max(CHUNK_VALUES // (n_rows * len(self.times)), 1)
        starts = range(0, len(self.noise), size)
        parts = ((self.whitener.take(slice(i, i + size)),) for i in starts)
        return np.concatenate(list(run_tasks(work, parts, len(starts), label=label)))

    def inner_products(
        self, column: Array, others: Array, name: str | None = None
    ) -> tuple[Array, Array]:
        """Under each noise model, those of a column with the orthonormal terms and with ``others``.

        The work on a column with a ``name`` is kept for all series, unless they are long.
        """

        def loadings(products: Array) -> Array:
            return (self.rotation @ products[..., None])[..., 0]

        def solve() -> tuple[Array, Array]:
            solved = self.whitener.solve(column[None])[0]
            return loadings(solved @ self.terms.T), solved

        if len(self.noise) * len(column) <= CHUNK_VALUES:
            found, solved = self._solved.get(name, solve) if name else solve()
            return found, solved @ others.T
        rows = np.vstack([self.terms, others])
        both = self.for_all(
            lambda part: part.solve(column[None])[0] @ rows.T, 1, "Fitting a break"
        )
        return loadings(both[:, : len(self.terms)]), both[:, len(self.terms) :]

    def _gram(self, part: Whitener) -> Array:
        white = part.standardised(self.terms)
        return white.transpose(1, 0, 2) @ white.transpose(1, 2, 0)

    def residuals(self, noise: int, rows: Array) -> Array:
        """Rows, as (rows, times), whitened by one noise model and less the free terms."""
        whitener, k = self.whitener.take(slice(noise, noise + 1)), self.n_free
        free, white = (
            whitener.standardised(part)[:, 0] for part in (self.terms[:k], rows)
        )
        free = self.rotation[noise, :k, :k] @ free
        white -= white @ free.T @ free
        return white

    def are_near(self, places: Array, other: Array | int) -> Array:
        """Whether breaks at these places would leave too short a segment between them."""
        apart = np.abs(self._vertices[places] - self._vertices[other])
        return (np.abs(places - other) < self.min_segment) | (apart < self._min_length)

    def free_places(self, others: Iterable[int] = ()) -> Array:
        """Mark the places at which a break may lie, beside those at the ``others``."""
        places, times = np.arange(len(self.times)), self.times
        free = (places >= self.min_segment) & (places <= len(times) - self.min_segment)
        free &= (
            np.minimum(self._vertices - times[0], times[-1] - self._vertices)
            >= self._min_length
        )
        for other in others:
            free &= ~self.are_near(places, other)
        return free

    def packed_places(self, count: int) -> list[int]:
        """The earliest places for so many breaks; fewer if there is no room for all."""
        places: list[int] = []
        while len(places) < count and (free := self.free_places(places)).any():
            places.append(int(free.argmax()))
        return places

    def vertex(self, place: int, shift: float) -> float:
        """The time of a kink."""
        return self.times[place - 1] + shift * self.distances[place]

    def shape(
        self, order: int, place: int, width: int = 1, shift: float = 0.0
    ) -> Array:
        """A break of size one, whose first value off the old course is at ``place``."""
        if order:
            return kink(self.times, self.vertex(place, shift))
        return step(np.arange(len(self.times)), place - 1, width)

    def products(self, rows: Array, order: int, width: int = 1) -> Array:
        """The product of each row with the break at every time."""
        if order >= 0:
            rows = tail_sums(rows)
        if width > 1:
            ahead = tail_sums(rows)
            rows = ahead.copy()
            rows[..., :-width] -= ahead[..., width:]
            return rows / width
        return tail_sums(rows * self.distances) if order == 1 else rows

    def shapes(self, noise: int, order: int, width: int = 1) -> BreakProducts:
        """The breaks of an order under a noise model. The latest are kept."""
        known, key = self._known_shapes, (noise, order, width)
        known[key] = known.pop(key) if key in known else self._shapes(*key)
        if len(known) > max(_CACHE_VALUES // self.terms.size, 2):
            del known[next(iter(known))]
        return known[key]

    def crossings(self, noise: int, level: int, order: int) -> Crossings:
        """How alike the scores of neighbouring breaks are under one model."""
        if (key := (noise, level, order)) not in self._known_crossings:
            self._known_crossings[key] = self._crossings(*key)
        return self._known_crossings[key]

    def _shapes(self, noise: int, order: int, width: int) -> BreakProducts:
        whitener = self.whitener.take(slice(noise, noise + 1))
        solved = self.rotation[noise] @ whitener.solve(self.terms)[:, 0]
        return BreakProducts(
            np.ascontiguousarray(self.products(solved, order, width)),
            whitener.squared_lengths(self.times, order, width)[0],
            self.shrinkage[noise],
        )

    def _crossings(self, noise: int, level: int, order: int) -> Crossings:
        """Two neighbouring breaks differ by one of the next lower order."""
        squared, lower = (self.shapes(noise, k).left(level) for k in (order, order - 1))
        inner = self.free_places()
        floor = 1e-10 * self.shapes(noise, order).squared_lengths[inner]
        lengths = np.sqrt(np.maximum(squared[inner], floor))
        apart = (lower * self.distances ** (2 * order))[inner][:-1]
        squares = (apart - np.diff(lengths) ** 2) / (lengths[1:] * lengths[:-1])
        return Crossings.of(np.sqrt(squares.clip(0)), smooth=order == 1)


def _orthonormal(gram: Array, k: int) -> tuple[Array, Array, Array]:
    """Orthonormalise the ``k`` free terms, and then the smooth ones, under each model.

    Gives the rotations R with R gram R' = I, the eigenvalues of the smooth terms once
    the free ones are projected out, and the log determinant of the free terms' products.
    """
    free = np.linalg.inv(np.linalg.cholesky(gram[:, :k, :k]))
    shared = free @ gram[:, :k, k:]
    values, vectors = np.linalg.eigh(gram[:, k:, k:] - shared.swapaxes(1, 2) @ shared)
    values, vectors = values[:, ::-1], vectors[..., ::-1].swapaxes(1, 2)
    # Long gaps make some terms alike; what is left of those is rounding error.
    kept = values > 1e-12 * np.einsum("gii->gi", gram)[:, k : k + 1]
    kept[:, :1] = True
    values = np.abs(values) + 1e-300
    vectors = vectors * (kept / np.sqrt(values))[..., None]
    rotation = np.zeros_like(gram)
    rotation[:, :k, :k], rotation[:, k:, k:] = free, vectors
    rotation[:, k:, :k] = -vectors @ shared.swapaxes(1, 2) @ free
    return rotation, values * kept, -2 * np.log(np.einsum("gii->gi", free)).sum(axis=1)
