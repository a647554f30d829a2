"""Turn a ``long_run_variance`` parameter into a noise model, for data and draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from .._base import is_own
from .._input.parameters import match_series
from .._input.screening import Screening
from .._input.table import SeriesTable
from .._noise.autoregression import AutoregressiveNoise, from_reflections, reflections
from .._utils.codec import stored
from .._utils.typing import Array
from .._utils.warn import muted
from ..exceptions import MultiscaleWarning
from ._ar import LongRunVarianceAR
from ._base import NO_VARIANCE, VarianceEstimator
from ._foreign import fit_subclass, fits_as, frozen_variances, read_fit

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

    model: AutoregressiveNoise
    #: For the user's ``variance_estimator_``: a fitted clone, a frozen one, or None.
    estimator: Any
    refit: Refitter
    #: The variances of :data:`SHAPE_ESTIMATOR`, if that supplied the autocorrelation.
    shape_variance: Array | None = None

    @property
    def is_known(self) -> bool:
        """Whether the variances were given rather than estimated from these data."""
        return self.refit.estimator is None


def default_estimator(resampled: bool) -> LongRunVarianceAR:
    """What ``long_run_variance=None`` means in the multiscale tests."""
    return LongRunVarianceAR(detrend=2 if resampled else 0)


def is_known(long_run_variance: Any) -> bool:
    """Whether the parameter gives numbers rather than a way to estimate them."""
    return isinstance(long_run_variance, FrozenEstimator) or (
        long_run_variance is not None and not hasattr(long_run_variance, "fit")
    )


def fit_noise(
    long_run_variance: Any,
    default: Any,
    table: SeriesTable,
    screening: Screening,
    needs_shape: bool = False,
    n_jobs: int | None = None,
) -> FittedNoise:
    """Model the noise of the usable series, and exclude those for which that fails.

    The autocorrelation is required of every series if ``needs_shape``, and of the
    series with gaps in any case.
    """
    source = default if long_run_variance is None else long_run_variance
    estimator, refit, coef, shape_variance = None, Refitter(None), None, None
    if isinstance(source, FrozenEstimator):
        estimator, variance = source, frozen_variances(source, table.names)
    elif is_known(source):
        variance = match_series(source, table.names, "long_run_variance")
    else:
        estimator, refit = clone(source), Refitter(clone(source))
        variance, coef = _fit_estimator(estimator, table, screening, n_jobs)
    failed = ~(np.isfinite(variance) & (variance > 0))
    screening.exclude(screening.usable & failed, NO_VARIANCE)

    if coef is None:
        shape = SHAPE_ESTIMATOR._estimate_columns(
            table.values, screening.columns, n_jobs
        )
        coef, shape_variance = shape.coef, shape.long_run_variance
        required = screening.usable & (needs_shape | np.isnan(table.values).any(axis=0))
        screening.exclude(required & np.isnan(shape_variance), NO_VARIANCE)
    variance = np.where(screening.usable, variance, np.nan)
    model = AutoregressiveNoise(variance, stationary(coef))
    return FittedNoise(model, estimator, refit, shape_variance)


def _fit_estimator(
    estimator: Any, table: SeriesTable, screening: Screening, n_jobs: int | None
) -> tuple[Array, Array | None]:
    """The variance of each series, and its coefficients if the estimator has any."""
    if fits_as(estimator, VarianceEstimator):
        estimator._check_parameters()
        estimates = estimator._fit_table(table, screening, n_jobs)
        return estimates.long_run_variance, getattr(estimates, "coef", None)
    variance, columns = np.full(table.n_series, np.nan), screening.columns
    if len(columns) and isinstance(estimator, VarianceEstimator):
        fit_subclass(estimator, table)
        return read_fit(estimator, table.n_series)
    if len(columns):
        estimator.fit(table.values[:, columns])
        variance[columns] = read_fit(estimator, len(columns))[0]
    return variance, None


def stationary(coef: Array) -> Array:
    return from_reflections(reflections(np.nan_to_num(coef)))
