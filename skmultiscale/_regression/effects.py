"""Seasons and covariates, fitted beside the trend by generalised least squares.

The noise is not known yet, so each series takes the likeliest of a few working
models. Persistent ones stand in for any trend that the free terms miss.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtr, fdtrc

from .. import _constants as constants
from .._family import NoiseModels
from .._utils.typing import Array
from .whitening import CHUNK_VALUES, Whitener


def independent(columns: Array, tolerance: float = 1e-8) -> Array:
    """Which columns are no combination of those before them, for each matrix of a stack."""
    gram = np.moveaxis(columns.swapaxes(-1, -2) @ columns, (-2, -1), (0, 1)).copy()
    lengths = np.einsum("jj...->j...", gram)
    # A harmonic that vanishes at every time has the length of its rounding errors.
    least = tolerance * np.maximum(lengths, 1e-6 * lengths[0])
    for j in range(len(gram)):
        row = gram[j, j + 1 :]
        pivot = np.where(gram[j, j] > least[j], gram[j, j], np.inf)
        gram[j + 1 :, j + 1 :] -= row[:, None] * (row / pivot)
    return np.moveaxis(np.einsum("jj...->j...", gram) > least, 0, -1)


def row_products(rows: Array, matrices: Array) -> Array:
    """Each row times its matrix, of which there is one for each row, or one for all."""
    stacked = rows.reshape(*rows.shape[:-2], matrices.shape[-3], -1, rows.shape[-1])
    return (stacked @ matrices).reshape(*rows.shape[:-1], -1)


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
    """Series in rows on ``terms``, as (designs, terms, times).

    There is one design, with its row of ``times``, for all series or for each.
    """

    def __init__(
        self,
        times: Array,
        terms: Array,
        rows: Array,
        models: NoiseModels,
        variances: Array | None,
        compiled: bool = False,
    ) -> None:
        n_designs, k, n = terms.shape
        self._n_values, self._n_terms = n, k
        gram = np.empty((len(models), n_designs, k, k))
        moments = np.empty((len(models), n_designs, len(rows) // n_designs, k))
        squares = np.empty(moments.shape[:-1])
        #: As (models, designs).
        self._log_weight = np.empty(gram.shape[:2])
        parts = terms.swapaxes(1, 2), rows.reshape(n_designs, -1, n).swapaxes(1, 2)
        both = np.concatenate(parts, axis=2).reshape(n_designs * n, -1).T
        room = max(CHUNK_VALUES // (len(both) * n), 1)
        step = max(room // len(models) // 4, 1)
        for some in (slice(i, i + room) for i in range(0, len(models), room)):
            whitener = Whitener.build(models.take(some), times, variances, compiled)
            logs = np.log(whitener.precision).reshape(-1, n_designs, n).sum(axis=2)
            self._log_weight[some] = models.log_prior[some, None] + logs / 2
            for i in range(0, n_designs, step):
                at, span = (some, slice(i, i + step)), slice(i * n, (i + step) * n)
                white = whitener.during(span).standardised(both[:, span])
                white = white.reshape(*white.shape[:2], -1, n).transpose(1, 2, 0, 3)
                # The first series goes with the terms, since a design often has no other.
                first, others = white[:, :, : k + 1], white[:, :, k + 1 :]
                products = first @ first.swapaxes(2, 3)
                gram[at] = products[..., :k, :k]
                moments[at][:, :, 0] = products[..., k, :k]
                squares[at][..., 0] = products[..., k, k]
                if others.size:
                    moments[at][:, :, 1:] = others @ white[:, :, :k].swapaxes(2, 3)
                    squares[at][..., 1:] = np.einsum("mdst,mdst->mds", others, others)
        # As (models, designs, terms, terms), (models, series, terms) and (models, series).
        self._gram = ridged(gram)
        self._moments = moments.reshape(len(models), -1, k)
        self._squares = squares.reshape(len(models), -1)

    def _block(self, used: Array, models: Array, designs: Array) -> Array:
        """The products of some terms, for models and designs that broadcast."""
        cells = (used[:, None] * self._n_terms + used).ravel()
        which = models * self._gram.shape[1] + designs % self._gram.shape[1]
        block = self._gram.ravel().take(which[..., None] * self._n_terms**2 + cells)
        return block.reshape(*which.shape, len(used), len(used))

    def _scores(self, used: Array, series: Array) -> tuple[Array, Array]:
        """Under every model, the Cholesky factors of some terms, and what each term adds."""
        designs = series[: self._gram.shape[1]]
        models = np.arange(len(self._gram))[:, None]
        roots = np.linalg.cholesky(self._block(used, models, designs))
        return roots, _substituted(roots, self._moments[:, series[:, None], used])

    def _fit(self, roots: Array, scores: Array, series: Array) -> tuple[Array, Array]:
        """Residual variances and the restricted log posterior, as (models, series)."""
        dof, squares = self._n_values - scores.shape[2], self._squares[:, series]
        left = squares - np.einsum("msk,msk->ms", scores, scores)
        variance = np.maximum(left, 1e-14 * squares + 1e-300) / dof
        n_designs = self._gram.shape[1]
        fixed = self._log_weight[:, series[:n_designs] % n_designs]
        fixed = fixed - np.log(np.einsum("mdkk->mdk", roots)).sum(axis=2)
        return variance, fixed - dof * np.log(variance) / 2

    def solve(self, used: Array, series: Array) -> Solution:
        """Fit some series on the terms with these positions."""
        roots, scores = self._scores(used, series)
        variance, log_posterior = self._fit(roots, scores, series)
        inverses = np.linalg.inv(roots)
        coef, model = row_products(scores, inverses), log_posterior.argmax(axis=0)
        weights = np.exp(log_posterior - log_posterior.max(axis=0))
        best = coef[model, np.arange(len(series))]
        squares = (inverses**2).sum(axis=2) * variance[..., None] + (coef - best) ** 2
        errors = np.einsum("ms,msk->sk", weights / weights.sum(axis=0), squares)
        return Solution(model, best, np.sqrt(errors))

    def covariances(self, used: Array, models: Array, series: Array) -> Array:
        """Those of some terms' coefficients in noise of unit variance, one for each series."""
        return np.linalg.inv(self._block(used, models, series))

    def _explained(
        self, before: Array, blocks: list[Array], models: Array | None
    ) -> Array:
        """The sum of squares that each block adds to the terms before it.

        As (blocks, series) for a model for each series, and else as (blocks, models, series).
        """
        order, series = (
            np.concatenate([before, *blocks]),
            np.arange(self._squares.shape[1]),
        )
        if models is None:
            scores = self._scores(order, series)[1]
        else:
            roots = np.linalg.cholesky(self._block(order, models, series))
            scores = _substituted(roots, self._moments[models, series][:, order])
        starts = np.cumsum([len(block) for block in [before, *blocks[:-1]]])
        return np.add.reduceat(np.moveaxis(scores, -1, 0) ** 2, starts)

    def select(self, groups: list[list[Array]], removable: list[bool]) -> Array:
        """How many leading blocks of terms each series needs of each group, as (groups, series).

        A group, such as a cycle with its harmonics, is used if some leading blocks explain
        more than chance does. A ``removable`` one is also used if they explain far less:
        it was then removed beforehand, and has cost its degrees of freedom all the same.
        Any other holds the changes of the group before it.
        """
        every, series = np.arange(self._n_terms), np.arange(self._squares.shape[1])
        variance, log_posterior = self._fit(*self._scores(every, series), series)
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
            # The sums of squares of each block and of all up to it, in residual variances.
            single = self._explained(others, blocks, best) / variance[best, series]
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
                left = self._explained(fixed, blocks, None).cumsum(axis=0)
                absent |= (left < 1e-6 * variance).any(axis=1)
                counts[g] = np.maximum(counts[g], (absent * number).max(axis=0))
        return counts


def _substituted(roots: Array, rows: Array) -> Array:
    """Solve lower triangular systems, one for each row of right-hand sides or one for all."""
    out = rows.reshape(*roots.shape[:-2], -1, rows.shape[-1]).copy()
    for j in range(out.shape[-1]):
        out[..., j] -= np.einsum("...sk,...k->...s", out[..., :j], roots[..., j, :j])
        out[..., j] /= roots[..., j, j, None]
    return out.reshape(rows.shape)
