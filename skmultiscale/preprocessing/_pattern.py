"""Fit the terms of cycles by least squares, together with a smooth trend."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._regression.bases import splines
from .._regression.least_squares import gram_matrix, solve_normal_equations
from .._utils.typing import Array
from ._cycles import USUAL_HARMONICS, Cycle, bins, row_blocks

_HARMONICS = (1, 2, 3, 4, 6, 8, USUAL_HARMONICS, 18, 25)
#: A curve is taken as unseen where three neighbours of this many parts have no value.
N_PARTS = 24
#: Each term fitted takes one value's noise from the fast fluctuations, by which tests
#: judge the slow ones. With this many values a term, that does not matter.
_PLENTY = 40
#: A cycle of more steps than this is a curve.
_MAX_LEVELS = 2000


def with_harmonics(cycle: Cycle, harmonics: int | str, regular: bool) -> Cycle:
    """The cycle with the given number of harmonics, or the most that "auto" may use."""
    most = cycle.most_harmonics if regular else _HARMONICS[-1]
    if isinstance(harmonics, str):
        # Far more than ordinary records need would only cost memory in long ones.
        count = _HARMONICS[-1] if cycle.period < 400 else USUAL_HARMONICS
        if not cycle.is_smooth and (
            cycle.period <= _MAX_LEVELS or cycle.unit == "weekday"
        ):
            return cycle
        return replace(cycle, harmonics=max(min(count, most), 1))
    if cycle.unit == "weekday" or (
        regular and harmonics > most and not cycle.is_smooth
    ):
        return cycle
    return replace(
        cycle, harmonics=max(min(harmonics, most) if regular else harmonics, 1)
    )


def seen_parts(phase: Array) -> Array:
    """Which of the ``N_PARTS`` of a cycle the phases cover."""
    empty = np.bincount(bins(phase, N_PARTS), minlength=N_PARTS) == 0
    inner = empty & np.roll(empty, 1) & np.roll(empty, -1)
    return ~(inner | np.roll(inner, 1) | np.roll(inner, -1))


class PatternFit:
    """Least squares for series that are observed at the same ``steps``."""

    def __init__(
        self, steps: Array, cycles: list[Cycle], phases: list[Array], regular: bool
    ) -> None:
        self.cycles, self.phases, self.regular = cycles, phases, regular
        self.whole = [bool(seen_parts(phase).all()) for phase in phases]
        span, longest = steps[-1] - steps[0], cycles[0].period
        most = 300 if regular else min(max(len(steps) // 12, 1), 300)
        n_pieces = int(np.clip(span / (3 * longest), 1, most))
        degree = 3 if span >= 3 * longest else 2
        self.spline = splines(steps, n_pieces, degree)
        self.bounds = np.cumsum([0, *(cycle.n_terms for cycle in cycles)])
        self._first = self._design(row_blocks(len(steps))[0])
        self.gram: Array = np.zeros((self._first.shape[1],) * 2)
        self.sums = np.zeros(len(self.gram))
        for _, design in self._designs():
            self.gram += gram_matrix(design)
            self.sums += design.sum(axis=0)

    def _design(self, rows: slice) -> sparse.csr_array:
        pairs = zip(self.cycles, self.phases, strict=True)
        parts = [cycle.design(phase[rows]) for cycle, phase in pairs]
        return sparse.hstack([*parts, self.spline[rows]], format="csr")

    def _designs(self) -> Iterator[tuple[slice, sparse.csr_array]]:
        """The design by blocks of rows. Only the first is kept: most records need no other."""
        for rows in row_blocks(self.spline.shape[0]):
            yield rows, self._design(rows) if rows.start else self._first

    def solve(self, values: Array, choose: bool) -> tuple[Array, Array, Array]:
        """The cycles' coefficients, what to subtract to keep the level, and the residuals.

        With ``choose``, each series uses only as many harmonics as suit it.
        """
        moments = np.sum([d.T @ values[rows] for rows, d in self._designs()], axis=0)
        used = np.ones(moments.shape, bool)
        for k, cycle in enumerate(self.cycles):
            if choose and cycle.is_smooth:
                counts = self._choose(k, moments, (values**2).sum(axis=0))
                used[self.bounds[k] : self.bounds[k + 1]] = (
                    self._orders(k)[:, None] <= counts
                )
        solution = np.zeros(moments.shape)
        for kept in np.unique(used, axis=1).T if not used.all() else used.T[:1]:
            cells = np.ix_(kept, (used == kept[:, None]).all(axis=0))
            solution[cells] = self._least_squares(kept, moments[cells])[0]
        residuals = values - np.vstack([d @ solution for _, d in self._designs()])
        effects = solution[: self.bounds[-1]]
        level = np.zeros(values.shape[1])
        for k, cycle in enumerate(self.cycles):
            terms = slice(self.bounds[k], self.bounds[k + 1])
            effect, sums = effects[terms], self.sums[terms]
            if not cycle.is_smooth:
                seen = sums > 0
                effect -= effect[seen].mean(axis=0)
                effect[~seen] = np.nan
            elif not self.whole[k]:
                # Its mean over the whole cycle is unknown, so the record keeps its own.
                level += sums @ effect / len(values)
        return effects, level, residuals

    def _orders(self, k: int) -> Array:
        return np.tile(np.arange(1, self.cycles[k].n_terms // 2 + 1), 2)

    def _least_squares(self, kept: Array, moments: Array) -> tuple[Array, int]:
        return solve_normal_equations(self.gram[np.ix_(kept, kept)], moments)

    def _choose(self, k: int, moments: Array, squares: Array) -> Array:
        """Each series' number of harmonics in cycle ``k``, by penalised likelihood."""
        n, orders = self.spline.shape[0], self._orders(k)
        counts = np.unique(np.minimum(_HARMONICS, orders.max()))
        cycle = self.cycles[k]
        plenty = self.whole[k] and n >= _PLENTY * 2 * USUAL_HARMONICS
        if self.regular and (plenty or cycle.period < USUAL_HARMONICS):
            # Too many cost little here, and too few would leave a cycle behind.
            counts = counts[counts >= min(USUAL_HARMONICS, orders.max())]
        if len(counts) == 1:
            return counts
        scores = np.full((len(counts), len(squares)), np.inf)
        for i, count in enumerate(counts):
            kept = np.ones(len(moments), bool)
            kept[self.bounds[k] : self.bounds[k + 1]] = orders <= count
            solution, rank = self._least_squares(kept, moments[kept])
            if i and rank > n / 2:
                break
            rest = np.maximum(
                squares - (solution * moments[kept]).sum(axis=0), 1e-13 * squares
            )
            # Akaike's penalty for small samples, and Schwarz's beyond the usual number.
            penalty = 2 * rank * n / max(n - rank - 1, 1)
            penalty += 2 * max(count - USUAL_HARMONICS, 0) * (np.log(n) - 2)
            scores[i] = n * np.log(rest.clip(1e-300)) + penalty
        return counts[scores.argmin(axis=0)]
