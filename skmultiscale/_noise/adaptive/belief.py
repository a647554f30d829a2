"""From the posterior over the models to what is known of each window's variance."""

from dataclasses import dataclass

import numpy as np

from ..._utils.typing import Array
from .model import AdaptiveNoise, long_run_variance
from .posterior import Likelihood, Posterior, Spectrum
from .records import Record
from .scales import ladder

#: Two trends whose noises differ by more than this in log variance are no grounds for a
#: yet heavier tail: a window that stands out under both is beyond doubt.
_MAX_GAP = 2.5


@dataclass(frozen=True)
class Belief:
    """What the posterior says of each series (rows) and standard window (columns)."""

    #: The mean and the variance of the log of the window's variance.
    mean: Array
    spread: Array
    inside: Array
    #: As (series, lags).
    covariances: Array
    log_timescale: Array


def believe(
    likelihood: Likelihood, shares: Array, spectrum: Spectrum, posterior: Posterior
) -> Belief:
    """Average the models, for standard windows with these ``shares`` of the bands."""
    weights, level = posterior.weights, posterior.log_variance
    # A window's log variance under a model is its log gain plus the model's level.
    gains = np.log(likelihood.expected @ shares.T)
    centre = (weights * level).sum(axis=1, keepdims=True)
    level = level - centre
    tilted = weights * level
    mean = weights @ gains
    spread = weights @ gains**2 + 2 * tilted @ gains - mean**2
    spread += ((tilted * level).sum(axis=1) + 2 / posterior.dof)[:, None]

    # Where a band has enough values to show that every model is off, it has its say.
    fitted = np.exp(weights @ likelihood.log_expected + centre)
    seen = (spectrum.caps * fitted + spectrum.power) / (spectrum.caps + spectrum.dof)
    total = fitted @ shares.T
    mean += centre + np.log(seen @ shares.T / total)

    # A plain average would be ruled by a few slow models of small weight. This tilt
    # gives a wide window about the geometric mean of its variances.
    tilted = weights * np.exp(level / 2)
    steep = np.exp(-gains[:, -2] / 2)
    covariances = (tilted * steep) @ likelihood.family.correlations
    covariances *= np.exp(centre) / ((weights**2 / (tilted + 1e-300)) @ steep)[:, None]
    return Belief(
        mean,
        spread.clip(0),
        (fitted * spectrum.dof / spectrum.counts) @ shares.T / total,
        covariances,
        weights @ np.log(likelihood.family.timescales),
    )


def blend(belief: Belief, rows: Array, other: Belief, weight: Array | float) -> None:
    """Mix ``other`` into some rows of ``belief``."""
    share = np.broadcast_to(weight, len(rows))[:, None]
    gap = other.mean - belief.mean[rows]
    belief.spread[rows] += share * (
        other.spread
        - belief.spread[rows]
        + (1 - share) * np.minimum(gap**2, _MAX_GAP**2)
    )
    belief.mean[rows] += share * gap
    belief.inside[rows] += share * (other.inside - belief.inside[rows])
    timescale = belief.log_timescale[rows]
    belief.log_timescale[rows] += share[:, 0] * (other.log_timescale - timescale)
    # The same tilt as among the models.
    share = share / (share + (1 - share) * np.exp(gap[:, -2:-1].clip(-200, 200) / 2))
    belief.covariances[rows] = (
        share * other.covariances + (1 - share) * belief.covariances[rows]
    )


def as_noise(at: Record, belief: Belief, unit: Array, wander: Array) -> AdaptiveNoise:
    """The belief about series of size ``unit``, as noise of constant size."""
    own = belief.covariances @ (at.shares @ at.likelihood.transfer).T
    covariances = belief.covariances.T * unit**2
    return AdaptiveNoise(
        lags=at.lags,
        covariances=covariances,
        long_run_variance=long_run_variance(at.lags, covariances),
        half_widths=ladder(at.n_times),
        typical=own.T * unit**2,
        log_gain=(belief.mean - np.log(own.clip(1e-300))).T,
        spread=belief.spread.T,
        inside=belief.inside.T,
        plain_gap=np.zeros_like(belief.mean.T),
        net_gain=np.zeros(len(unit)),
        sizes={},
        size_bandwidth=np.full(len(unit), np.inf),
        timescale=np.exp(belief.log_timescale),
        max_timescale=np.full(len(unit), at.longest),
        wander=wander,
        skewness=np.zeros(len(unit)),
    )
