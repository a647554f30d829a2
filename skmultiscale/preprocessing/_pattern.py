"""Fit the terms of cycles by least squares, together with a smooth trend."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._regression.bases import splines
from .._regression.least_squares import gram_matrix, solve_normal_equations
from .._utils.typing import Array
from ._cycles import USUAL_HARMONICS, Cycle, bins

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
        self.cycles, self.regular = cycles, regular
        self.designs = [
            c.design(phase) for c, phase in zip(cycles, phases, strict=True)
        ]
        self.whole = [bool(seen_parts(phase).all()) for phase in phases]
        span, longest = steps[-1] - steps[0], cycles[0].period
        most = 300 if regular else min(max(len(steps) // 12, 1), 300)
        n_pieces = int(np.clip(span / (3 * longest), 1, most))
        degree = 3 if span >= 3 * longest else 2
        spline = splines(steps, n_pieces, degree)
        self.design = sparse.hstack([*self.designs, spline], format="csr")
        self.gram = gram_matrix(self.design)
        self.bounds = np.cumsum([0, *(cycle.n_terms for cycle in cycles)])

    def solve(self, values: Array, choose: bool) -> tuple[Array, Array, Array]:
        """The cycles' coefficients, what to subtract to keep the level, and the residuals.

        With ``choose``, each series uses only as many harmonics as suit it.
        """
        moments = self.design.T @ values
        used = np.ones(moments.shape, bool)
        for k, cycle in enumerate(self.cycles):
            if choose and cycle.is_smooth:
                counts = self._choose(k, moments, (values**2).sum(axis=0))
                used[self.bounds[k] : self.bounds[k + 1]] = (
                    self._orders(k)[:, None] <= counts
                )
        solution = np.zeros(moments.shape)
        for kept in np.unique(used, axis=1).T if not used.all() else used.T[:1]:
            own = np.ix_(kept, (used == kept[:, None]).all(axis=0))
            solution[own] = self._least_squares(kept, moments[own])[0]
        residuals = values - self.design @ solution
        effects = solution[: self.bounds[-1]]
        level = np.zeros(values.shape[1])
        for k, (cycle, design) in enumerate(
            zip(self.cycles, self.designs, strict=True)
        ):
            effect = effects[self.bounds[k] : self.bounds[k + 1]]
            if not cycle.is_smooth:
                seen = design.sum(axis=0) > 0
                effect -= effect[seen].mean(axis=0)
                effect[~seen] = np.nan
            elif not self.whole[k]:
                # Its mean over the whole cycle is unknown, so the record keeps its own.
                level += design.mean(axis=0) @ effect
        return effects, level, residuals

    def _orders(self, k: int) -> Array:
        return np.tile(np.arange(1, self.cycles[k].n_terms // 2 + 1), 2)

    def _least_squares(self, kept: Array, moments: Array) -> tuple[Array, int]:
        return solve_normal_equations(self.gram[np.ix_(kept, kept)], moments)

    def _choose(self, k: int, moments: Array, squares: Array) -> Array:
        """Each series' number of harmonics in cycle ``k``, by penalised likelihood."""
        n, orders = self.design.shape[0], self._orders(k)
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
