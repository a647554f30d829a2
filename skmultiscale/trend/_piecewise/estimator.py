"""A continuous trend of straight segments, with the dates at which its slope changed."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_scalar
from sklearn.utils.validation import check_is_fitted

from ..._base import SeriesTestMixin
from ..._input.lookup import as_labels, period_rows, positions, start_rows
from ..._input.parameters import DURATION, is_default
from ..._input.table import SeriesTable, read_series
from ..._utils.rules import Rule, integer, number, one_of
from ..._utils.warn import warn
from ...exceptions import MultiscaleWarning
from ...plotting._piecewise import PiecewiseDisplay
from ...preprocessing._preparation import Prepared
from ...preprocessing._regressors import Regressors
from ...variance._methods import NoiseMethod, resolve_noise
from .._base import SeriesEstimator
from .._break_noise import noise_source
from .analysis import LineAnalysis, prepare_lines
from .results import PiecewiseResults
from .selection import LineSettings


class PiecewiseTrend(SeriesTestMixin, SeriesEstimator):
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
    break_times : label or list of labels, default=None
        The times of breaks that were known before looking at the data, such as that of a new
        law. Nothing is searched, and the verdict says whether the slope changed at them.
        On dates, 2005 or "2005-06" stands for the first time in that year or month.
    min_segment : "auto", float or duration, default="auto"
        The shortest segment of a search: a number of steps, or a length of time such as
        "5 years". "auto" is the longest cycle that was fitted, and a year for monthly or
        quarterly values, if the record has room for that. A segment has at least three values.
    scale : {"linear", "log"}, default="linear"
        "log" fits the logarithm of the trend, and gives rates in percent. A series with
        zeros, or of whole numbers that vary about as Poisson counts do, is taken as counts,
        which may be overdispersed. The summary says whether it was.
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
        ``pvalue`` (given the other breaks, and adjusted for any search over all times).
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
        "break_times": Rule(
            lambda times: (
                is_scalar(times) or hasattr(times, "year") or np.ndim(times) == 1
            ),
            "None, a time or a list of times",
        ),
        "min_segment": one_of("auto") | number() | DURATION,
        "scale": one_of("linear", "log"),
    }
    _displays = {PiecewiseDisplay: "_display"}
    _results: PiecewiseResults

    def __init__(
        self,
        n_breaks: int | str = "auto",
        *,
        break_times: Any = None,
        min_segment: Any = "auto",
        scale: str = "linear",
        alpha: float = 0.05,
        long_run_variance: Any = None,
        seasons: Any = "auto",
        rate_unit: str = "auto",
        n_jobs: int | None = None,
        verbose: bool | str = "auto",
    ) -> None:
        self.n_breaks = n_breaks
        self.break_times = break_times
        self.min_segment = min_segment
        self.scale = scale
        self.alpha = alpha
        self.long_run_variance = long_run_variance
        self.seasons = seasons
        self.rate_unit = rate_unit
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _noise_method(self) -> NoiseMethod:
        searching = [
            name
            for name in ("n_breaks", "min_segment")
            if str(getattr(self, name)) != "auto"
        ]
        if self.break_times is not None and searching:
            raise ValueError(
                f"With break_times nothing is searched, so {searching[0]} has no use. Leave "
                "out one of the two."
            )
        if not (method := resolve_noise(self.long_run_variance)).irregular:
            raise ValueError(
                "PiecewiseTrend fits the noise along with the breaks, and cannot use "
                f"long_run_variance={self.long_run_variance!r}. Leave it out, or pass "
                "'short-memory', 'long-memory' or a LongRunVarianceAdaptive."
            )
        return method

    def _n_breaks(self) -> int | None:
        if self.break_times is not None:
            return len(as_labels(self.break_times))
        return None if isinstance(self.n_breaks, str) else int(self.n_breaks)

    def _prepare(
        self, table: SeriesTable, regressors: Regressors, method: NoiseMethod
    ) -> Prepared:
        log, has_reference = self.scale == "log", method.reference is not None
        return prepare_lines(
            table, regressors, log, has_reference, self._n_breaks() or 0
        )

    def _analyse(
        self, prepared: Prepared, method: NoiseMethod
    ) -> tuple[PiecewiseResults, Callable[[], None]]:
        times, known = prepared.table.times, None
        if self.break_times is not None:
            known = times.in_steps[start_rows(times, self.break_times, "break_times")]
        analysis = LineAnalysis(
            prepared,
            noise_source(self.long_run_variance),
            self.scale == "log",
            LineSettings(self.alpha, self._n_breaks(), known),
            None if str(self.min_segment) == "auto" else times.steps(self.min_segment),
        )
        results = analysis.run(self.rate_unit, self.n_jobs)
        return results, partial(analysis.check, results)

    def _set_attributes(self) -> None:
        super()._set_attributes()
        results = self._results
        self._set_verdict()
        self.breaks_, self.segments_ = results.breaks(), results.segments()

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
        if self._is_data(X):
            table = read_series(self, X, reset=False, uneven=True)
            return table.per_time(
                results.trend(positions(fitted.times, table.times.parsed))
            )
        trend = results.trend(positions(fitted.times, as_labels(X)))
        return trend[:, 0] if fitted.one_d else trend

    def _is_data(self, X: Any) -> bool:
        """Whether ``predict`` was given data rather than times. A doubt gets a warning."""
        fitted, is_data = self._results.table, self._has_form_of_data(X)
        try:
            array = np.asarray(X)
            if array.ndim == 0 or array.shape[1:] not in ((), (1,)) or array.size < 3:
                return is_data
            if not is_data and np.array_equal(
                array, fitted.per_time(fitted.values), equal_nan=True
            ):
                return True
        except (TypeError, ValueError):  # Such as dates.
            pass
        try:
            places = positions(fitted.times, pd.Index(np.asarray(X).ravel()))
        except (TypeError, ValueError):
            return is_data
        in_order = (np.diff(places) > 0).all() or (np.diff(places) < 0).all()
        if array.dtype.kind not in "iuf":
            return False
        is_whole = not (places % 1).any()
        if is_data and in_order and is_whole or not (is_data or in_order or is_whole):
            taken, other = ("values", "times") if is_data else ("times", "values")
            warn(
                f"predict takes X as {taken}, but it looks like {other}. Pass times as a list, and "
                "values as a pandas object that is indexed by their times, or as one column.",
                MultiscaleWarning,
            )
        return is_data

    def _has_form_of_data(self, X: Any) -> bool:
        fitted = self._results.table
        if isinstance(X, pd.Series):  # With row numbers, it is a column of times.
            return not is_default(X.index) or is_default(fitted.times.labels)
        # One row of an unlabelled table gets scikit-learn's error.
        is_row = isinstance(X, np.ndarray) and not (fitted.one_d or fitted.labelled)
        shape = X.shape if hasattr(X, "shape") else np.asarray(X).shape
        return len(shape) > 1 or (is_row and shape == (fitted.n_series,))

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
