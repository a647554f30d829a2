"""Turn a ``long_run_variance`` parameter into a noise model, for data and draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from .._base import is_own
from .._input.parameters import match_series
from .._input.screening import MIN_POINTS, Screening
from .._input.table import SeriesTable
from .._noise.adaptive import MIN_POINTS as ADAPTIVE_MIN_POINTS
from .._noise.adaptive import AdaptiveNoise
from .._noise.autoregression import AutoregressiveNoise, from_reflections, reflections
from .._noise.errors import NoiseModel
from .._utils.codec import stored
from .._utils.typing import Array
from .._utils.warn import muted
from ..exceptions import MultiscaleWarning
from ._adaptive import LongRunVarianceAdaptive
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

    model: NoiseModel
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
    """What ``long_run_variance=None`` means under the papers' calibrations."""
    return LongRunVarianceAR(detrend=2 if resampled else 0)


def is_known(long_run_variance: Any) -> bool:
    """Whether the parameter gives numbers rather than a way to estimate them."""
    return isinstance(long_run_variance, FrozenEstimator) or (
        long_run_variance is not None and not hasattr(long_run_variance, "fit")
    )


def is_adaptive(long_run_variance: Any, calibration: str = "auto") -> bool:
    """Whether these parameters ask for the adaptive model, with its doubt allowed for."""
    return calibration == "auto" and (
        long_run_variance is None
        or isinstance(long_run_variance, LongRunVarianceAdaptive)
    )


def screen(table: SeriesTable, long_run_variance: Any, adaptive: bool) -> Screening:
    """Screen the series for a fit of their noise."""
    least = ADAPTIVE_MIN_POINTS if adaptive else MIN_POINTS
    return Screening(table, least, needs_noise=not is_known(long_run_variance))


def fit_calibrated_noise(
    settings: Any, table: SeriesTable, screening: Screening, caution: float = 0.0
) -> FittedNoise:
    """The noise for an estimator with ``calibration`` and ``long_run_variance``."""
    source, resampled = settings.long_run_variance, settings.calibration == "bootstrap"
    if is_adaptive(source, settings.calibration):
        return fit_adaptive_noise(source, table, screening, settings.n_jobs, caution)
    default = default_estimator(resampled)
    return fit_noise(source, default, table, screening, resampled, settings.n_jobs)


def fit_adaptive_noise(
    source: Any,
    table: SeriesTable,
    screening: Screening,
    n_jobs: int | None = None,
    caution: float = 0.0,
) -> FittedNoise:
    """As :func:`fit_noise` for an adaptive estimator or None, keeping its whole model."""
    source = LongRunVarianceAdaptive() if source is None else source
    estimator, refit = clone(source), _refitter(source, table)
    if fits_as(estimator, VarianceEstimator):
        variance = estimator._fit_table(
            table, screening, n_jobs, caution
        ).long_run_variance
    else:
        variance, _ = _fit_estimator(estimator, table, screening, n_jobs)
    screening.exclude(
        screening.usable & ~(np.isfinite(variance) & (variance > 0)), NO_VARIANCE
    )
    if not hasattr(estimator, "_results"):  # A subclass that had nothing to fit.
        lattice = table.times.positions is None
        return FittedNoise(
            AdaptiveNoise.blank(table.values.shape, lattice), estimator, refit
        )
    model = estimator._results.model
    if not fits_as(estimator, VarianceEstimator):  # Its own fit has the last word.
        model = model.scaled(variance / model.long_run_variance)
    return FittedNoise(model, estimator, refit)


def _refitter(source: Any, table: SeriesTable) -> Refitter:
    estimator = clone(source)
    if isinstance(estimator, LongRunVarianceAdaptive):
        estimator._check_parameters()
        estimator._in_steps(table.times)
    return Refitter(estimator)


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
        estimator, refit = clone(source), _refitter(source, table)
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
