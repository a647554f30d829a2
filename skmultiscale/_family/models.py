"""A noise model is white noise plus damped exponentials, real or complex.

Between two different times a distance d apart, its autocorrelation is
sum(shares * decays ** d). On regular times that is any ARMA(p, p). Its spectrum, and both
solvers, follow from these coefficients.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._utils.typing import Array


@dataclass(frozen=True)
class NoiseModels:
    """Models of unit variance, with their prior weights."""

    #: Complex, as (models, terms). Complex terms come in conjugate pairs, and the terms
    #: that a model does not use come last, as zeros.
    shares: Array
    decays: Array
    log_prior: Array
    #: The time, in steps, that counts as a distance of one.
    spacing: float = 1.0
    #: A conjugate prior on the variance, from a reference: a whitened sum of squares under
    #: each model, in the unit of the data, and its degrees of freedom.
    squares: Array | float = 0.0
    dof: int = 0

    @classmethod
    def red(cls, decays: ArrayLike) -> "NoiseModels":
        """AR(1) models. A decay of zero is white noise."""
        decays = np.array(decays, complex).reshape(-1, 1)
        return cls((decays != 0) + 0j, decays, np.zeros(len(decays)))

    @classmethod
    def arma(cls, ar_roots: Array, ma_roots: Array | None = None) -> "NoiseModels":
        """Each row has distinct autoregressive roots, and no more moving-average ones."""
        roots = ar_roots + 0j
        ma_roots = roots[:, :0] if ma_roots is None else ma_roots
        # The response to a shock is sum(residues * roots ** lag), plus `direct` at lag zero.
        others = 1 - roots[:, None] / roots[..., None] + np.eye(roots.shape[1])
        residues = (1 - ma_roots[:, None] / roots[..., None]).prod(2) / others.prod(2)
        direct = 1 - residues.sum(axis=1, keepdims=True)
        later = (residues[:, None] / (1 - roots[:, None] * roots[..., None])).sum(2)
        terms = residues * (direct + later)
        variance = terms.sum(axis=1, keepdims=True) + direct
        return cls(terms / variance.real, roots, np.zeros(len(roots)))

    @classmethod
    def join(cls, parts: Sequence["NoiseModels"]) -> "NoiseModels":
        """The models of all the parts."""
        n_terms = max(part.shares.shape[1] for part in parts)

        def padded(terms: Array) -> Array:
            return np.pad(terms, ((0, 0), (0, n_terms - terms.shape[1])))

        return cls(
            np.vstack([padded(part.shares) for part in parts]),
            np.vstack([padded(part.decays) for part in parts]),
            np.concatenate([part.log_prior for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.log_prior)

    @property
    def prior(self) -> Array:
        """The prior weights."""
        return np.exp(self.log_prior)

    def take(self, models: Array | slice) -> "NoiseModels":
        """Some of the models."""
        parts = self.shares[models], self.decays[models], self.log_prior[models]
        return NoiseModels(*parts, self.spacing)

    def weighted(self, factors: Array | float) -> "NoiseModels":
        """With the prior weights multiplied."""
        return replace(self, log_prior=self.log_prior + np.log(factors))

    def plus(self, other: "NoiseModels", share: Array) -> "NoiseModels":
        """The sum of each model and its match in ``other``, with this share of the variance."""
        shares = np.hstack(
            [self.shares * share[:, None], other.shares * (1 - share[:, None])]
        )
        decays = np.hstack([self.decays, other.decays]) * (shares != 0)
        order = np.argsort(shares == 0, axis=1, kind="stable")
        order = order[:, : np.count_nonzero(shares, axis=1).max(initial=1)]
        shares, decays = (np.take_along_axis(a, order, 1) for a in (shares, decays))
        return NoiseModels(shares, decays, self.log_prior + other.log_prior)

    def correlations(self, lags: Array) -> Array:
        """At lags in steps, as (models, lags)."""
        decays, columns = np.unique(self.decays.ravel(), return_inverse=True)
        starts = self.decays.shape[1] * np.arange(len(self) + 1)
        shares = sparse.csr_array(
            (self.shares.ravel(), columns, starts), (len(self), len(decays))
        )
        powers = np.exp(np.outer(np.log(decays + 1e-300), lags / self.spacing))
        return np.where(lags > 0, (shares @ powers).real, 1)

    def spectra(self, frequencies: Array) -> Array:
        """On regular times, at radians a spacing, as (models, frequencies)."""
        out, wave = np.ones((len(self), len(frequencies))), np.exp(1j * frequencies)
        for shares, decays in zip(self.shares.T, self.decays.T, strict=True):
            # The sum over the positive lags is a geometric series.
            ratios = np.outer(decays, wave)
            out += 2 * (shares[:, None] * ratios / (1 - ratios)).real
        return out.clip(1e-12)

    @cached_property
    def slowest_decay(self) -> Array:
        """That of any term. An alternating or cyclic term counts by its real part."""
        return self.decays.real.max(axis=1)

    @property
    def timescales(self) -> Array:
        """The correlation time of that term, in steps."""
        return -self.spacing / np.log(self.slowest_decay.clip(0.01))

    @property
    def white(self) -> int:
        """The position of the model that is nearest to white noise."""
        return int(np.abs(self.shares * self.decays).sum(axis=1).argmin())

    @property
    def is_ar1(self) -> Array:
        """Which are plain red, alternating or white noise."""
        return np.isin(self.shares[:, 0], (0, 1)) & ~self.shares[:, 1:].any(axis=1)

    @property
    def is_red(self) -> Array:
        """Which are sums of red and white noise. Only those hold between irregular times."""
        positive = (self.decays == np.abs(self.decays)) & (self.shares.real >= 0)
        return positive.all(axis=1) & (self.shares.real.sum(axis=1) <= 1 + 1e-9)

    def representatives(self, count: int, n_terms: int, span: float) -> "NoiseModels":
        """So many models of at most ``n_terms`` terms, for a method that cannot try all.

        The next is always the one whose prior weight times its squared distance from those
        chosen is largest. The distance is that between log spectra of one mean, over a
        record of ``span`` spacings. Each model then gives its weight to the nearest.
        """
        slow = np.geomspace(0.5 / span, 1, 8, endpoint=False)
        logs = np.log(self.spectra(np.append(slow, np.linspace(1, 3, 8))))
        logs -= logs.mean(axis=1, keepdims=True)
        merit = self.prior * ~self.shares[:, n_terms:].any(axis=1)
        chosen, nearest = [self.white], np.zeros(len(self), np.intp)
        squares = ((logs - logs[chosen[0]]) ** 2).sum(axis=1)
        while len(chosen) < count and (merit * squares).max() > 1e-12:
            chosen.append(int((merit * squares).argmax()))
            new = ((logs - logs[chosen[-1]]) ** 2).sum(axis=1)
            nearest[new < squares] = len(chosen) - 1
            np.minimum(squares, new, out=squares)
        terms = self.shares[chosen, :n_terms], self.decays[chosen, :n_terms]
        return NoiseModels(
            *terms, np.log(np.bincount(nearest, self.prior)), self.spacing
        )
