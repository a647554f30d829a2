"""The fitted noise of the data, and how it is estimated again on draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from .._base import is_own
from .._noise.autoregression import AutoregressiveNoise, from_reflections, reflections
from .._noise.base import Noise
from .._utils.codec import stored
from .._utils.typing import Array
from .._utils.warn import muted
from ..exceptions import MultiscaleWarning
from ._ar import LongRunVarianceAR
from ._base import VarianceEstimator
from ._foreign import fits_as, read_fit

#: Supplies the autocorrelation that a known value or a block estimator leaves open.
SHAPE_ESTIMATOR = LongRunVarianceAR(detrend=2)


@stored("refitter")
@dataclass(frozen=True)
class Refitter:
    """Estimates the noise of simulated series the way that of the data was estimated.

    ``estimator`` is an unfitted variance estimator, or None for a known variance, in
    which case simulated noise must have a long-run variance of one.
    """

    estimator: Any

    @property
    def key(self) -> str | None:
        """For the cache. A user's estimator has none: its code may change."""
        if self.estimator is None:
            return "known"
        if not is_own(type(self.estimator)):
            return None
        return repr((type(self.estimator).__name__, self.estimator.get_params()))

    def variance(self, values: Array, observed: Array) -> Array:
        """The long-run variance of each column. Values at gaps are ignored."""
        return self.estimate(values, observed)[0]

    def __call__(self, values: Array, observed: Array) -> AutoregressiveNoise:
        """The long-run variance and the autocorrelation of each column."""
        variance, coef = self.estimate(values, observed)
        if coef is None:
            shape = SHAPE_ESTIMATOR._estimate(values, observed)
            return AutoregressiveNoise(variance, shape.coef)
        return AutoregressiveNoise(variance, stationary(coef))

    def estimate(self, values: Array, observed: Array) -> tuple[Array, Array | None]:
        """The variances, and the coefficients if the estimator has any."""
        if self.estimator is None:
            return np.ones(values.shape[1]), None
        if fits_as(self.estimator, VarianceEstimator):
            estimates = self.estimator._estimate_quietly(values, observed)
            return estimates.long_run_variance, getattr(estimates, "coef", None)
        fitted = clone(self.estimator)
        with muted(MultiscaleWarning):
            fitted.fit(np.where(observed[:, None], values, np.nan).astype(float))
        return read_fit(fitted, values.shape[1])


@stored("fitted_noise")
@dataclass(frozen=True)
class FittedNoise:
    """The noise of the data, with NaN for the series that were excluded."""

    model: Noise
    #: For the user's ``variance_estimator_``: a fitted clone, a frozen one, or None.
    estimator: Any
    refit: Refitter
    #: The variances of :data:`SHAPE_ESTIMATOR`, if that supplied the autocorrelation.
    shape_variance: Array | None = None

    @property
    def is_known(self) -> bool:
        """Whether the variances were given rather than estimated from these data."""
        return self.refit.estimator is None


def is_known(long_run_variance: Any) -> bool:
    """Whether the parameter gives numbers rather than a way to estimate them."""
    return isinstance(long_run_variance, FrozenEstimator) or (
        long_run_variance is not None and not hasattr(long_run_variance, "fit")
    )


def stationary(coef: Array) -> Array:
    return from_reflections(reflections(np.nan_to_num(coef)))
