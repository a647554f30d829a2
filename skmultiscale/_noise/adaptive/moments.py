"""From the posterior over the models to the moments of each window's log variance."""

from dataclasses import dataclass

import numpy as np

from ... import _constants as constants
from ..._utils.typing import Array
from .model import AdaptiveNoise, long_run_variance
from .posterior import Likelihood, Posterior, Spectrum
from .sampling import SamplingDesign
from .standard_windows import standard_half_widths


@dataclass(frozen=True)
class PosteriorMoments:
    """The first three are (series, standard windows)."""

    #: The mean and the variance of the log of the window's variance.
    mean: Array
    uncertainty: Array
    #: The share of the window's variance that the trend terms left in the residuals.
    retained: Array
    #: As (series, lags).
    covariances: Array
    log_timescale: Array

    def take(self, rows: Array) -> "PosteriorMoments":
        """A copy of some rows."""
        return PosteriorMoments(*(part[rows] for part in vars(self).values()))

    def mix(
        self, rows: Array, other: "PosteriorMoments", weight: Array | float
    ) -> None:
        """Give ``other`` this posterior probability in some rows."""
        share = np.broadcast_to(weight, len(rows))[:, None]
        gap = other.mean - self.mean[rows]
        between = (1 - share) * np.minimum(gap**2, constants.MAX_DISAGREEMENT**2)
        self.uncertainty[rows] += share * (
            other.uncertainty - self.uncertainty[rows] + between
        )
        self.mean[rows] += share * gap
        self.retained[rows] += share * (other.retained - self.retained[rows])
        timescale = self.log_timescale[rows]
        self.log_timescale[rows] += share[:, 0] * (other.log_timescale - timescale)
        # As among the models, each counts in inverse proportion to a wide window's error.
        rest = (1 - share) * np.exp(gap[:, -2:-1].clip(-200, 200) / 2)
        # The two may differ by many orders of magnitude, so they must not be subtracted.
        total = rest * self.covariances[rows] + share * other.covariances
        self.covariances[rows] = total / (rest + share)


def fitted_moments(
    design: SamplingDesign, spectrum: Spectrum, discount: Array
) -> tuple[PosteriorMoments, Array]:
    """The moments and the evidence of each series, a few at a time."""
    likelihood, parts = design.likelihood, []
    for rows in likelihood.batches(len(discount)):
        batch = spectrum.take(rows)
        posterior = likelihood.weigh(batch, discount[rows])
        moments = posterior_moments(likelihood, design.shares, batch, posterior)
        parts.append([*vars(moments).values(), posterior.evidence])
    *arrays, evidence = map(np.concatenate, zip(*parts, strict=True))
    return PosteriorMoments(*arrays), evidence


def posterior_moments(
    likelihood: Likelihood, shares: Array, spectrum: Spectrum, posterior: Posterior
) -> PosteriorMoments:
    """Average the models, for standard windows with these ``shares`` of the bands."""
    # A window's log variance is level + gain: (series, models) + (models, windows).
    weights, level = posterior.weights, posterior.log_variance
    gains = np.log(likelihood.expected @ shares.T)
    centre = np.einsum("sm,sm->s", weights, level)[:, None]
    level = level - centre
    tilted = weights * level
    mean = weights @ gains
    uncertainty = weights @ gains**2 + 2 * (tilted @ gains) - mean**2
    uncertainty += np.einsum("sm,sm->s", tilted, level)[:, None]
    if likelihood.trends is not None:
        # A random trend may explain nearly everything, and then the log variance has no
        # lower bound. So match a lognormal to the first two moments of the variance itself.
        first, second = (
            np.log(weights * np.exp(k * level) @ np.exp(k * gains)) for k in (1, 2)
        )
        mean, uncertainty = 2 * first - second / 2, second - 2 * first
    uncertainty += 2 / posterior.dof[:, None]

    # The fitted power, as (series, bands).
    fitted = np.exp(weights @ likelihood.log_expected)

    # A plain average would be ruled by a few slow models of small weight. Dividing each
    # weight by a wide window's standard error gives that window about its geometric mean.
    deviation = np.sqrt(posterior.variance)
    inverse = weights * np.exp(-gains[:, -2] / 2)
    covariances = (inverse * deviation) @ likelihood.family.correlations
    covariances /= (inverse / deviation).sum(axis=1, keepdims=True)
    return PosteriorMoments(
        mean + centre,
        uncertainty.clip(0),
        (fitted * spectrum.dof / spectrum.counts.clip(1e-9))
        @ shares.T
        / (fitted @ shares.T),
        covariances,
        weights @ np.log(likelihood.family.timescales),
    )


def as_noise(
    design: SamplingDesign, moments: PosteriorMoments, unit: Array
) -> AdaptiveNoise:
    """Noise of constant variance, for series that were divided by ``unit``."""
    typical = moments.covariances @ (design.shares @ design.likelihood.transfer).T
    covariances = moments.covariances.T * unit**2
    return AdaptiveNoise(
        lags=design.lags,
        covariances=covariances,
        long_run_variance=long_run_variance(design.lags, covariances),
        half_widths=standard_half_widths(design.n_times),
        typical=typical.T * unit**2,
        log_gain=(moments.mean - np.log(typical.clip(1e-300))).T,
        uncertainty=moments.uncertainty.T,
        retained=moments.retained.T,
        log_reduction=np.zeros_like(moments.mean.T),
        net_gain=np.zeros(len(unit)),
        relative_variances={},
        variance_bandwidth=np.full(len(unit), np.inf),
        timescale=np.exp(moments.log_timescale),
        max_timescale=np.full(len(unit), design.max_timescale),
        unit_root_log_odds=np.zeros(len(unit)),
        skewness=np.zeros(len(unit)),
        assumption=design.assumption.name,
    )
