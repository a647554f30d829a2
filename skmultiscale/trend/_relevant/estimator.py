"""The test for a change that is both large and lasting."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm
from sklearn.utils.validation import check_is_fitted

from ..._base import Estimator, SeriesTestMixin, SummaryMixin, fit_method
from ..._input.parameters import DURATION
from ..._input.screening import Screening
from ..._input.table import SeriesTable, listing, read_series
from ..._nulls.verdicts import Verdict
from ..._report.summary import Phrases, series_summary
from ..._report.tables import DIRECTIONS, UNDETERMINED
from ..._report.wording import percent
from ..._utils.codec import stored
from ..._utils.columns import gap_groups
from ..._utils.rules import BOOLEAN, NONE, number, one_of
from ..._utils.typing import Array
from ...plotting._relevant import RelevantChangeDisplay
from ...variance._gaps import extent, gap_in_words, longest_gap
from ...variance._plugin import is_known
from .analysis import Analysis
from .checks import check_analysis
from .excess import SIGNS, Hypothesis
from .gaps import bridges
from .gcv import MIN_REACH, candidates, gcv_bandwidths
from .noise import fit_any_noise, is_local

_MIN_POINTS = 30
#: The fewest values that a baseline may average.
_MIN_BASELINE = 5
#: A longer gap, as a share of the sample, would force too wide a bandwidth on "gcv".
_LONGEST_GAP = 0.2
#: The name of the one test that ``joint=True`` makes.
_JOINT = "joint"
_SIDES = {"two-sided": "away from", "greater": "above", "less": "below"}


@stored("relevant_results")
@dataclass(frozen=True)
class RelevantResults:
    """An analysis, and the tests that are read from it."""

    analysis: Analysis
    alpha: float
    alternative: str
    method: str

    @cached_property
    def table(self) -> SeriesTable:
        """One column for each test."""
        table = self.analysis.table
        if not self.analysis.joint:
            return table
        return SeriesTable(self.analysis.curves, table.times, pd.Index([_JOINT]), True)

    @cached_property
    def verdict(self) -> Verdict:
        hypothesis, guarded = self.analysis.hypothesis, self.method == "guarded"
        statistic = self.analysis.evidence.statistic(hypothesis, guarded)
        critical = np.where(np.isnan(statistic), np.nan, hypothesis.critical_value)
        return Verdict(statistic, critical, norm.sf(statistic))

    @property
    def lower_bound(self) -> Array:
        hypothesis, guarded = self.analysis.hypothesis, self.method == "guarded"
        return self.analysis.evidence.lower_bound(hypothesis, guarded)

    @cached_property
    def periods(self) -> Array:
        return self.analysis.periods()

    def period_table(self, rows: Array | slice = slice(None)) -> pd.DataFrame:
        """Some of the ``periods``, in the input's labels."""
        test, first, last, sign = self.periods[rows].T
        words = pd.Index([UNDETERMINED, *DIRECTIONS[1]])
        return pd.DataFrame(
            {
                "series": self.table.names.take(test),
                "start": self.table.times.labels.take(first),
                "end": self.table.times.labels.take(last),
                "direction": words.take(sign * (not self.analysis.joint)),
            }
        )


