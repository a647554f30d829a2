"""Find the trend that would otherwise pass for noise.

A quadratic is always removed. Cosines, or a few steps, ramps, kinks and bumps, are selected
by penalised likelihood. These terms serve only to estimate the noise.
Series lie in rows here, without gaps, and have a row of times each or one for all.

This search shares its curves and least squares with that in ``_regression``, but not its
loop. It runs on every series of every fit, so it works on many series at once, in the cosine
domain, where each noise model whitens by a diagonal. It dates and tests nothing. The other
search must do both, and pays for its exact whitening with one series at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ... import _constants as constants
from ..._regression.bases import quadratics
from ..._regression.least_squares import weighted_solver
from ..._utils.typing import Array
from .bands import transform
from .dictionary import (
    MAX_BLOCKS,
    MAX_COSINES,
    N_BASE,
    STEP,
    Dictionary,
    dictionary,
    shape_terms,
    smooth_term,
)
from .shapes import ShapeSearch

_MIN_SEARCH = 16


@dataclass(frozen=True)
class FittedCandidates:
    """Trends beyond the quadratic, one entry or row for each."""

    #: The series that it belongs to.
    rows: Array
    residuals: Array
    #: The share of each of the first cosine coefficients that the fit used up.
    leverage: Array
    #: The fall in deviance that would make it as probable as the quadratic.
    penalty: Array
    #: Whether it is made of cosines rather than of shapes.
    smooth: Array
    #: For shapes, how far the deviance plus penalty lies below the quadratic's.
    merit: Array

    @classmethod
    def join(cls, parts: list["FittedCandidates"]) -> "FittedCandidates":
        """Those of all the parts."""
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, fields))

    def best_shapes(self) -> dict[int, Array]:
        """For each series whose shapes beat the quadratic, the residuals from the best set."""
        return {
            int(self.rows[k]): self.residuals[k]
            for k in np.argsort(self.merit, kind="stable")  # The best comes last.
            if self.merit[k] > 0
        }


class TrendSearch:
    """The residuals of each row from a quadratic, and the candidate trends.

    Without ``quadratic``, a constant level takes its place throughout.
    """

    def __init__(
        self,
        values: Array,
        times: Array,
        irregularity: float = 1.0,
        n_cosines: int = MAX_COSINES,
        quadratic: bool = True,
    ) -> None:
        #: A factor on the penalty of shapes: after a long wait, red noise looks like a step.
        self._irregularity = irregularity
        n = times.shape[1]
        self._times, m = times, min(n, MAX_BLOCKS)
        n_base = N_BASE if quadratic else 1
        self._cuts = np.linspace(0, n, m + 1).round().astype(np.intp)
        self._ranks = (np.arange(n) + 0.5) / n
        self._curves: Dictionary = dictionary(m, n_base)
        basis = quadratics(times) if quadratic else np.full((*times.shape, 1), n**-0.5)
        self._quadratic = np.ascontiguousarray(basis.swapaxes(1, 2))
        self._values = values - (values[:, None] @ basis @ self._quadratic)[:, 0]
        #: Each row is searched at a scale near one, which single precision can hold.
        self._unit = np.abs(self._values).max(axis=1, keepdims=True) + 1e-30
        self._values /= self._unit
        self._coefficients = transform(self._blocks(self._values))

        self._even = np.ptp(np.diff(times), axis=1) == 0

        curves = self._curves
        terms = curves.smooth[:, : n_base + n_cosines]
        # As (terms, models, series).
        loadings = terms.swapaxes(0, 1).reshape(-1, m) @ self._coefficients.T
        loadings = loadings.reshape(terms.shape[1], len(terms), len(values))
        self._loadings = np.ascontiguousarray(loadings[:n_base].transpose(1, 2, 0))
        squares = np.square(loadings, out=loadings)
        whole = curves.whitening**2 @ self._coefficients.T**2
        total = whole - squares[:n_base].sum(axis=0)
        self._total = left = np.maximum(total, 1e-14 * whole) + 1e-60
        #: What each number of cosines leaves, as (counts, models, series). It is scaled
        #: so that the deviance is m times its logarithm.
        self._left = squares[n_base:]
        for square in self._left:
            left = np.subtract(left, square, out=square)
        np.maximum(self._left, 1e-12 * self._total, out=self._left)
        self._left *= np.exp(curves.fixed / m)[:, None]
        deviance = curves.deviance(self._total.T)
        self._base, models = deviance.min(axis=1), deviance.argmin(axis=1)

        solution_of = np.arange(len(models))
        if len(times) == 1:  # Series with the same times and model share a solution.
            models, solution_of = np.unique(models, return_inverse=True)
        design = transform(self._blocks(self._quadratic))
        solver, leverage = weighted_solver(design, curves.whitening[models, None])
        #: As (series, first cosine coefficients).
        self.leverage = leverage[solution_of]
        fitted = self._coefficients[:, None] @ solver[solution_of] @ self._quadratic
        self.residuals = (self._values - fitted[:, 0]) * self._unit

    def candidates(self) -> FittedCandidates:
        """The trends whose gain may exceed their penalty."""
        return self._joined(self._found())

    def shapes(self) -> FittedCandidates:
        """Only those made of shapes, for a search without the quadratic.

        Steps are also searched alone. Otherwise a shift that ends again is first taken
        for a bump, which no further shape can correct.
        """
        m = len(self._cuts) - 1
        factor = m / (m - 2)  # The level and a shape take two degrees of freedom.
        both = self._curves, dictionary(m, 1, only_steps=True)
        return self._joined(
            part for curves in both for part in self._shapes(curves, factor, self._base)
        )

    def _joined(self, found: Iterator[FittedCandidates]) -> FittedCandidates:
        none = np.empty(0)
        empty = FittedCandidates(
            none.astype(np.intp),
            self._values[:0],
            self.leverage[:0],
            none,
            none > 0,
            none,
        )
        return FittedCandidates.join([empty, *found])

    def _found(self) -> Iterator[FittedCandidates]:
        if (m := len(self._cuts) - 1) < _MIN_SEARCH:
            return
        # In a short series a few terms can fit anything.
        factor = 1 + (constants.SHORT_SERIES / m) ** 2
        counts = np.arange(1, len(self._left) + 1)
        penalties = (
            constants.COSINE_PENALTY * factor * counts * m / (m - counts - N_BASE)
        )
        criteria = m * np.log(self._left.min(axis=1)) + penalties[:, None]
        least, chosen = criteria.min(axis=0), criteria.argmin(axis=0)
        chosen[least >= self._base - 1] = -1
        for k in np.unique(chosen[chosen >= 0]).tolist():
            rows = np.flatnonzero(chosen == k)
            models = self._left[k][:, rows].argmin(axis=0)
            no_shapes = np.empty((0, 0, 3))
            yield self._fitted(rows, models, k + 1, no_shapes, penalties[k], 0.0 * rows)
        yield from self._shapes(self._curves, factor, np.minimum(self._base, least))

    def _shapes(
        self, curves: Dictionary, factor: float, best: Array
    ) -> Iterator[FittedCandidates]:
        """``best`` is each row's criterion to beat."""
        m, factor = len(self._cuts) - 1, factor * self._irregularity
        search = ShapeSearch(
            curves, self._coefficients, self._loadings, self._total, factor
        )
        for sets in search.sets(best):
            shapes = curves.shapes[sets.picks.T]
            if m < len(self._ranks):
                for k, series in np.argwhere(shapes[..., 0] == STEP).tolist():
                    shapes[k, series, 1] = self._refined(
                        sets.rows[series], shapes[k, series, 1]
                    )
            yield self._fitted(
                sets.rows, sets.models, 0, shapes, sets.penalty, sets.merit
            )

    def _blocks(self, rows: Array) -> Array:
        if len(self._cuts) > rows.shape[-1]:
            return rows
        return np.add.reduceat(rows, self._cuts[:-1], axis=-1) / np.diff(self._cuts)

    def _refined(self, row: int, centre: float) -> float:
        """The best place among their values for a step between two blocks."""
        n, m = len(self._ranks), len(self._cuts) - 1
        block = round(centre * m)
        low, high = self._cuts[[max(block - 3, 0), min(block + 3, m)]]
        near = self._values[row, low:high]
        before = np.arange(1, len(near))
        sums = np.cumsum(near - near.mean())[:-1]
        return (low + 1 + np.argmax(sums**2 / (before * (len(near) - before)))) / n

    def _clock(self, row: int) -> Array:
        """The share of the values passed, made to run evenly between close times.

        In the plain ranks a steep smooth trend would jump at every gap.
        """
        if self._even[row]:
            return self._ranks
        times = self._times[row]
        reach = min(4, len(times) - 1)
        ends = (
            2 * times[0] - times[reach:0:-1],
            2 * times[-1] - times[::-1][1 : reach + 1],
        )
        padded = np.concatenate([ends[0], times, ends[1]])
        even = uniform_filter1d(padded, 2 * reach + 1)[reach:-reach]
        return np.interp(times, even, self._ranks)

    def _fitted(
        self,
        rows: Array,
        models: Array,
        n_cosines: int,
        shapes: Array,
        penalty: float,
        merit: Array,
    ) -> FittedCandidates:
        """Fit some rows with equally many terms; ``shapes`` is (terms, rows, 3)."""
        time_rows = rows if len(self._times) > 1 else np.zeros(1, np.intp)
        clock = np.array([self._clock(row) for row in time_rows.tolist()])

        def terms() -> Iterator[Array]:
            """One at a time, as the series may be long."""
            yield from self._quadratic[time_rows].swapaxes(0, 1)
            yield from (smooth_term(N_BASE + k, clock) for k in range(n_cosines))
            for shape in shapes:
                u = clock
                if not self._even.all():
                    u = np.where(shape[:, :1] == STEP, self._ranks, clock)
                yield shape_terms(shape, u)

        design = np.broadcast_arrays(*(transform(self._blocks(x)) for x in terms()))
        solvers, leverage = weighted_solver(
            np.stack(design, axis=1), self._curves.whitening[models, None]
        )
        coef = (self._coefficients[rows, None] @ solvers)[:, 0]
        residuals = self._values[rows]
        for sizes, term in zip(coef.T, terms(), strict=True):
            residuals -= sizes[:, None] * term
        residuals *= self._unit[rows]
        penalties = np.full(len(rows), penalty)
        smooth = np.full(len(rows), n_cosines > 0)
        return FittedCandidates(rows, residuals, leverage, penalties, smooth, merit)
