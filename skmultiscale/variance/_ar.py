"""The two-stage autoregressive estimator of the long-run variance."""

from dataclasses import dataclass

import numpy as np

from .._input.screening import MIN_POINTS
from .._regression.least_squares import remove_polynomial
from .._utils.codec import stored
from .._utils.rules import LAG_RANGE, NONE, integer, one_of
from .._utils.typing import Array
from ._base import AutoregressiveEstimates, AutoregressiveVariance
from ._two_stage import CRITERIA, complete_runs, two_stage

_MAX_ORDER = 100
#: The fewest residuals that an innovation variance may rest on.
_MIN_RUNS = 8


@stored("two_stage_estimates")
@dataclass(frozen=True)
class TwoStageEstimates(AutoregressiveEstimates):
    pilot_coef: Array


class LongRunVarianceAR(AutoregressiveVariance):
    """Long-run variance of autoregressive noise around an unknown trend.

    The two-stage estimator of [1]_, section 4. It works on differences, so the trend
    need not be fitted. Gaps are allowed and nothing is imputed.

    Parameters
    ----------
    order : int or {"bic", "aic", "aicc", "fpe", "hq"}, default="bic"
        The order p, or the criterion that picks it from 1, ..., ``max_order``.
        Order 0 means independent noise; the criteria never pick it, as its residual
        variance is not comparable with the others.
    max_order : int, default=None
        The largest order that a criterion tries. None means one for every 25
        observed values, from 1 to 6. Many gaps lower it further.
    pilot_lag : int or "auto", default="auto"
        The lag q of the differences behind the pilot estimate (4.8). "auto" is 25,
        or a quarter of the observed values if that is less. Raise it for very
        persistent noise; lower it for a steep trend.
    lags : tuple of (int, int), default=(1, 10)
        The first and last lag r of the second stage (4.10). Lags above a quarter of
        the observed values are left out, except the first.
    detrend : int, default=0
        The degree of a polynomial to remove first. With 2, a strong trend no longer
        inflates the estimate, at the price of a downward bias in short series that
        ``calibration="bootstrap"`` allows for.

    Attributes
    ----------
    long_run_variance_ : float or ndarray of shape (n_series,)
        The sum of all autocovariances (4.11): positive and finite, or NaN for a
        series of 2-D input that cannot be analysed.
    coef_ : ndarray of shape (order,) or (n_series, largest order)
        The coefficients (4.10), padded with zeros. Where they are not causal, the
        pilot's take their place.
    pilot_coef_ : ndarray of the same shape
        The pilot's coefficients.
    order_ : int or ndarray of shape (n_series,)
        The order used; -1 for a series that cannot be analysed.
    innovation_variance_ : float or ndarray of shape (n_series,)
        Half the mean squared residual of the first differences.
    n_features_in_ : int
        The number of series.

    References
    ----------
    .. [1] Khismatullina, M. and Vogt, M. (2020). Multiscale inference and long-run
       variance estimation in non-parametric regression with time series errors.
       J. R. Stat. Soc. B 82, 5-37.

    Examples
    --------
    >>> from skmultiscale import LongRunVarianceAR
    >>> from skmultiscale.datasets import make_trend
    >>> y = make_trend(5000, trend="linear", ar=0.5, random_state=0)
    >>> variance = LongRunVarianceAR(order=1).fit(y)
    >>> variance.coef_.round(1), round(variance.long_run_variance_)
    (array([0.5]), 4)
    """

    _rules = {
        "order": integer(0, _MAX_ORDER) | one_of(*CRITERIA),
        "max_order": NONE | integer(1, _MAX_ORDER),
        "pilot_lag": one_of("auto") | integer(1),
        "lags": LAG_RANGE,
        "detrend": integer(0, 10),
    }

    def __init__(
        self,
        order: int | str = "bic",
        *,
        max_order: int | None = None,
        pilot_lag: int | str = "auto",
        lags: tuple[int, int] = (1, 10),
        detrend: int = 0,
    ) -> None:
        self.order = order
        self.max_order = max_order
        self.pilot_lag = pilot_lag
        self.lags = lags
        self.detrend = detrend

    def _min_points(self) -> int:
        order = 1 if isinstance(self.order, str) else self.order
        lag = max(
            self.lags[0], 0 if isinstance(self.pilot_lag, str) else self.pilot_lag
        )
        return max(MIN_POINTS, 4 * order, lag + order + _MIN_RUNS, 4 * self.detrend)

    def _estimate(self, values: Array, observed: Array) -> TwoStageEstimates:
        n, n_series = int(observed.sum()), values.shape[1]
        if self.detrend:
            values = remove_polynomial(values, observed, self.detrend)
        pilot_lag = (
            min(25, n // 4) if isinstance(self.pilot_lag, str) else self.pilot_lag
        )
        lags = range(self.lags[0], max(min(self.lags[1], n // 4), self.lags[0]) + 1)
        orders = self._orders(observed, max(pilot_lag, lags[-1]))
        n_runs = int(complete_runs(observed, orders[-1]).sum())
        if n_runs < _MIN_RUNS:
            nothing, empty = np.full(n_series, np.nan), np.empty((0, n_series))
            return TwoStageEstimates(
                nothing, empty, np.full(n_series, -1), nothing, empty
            )

        fits = two_stage(values, observed, orders, pilot_lag, lags)
        best = np.zeros(n_series, np.intp)
        if isinstance(self.order, str):
            penalty = CRITERIA[self.order](
                np.array(orders)[:, None], n_runs + orders[-1] + 1
            )
            best = np.argmin(
                np.nan_to_num(np.log(fits.innovation_variance) + penalty, nan=np.inf),
                axis=0,
            )
        order, series = best + orders[0], np.arange(n_series)
        coef, pilot = (
            c[: order.max(initial=0), best, series]
            for c in (fits.coef, fits.pilot_coef)
        )
        innovation = fits.innovation_variance[best, series]
        return TwoStageEstimates(
            innovation / (1 - coef.sum(axis=0)) ** 2, coef, order, innovation, pilot
        )

    def _orders(self, observed: Array, longest_lag: int) -> range:
        """The orders to fit."""
        if not isinstance(self.order, str):
            return range(self.order, self.order + 1)
        n = int(observed.sum())
        last = min(
            self.max_order or min(n // 25, 6), n // 4, n - longest_lag - _MIN_RUNS
        )
        # All orders are compared on the runs of consecutive values that the last needs.
        while last > 1 and complete_runs(observed, last).sum() < max(n / 2, _MIN_RUNS):
            last -= 1
        return range(1, max(last, 1) + 1)
