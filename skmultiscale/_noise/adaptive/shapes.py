"""Select steps, kinks, bumps and ramps one after another, for many series at once.

For series s and noise model m, let r be the whitened coefficients less the terms chosen so
far, and x_k the whitened shape k less its quadratic, at unit length. The selection keeps

    total[s, m] = r'r,    products[s, m, k] = r'x_k,    lengths[s, m, k],

the last being the squared length of x_k less those terms. Shape k would lower the total by
products^2 / lengths. Adding a shape updates all three from its products with the other shapes,
as in a Cholesky factorisation, so r itself is never formed again.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ... import _constants as constants
from ..._utils.cache import BoundedCache
from ..._utils.columns import chunks
from ..._utils.typing import Array
from .dictionary import STEP, Dictionary

_MAX_SHAPES = 6
#: Single precision serves until the shapes have lowered a total to this share.
_SINGLE_SHARE = 1e-3
#: For so many series, it pays to keep the products of the shapes with each other.
_MANY_SERIES, _TABLE_BYTES = 32, 2**27
_TABLES: BoundedCache[tuple[Array, Array]] = BoundedCache(
    8, _TABLE_BYTES, lambda table: table[0].nbytes
)


@dataclass(frozen=True)
class ShapeSets:
    """Sets of equally many shapes, one entry for each."""

    rows: Array
    models: Array
    #: Positions in the dictionary, as (sets, shapes).
    picks: Array
    penalty: float
    #: How far the deviance plus penalty lies below the quadratic's.
    merit: Array


@dataclass(frozen=True)
class ShapeSearch:
    """The search among the shapes of a dictionary."""

    curves: Dictionary
    #: As (series, coefficients); and the whitened quadratic's, as (models, series, terms).
    coefficients: Array
    loadings: Array
    #: The quadratic's whitened sum of squares, as (models, series).
    total: Array
    #: A factor on every penalty.
    factor: float

    def sets(self, best: Array) -> Iterator[ShapeSets]:
        """Those whose gain may exceed their penalty; ``best`` is the criterion to beat."""
        rows, size = self._suspects(), self.curves.scales.size
        parts, imprecise = [], np.zeros(len(best), bool)
        table = self._table() if len(rows) >= _MANY_SERIES else None
        for batch in chunks(rows, size):
            parts += self._select(batch, best[batch], np.float32, table, imprecise)
        kept = [(part, ~imprecise[part.rows]) for part in parts]
        for batch in chunks(np.flatnonzero(imprecise), 4 * size):
            again = self._select(batch, best[batch], np.float64, None, imprecise)
            kept += [(part, np.ones(len(part.rows), bool)) for part in again]
        for count in range(1, _MAX_SHAPES + 1):
            if alike := [pair for pair in kept if pair[0].picks.shape[1] == count]:
                rows, models, picks, merit = (
                    np.concatenate([getattr(part, name)[keep] for part, keep in alike])
                    for name in ("rows", "models", "picks", "merit")
                )
                if len(rows):
                    yield ShapeSets(rows, models, picks, self._penalty(count), merit)

    def _penalty(self, count: int) -> float:
        first, each = constants.SHAPE_PENALTY
        each += 2 * np.log(len(self.curves.shapes))
        return float((first + count * each) * self.factor)

    def _suspects(self) -> Array:
        """The series in which one shape nearly repays its penalty under a near model.

        A shape that would let a far worse model win shows under a near one too.
        """
        curves, deviance = self.curves, self.curves.deviance(self.total.T).T
        base = deviance.min(axis=0)
        limit = base + constants.SEARCH_SLACK - self._penalty(1)
        # The gain that each model needs for that, as (models, series).
        needed = -self.total * np.expm1((limit - deviance) / len(curves.transformed))
        near, found = deviance < base + constants.SEARCH_NEAR, np.zeros(len(base), bool)
        # Under the likeliest model most suspects show, and then need no other.
        for model in np.argsort(deviance.sum(axis=1)).tolist():
            rows = np.flatnonzero(near[model] & ~found)
            rest = self._rest(
                self.coefficients[rows], self.loadings[model, rows], model
            )
            scale = curves.scales[model].astype(np.float32)
            for batch in chunks(np.arange(len(rows)), len(scale)):
                products = (
                    rest[batch[0] : batch[-1] + 1].astype(np.float32) @ curves.single
                )
                products *= scale
                gain = np.abs(products, out=products).max(axis=1) ** 2
                found[rows[batch]] = gain > needed[model, rows[batch]]
        return np.flatnonzero(found)

    def _rest(self, coefficients: Array, loadings: Array, models: int | slice) -> Array:
        """Coefficients less their quadratic, whitened twice, as ([models,] series, any)."""
        out = self.curves.whitening[models, None] ** 2 * coefficients
        out -= loadings @ self.curves.smooth[models, : loadings.shape[-1]]
        return out

    def _products(self, coefficients: Array, dtype: type) -> Array:
        """Those of curves with the unit shapes, as (curves, models, shapes)."""
        curves, n_terms = self.curves, self.loadings.shape[2]
        loadings = coefficients @ curves.smooth[:, :n_terms].swapaxes(1, 2)
        rest = self._rest(coefficients, loadings, slice(None)).swapaxes(0, 1)
        rest = rest.reshape(-1, rest.shape[2])
        shapes = curves.single if dtype is np.float32 else curves.transformed
        out: Array = rest.astype(dtype, copy=False) @ shapes
        out = out.reshape(len(coefficients), *curves.scales.shape)
        out *= curves.scales.astype(dtype)
        return out

    def _table(self) -> tuple[Array, Array] | None:
        """Room for :meth:`_overlaps` of every shape, and which of them are filled in."""
        n_models, n_shapes = self.curves.scales.shape
        if 4 * n_models * n_shapes**2 > _TABLE_BYTES:
            return None
        return _TABLES.get(
            f"{self.curves.transformed.shape} {self.loadings.shape[2]}",
            lambda: (
                np.empty((n_shapes, n_models, n_shapes), np.float32),
                np.zeros(n_shapes, bool),
            ),
        )

    def _overlaps(
        self, picks: Array, dtype: type, table: tuple[Array, Array] | None = None
    ) -> Array:
        """The products of some unit shapes with all, as (picks, models, shapes)."""
        if table is None:
            picks, position = np.unique(picks, return_inverse=True)
            out = self._products(self.curves.transformed.T[picks], dtype)
            out *= self.curves.scales.T[picks, :, None]
            return out[position]
        overlaps, known = table
        if len(new := picks[~known[picks]]):
            overlaps[new] = self._overlaps(new, dtype)
            known[new] = True
        return overlaps[picks]

    def _select(
        self,
        rows: Array,
        best: Array,
        dtype: type,
        table: tuple[Array, Array] | None,
        imprecise: Array,
    ) -> list[ShapeSets]:
        """Add the shape that helps most, for as long as its gain may exceed its penalty.

        Series for which single precision does not suffice are marked in ``imprecise``.
        """
        curves, total = self.curves, self.total.T[rows]
        base, found = curves.deviance(total).min(axis=1), []
        products = self._products(self.coefficients[rows], dtype)
        gains = np.square(products)
        lengths: Array = np.ones((len(rows), 1, 1), dtype)
        picks, earlier = np.empty((len(rows), 0), np.intp), list[Array]()
        last = min(
            _MAX_SHAPES, (len(curves.transformed) - 2 - self.loadings.shape[2]) // 4
        )
        for count in range(1, last + 1):
            each = np.arange(len(rows))
            penalty = self._penalty(count)
            places = gains.argmax(2)
            left = total - gains[each[:, None], np.arange(total.shape[1]), places]
            criteria = curves.deviance(np.maximum(left, 1e-12 * total)) + penalty
            models, criterion = criteria.argmin(axis=1), criteria.min(axis=1)
            picks = np.column_stack([picks, places[each, models]])
            promising = criterion < best + constants.SEARCH_SLACK
            merit = (base - criterion)[promising]
            found.append(
                ShapeSets(
                    rows[promising], models[promising], picks[promising], penalty, merit
                )
            )

            # Several steps can hide each other, by making the noise look slow.
            promising = (curves.shapes[picks[:, -1], 0] == STEP) | (criterion <= base)
            promising &= criterion <= best + constants.SEARCH_PATIENCE
            if dtype is np.float32:
                imprecise[rows] = (left < _SINGLE_SHARE * self.total.T[rows]).any(
                    axis=1
                )
                promising &= ~imprecise[rows]
            if count == last or not promising.any():
                break
            best = np.minimum(best, criterion)
            if not promising.all():
                state = rows, best, base, total, picks, products, lengths, *earlier
                rows, best, base, total, picks, products, lengths, *earlier = (
                    part[promising] for part in state
                )
            at = (np.arange(len(rows)), slice(None), picks[:, -1])
            gains = gains[: len(rows)]
            new = self._overlaps(picks[:, -1], dtype, table)
            for before in earlier:
                new -= np.multiply(before, before[at][..., None], out=gains)
            inverse = new[at].clip(1e-6) ** -0.5
            new *= inverse[..., None]
            loading = products[at] * inverse
            total = np.maximum(total - np.square(loading, dtype=float), 1e-14 * total)
            products -= np.multiply(new, loading[..., None], out=gains)
            lengths = lengths - np.square(new, out=gains)
            # A shape that the others nearly explain must not win by rounding error.
            lengths.clip(1e-3, 1, out=lengths)
            np.divide(np.square(products, out=gains), lengths, out=gains)
            earlier.append(new)
        return found
