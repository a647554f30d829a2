"""Noise from a fitted autoregression, with the model estimated again on each draw."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .autoregression import NoiseFit, colour
from .bank import FilterBank
from .covariance import scale_variances, window_variances

Estimate = Callable[[Array, Array], NoiseFit]


@dataclass(frozen=True)
class Resample:
    """Simulated series, and what their own fits say a typical window's variance is."""

    noise: Array
    scale_variances: Array


@dataclass(frozen=True)
class Bootstrap:
    """The generating model of one series, scaled to a long-run variance of one."""

    coef: Array
    estimate: Estimate

    def draw(self, innovations: Array, bank: FilterBank) -> Resample:
        """Colour the standard normal ``innovations``, and fit each column."""
        noise = colour(innovations, self.coef)
        noise *= 1 - self.coef.sum()
        fit = self.estimate(noise, bank.mask)
        return Resample(
            noise, scale_variances(bank, fit.autocovariance(len(noise) - 1))
        )

    def window_factors(self, bank: FilterBank) -> Array:
        """Each window's variance over that of the typical window of its width.

        Edges and gaps make these differ from one, and they hardly move with the
        model, so they are computed once rather than for every draw.
        """
        gamma = NoiseFit(np.ones(1), self.coef[:, None]).autocovariance(
            bank.windows.n_times - 1
        )
        typical = scale_variances(bank, gamma)[bank.windows.scale]
        return (window_variances(bank, gamma) / typical)[:, 0]


def bootstrap(coef: Array, estimate: Estimate, observed: Array, seed: int) -> Bootstrap:
    """The generating model for a series whose fitted coefficients are ``coef``."""
    return Bootstrap(np.trim_zeros(coef, "b"), estimate)
