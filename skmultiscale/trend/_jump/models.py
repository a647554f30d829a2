"""Every pairing of a noise model with a stiffness of the trend, at given times.

The trend is a free line plus random smooth terms, whose variance sets the stiffness.
Whitened and made orthonormal, term i is then fitted with the factor
``shrinkage[i] = v d[i] / (1 + v d[i])``, so one eigendecomposition for each noise model
serves all stiffnesses. Nothing here depends on the values.
"""

from dataclasses import dataclass

import numpy as np

from ..._noise.adaptive.sampling import usual_spacing
from ..._utils.typing import Array
from .threshold import Crossings
from .whitening import CHUNK_VALUES, Whitener, noise_family, tail_sums

#: No break lies nearer than this many values to an end or to another.
MIN_SEGMENT = 3
_MAX_COSINES = 30
#: The first stiffness is a plain line. Each of the next fits this term by half, and
#: the last fits nearly all.
_HALF_FITTED = np.array([0, 1, 2, 3, 5, 7, 10, 14, 20, 28])
#: By stiffness: the prior weight, and what is added to a step's deviance. Averaging
#: makes the test too cautious on a line; on a curve, which is always fitted a little
#: too stiffly, it is too eager. Both were set on simulated series, to even that out.
_PRIOR = np.array([0.05, 0.01, 0.03, 0.2, 0.3, 0.2, *[0.1] * 6])
_HANDICAP = np.array([2.6, 2.6, 1.8, 1.0, *[-0.5] * 8])
#: Fewer values than this cannot tell a line from a curve, and get less of a bonus.
_SHORT = 150
#: The share of the bonus by decay: no slow model competes with noise that alternates.
_ALTERNATING = (-0.4, 0.0), (0.3, 1.0)
#: A kink gets this in every model.
_KINK_HANDICAP = -1.5
#: How far noise of a given decay counts as slow, and the handicap then.
_SLOW, _SLOW_HANDICAP = ((0.55, 0.8), (0.0, 1.0)), -2.0
#: A kink looks so like a bend that the trend beside it may never be stiffer than this.
_STIFFEST_FOR_KINKS = 4
_CACHE_VALUES = 2**24


@dataclass(frozen=True)
class Shapes:
    """The breaks of one order at every time, under one noise model."""

    #: Their products with the trend's orthonormal terms, as (terms, times).
    products: Array
    squared_lengths: Array


