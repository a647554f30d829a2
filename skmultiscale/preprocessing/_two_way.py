"""Least squares and Poisson regression with an effect for each time and each site.

With W the (times, sites) matrix of weights and D its row or column sums, the normal equations
have the matrix [[D_time, W], [W', D_site]]. The factor with more levels is eliminated, so only
a square matrix for the other is dense.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.sparse.csgraph import connected_components

from .._utils.typing import Array

_BLOCK_VALUES = 2**21
#: A multiplication in a sparse product costs about as much as this many in a dense one.
_SPARSE_COST = 100
_MAX_STEPS = 100


@dataclass(frozen=True)
class Cells:
    """One value for each observed pair of a time and a site."""

    values: Array
    time: Array
    site: Array

    @classmethod
    def of_means(cls, values: Array, time: Array, site: Array) -> "Cells":
        """The mean of the samples in each cell."""
        n_sites = site.max(initial=0) + 1
        codes, cell = np.unique(time * n_sites + site, return_inverse=True)
        means = np.bincount(cell, values) / np.bincount(cell)
        return cls(means, *np.divmod(codes, n_sites))

    def renumbered(self, kept: Array) -> tuple["Cells", Array, Array]:
        """Some of the cells, with no unused time or site; and the former numbers of those."""
        times, time = np.unique(self.time[kept], return_inverse=True)
        sites, site = np.unique(self.site[kept], return_inverse=True)
        return Cells(self.values[kept], time, site), times, sites

    def groups(self, positive: Array) -> Array:
        """A label for each site, the same for those whose effects can be compared.

        A zero count bounds a site's level from one side only, so it is a one-way link. The
        Poisson likelihood has a maximum just if each site can be reached from every other.
        """
        n_sites = self.site.max() + 1
        time, size = self.time + n_sites, n_sites + self.time.max() + 1
        ends = np.r_[self.site, time[positive]], np.r_[time, self.site[positive]]
        links = sparse.csr_matrix((np.ones(len(ends[0]), bool), ends), (size, size))
        return connected_components(links, connection="strong")[1][:n_sites]


class NormalEquations:
    """The factorised normal equations of connected cells with positive weights."""

    def __init__(self, cells: Cells, weights: Array) -> None:
        self.by_time = np.bincount(cells.time, weights)
        by_site = np.bincount(cells.site, weights)
        #: The rows are eliminated. They are the times, unless there are more sites.
        self.order = slice(None, None, 1 if len(self.by_time) >= len(by_site) else -1)
        row, column = (cells.time, cells.site)[self.order]
        self.roots = (np.sqrt(self.by_time), np.sqrt(by_site))[self.order]
        # B = D_row^(-1/2) W D_column^(-1/2), as (rows, columns).
        scaled = weights / self.roots[0][row] / self.roots[1][column]
        self.B = B = sparse.csr_array((scaled, (row, column)))
        # I - B'B is singular along u, as a constant can move between the two sets of
        # effects. Adding u u' makes the weighted mean of the columns' effects zero.
        u = self.roots[1] / np.sqrt(by_site.sum())
        matrix = np.outer(u, u)
        matrix[np.diag_indices(len(u))] += 1
        products = np.square(np.diff(B.indptr), dtype=float).sum()
        if _SPARSE_COST * products < B.shape[0] * len(u) ** 2:
            matrix -= (B.T @ B).toarray()
        else:
            for block in self._blocks():
                matrix -= block.T @ block
        self.lower = cholesky(matrix.T, lower=True, overwrite_a=True)

    def _blocks(self) -> Iterator[Array]:
        size = _BLOCK_VALUES // self.B.shape[1]
        for start in range(0, self.B.shape[0], size):
            yield self.B[start : start + size].toarray()

    def solve(self, by_time: Array, by_site: Array) -> tuple[Array, ...]:
        """Time and site effects, for a right-hand side whose two parts have the same sum."""
        rows, columns = (by_time, by_site)[self.order]
        rows, columns = rows / self.roots[0], columns / self.roots[1]
        columns = cho_solve((self.lower, True), columns - self.B.T @ rows)
        rows = rows - self.B @ columns
        return (rows / self.roots[0], columns / self.roots[1])[self.order]

    def variances(self) -> Array:
        """That of each time effect plus the weighted mean site effect, for unit dispersion."""
        inverse = solve_triangular(self.lower, np.eye(len(self.lower)), lower=True)
        if self.order.step < 0:
            return np.einsum("ij,ij->j", inverse, inverse) / self.by_time
        # (1 + |L^-1 b|^2) / D_time - 1 / sum(W), for each row b of B.
        squares = [np.square(b @ inverse.T).sum(axis=1) for b in self._blocks()]
        return (1 + np.concatenate(squares)) / self.by_time - 1 / self.by_time.sum()

    def linking_variance(self, contrast: Array) -> float:
        """What the errors of the site effects add to the variance of a contrast of times."""
        n_sites = len(self.roots[self.order][1])
        effects = self.solve(contrast, np.zeros(n_sites))[0]
        return max(float(contrast @ (effects - contrast / self.by_time)), 0.0)


def fit_linear(cells: Cells) -> tuple[Array, Array, NormalEquations]:
    """The site effects, with a mean of zero over the cells; the residuals; the equations."""
    y, time, site = cells.values - cells.values.mean(), cells.time, cells.site
    equations = NormalEquations(cells, np.ones(len(y)))
    times, sites = equations.solve(np.bincount(time, y), np.bincount(site, y))
    return sites - sites[site].mean(), y - times[time] - sites[site], equations


def fit_poisson(cells: Cells) -> tuple[Array, Array, NormalEquations]:
    """The sites' means at the first time; the Pearson residuals; the last equations."""
    y, time, site = cells.values, cells.time, cells.site
    by_time, by_site = np.bincount(time, y), np.bincount(site, y)
    times = np.ones(len(by_time))
    # Proportional fitting is cheap, but slow along a chain of sites.
    for _ in range(10):
        sites = by_site / np.bincount(site, times[time])
        times = by_time / np.bincount(time, sites[site])
    for _ in range(_MAX_STEPS):
        mean = times[time] * sites[site]
        equations, residuals = NormalEquations(cells, mean), y - mean
        steps = equations.solve(*(np.bincount(k, residuals) for k in (time, site)))
        largest = np.abs(steps[0][time] + steps[1][site]).max() + 1e-300
        # Newton's step, shortened so that the likelihood always rises.
        share = np.log1p(largest) / largest
        times = times * np.exp(share * steps[0])
        sites = sites * np.exp(share * steps[1])
        if largest < 1e-7:
            mean = times[time] * sites[site]
            return sites * times[0], (y - mean) / np.sqrt(mean), equations
    raise np.linalg.LinAlgError("Newton's method did not converge")
