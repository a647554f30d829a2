"""Weigh the models by the power in the bands, with the noise's variance integrated out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._utils.typing import Array
from .bands import Bands
from .family import NoiseFamily


@dataclass(frozen=True)
class Spectrum:
    """Residuals as (series, bands): their summed power and its degrees of freedom."""

    power: Array
    dof: Array
    #: The number of coefficients in each band.
    counts: Array
    #: The most values that each band may count for.
    caps: Array

    def take(self, rows: Array) -> "Spectrum":
        """That of some series."""
        return replace(self, power=self.power[rows], dof=self.dof[rows])

    def complete(self) -> "Spectrum":
        """As if no trend had been fitted, which makes different trends comparable."""
        dof = np.broadcast_to(self.counts, self.power.shape)
        return replace(self, dof=dof)


@dataclass(frozen=True)
class Posterior:
    """Each model's weight and variance, as (series, models)."""

    weights: Array
    log_variance: Array
    #: For each series, the degrees of freedom behind those variances.
    dof: Array
    #: For each series, the log of the likelihood averaged over the models.
    evidence: Array


@dataclass(frozen=True)
class Likelihood:
    """Whittle's likelihood of a family, for series observed at the same times."""

    family: NoiseFamily
    bands: Bands
    #: From an autocovariance to the mean power, as (bands, lags).
    transfer: Array

    @cached_property
    def expected(self) -> Array:
        """The mean power of each model, as (models, bands)."""
        return np.maximum(self.family.correlations @ self.transfer.T, 1e-12)

    @cached_property
    def log_expected(self) -> Array:
        """Its logarithm."""
        return np.log(self.expected)

    @cached_property
    def _precision(self) -> Array:
        return 1 / self.expected

    def weigh(self, spectrum: Spectrum, discount: Array | float = 1.0) -> Posterior:
        """The posterior. Heteroscedastic values are worth ``discount`` times less."""
        log_variance, dof, weights = _whittle(
            spectrum, self._precision, self.log_expected, discount
        )
        weights += self.family.log_prior
        top = weights.max(axis=1, keepdims=True)
        weights -= top
        np.exp(np.maximum(weights, -300, out=weights), out=weights)
        total = weights.sum(axis=1, keepdims=True)
        weights /= total
        return Posterior(weights, log_variance, dof, (top + np.log(total))[:, 0])

    def walk_evidence(self, spectrum: Spectrum) -> Array:
        """The log likelihood of a random walk, on the scale of the evidence."""
        expected = np.maximum(self.transfer @ self.family.walk, 1e-14)[None]
        return _whittle(spectrum, 1 / expected, np.log(expected), 1.0)[2][:, 0]


def _whittle(
    spectrum: Spectrum, precision: Array, log_expected: Array, discount: Array | float
) -> tuple[Array, Array, Array]:
    """Log variances, their degrees of freedom N, and log likelihoods.

    With m values in a band, -2 log L = sum(m log expected) + N log variance.
    """
    worth = 1 / (1 + spectrum.dof / spectrum.caps) / np.reshape(discount, (-1, 1))
    counts = spectrum.dof * worth
    total = counts.sum(axis=1, keepdims=True)
    log_variance = np.log((spectrum.power * worth / total + 1e-60) @ precision.T)
    log_likelihood = counts @ log_expected.T
    log_likelihood += total * log_variance
    log_likelihood *= -0.5
    return log_variance, total[:, 0], log_likelihood
