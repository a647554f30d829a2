"""The simultaneous confidence band for a smooth trend."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._base import SeriesTransformerMixin
from ..._input.lookup import as_labels, positions, read_curve
from ..._input.parameters import DURATION, resolve_kernel, resolve_monte_carlo
from ..._input.screening import Screening
from ..._input.table import SeriesTable, read_series
from ..._utils.rules import integer, number, one_of
from ...kernels import Kernel
from ...plotting._band import BandDisplay
from ...preprocessing._preparation import Prepared, prepare
from ...preprocessing._regressors import (
    Regressors,
    is_fitted_input,
)
from ...variance._methods import NoiseMethod, resolve_noise
from ...variance._plugin import is_known
from .._base import SeriesEstimator
from .analysis import BandAnalysis, KnotAnalysis
from .results import SHAPES, BandResults


class TrendBand(SeriesTransformerMixin, SeriesEstimator):
    """Estimate a smooth trend or its rate of change, with a band that holds all of it.

    The band of [1]_, section 4, around a local linear fit whose leading bias is
    removed by the jackknife (24). By default the noise may be autocorrelated and
    heteroscedastic, and the times may be irregular. Gaps are allowed and nothing is imputed:
    the band widens where values are missing. It does not allow for the bias that is
    left, so it misses jumps and other features much narrower than the bandwidth.

    Parameters
    ----------
    bandwidth : float, duration or "auto", default="auto"
        The bandwidth b: a share of the sample, at most 1, or a length of time such as
        "10 years". For the Gaussian kernel it is the standard deviation. "auto" is the
        plug-in choice of [2]_, corrected for dependence as in section 4.1 (b) of [1]_, but
        widened by a factor of sqrt(2) rather than 2, which leaves too much bias in short series.
        For the rate, the adaptive noise model takes twice that.
    derivative : {0, 1}, default=0
        0 gives the trend. 1 gives the **smoothed** rate of change for each ``rate_unit``: the
        slope of the trend, averaged over about a bandwidth to each side. A change that is
        briefer than that is steeper than the band shows.
    weighting : {"auto", "precision", "equal"}, default="auto"
        "precision" makes the width follow the standard error, so the band is narrow
        in the middle and wide at the ends. "equal" is the paper's constant width.
        "auto" is "precision" under the adaptive noise model, and otherwise "equal".
    kernel : str or Kernel, default="gaussian"
        The shape of the weights; see :mod:`skmultiscale.kernels`.
    alpha : float, default=0.05
        The chance that the trend of a series leaves its band anywhere.
    long_run_variance : str, estimator, float or array-like, default=None
        "short-memory" and "long-memory" stand for those of :class:`LongRunVarianceAdaptive`.
        None means ``LongRunVarianceAdaptive()``, whose error is allowed for. Anything
        else needs equal spacing: another variance estimator, or the known value (one
        for each series if an array). That estimator is applied again to every draw
        from an autoregression fitted to the series. A known value, without gaps, gives
        the paper's white-noise null.
    seasons : "auto", None, period or list of periods, default="auto"
        The cycles that are fitted beside the trend. "auto" takes those of the year, the
        week, the day and the hour that a dated series shows, and none under a paper's method.
        A period is a number of steps, or a length of time such as "1 year" or "12h".
    rate_unit : str, default="auto"
        The unit of time that a rate is given in: "century", "decade", "year", "month",
        "week", "day", "hour", "minute", "second" or "step". "auto" is a year for dates,
        the index's own unit for numbers, and a step otherwise.
    n_simulations : int, default=5000
        Draws of the noise. No p-value is below ``1 / (n_simulations + 1)``.
    random_state : int, Generator, RandomState or None, default=0
        Seed of the draws. One seed gives one result for every ``n_jobs`` and backend.
        None takes a seed from NumPy's global state.
    n_jobs : int, default=None
        Workers for joblib, which share the series and the draws.
    verbose : bool or "auto", default="auto"
        Whether to show a progress bar. "auto" shows one for a fit of over ten seconds,
        in a terminal or notebook.
    memory : str, path or joblib.Memory, default=None
        A folder that keeps simulated nulls between runs.

    Attributes
    ----------
    trend_ : ndarray, Series or DataFrame
        The estimate of the trend or of its rate, in the shape of the input and with
        its labels. NaN before the first value, after the last, deep inside long gaps,
        and for a series that cannot be analysed.
    lower_ : ndarray, Series or DataFrame
        The lower edge of the band, likewise.
    upper_ : ndarray, Series or DataFrame
        The upper edge of the band, likewise.
    bandwidth_ : float or ndarray of shape (n_series,)
        The bandwidth used.
    critical_value_ : float or ndarray of shape (n_series,)
        The half-width over the long-run standard deviation: in the middle of the
        sample, or away from gaps if the weighting is equal.
    seasons_ : list
        The periods that were fitted to any series.
    covariate_effects_ : DataFrame
        ``series``, ``covariate``, and the effect of one unit of it as ``estimate``,
        ``lower`` and ``upper``, with confidence ``1 - alpha``.
    rate_unit_ : str
        The unit of time used; "unit" is that of a numeric index.
    long_run_variance_ : float or ndarray of shape (n_series,)
        The long-run variance used.
    variance_estimator_ : estimator or None
        The fitted variance estimator; None for a known value.
    n_features_in_ : int
        The number of series.

    References
    ----------
    .. [1] Wu, W. B. and Zhao, Z. (2007). Inference of trends in time series.
       J. R. Stat. Soc. B 69, 391-410.
    .. [2] Ruppert, D., Sheather, S. J. and Wand, M. P. (1995). An effective bandwidth
       selector for local least squares regression. J. Am. Stat. Assoc. 90, 1257-1270.

    Examples
    --------
    >>> from skmultiscale import TrendBand
    >>> from skmultiscale.datasets import load_global_temperature
    >>> band = TrendBand().fit(load_global_temperature())
    >>> bool(band.lower_[2020] > band.upper_[1950])
    True
    >>> band.shape_pvalue("linear") < 0.05 < band.shape_pvalue("increasing")
    True
    >>> rate = TrendBand(derivative=1, rate_unit="decade")
    >>> bool(rate.fit(load_global_temperature()).lower_[2000] > 0)
    True
    """

    _rules = {
        "bandwidth": one_of("auto") | number(0, 1, closed=True) | DURATION,
        "derivative": integer(0, 1),
        "weighting": one_of("auto", "precision", "equal"),
    }
    _displays = {BandDisplay: "_display"}
    _results: BandResults

    def __init__(
        self,
        bandwidth: Any = "auto",
        *,
        derivative: int = 0,
        weighting: str = "auto",
        kernel: str | Kernel = "gaussian",
        alpha: float = 0.05,
        long_run_variance: Any = None,
        seasons: Any = "auto",
        rate_unit: str = "auto",
        n_simulations: int = 5000,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool | str = "auto",
        memory: Any = None,
    ) -> None:
        self.bandwidth = bandwidth
        self.derivative = derivative
        self.weighting = weighting
        self.kernel = kernel
        self.alpha = alpha
        self.long_run_variance = long_run_variance
        self.seasons = seasons
        self.rate_unit = rate_unit
        self.n_simulations = n_simulations
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.memory = memory

    def _noise_method(self) -> NoiseMethod:
        estimated = not is_known(self.long_run_variance)
        return resolve_noise(self.long_run_variance, None, needs_shape=estimated)

    def _prepare(
        self, table: SeriesTable, regressors: Regressors, method: NoiseMethod
    ) -> Prepared:
        # The automatic bandwidth needs noise too.
        needs_noise = str(self.bandwidth) == "auto" or not is_known(method.source)
        return prepare(table, regressors, partial(Screening, needs_noise=needs_noise))

    def _analyse(
        self, prepared: Prepared, method: NoiseMethod
    ) -> tuple[BandResults, Callable[[], None]]:
        table, screening = prepared.table, prepared.screening
        monte_carlo, kernel = resolve_monte_carlo(self), resolve_kernel(self.kernel)
        bandwidth = table.times.bandwidth(self.bandwidth, table.n_times)
        noise = method.fit(table, screening, self.n_jobs)
        kind = KnotAnalysis if noise.model.gives_normal_scores else BandAnalysis
        analysis = kind(
            table,
            screening,
            kernel,
            int(self.derivative),
            self.rate_unit,
            self.weighting,
        )
        bandwidths = (
            analysis.bandwidths(noise)
            if isinstance(bandwidth, str)
            else np.full(table.n_series, float(bandwidth))
        )
        results = analysis.run(bandwidths, noise, monte_carlo, self.alpha)
        results = replace(results, regression=prepared.regression)
        return results, partial(analysis.check, results, method)

    def _set_attributes(self) -> None:
        super()._set_attributes()
        results, table = self._results, self._results.table
        reach = results.critical_values * results.scale
        self.trend_ = table.like_input(results.trend)
        self.lower_ = table.like_input(results.trend - reach)
        self.upper_ = table.like_input(results.trend + reach)
        self.bandwidth_ = table.per_series(results.bandwidths)
        self.critical_value_ = table.per_series(results.critical_values)
        self.long_run_variance_ = table.per_series(results.nulls.variance)
        self.variance_estimator_ = results.nulls.noise.estimator

    def transform(self, X: Any) -> Any:
        """Give the trend or its rate, smoothing over as long a time as in ``fit``.

        The trend at a time uses later values, so it is no feature for a forecast.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            The fitted series, or other stretches of them.

        Returns
        -------
        ndarray of the same shape
            The trend; NaN where too few values are observed.
        """
        check_is_fitted(self)
        results, fitted = self._results, self._results.table
        table = read_series(self, X, reset=False, uneven=results.method.irregular)
        uneven = not table.times.is_regular
        if is_fitted_input(table, fitted, results.regression):
            return self._output(X, table, table.per_time(results.trend.copy()))
        regression = results.regression
        table, regressors = (
            regression.carried_to(table, fitted) if regression else (table, None)
        )

        def screen(table: SeriesTable) -> Screening:
            screening = Screening(table, min_points=2, needs_noise=False)
            screening.exclude(
                ~results.screening.usable, "it got no bandwidth in fit; fit again"
            )
            return screening

        prepared = prepare(table, regressors, screen)
        table, screening = prepared.table, prepared.screening
        stretch = fitted.n_times / table.n_times
        if uneven or not fitted.times.is_regular:  # Their mean steps differ.
            stretch *= fitted.times.step_length()[0] / table.times.step_length()[0]
        analysis = (KnotAnalysis if uneven else BandAnalysis)(
            table, screening, results.kernel, results.derivative, results.rate_unit
        )
        trend = np.full(table.values.shape, np.nan)
        for group, band in analysis.filters(results.bandwidths * stretch):
            trend[:, group.columns] = band.trend(table.values[:, group.columns])
        screening.report()
        return self._output(X, table, table.per_time(trend))

    def evaluate(self, times: Any) -> pd.DataFrame:
        """Give the trend and the band at any times within the sample.

        Parameters
        ----------
        times : label or array-like of labels
            Times like those of the input: years, dates or periods, or 0-based
            positions if it had no labels. Between two time steps the result is
            interpolated linearly.

        Returns
        -------
        DataFrame
            ``series``, ``time``, ``trend``, ``lower`` and ``upper``, with one row for
            each series and time.
        """
        check_is_fitted(self)
        results = self._results
        table, labels = results.table, as_labels(times)
        at = positions(table.times, labels)
        before, after = np.floor(at).astype(int), np.ceil(at).astype(int)
        share = (at - before)[:, None]
        trend, scale = (
            part[before] + share * (part[after] - part[before])
            for part in (results.trend, results.scale)
        )
        reach = results.critical_values * scale
        return pd.DataFrame(
            {
                "series": table.names.repeat(len(at)),
                "time": labels.take(np.tile(np.arange(len(at)), table.n_series)),
                "trend": trend.T.ravel(),
                "lower": (trend - reach).T.ravel(),
                "upper": (trend + reach).T.ravel(),
            }
        )

    def shape_pvalue(self, shape: Any) -> Any:
        """Test whether the trend has a given shape.

        The p-value is the least level at which the band holds no curve of the shape.
        The true curve is among those tried, so the test is valid whenever the band is,
        and conservative for a family of curves.

        Parameters
        ----------
        shape : str, float, callable or array-like
            "constant", "linear", "quadratic", "increasing" or "decreasing", each of
            which includes the constants; they describe the trend, also if the band is
            that of its rate. Or one curve in the unit of ``trend_``, chosen without
            looking at the data: a level, a function of rescaled time u from 1/T to 1
            (not of the time labels), or a value for each row of the input.

        Returns
        -------
        float or ndarray of shape (n_series,)
            At most ``alpha`` just when no such curve lies inside the band; NaN for a
            series that cannot be analysed.
        """
        check_is_fitted(self)
        results = self._results
        distances = np.full(results.table.n_series, np.nan)
        if isinstance(shape, str):
            one_of(*SHAPES).check("shape, unless it is a curve,", shape)
            for column in results.nulls.screening.columns:
                distances[column] = results.distance(shape, column)
        else:
            errors = np.abs(results.trend - read_curve(results.table, shape))
            distances = np.fmax.reduce(errors / results.scale)
        return results.table.per_series(results.nulls.pvalues(distances))

    def plot(self, series: Any = None, *, ax: Any = None) -> BandDisplay:
        """Draw a series with its trend and band, or the smoothed rate with its band.

        Parameters
        ----------
        series : name or int, default=None
            Which series, if there are several.
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        BandDisplay
            What was drawn, with ``ax_`` and ``figure_``.
        """
        return BandDisplay.from_estimator(self, series=series, ax=ax)
