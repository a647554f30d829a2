"""Seasons and covariates, fitted beside the trend by generalised least squares.

The noise is not known yet, so each series takes the likeliest of a few working
models. Persistent ones stand in for any trend that the free terms miss.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import fdtr, fdtrc

from .. import _constants as constants
from .._family import NoiseModels
from .._utils.typing import Array
from .whitening import CHUNK_VALUES, Whitener


def independent(columns: Array, tolerance: float = 1e-8) -> Array:
    """Which columns are no combination of those before them."""
    gram = columns.T @ columns
    lengths, kept = np.diag(gram).copy(), np.zeros(len(gram), bool)
    for j in range(len(gram)):
        # A harmonic that vanishes at every time has the length of its rounding errors.
        if gram[j, j] > tolerance * max(lengths[j], 1e-6 * lengths[0]):
            kept[j] = True
            gram = gram - np.outer(gram[j], gram[j] / gram[j, j])
    return kept


def ridged(gram: Array) -> Array:
    """Gram matrices that stay positive definite in spite of rounding."""
    return gram * (1 + 1e-12 * np.eye(gram.shape[-1]))


@dataclass(frozen=True)
class Solution:
    """The fit of some series with the same terms; arrays are (series, ...)."""

    #: The likeliest working model, and the coefficients under it.
    model: Array
    coef: Array
    #: Their standard errors, with the uncertainty about the model.
    errors: Array


class EffectRegression:
    """Series in rows, at the same times, on ``terms`` as (terms, times)."""

    def __init__(
        self,
        times: Array,
        terms: Array,
        rows: Array,
        models: NoiseModels,
        variances: Array | None,
    ) -> None:
        self._n_values, self._n_terms = len(times), len(terms)
        size = max(CHUNK_VALUES // ((len(terms) + len(rows)) * len(times)), 1)
        both, parts = np.vstack([terms, rows]), []
        for start in range(0, len(models), size):
            grid = models.take(slice(start, start + size))
            whitener = Whitener.build(grid, times, variances)
            white = whitener.innovations(both)
            white *= np.sqrt(whitener.precision)
            x, y = np.split(white.swapaxes(0, 1), [len(terms)], axis=1)
            log_weight = grid.log_prior + np.log(whitener.precision).sum(axis=1) / 2
            products = (
                x @ x.swapaxes(1, 2),
                x @ y.swapaxes(1, 2),
                np.einsum("mst,mst->ms", y, y),
            )
            parts.append((*products, log_weight))
        # As (models, terms, terms), (models, terms, series), (models, series) and (models,).
        self._gram, self._moments, self._squares, self._log_weight = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self._gram = ridged(self._gram)

    def _fit(self, used: Array, series: Array) -> tuple[Array, Array, Array, Array]:
        """Covariances, coefficients, residual variances and the restricted log posterior."""
        gram, dof = self._gram[:, used[:, None], used], self._n_values - len(used)
        covariances = np.linalg.inv(gram)
        moments = self._moments[:, used[:, None], series]
        coef, squares = covariances @ moments, self._squares[:, series]
        variance = (
            np.maximum(squares - (coef * moments).sum(axis=1), 1e-14 * squares + 1e-300)
            / dof
        )
        fixed = self._log_weight - np.linalg.slogdet(gram)[1] / 2
        return covariances, coef, variance, fixed[:, None] - dof * np.log(variance) / 2

    def solve(self, used: Array, series: Array) -> Solution:
        """Fit some series on the terms with these positions."""
        covariances, coef, variance, log_posterior = self._fit(used, series)
        model = log_posterior.argmax(axis=0)
        weights = np.exp(log_posterior - log_posterior.max(axis=0))
        best = coef[model, :, np.arange(len(series))]
        squares = (
            np.einsum("mkk->mk", covariances)[..., None] * variance[:, None]
            + (coef - best.T) ** 2
        )
        errors = np.sqrt(
            np.einsum("ms,mks->sk", weights / weights.sum(axis=0), squares)
        )
        return Solution(model, best, errors)

    def covariance(self, used: Array, model: int) -> Array:
        """That of the coefficients of some terms, in noise of unit variance."""
        return np.linalg.inv(self._gram[model][np.ix_(used, used)])

    def _explained(
        self, model: int, before: Array, blocks: list[Array], series: Array
    ) -> Array:
        """The sum of squares that each block adds to the terms before it, as (blocks, series)."""
        order = np.concatenate([before, *blocks])
        root = np.linalg.cholesky(self._gram[model][np.ix_(order, order)])
        moments = self._moments[model][np.ix_(order, series)]
        scores = solve_triangular(root, moments, lower=True, check_finite=False)
        return np.add.reduceat(
            scores**2, np.cumsum([len(block) for block in [before, *blocks[:-1]]])
        )

    def select(self, groups: list[list[Array]], removable: list[bool]) -> Array:
        """How many leading blocks of terms each series needs of each group, as (groups, series).

        A group, such as a cycle with its harmonics, is used if some leading blocks explain
        more than chance does. A ``removable`` one is also used if they explain far less:
        it was then removed beforehand, and has cost its degrees of freedom all the same.
        Any other holds the changes of the group before it.
        """
        every, series = np.arange(self._n_terms), np.arange(self._squares.shape[1])
        _, _, variance, log_posterior = self._fit(every, series)
        best, dof = log_posterior.argmax(axis=0), self._n_values - self._n_terms
        counts = np.zeros((len(groups), len(series)), np.intp)
        fixed = np.setdiff1d(
            every, [term for blocks in groups for block in blocks for term in block]
        )
        for g, blocks in enumerate(groups):
            if not blocks:
                continue
            terms = np.concatenate(blocks)
            sizes = np.array([len(block) for block in blocks])[:, None]
            # Over part of the times, a cycle's changes could stand in for the cycle itself.
            changes = (
                [block for block in groups[g + 1] if not removable[g + 1]]
                if g + 1 < len(groups)
                else []
            )
            others = np.delete(every, np.concatenate([terms, *changes]))
            single = np.empty((len(blocks), len(series)))
            for model in np.unique(best):
                single[:, best == model] = self._explained(
                    model, others, blocks, best == model
                )
            # The sums of squares of each block and of all up to it, in residual variances.
            single /= variance[best, series]
            total, n_terms = single.cumsum(axis=0), sizes.cumsum(axis=0)
            number = np.arange(1, len(blocks) + 1)[:, None]
            level = constants.CYCLE_LEVEL
            # Most cycles lie in their first harmonics, so those get most of the level.
            shares = 1 / number / np.sum(1 / number)
            present = (fdtrc(n_terms, dof, total / n_terms) < level * shares).any(
                axis=0
            )
            criterion = total - constants.HARMONIC_PENALTY * n_terms
            counts[g] = present * (1 + criterion.argmax(axis=0))
            if removable[g]:
                absent = fdtr(n_terms, dof, total / n_terms) < level / len(blocks)
                absent &= single < sizes  # The last block counted is itself too weak.
                # If that was under one of the working models, nothing is left under it.
                for model in range(len(variance)):
                    left = self._explained(model, fixed, blocks, series).cumsum(axis=0)
                    absent |= left < 1e-6 * variance[model]
                counts[g] = np.maximum(counts[g], (absent * number).max(axis=0))
        return counts
