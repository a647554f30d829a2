"""Noise from a fitted autoregression, with the model estimated again on each draw."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import _constants as constants
from .._filters.bank import FilterBank, batch_size
from .._noise.autoregression import (
    AutoregressiveNoise,
    colour,
    from_reflections,
    reflections,
    unit_noise,
)
from .._noise.covariance import scale_variances, window_variances
from .._utils.scratch import Scratch
from .._utils.typing import Array
from .simulation import generator, white_noise

Estimate = Callable[[Array, Array], AutoregressiveNoise]


@dataclass(frozen=True)
class Resample:
    """Simulated series, and the autocovariances that their own fits give."""

    noise: Array
    autocovariance: Array


@dataclass(frozen=True)
class Bootstrap:
    """The generating model of one series, scaled to a long-run variance of one."""

    coef: Array
    estimate: Estimate

    def draw(self, innovations: Array, observed: Array) -> Resample:
        """Colour the standard normal ``innovations``, and fit each column."""
        noise = unit_noise(innovations, self.coef)
        fit = self.estimate(noise, observed)
        if not (fit.long_run_variance > 0).all():
            raise ValueError(
                "The variance estimator fails on simulated noise, so it cannot be "
                "bootstrapped here. Use LongRunVarianceAR or calibration='gaussian'."
            )
        return Resample(noise, fit.autocovariance(len(noise) - 1))

    def window_factors(self, bank: FilterBank) -> Array:
        """Each window's variance over that of the typical window of its width.

        Edges and gaps make these differ from one, and they hardly move with the
        model, so they are computed once rather than for every draw.
        """
        gamma = AutoregressiveNoise(np.ones(1), self.coef[:, None]).autocovariance(
            bank.windows.n_times - 1
        )
        typical = scale_variances(bank, gamma)[bank.windows.scale]
        return (window_variances(bank, gamma) / typical)[:, 0]


def bootstrap(coef: Array, estimate: Estimate, observed: Array, seed: int) -> Bootstrap:
    """The generating model for a series whose fitted coefficients are ``coef``.

    The estimate of persistence is biased down and noisy, and the critical value
    climbs steeply with persistence, so the fitted model would reject too often. A
    pilot simulation gives an upper confidence bound for the sum of the coefficients,
    and the model is moved there. Where the critical value is flat, that costs nothing.
    """
    coef = np.trim_zeros(coef, "b")
    if not len(coef):
        return Bootstrap(coef, estimate)
    shape = (len(observed), batch_size(len(observed)))
    # Stream (0, 0) is none of the batches' streams, which have one number.
    innovations = white_noise(generator(seed, 0, 0), shape, np.float32, Scratch())
    sums = estimate(colour(innovations, coef), observed).coef.sum(axis=0)
    bound = 2 * coef.sum() - np.nanquantile(sums, 1 - constants.BOOTSTRAP_CONFIDENCE)
    # One less the sum is the product of one less each partial autocorrelation.
    partial = reflections(coef[:, None])
    partial[0] = 1 - (1 - partial[0]) * (1 - bound) / (1 - coef.sum())
    return Bootstrap(from_reflections(partial)[:, 0], estimate)
