"""Weigh the models by the power in the bands, with the noise's variance integrated out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import _constants as constants
from ..._utils.columns import chunks
from ..._utils.typing import Array
from .bands import Bands
from .family import FamilyTable


@dataclass(frozen=True)
class Spectrum:
    """Residuals as (series, bands): their summed power and its degrees of freedom."""

    power: Array
    dof: Array
    #: The number of coefficients in each band, less any that seasons and covariates took.
    counts: Array
    #: What a coefficient of each band counts for.
    weights: Array

    def take(self, rows: Array) -> "Spectrum":
        """That of some series."""
        counts = self.counts[rows] if self.counts.ndim == 2 else self.counts
        return Spectrum(self.power[rows], self.dof[rows], counts, self.weights)

    def complete(self) -> "Spectrum":
        """As if no trend had been fitted, which makes different trends comparable."""
        dof = np.broadcast_to(self.counts, self.power.shape)
        return replace(self, dof=dof)


@dataclass(frozen=True)
class Posterior:
    """Each model's weight and variance, as (series, models)."""

    weights: Array
    variance: Array
    log_variance: Array
    #: For each series, the degrees of freedom behind those variances.
    dof: Array
    #: For each series, the log of the likelihood averaged over the models.
    evidence: Array


@dataclass(frozen=True)
class Likelihood:
    """Whittle's likelihood of a family, for series observed at the same times."""

    family: FamilyTable
    bands: Bands
    #: From an autocovariance to the mean power, as (bands, lags).
    transfer: Array
    #: The spectra of random trends that may add to each model's, as (trends, bands).
    trends: Array | None = None

    @cached_property
    def expected(self) -> Array:
        """The mean power of each model, as (models, bands)."""
        return np.maximum(self.family.correlations @ self.transfer.T, 1e-12)

    @cached_property
    def log_expected(self) -> Array:
        """Its logarithm."""
        return np.log(self.expected)

    @cached_property
    def _with_trends(self) -> tuple[Array, Array, Array]:
        """For each model with each trend: one over its power, the log power and the prior."""
        if self.trends is None:
            return 1 / self.expected, self.log_expected, self.family.log_prior
        total = (self.expected[:, None] + self.trends).reshape(-1, self.trends.shape[1])
        share, count = constants.SMOOTH_TREND_PRIOR, len(self.trends) - 1
        prior = np.log(np.append(1 - share, np.full(count, share / count)))
        return (
            1 / total,
            np.log(total),
            np.add.outer(self.family.log_prior, prior).ravel(),
        )

    def batches(self, n_series: int) -> list[Array]:
        """So few series at a time that their posteriors stay in the cache."""
        size = len(self._with_trends[0])
        return chunks(np.arange(n_series), min(6 * size, max(size, 2**13)))

    def weigh(self, spectrum: Spectrum, discount: Array | float = 1.0) -> Posterior:
        """The posterior. Heteroscedastic values count ``discount`` times less."""
        joint = self._weigh(spectrum, discount)
        return joint if self.trends is None else self._over_trends(joint)

    def evidence(self, spectrum: Spectrum) -> Array:
        """That of :meth:`weigh`, for any number of series."""
        batches = self.batches(len(spectrum.power))
        parts = [self._weigh(spectrum.take(rows), 1.0).evidence for rows in batches]
        return np.concatenate([np.empty(0), *parts])

    def _weigh(self, spectrum: Spectrum, discount: Array | float) -> Posterior:
        precision, log_expected, log_prior = self._with_trends
        variance, log_variance, dof, weights = _whittle(
            spectrum, precision, log_expected, discount
        )
        weights += log_prior
        top = weights.max(axis=1, keepdims=True)
        weights -= top
        np.exp(np.maximum(weights, -300, out=weights), out=weights)
        total = weights.sum(axis=1, keepdims=True)
        weights *= 1 / total
        evidence = (top + np.log(total))[:, 0]
        return Posterior(weights, variance, log_variance, dof, evidence)

    def _over_trends(self, joint: Posterior) -> Posterior:
        """Sum over the trends. Each model gets the mean of its variances, not of their logs.

        A trend may explain nearly everything, and then the logs have no lower bound.
        """
        shape = len(joint.weights), len(self.expected), -1
        weights = joint.weights.reshape(shape).sum(axis=2)
        variance = (joint.weights * joint.variance).reshape(shape).sum(axis=2) / weights
        return replace(
            joint, weights=weights, variance=variance, log_variance=np.log(variance)
        )

    def walk_evidence(self, spectrum: Spectrum) -> Array:
        """The log likelihood of a random walk, on the scale of the evidence."""
        expected = np.maximum(self.transfer @ self.family.walk, 1e-14)[None]
        return _whittle(spectrum, 1 / expected, np.log(expected), 1.0)[-1][:, 0]


def _whittle(
    spectrum: Spectrum, precision: Array, log_expected: Array, discount: Array | float
) -> tuple[Array, Array, Array, Array]:
    """Variances, their logs, their degrees of freedom N, and log likelihoods.

    With m values in a band, -2 log L = sum(m log expected) + N log variance.
    """
    weights = spectrum.weights / np.reshape(discount, (-1, 1))
    counts = spectrum.dof * weights
    total = counts.sum(axis=1, keepdims=True)
    variance = (spectrum.power * weights / total + 1e-60) @ precision.T
    log_variance = np.log(variance)
    log_likelihood = -0.5 * total * log_variance
    # Without a trend's leverage, all series have the same counts.
    counts = counts[:1] if (counts == counts[:1]).all() else counts
    log_likelihood -= 0.5 * counts @ log_expected.T
    return variance, log_variance, total[:, 0], log_likelihood