class RelevantChangeTest(SeriesTestMixin, SummaryMixin, Estimator):
    """Test whether a trend left its baseline by enough, for long enough, to matter.

    The excess time is the share of the sample in which the trend is more than
    ``threshold`` from its baseline. The test of [1]_ has the null hypothesis that it
    is at most ``duration``. The trend must be smooth; the size and autocorrelation of
    the noise may change with time. Gaps are allowed, if none is longer than the
    bandwidth; the sample runs from a series' first value to its last.

    Parameters
    ----------
    threshold : float
        The size c of a relevant change, in the unit of the data, or as a share of the
        baseline if ``relative``. Choose it before looking at the data.
    duration : float
        The share Delta of the whole sample, in (0, 1), that such a change must outlast.
    alpha : float, default=0.05
        The level of the test.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        Whether time on both sides of the baseline counts, or only above or below it.
    baseline : float, default=None
        The share of the sample, from its start, whose mean is the baseline; only later
        times count as excess. None means the trend at the start, which is estimated
        much less precisely.
    relative : bool, default=False
        Whether to divide the change by the size of the baseline.
    joint : bool, default=False
        Whether to make one test of the Euclidean length of the columns' changes
        (section 6.1), in place of one for each. It must be two-sided, use the local
        variance, which supplies the cross-covariances, and be able to analyse every
        column. A time that one column lacks is left out of all. The results of the
        test are then scalars.
    bandwidth : float, duration or "gcv", default="gcv"
        The share b of the sample, at most 0.5, that the jackknife trend (4.1) reaches
        to each side. "gcv" picks it by generalised cross-validation.
    smoothing : float or "auto", default="auto"
        The half-width h_d, in the unit of ``threshold``, of the band in which a time
        counts in part. "auto" is twice the long-run standard deviation over sqrt(T).
    method : {"guarded", "published"}, default="guarded"
        "published" is Algorithm 4.1, which looks only at where the trend crosses the
        threshold; its p-value can be far too small if the trend lingers close to it.
        "guarded" also requires the trend to clear the threshold by its own margin of
        error for longer than ``duration``, and so gives up some power.
    long_run_variance : estimator, float or array-like, default=None
        A ``LocalLongRunVariance``, an estimator of a constant variance, or the known
        value (one for each series if an array). None means ``LocalLongRunVariance()``.

    Attributes
    ----------
    statistic_ : float or ndarray of shape (n_series,)
        ``(excess_ - duration) / standard_error_``, or the guard's statistic if that is
        smaller or the standard error is zero.
    critical_value_ : float or ndarray of shape (n_series,)
        What ``statistic_`` must exceed: a standard normal quantile.
    pvalue_ : float or ndarray of shape (n_series,)
        NaN for a series that cannot be analysed.
    reject_ : bool or ndarray of shape (n_series,)
        Whether ``pvalue_ <= alpha``.
    excess_ : float or ndarray of shape (n_series,)
        The estimated excess time (4.2), as a share of the whole sample.
    standard_error_ : float or ndarray of shape (n_series,)
        Its first-order standard error; zero if the trend never meets the threshold.
    excess_lower_bound_ : float or ndarray of shape (n_series,)
        A lower bound with confidence ``1 - alpha``. The test rejects exactly when it
        is above ``duration``.
    excess_periods_ : DataFrame
        Where the fitted trend is beyond the threshold: ``series``, ``start``, ``end``
        (both inclusive) and ``direction`` ("increase" or "decrease" from the baseline).
        These are estimates, with no confidence attached. If ``joint``, the series is
        "joint" and the direction "undetermined".
    trend_ : array-like of shape (n_times,) or (n_times, n_series)
        The fitted trend, with the labels of a pandas input; NaN outside the sample.
    baseline_ : float or ndarray of shape (n_series,)
        The estimated baseline.
    bandwidth_ : float or ndarray of shape (n_series,)
        The bandwidth used.
    expected_sojourn_ : float or ndarray of shape (n_series,)
        The share of the sample in which the series itself, noise included, is expected
        beyond the threshold (1.10). It assumes stationary noise.
    sojourn_probability_ : float or ndarray of shape (n_series,)
        The chance that this share exceeds ``duration`` (1.11). It is no p-value.
    long_run_variance_ : float or array-like
        The long-run variance used: shaped like ``trend_`` if it is local, and
        otherwise one value for each series.
    variance_estimator_ : estimator or None
        The fitted variance estimator; None for a known value.
    n_features_in_ : int
        The number of series.

    References
    ----------
    .. [1] Dette, H. and Wu, W. (2019). Detecting relevant changes in the mean of
       nonstationary processes - a mass excess approach. Ann. Statist. 47, 3578-3608.

    Examples
    --------
    Was it over half a degree warmer than in the first 36 years, for more than 15%
    of the record?

    >>> from skmultiscale import LongRunVarianceAR, RelevantChangeTest
    >>> from skmultiscale.datasets import load_global_temperature
    >>> test = RelevantChangeTest(
    ...     0.5, 0.15, baseline=0.25, long_run_variance=LongRunVarianceAR(detrend=2)
    ... )
    >>> test.fit(load_global_temperature()).reject_
    True
    >>> test.excess_periods_[["end", "direction"]]
        end direction
    0  2023  increase
    """

    _rules = {
        "threshold": number(),
        "duration": number(0, 1),
        "alternative": one_of(*SIGNS),
        "baseline": NONE | number(0, 1),
        "relative": BOOLEAN,
        "joint": BOOLEAN,
        "bandwidth": one_of("gcv") | number(0, 0.5, closed=True) | DURATION,
        "smoothing": one_of("auto") | number(),
        "method": one_of("guarded", "published"),
    }
    _displays = {RelevantChangeDisplay: "_display"}
    _results: RelevantResults

    def __init__(
        self,
        threshold: float,
        duration: float,
        *,
        alpha: float = 0.05,
        alternative: str = "two-sided",
        baseline: float | None = None,
        relative: bool = False,
        joint: bool = False,
        bandwidth: float | str = "gcv",
        smoothing: float | str = "auto",
        method: str = "guarded",
        long_run_variance: Any = None,
    ) -> None:
        self.threshold = threshold
        self.duration = duration
        self.alpha = alpha
        self.alternative = alternative
        self.baseline = baseline
        self.relative = relative
        self.joint = joint
        self.bandwidth = bandwidth
        self.smoothing = smoothing
        self.method = method
        self.long_run_variance = long_run_variance

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "RelevantChangeTest":
        """Test each series, or all as one vector.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            Rows are equally spaced times. A pandas index supplies their labels.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted test.
        """
        self._check_joint()
        table = read_series(self, X)
        needs_noise = not is_known(self.long_run_variance)
        screening = Screening(table, _MIN_POINTS, needs_noise=needs_noise)
        missing = np.isnan(table.values).any(axis=1, keepdims=True)
        if self.joint and missing.any():
            self._require_all(table, screening)
            table = replace(table, values=np.where(missing, np.nan, table.values))
            screening = Screening(table, _MIN_POINTS, needs_noise=needs_noise)
        start = self._baseline_lengths(table, screening)
        bandwidths = self._bandwidths(table, screening)
        noise = fit_any_noise(self.long_run_variance, table, screening)
        self._require_all(table, screening)
        analysis = Analysis.run(
            table,
            screening,
            noise,
            bandwidths,
            self._hypothesis(),
            start,
            bool(self.relative),
            bool(self.joint),
        )
        self._require_all(table, screening)
        self._store(
            RelevantResults(analysis, self.alpha, self.alternative, self.method)
        )

        screening.report()
        check_analysis(analysis, self.method == "guarded")
        return self

    def _check_joint(self) -> None:
        if self.joint and self.alternative != "two-sided":
            raise ValueError(
                "joint=True tests the length of a vector, which has no sign. Use "
                "alternative='two-sided', or joint=False."
            )
        if self.joint and not is_local(self.long_run_variance):
            raise ValueError(
                "joint=True needs the long-run covariances between the series, which "
                "known variances and estimators of a constant variance do not give. "
                "Use long_run_variance=None or a LocalLongRunVariance."
            )

    def _require_all(self, table: SeriesTable, screening: Screening) -> None:
        """Leaving a series out of the vector would change the hypothesis."""
        if self.joint and screening.causes:
            cause, columns = next(iter(screening.causes.items()))
            raise ValueError(
                "joint=True needs every series, but series "
                f"{listing(table.names[columns])} cannot be analysed: {cause}."
            )

    def _hypothesis(self) -> Hypothesis:
        return Hypothesis(
            float(self.threshold),
            float(self.duration),
            SIGNS[self.alternative],
            None if isinstance(self.smoothing, str) else float(self.smoothing),
            float(norm.isf(float(self.alpha))),
        )

    def _baseline_lengths(self, table: SeriesTable, screening: Screening) -> Array:
        """The number of times that each baseline averages; 0 for the trend's start."""
        out = np.zeros(table.n_series, np.intp)
        if self.baseline is None:
            return out
        self._baseline_length(table.n_times)
        for group in gap_groups(table.values, screening.columns):
            observed = group.observed[extent(group.observed)]
            start = out[group.columns] = self._baseline_length(len(observed))
            if (count := observed[:start].sum()) < _MIN_BASELINE:
                least = np.flatnonzero(observed)[_MIN_BASELINE - 1] + 1
                screening.exclude(
                    group.columns,
                    f"baseline={self.baseline} covers only {count} of its values; use "
                    f"at least {least}/{len(observed)}, or None",
                )
        return out

    def _baseline_length(self, n_times: int) -> int:
        assert self.baseline is not None
        start = int(self.baseline * n_times + 1e-7)
        if self.baseline + self.duration >= 1 or (
            (n_times - start) / n_times <= self.duration
        ):
            raise ValueError(
                f"duration={self.duration} cannot be outlasted in what follows "
                f"baseline={self.baseline}: both are shares of the whole sample. Make "
                "their sum less than 1."
            )
        return start

    def _bandwidths(self, table: SeriesTable, screening: Screening) -> Array:
        out = np.full(table.n_series, np.nan)
        for group in gap_groups(table.values, screening.columns):
            rows, columns = extent(group.observed), group.columns
            observed = group.observed[rows]
            count, gap = int(observed.sum()), longest_gap(observed)
            bandwidth = table.times.bandwidth(self.bandwidth, len(observed), 0.5)
            if isinstance(bandwidth, str):
                widths = list(takewhile(partial(bridges, observed), candidates(count)))
                if widths and gap.stop - gap.start <= _LONGEST_GAP * len(observed):
                    out[columns] = gcv_bandwidths(
                        table.values[rows], columns, self.joint, np.array(widths)
                    )
                    continue
            elif bandwidth * count < MIN_REACH - 1e-7:
                screening.exclude(
                    columns,
                    f"it is too short for bandwidth={self.bandwidth}; use at least "
                    f"{MIN_REACH}/{count}",
                )
                continue
            elif bridges(observed, bandwidth):
                out[columns] = bandwidth
                continue
            screening.exclude(columns, _too_long(table, group.observed, bandwidth))
        return out

    def _set_attributes(self) -> None:
        results, analysis = self._results, self._results.analysis
        tests, table, noise = results.table, analysis.table, analysis.noise
        self._set_verdict()
        self.excess_ = tests.per_series(analysis.evidence.excess)
        self.standard_error_ = tests.per_series(analysis.evidence.standard_error)
        self.excess_lower_bound_ = tests.per_series(results.lower_bound)
        self.expected_sojourn_ = tests.per_series(analysis.expected_sojourn)
        self.sojourn_probability_ = tests.per_series(analysis.sojourn_probability)
        self.excess_periods_ = results.period_table()
        self.trend_ = table.like_input(analysis.trend)
        self.baseline_ = table.per_series(analysis.baseline)
        self.bandwidth_ = table.per_series(analysis.bandwidths)
        self.variance_estimator_ = noise.estimator
        self.long_run_variance_ = (
            table.like_input(noise.variance)
            if noise.stationary is None
            else table.per_series(noise.stationary.model.long_run_variance)
        )

    def _summary(self) -> str:
        results, analysis = self._results, self._results.analysis
        method = f"Relevant-change test ({results.method}) on {Phrases(analysis.table).sample}."
        reject = results.verdict.pvalue <= results.alpha
        return series_summary(
            results.table,
            analysis.screening,
            self._answer,
            method,
            reject,
            "A relevant change",
        )

    def _answer(self, test: int) -> list[str]:
        results, analysis = self._results, self._results.analysis
        hypothesis, pvalue = analysis.hypothesis, results.verdict.pvalue[test]
        say = Phrases(analysis.table, None if analysis.joint else test, results.alpha)
        subject = f"The trend of {say.name}"
        if analysis.joint:
            subject = f"The vector of {analysis.table.n_series:,} trends"
        size = f"{hypothesis.threshold:.10g}{say.unit()}"
        _, first, last, _ = results.periods[results.periods[:, 0] == test].T
        where = (
            f"beyond the threshold in {say.spans(first, last)}"
            if len(first)
            else "never beyond the threshold"
        )
        return [
            f"{subject} {'was' if pvalue <= results.alpha else 'is not shown to have been'} more "
            f"than {percent(hypothesis.threshold) if analysis.relative else size} "
            f"{_SIDES[results.alternative]} its {_baseline_in_words(analysis)} for over "
            f"{percent(hypothesis.duration)} of the record ({say.p(pvalue)}).",
            f"That share is {self._extent(test)}. The fitted trend is {where}.",
        ]

    def _extent(self, test: int) -> str:
        results = self._results
        excess = results.analysis.evidence.excess[test]
        bound = results.lower_bound[test]
        return (
            f"about {excess:.1%}, and at least {bound:.1%} with "
            f"{percent(1 - results.alpha)} confidence"
        )

    def plot(self, series: Any = None, *, ax: Any = None) -> RelevantChangeDisplay:
        """Draw a series, its trend, the threshold and the periods beyond it.

        Parameters
        ----------
        series : name or int, default=None
            Which series, if there are several. A joint test takes None, and shows the
            length of the vector of changes.
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        RelevantChangeDisplay
            What was drawn, with ``ax_`` and ``figure_``.
        """
        return RelevantChangeDisplay.from_estimator(self, series=series, ax=ax)

    def _display(self, series: Any = None) -> RelevantChangeDisplay:
        check_is_fitted(self)
        results = self._results
        analysis = results.analysis
        table, threshold = analysis.table, analysis.hypothesis.threshold
        if analysis.joint:
            if series is not None:
                raise ValueError(
                    "A joint test has one plot for all series; omit series."
                )
            test, values, trend, baseline = 0, None, analysis.curves[:, 0], 0.0
            limits, label = [threshold], "Length of the change"
        else:
            test = analysis.screening.usable_position(series)
            values, trend = table.values[:, test], analysis.trend[:, test]
            baseline, label = analysis.baseline[test], table.axis_label(test) or "Value"
            reach = threshold * (abs(baseline) if analysis.relative else 1)
            limits = [baseline + sign * reach for sign in analysis.hypothesis.signs]
        periods = pd.DataFrame(
            results.periods[results.periods[:, 0] == test, 1:],
            columns=["first", "last", "sign"],
        )
        if analysis.joint:
            periods["sign"] = 0
        return RelevantChangeDisplay(
            table.times.parsed,
            values,
            trend,
            baseline,
            int(analysis.starts[test]),
            limits,
            periods,
            label,
            f"Excess time: {self._extent(test)}",
        )


def _too_long(table: SeriesTable, observed: Array, bandwidth: float | str) -> str:
    """Why a gap stops the analysis, and what would not."""
    within = observed[extent(observed)]
    least = MIN_REACH / within.sum() if isinstance(bandwidth, str) else bandwidth
    wider = (w for w in np.arange(1, 11) / 20 if w > least and bridges(within, w))
    width = next(wider, None)
    return (
        f"its gap {gap_in_words(table.times, observed)} is too long for the trend to be "
        "carried across; analyse the stretch before or after it"
        + (f", or smooth over it with bandwidth={width:g}" if width else "")
    )


def _baseline_in_words(analysis: Analysis) -> str:
    usable = analysis.screening.usable
    periods = set(zip(analysis.firsts[usable], analysis.starts[usable], strict=True))
    if not analysis.starts.any():
        return "starting value"
    if len(periods) != 1:
        return "mean over the first part of its own sample"
    first, start = periods.pop()
    return f"mean over {analysis.table.times.span(first, first + start - 1)}"
