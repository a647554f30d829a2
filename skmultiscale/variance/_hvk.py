"""The estimator of Hall and Van Keilegom (2003)."""

import numpy as np

from .._input.screening import MIN_POINTS, Screening
from .._input.table import SeriesTable, listing
from .._noise.autoregression import is_causal
from .._utils.rules import LAG_RANGE, integer
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import NonCausalWarning
from ._base import AutoregressiveEstimates, AutoregressiveVariance, VarianceEstimates
from ._two_stage import Residuals, lag_differences


class LongRunVarianceHVK(AutoregressiveVariance):
    """Long-run variance of autoregressive noise, by Hall and Van Keilegom's method.

    The estimator of [1]_ reads the variance from differences at long lags, and the
    autocovariances from those at short ones. :class:`LongRunVarianceAR` is the better
    choice under a strong trend or strongly negative autocorrelation. Gaps are allowed.

    Parameters
    ----------
    order : int, default=1
        The autoregressive order.
    lags : tuple of (int, int), default=(20, 30)
        The first and last lag, m1 and m2, at which the noise counts as uncorrelated.

    Attributes
    ----------
    long_run_variance_ : float or ndarray of shape (n_series,)
        The sum of all autocovariances; NaN for a series that cannot be analysed.
    coef_ : ndarray of shape (order,) or (n_series, order)
        The Yule-Walker coefficients. If they are not causal, ``fit`` gives a
        :class:`~skmultiscale.exceptions.NonCausalWarning`.
    order_ : int or ndarray of shape (n_series,)
        The order; -1 for a series that cannot be analysed.
    innovation_variance_ : float or ndarray of shape (n_series,)
        The Yule-Walker innovation variance. For a fit that is not causal it has no
        meaning, and half the mean squared residual of the differences takes its place.
    n_features_in_ : int
        The number of series.

    References
    ----------
    .. [1] Hall, P. and Van Keilegom, I. (2003). Using difference-based methods for
       inference in nonparametric regression with time series errors. J. R. Stat. Soc.
       B 65, 443-456.

    Examples
    --------
    >>> from skmultiscale import LongRunVarianceHVK
    >>> from skmultiscale.datasets import make_trend
    >>> y = make_trend(5000, trend="linear", ar=0.5, random_state=0)
    >>> LongRunVarianceHVK().fit(y).coef_.round(1)
    array([0.5])
    """

    _rules = {"order": integer(0, 100), "lags": LAG_RANGE}

    def __init__(self, order: int = 1, *, lags: tuple[int, int] = (20, 30)) -> None:
        self.order = order
        self.lags = lags

    def _min_points(self) -> int:
        return max(MIN_POINTS, self.lags[1] + 8, 4 * self.order)

    def _estimate(self, values: Array, observed: Array) -> AutoregressiveEstimates:
        def semivariance(lag: int) -> Array:
            d = lag_differences(values, observed, lag)
            return np.einsum("ts,ts->s", d, d).astype(float) / (
                2 * (observed[lag:] & observed[:-lag]).sum()
            )

        variance = np.mean(
            [semivariance(m) for m in range(self.lags[0], self.lags[1] + 1)], axis=0
        )
        gamma = np.array(
            [variance, *(variance - semivariance(k + 1) for k in range(self.order))]
        )
        correlation, lag = np.nan_to_num(gamma / variance).T, np.arange(self.order)
        toeplitz = correlation[:, np.abs(lag[:, None] - lag)]
        coef = (np.linalg.pinv(toeplitz, hermitian=True) @ correlation[:, 1:, None])[
            ..., 0
        ].T
        residuals = Residuals(values, observed, range(self.order, self.order + 1))
        residual = residuals.innovation_variance(coef[:, None])[0]
        innovation = np.where(
            is_causal(coef), variance - (coef * gamma[1:]).sum(axis=0), residual
        )
        order = np.full(len(variance), self.order)
        return AutoregressiveEstimates(
            innovation / (1 - coef.sum(axis=0)) ** 2, coef, order, innovation
        )

    def _fit_table(
        self, table: SeriesTable, screening: Screening, n_jobs: int | None = None
    ) -> VarianceEstimates:
        fit = super()._fit_table(table, screening, n_jobs)
        if (
            explosive := screening.usable & ~is_causal(self._results.estimates.coef)
        ).any():
            which = (
                "" if table.one_d else f" of series {listing(table.names[explosive])}"
            )
            warn(
                f"The Hall-Van Keilegom fit{which} is not causal, so it describes no "
                "stationary noise and its long-run variance is unreliable. Use "
                "LongRunVarianceAR.",
                NonCausalWarning,
            )
        return fit
