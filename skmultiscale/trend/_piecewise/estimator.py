"""A continuous trend of straight segments, with the dates at which its slope changed."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._base import Estimator, SeriesTestMixin, fit_method, summary_method
from ..._input.lookup import as_labels, period_rows, positions
from ..._input.parameters import is_default
from ..._input.table import read_series
from ..._utils.rules import integer, one_of
from ...plotting._piecewise import PiecewiseDisplay
from ...preprocessing._regressors import CovariatesMixin, read_regressors
from ...variance._methods import resolve_noise
from .._break_noise import noise_source
from .analysis import LineAnalysis
from .results import PiecewiseResults


class PiecewiseTrend(CovariatesMixin, SeriesTestMixin, Estimator):
    """Find when the slope of a trend changed, and how steep it was before and after.

    The trend is a continuous line of straight segments, as in joinpoint or segmented
    regression. A break counts only if more persistent noise does not explain it, and
    the slopes' intervals allow for the estimated dates. The noise may be autocorrelated
    and heteroscedastic. Gaps and irregular times are allowed, and nothing is imputed.

    Parameters
    ----------
    n_breaks : int or "auto", default="auto"
        "auto" takes the significant breaks, up to eight. A number fits so many, whether
        they are significant or not, and needs five values for each segment.
    scale : {"linear", "log"}, default="linear"
        "log" fits the logarithm of the trend, and gives rates in percent. A series with
        zeros, or of whole numbers of which any is below 100, is taken as counts, which
        may be overdispersed.
    alpha : float, default=0.05
        The chance of reporting a break too many. Each interval has the confidence
        ``1 - alpha``.
    long_run_variance : str or LongRunVarianceAdaptive, default=None
        The assumption about the noise, which is fitted along with the breaks:
        "short-memory", "long-memory", or a :class:`LongRunVarianceAdaptive`, which may
        have a reference. None means ``LongRunVarianceAdaptive()``.
    seasons : "auto", None, period or list of periods, default="auto"
        The cycles that are fitted beside the trend. "auto" takes those of the year, the
        week, the day and the hour that a dated series shows. A period is a number of steps,
        or a length of time such as "1 year" or "12h".
    rate_unit : str, default="auto"
        The unit of time that rates are given in: "century", "decade", "year", "month",
        "week", "day", "hour", "minute", "second" or "step". "auto" is a year for dates,
        the index's own unit for numbers, and a step otherwise.
    n_jobs : int, default=None
        Workers for joblib, which share the series.
    verbose : bool or "auto", default="auto"
        Whether to show a progress bar. "auto" shows one for a fit of over ten seconds,
        in a terminal or notebook.

    Attributes
    ----------
    statistic_ : float or ndarray of shape (n_series,)
        The evidence for any break, on the scale of a normal score.
    critical_value_ : float or ndarray of shape (n_series,)
        What ``statistic_`` must exceed.
    pvalue_ : float or ndarray of shape (n_series,)
        For the hypothesis of one straight line; NaN for a series that cannot be analysed.
    reject_ : bool or ndarray of shape (n_series,)
        Whether ``pvalue_ <= alpha``.
    breaks_ : DataFrame
        Each break: ``series``, ``time`` (at which two segments meet), ``earliest`` and
        ``latest`` (its interval), ``slope_change`` with ``lower`` and ``upper``, and
        ``pvalue`` (given the other breaks, and adjusted for the search over all times).
        On the log scale, the change is that of the growth factor, in percent.
    segments_ : DataFrame
        Each segment: ``series``, ``start``, ``end``, the ``estimate`` of its slope for
        each ``rate_unit_`` (in percent on the log scale), ``lower``, ``upper``, and the
        ``pvalue`` of a zero slope.
    trend_ : ndarray, Series or DataFrame
        The fitted trend in the unit of the data, shaped and labelled like the input.
        It has no seasons, and is for the mean of each covariate. NaN before the first
        value and after the last.
    seasons_ : list
        The periods that were fitted to any series.
    covariate_effects_ : DataFrame
        ``series``, ``covariate``, and the effect of one unit of it as ``estimate``,
        ``lower`` and ``upper``. With ``scale="log"`` that is on the natural logarithm.
    rate_unit_ : str
        The unit of time used; "unit" is that of a numeric index.
    n_features_in_ : int
        The number of series.

    Examples
    --------
    >>> from skmultiscale import PiecewiseTrend
    >>> from skmultiscale.datasets import load_global_temperature
    >>> trend = PiecewiseTrend(rate_unit="decade").fit(load_global_temperature())
    >>> trend.segments_[["start", "end", "estimate"]].round(2)
       start   end  estimate
    0   1880  1976      0.04
    1   1976  2023      0.21
    """

    _rules = {
        "n_breaks": one_of("auto") | integer(0, 30),
        "scale": one_of("linear", "log"),
    }
    _displays = {PiecewiseDisplay: "_display"}
    _results: PiecewiseResults

    def __init__(
        self,
        n_breaks: int | str = "auto",
        *,
        scale: str = "linear",
        alpha: float = 0.05,
        long_run_variance: Any = None,
        seasons: Any = "auto",
        rate_unit: str = "auto",
        n_jobs: int | None = None,
        verbose: bool | str = "auto",
    ) -> None:
        self.n_breaks = n_breaks
        self.scale = scale
        self.alpha = alpha
        self.long_run_variance = long_run_variance
        self.seasons = seasons
        self.rate_unit = rate_unit
        self.n_jobs = n_jobs
        self.verbose = verbose

    @fit_method
    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        covariates: Any = None,
        standard_errors: Any = None,
    ) -> "PiecewiseTrend":
        """Choose the breaks of each series, and fit its segments.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            Rows are times. A pandas index supplies their labels.
        y : None
            Ignored.
        covariates : array-like of shape (n_times,) or (n_times, n_covariates), default=None
            Other causes, which are fitted beside the trend. They are matched by time
            label, or else by row. A known offset is a column of 0 and 1.
        standard_errors : array-like of shape (n_times,) or like X, default=None
            The relative size of each value's noise, in the unit of ``X`` on either
            scale. Its overall size and its autocorrelation are still fitted.

        Returns
        -------
        self
            The fitted trend.
        """
        if not resolve_noise(self.long_run_variance).irregular:
            raise ValueError(
                "PiecewiseTrend fits the noise along with the breaks, and cannot use "
                f"long_run_variance={self.long_run_variance!r}. Leave it out, or pass "
                "'short-memory', 'long-memory' or a LongRunVarianceAdaptive."
            )
        table = read_series(self, X, uneven=True)
        table.times.step_length(self.rate_unit)  # Refuses a unit that the times lack.
        n_breaks = None if isinstance(self.n_breaks, str) else int(self.n_breaks)
        source, log = noise_source(self.long_run_variance), self.scale == "log"
        regressors = read_regressors(self, table, covariates, standard_errors)
        analysis = LineAnalysis(table, source, regressors, log, n_breaks)
        self._store(analysis.run(self.rate_unit, self.n_jobs))
        self._results.screening.report()
        analysis.check(self._results)
        return self

    def _set_attributes(self) -> None:
        results = self._results
        self._set_verdict()
        self.breaks_, self.segments_ = results.breaks(), results.segments()
        self.rate_unit_ = results.table.times.step_length(results.rate_unit)[1]

    @cached_property
    def trend_(self) -> Any:
        """The fitted trend at each time."""
        check_is_fitted(self)
        table = self._results.table
        return table.like_input(self._results.trend(np.arange(table.n_times)))

    def slope(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """Give the mean slope of the fitted trend over one period, with an interval.

        On the log scale this is the average percent change.

        Parameters
        ----------
        start : label, default=None
            The first time, like those of the input. None means the start of the record.
        end : label, default=None
            The last time. On dates, "2010" or "2010-06" stands for all of that time.

        Returns
        -------
        DataFrame
            A row for each series, with the columns of ``segments_``. NaN for a series
            of 2-D input that has no trend there.
        """
        check_is_fitted(self)
        table = self._results.table
        found = self._results.mean_slopes(period_rows(table.times, start, end))
        if table.one_d and found["estimate"].isna().all():
            raise ValueError(
                f"The trend has no slope from start={start} to end={end}. Choose a longer "
                "period, between the first and the last value."
            )
        return found

    def predict(self, X: Any) -> Any:
        """Give the fitted trend at any times within the sample.

        Parameters
        ----------
        X : label, list of labels, Series or array-like of shape (n_times, n_series)
            Times like those of the input: years, dates or periods, or 0-based positions
            if it had no labels. Or data like those of ``fit``, as a table or a Series
            indexed by time, of which only the times are used.

        Returns
        -------
        ndarray of shape (n_times,) or (n_times, n_series)
            The trend in the unit of the data. Nothing is extrapolated.
        """
        check_is_fitted(self)
        results, fitted = self._results, self._results.table
        if self._holds_values(X):
            table = read_series(self, X, reset=False, uneven=True)
            return table.per_time(
                results.trend(positions(fitted.times, table.times.parsed))
            )
        trend = results.trend(positions(fitted.times, as_labels(X)))
        return trend[:, 0] if fitted.one_d else trend

    def _holds_values(self, X: Any) -> bool:
        """Whether ``predict`` was given data rather than times."""
        fitted = self._results.table
        if isinstance(X, pd.Series):  # With row numbers, it is a column of times.
            return not is_default(X.index) or is_default(fitted.times.labels)
        # One row of an unlabelled table gets scikit-learn's error.
        is_row = isinstance(X, np.ndarray) and not (fitted.one_d or fitted.labelled)
        shape = X.shape if hasattr(X, "shape") else np.asarray(X).shape
        return len(shape) > 1 or (is_row and shape == (fitted.n_series,))

    @summary_method
    def summary(self) -> str:
        """Put the result in a few sentences.

        Returns
        -------
        str
            The verdict, the breaks and the rates, and whether a smooth curve fits better.
        """
        check_is_fitted(self)
        return self._results.summary()

    def plot(self, series: Any = None, *, ax: Any = None) -> PiecewiseDisplay:
        """Draw a series with its segments, their rates and the intervals of the dates.

        Parameters
        ----------
        series : name or int, default=None
            Which series, if there are several.
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        PiecewiseDisplay
            What was drawn, with ``ax_`` and ``figure_``.
        """
        return PiecewiseDisplay.from_estimator(self, series=series, ax=ax)

    def _display(self, series: Any = None) -> PiecewiseDisplay:
        check_is_fitted(self)
        return self._results.display(self._results.screening.usable_position(series))