class Models:
    """Arrays are (noise models, stiffnesses, ...)."""

    def __init__(
        self, times: Array, lattice: bool, order: int, loudness: Array | None = None
    ) -> None:
        self.lattice, self.order = lattice, order
        loudness = np.ones(len(times)) if loudness is None else loudness
        self.times, n = times, len(times)
        self.distances = np.diff(times, prepend=times[0])
        unit = 1.0 if lattice else usual_spacing(times)
        family = noise_family(min((times[-1] - times[0]) / unit, 20.0 * n), lattice)
        self.whitener = Whitener.build(
            family.decay, family.share, self.distances[1:] / unit, loudness
        )
        self.white = int(np.abs(family.decay).argmin())
        self.terms = _terms(times)
        gram = np.concatenate(
            [self._gram(part) for part in self.parts(len(self.terms))]
        )
        #: From products with ``terms`` to those with the orthonormal ones.
        self.rotation, strengths, log_line = _orthonormal(gram)

        reference = strengths[:, _HALF_FITTED[strengths.shape[1] > _HALF_FITTED]]
        reference = np.maximum(reference, 1e-11 * strengths[:, :1])
        variances = np.column_stack(
            [np.zeros(len(gram)), 1 / reference, 30 / reference[:, -1]]
        )
        levels = slice(_STIFFEST_FOR_KINKS * order, variances.shape[1])
        variances, self.prior = variances[:, levels], _PRIOR[levels]
        self.slow = slow = np.interp(family.decay, *_SLOW)[:, None]
        quick = np.minimum(_HANDICAP, _HANDICAP * n / _SHORT)[levels].clip(
            _HANDICAP[-1]
        )
        quick = np.minimum(
            quick, quick * np.interp(family.decay, *_ALTERNATING)[:, None]
        )
        handicap = (1 - slow) * quick + slow * _SLOW_HANDICAP
        #: Flat, as the arrays of a fit are.
        self.handicap = (
            handicap.ravel() if order == 0 else np.full(handicap.size, _KINK_HANDICAP)
        )
        ratios = variances[..., None] * strengths[:, None]
        self.shrinkage = np.pad(
            ratios / (1 + ratios), ((0, 0), (0, 0), (2, 0)), constant_values=1
        )
        determinants = log_line - np.log(self.whitener.precision).sum(axis=1)
        #: The log posterior but for the residuals' part.
        self.log_weight = (
            (family.log_prior - determinants / 2)[:, None]
            + np.log(self.prior)
            - np.log1p(ratios).sum(axis=2) / 2
        )
        self._known_shapes: dict[tuple[int, int, int], Shapes] = {}
        self._known_crossings: dict[tuple[int, int, int], Crossings] = {}

    @classmethod
    def at(cls, rows: Array, positions: Array | None, order: int) -> "Models":
        """For the observed rows of a lattice, or of times with these positions."""
        times = rows + 1.0 if positions is None else positions[rows]
        return cls(times, positions is None, order)

    def parts(self, n_rows: int) -> list[Whitener]:
        """The noise models, as many at a time as can whiten ``n_rows`` rows."""
        size = max(CHUNK_VALUES // (n_rows * len(self.times)), 1)
        starts = range(0, len(self.whitener.decay), size)
        return [self.whitener.take(slice(i, i + size)) for i in starts]

    def _gram(self, part: Whitener) -> Array:
        white = part.innovations(self.terms)
        white *= np.sqrt(part.precision)
        return white.transpose(1, 0, 2) @ white.transpose(1, 2, 0)

    def shape(self, order: int, place: int, width: int = 1) -> Array:
        """A break of size one, whose first value off the old course is at ``place``."""
        after = ((np.arange(len(self.times)) + 1 - place) / width).clip(0, 1)
        return after * (self.times - self.times[place - 1]) ** order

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

    def shapes(self, noise: int, order: int, width: int = 1) -> Shapes:
        """The breaks of an order under a noise model. The latest are kept."""
        known, key = self._known_shapes, (noise, order, width)
        known[key] = known.pop(key) if key in known else self._shapes(*key)
        if len(known) > max(_CACHE_VALUES // self.terms.size, 2):
            del known[next(iter(known))]
        return known[key]

    def crossings(self, noise: int, stiffness: int, order: int) -> Crossings:
        """How alike the scores of neighbouring breaks are under one model."""
        if (key := (noise, stiffness, order)) not in self._known_crossings:
            self._known_crossings[key] = self._crossings(*key)
        return self._known_crossings[key]

    def _shapes(self, noise: int, order: int, width: int) -> Shapes:
        own = self.whitener.take(slice(noise, noise + 1))
        solved = self.rotation[noise] @ own.solve(self.terms)[:, 0]
        return Shapes(
            np.ascontiguousarray(self.products(solved, order, width)),
            own.squared_lengths(self.times, order, width)[0],
        )

    def _crossings(self, noise: int, stiffness: int, order: int) -> Crossings:
        """Two neighbouring breaks differ by one of the next lower order."""
        own, lower = (
            shapes.squared_lengths
            - self.shrinkage[noise, stiffness] @ shapes.products**2
            for shapes in (self.shapes(noise, order), self.shapes(noise, order - 1))
        )
        inner = slice(MIN_SEGMENT, 1 - MIN_SEGMENT)
        floor = 1e-10 * self.shapes(noise, order).squared_lengths[inner]
        lengths = np.sqrt(np.maximum(own[inner], floor))
        apart = (lower * self.distances ** (2 * order))[inner][:-1]
        squares = (apart - np.diff(lengths) ** 2) / (lengths[1:] * lengths[:-1])
        return Crossings.of(np.sqrt(squares.clip(0)), smooth=order == 1)


def _terms(times: Array) -> Array:
    """A line; then cosines that fall off as in a thrice integrated random walk.

    Three powers free the trend from the cosines' flat ends.
    """
    u = (times - times[0]) / (times[-1] - times[0])
    x, k = 2 * u - 1, np.arange(1, min(len(u) // 4, _MAX_COSINES) + 1)[:, None]
    powers = [np.ones_like(x), x, x**2 / 2, x**3 / 8, x**4 / 32]
    return np.vstack([*powers, np.cos(np.pi * k * u) / k**3])


def _orthonormal(gram: Array) -> tuple[Array, Array, Array]:
    """The rotations, the smooth terms' eigenvalues, and the line's log determinant."""
    line = np.linalg.inv(np.linalg.cholesky(gram[:, :2, :2]))
    shared = line @ gram[:, :2, 2:]
    values, vectors = np.linalg.eigh(gram[:, 2:, 2:] - shared.swapaxes(1, 2) @ shared)
    values, vectors = values[:, ::-1], vectors[..., ::-1].swapaxes(1, 2)
    # Long gaps make some terms alike; what is left of those is rounding error.
    kept = values > 1e-12 * gram[:, 2, 2, None]
    kept[:, 0] = True
    values = np.abs(values) + 1e-300
    vectors = vectors * (kept / np.sqrt(values))[..., None]
    rotation = np.zeros_like(gram)
    rotation[:, :2, :2], rotation[:, 2:, 2:] = line, vectors
    rotation[:, 2:, :2] = -vectors @ shared.swapaxes(1, 2) @ line
    return rotation, values * kept, -2 * np.log(line[:, 0, 0] * line[:, 1, 1])
