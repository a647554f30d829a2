"""Turn a ``long_run_variance`` parameter into a noise model, for data and draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from .._input.parameters import resolve_known
from .._input.screening import Screening
from .._input.table import SeriesTable
from .._noise.autoregression import NoiseFit, from_reflections, reflections
from .._utils.typing import Array
from ._ar import LongRunVarianceAR
from ._base import NO_VARIANCE, AutoregressiveFit, VarianceEstimator

#: Supplies the autocorrelation that a known value or a block estimator leaves open.
SHAPE_ESTIMATOR = LongRunVarianceAR(detrend=2)


class NoiseEstimator:
    """Estimates the noise of simulated series the way that of the data was estimated.

    ``estimator`` is an unfitted variance estimator, or None for a known variance, in
    which case simulated noise must have a long-run variance of one.
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    @property
    def key(self) -> str | None:
        """For the cache. A user's estimator has none: its code may change."""
        if self.estimator is None:
            return "known"
        if not type(self.estimator).__module__.startswith("skmultiscale."):
            return None
        return repr((type(self.estimator).__name__, self.estimator.get_params()))

    def variance(self, values: Array, observed: Array) -> Array:
        """The long-run variance of each column. Values at gaps are ignored."""
        if self.estimator is None:
            return np.ones(values.shape[1])
        if isinstance(self.estimator, VarianceEstimator):
            return self.estimator._estimate_quietly(values, observed).long_run_variance
        gappy = np.where(observed[:, None], values, np.nan).astype(float)
        return _variances(clone(self.estimator).fit(gappy), values.shape[1])

    def __call__(self, values: Array, observed: Array) -> NoiseFit:
        """The long-run variance and the autocorrelation of each column."""
        if isinstance(self.estimator, VarianceEstimator):
            fit = self.estimator._estimate_quietly(values, observed)
            if isinstance(fit, AutoregressiveFit):
                return NoiseFit(fit.long_run_variance, stationary(fit.coef))
            variance = fit.long_run_variance
        else:
            variance = self.variance(values, observed)
        return NoiseFit(variance, SHAPE_ESTIMATOR._estimate(values, observed).coef)


@dataclass(frozen=True)
class FittedNoise:
    """The noise of the data, with NaN for the series that were excluded."""

    fit: NoiseFit
    #: The fitted clone, or None for a known variance.
    estimator: Any
    refit: NoiseEstimator


def default_estimator(resampled: bool) -> LongRunVarianceAR:
    """What ``long_run_variance=None`` means in the multiscale tests."""
    return LongRunVarianceAR(detrend=2 if resampled else 0)


def is_known(long_run_variance: Any) -> bool:
    """Whether the parameter gives numbers rather than a way to estimate them."""
    return long_run_variance is not None and not hasattr(long_run_variance, "fit")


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
    estimator = None if is_known(source) else clone(source)
    refit, fit = NoiseEstimator(None if estimator is None else clone(source)), None
    if estimator is None:
        variance = resolve_known(source, table.names)
    elif isinstance(estimator, VarianceEstimator):
        estimator._check_parameters()
        fit = estimator._fit_table(table, screening, n_jobs)
        variance = fit.long_run_variance
    else:
        variance, columns = np.full(table.n_series, np.nan), screening.columns
        if len(columns):
            variance[columns] = _variances(
                estimator.fit(table.values[:, columns]), len(columns)
            )
        screening.exclude(~(np.isfinite(variance) & (variance > 0)), NO_VARIANCE)

    if not isinstance(fit, AutoregressiveFit):
        fit = SHAPE_ESTIMATOR._estimate_columns(table.values, screening.columns, n_jobs)
        required = needs_shape | np.isnan(table.values).any(axis=0)
        screening.exclude(required & np.isnan(fit.long_run_variance), NO_VARIANCE)
    variance = np.where(screening.usable, variance, np.nan)
    return FittedNoise(NoiseFit(variance, stationary(fit.coef)), estimator, refit)


def _variances(fitted: Any, n_series: int) -> Array:
    """The result of an estimator that is not one of ours."""
    variance = np.asarray(getattr(fitted, "long_run_variance_", ()), float)
    if variance.ndim > 1 or variance.size != n_series:
        raise ValueError(
            f"{type(fitted).__name__} cannot serve as long_run_variance here: its fit "
            "must set long_run_variance_ to one number for each column. Use an "
            "estimator of a constant variance, such as LongRunVarianceAR."
        )
    return variance.reshape(n_series)


def stationary(coef: Array) -> Array:
    return from_reflections(reflections(np.nan_to_num(coef)))
