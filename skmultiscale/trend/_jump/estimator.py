"""The test for jumps and kinks in an otherwise smooth trend."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._base import Estimator, SeriesTestMixin, fit_method, summary_method
from ..._filters.blocks import BlockContrast, power_length
from ..._input.parameters import resolve_monte_carlo
from ..._input.screening import MIN_POINTS, Screening
from ..._input.table import SeriesTable, read_series
from ..._input.times import when
from ..._noise.autoregression import AutoregressiveNoise
from ..._nulls.verdicts import Verdict, pvalue
from ..._report.diagnostics import check_data, subject
from ..._report.wording import (
    enumeration,
    p_equals,
    percent,
    sample,
    series_summary,
    verdict,
)
from ..._utils.codec import stored
from ..._utils.columns import chunks
from ..._utils.rules import BOOLEAN, integer, one_of
from ..._utils.typing import Array
from ..._utils.warn import warn
from ...exceptions import CalibrationWarning
from ...plotting._jump import JumpDisplay
from ...variance._ar import LongRunVarianceAR
from ...variance._block import LongRunVarianceBlock
from ...variance._checks import check_noise
from ...variance._plugin import fit_noise, is_known
from .._series_nulls import SeriesNulls
from .breaks import Break, break_shape, find_breaks

#: By order: the name of a break, and what the test can mistake for one.
_NOUNS = ("jump", "kink")
_LOOKALIKES = ("a steep slope", "a sharp bend")
#: A random walk stays more persistent than this with its largest moves taken out.
_PERSISTENT = 0.7


@stored("jump_results")
@dataclass(frozen=True)
class JumpResults:
    """The verdict on each series, and the breaks of those that have any."""

    table: SeriesTable
    nulls: SeriesNulls
    contrast: BlockContrast
    max_difference: Array
    verdict: Verdict
    breaks: dict[int, list[Break]]

    @property
    def alpha(self) -> float:
        return self.nulls.alpha


class JumpTest(SeriesTestMixin, Estimator):
    """Find jumps, or kinks, in a trend that is otherwise smooth.

    The test of [1]_, section 3, compares the means of neighbouring blocks under
    stationary, autocorrelated noise. It takes the trend to change little over a block,
    compared with the noise of a block's mean: a steep smooth rise also makes it
    reject. It warns where the slope around a reported break may account for it; use
    a shorter block then. Gaps are not allowed.

    Parameters
    ----------
    block_length : int or "auto", default="auto"
        The number of times k in a block. "auto" is the whole part of T^0.6.
    order : {0, 1}, default=0
        0 looks for jumps in the level. 1 looks for kinks, which are jumps in the
        slope, by second differences of block means (remark 1); it assumes that the
        level has no jump.
    overlapping : bool, default=True
        Whether a block starts at every time, equation (12), or the series is cut into
        blocks once (13), which leaves out an incomplete last block.
    alpha : float, default=0.05
        The chance of reporting any break for a series that has none.
    long_run_variance : estimator, float or array-like, default=None
        A variance estimator, or the known value (one for each series if an array).
        None means ``LongRunVarianceBlock("mean", overlapping=True)``. An estimator is
        applied again to every draw from an autoregression fitted to the series, so the
        p-value allows for its error. A known value gives the paper's white-noise null.
    n_simulations : int, default=5000
        Draws under the null. No p-value is below ``1 / (n_simulations + 1)``.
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
    max_difference_ : float or ndarray of shape (n_series,)
        The largest absolute difference of block means, D, in the unit of the data.
    statistic_ : float or ndarray of shape (n_series,)
        D over the long-run standard deviation.
    critical_value_ : float or ndarray of shape (n_series,)
        What ``statistic_`` must exceed.
    pvalue_ : float or ndarray of shape (n_series,)
        NaN for a series that cannot be analysed.
    reject_ : bool or ndarray of shape (n_series,)
        Whether ``pvalue_ <= alpha``.
    jumps_ : DataFrame
        Each significant break once: ``series``, ``time`` (of the first point after
        it), ``size`` (the change of level, or of slope per time step) and ``pvalue``
        (adjusted for the search over all times). Time and size are estimates; the
        size of a barely significant break tends to be too large.
    block_length_ : int
        The block length used.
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

    Examples
    --------
    >>> from skmultiscale import JumpTest
    >>> from skmultiscale.datasets import load_nile
    >>> test = JumpTest().fit(load_nile())
    >>> test.jumps_[["time", "size"]].round(1)
       time   size
    0  1899 -270.3
    """

    _rules = {
        "block_length": one_of("auto") | integer(1),
        "order": integer(0, 1),
        "overlapping": BOOLEAN,
    }
    _displays = {JumpDisplay: "_display"}
    _results: JumpResults

    def __init__(
        self,
        block_length: int | str = "auto",
        *,
        order: int = 0,
        overlapping: bool = True,
        alpha: float = 0.05,
        long_run_variance: Any = None,
        n_simulations: int = 5000,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool | str = "auto",
        memory: Any = None,
    ) -> None:
        self.block_length = block_length
        self.order = order
        self.overlapping = overlapping
        self.alpha = alpha
        self.long_run_variance = long_run_variance
        self.n_simulations = n_simulations
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.memory = memory

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "JumpTest":
        """Test each series, and locate its breaks.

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
        monte_carlo = resolve_monte_carlo(self)
        table = read_series(self, X)
        contrast = self._resolve_contrast(table.n_times)
        estimated = not is_known(self.long_run_variance)
        screening = Screening(
            table,
            max(MIN_POINTS, contrast.span),
            allow_gaps=False,
            needs_noise=estimated,
        )
        default = LongRunVarianceBlock("mean", overlapping=True)
        noise = fit_noise(
            self.long_run_variance, default, table, screening, estimated, self.n_jobs
        )
        nulls = SeriesNulls(screening, noise, monte_carlo, self.alpha)
        nulls.simulate(contrast, np.ones(table.n_times, bool), screening.columns)

        largest = np.full(table.n_series, np.nan)
        for chunk in chunks(screening.columns, table.n_times):
            largest[chunk] = contrast.peaks(table.values.take(chunk, axis=1))
        statistic, critical = largest / np.sqrt(nulls.variance), nulls.critical_values()
        breaks = {
            column: find_breaks(
                table.values[:, column],
                np.sqrt(nulls.variance[column]),
                _scores(table, contrast, nulls, column),
                contrast,
                critical[column],
            )
            for column in np.flatnonzero(statistic > critical).tolist()
        }
        overall = Verdict(statistic, critical, nulls.pvalues(statistic))
        self._store(JumpResults(table, nulls, contrast, largest, overall, breaks))

        screening.report()
        check_data(table, screening.columns)
        self._check_noise_between_breaks()
        nulls.check_white(table)
        self._check_abruptness()
        return self

    def _set_attributes(self) -> None:
        results, table = self._results, self._results.table
        self._set_verdict()
        self.max_difference_ = table.per_series(results.max_difference)
        self.jumps_ = self._tabulate()
        self.block_length_ = results.contrast.length
        self.long_run_variance_ = table.per_series(results.nulls.variance)
        self.variance_estimator_ = results.nulls.noise.estimator

    def _resolve_contrast(self, n_times: int) -> BlockContrast:
        length = (
            power_length(n_times, 0.6)
            if isinstance(self.block_length, str)
            else int(self.block_length)
        )
        return BlockContrast(length, int(self.order), bool(self.overlapping))

    def _pvalue(self, column: int, found: Break) -> float:
        return float(pvalue(self._results.nulls.draws[column], found.statistic))

    def _tabulate(self) -> pd.DataFrame:
        results = self._results
        rows = [(c, found) for c, breaks in results.breaks.items() for found in breaks]
        return pd.DataFrame(
            {
                "series": results.table.names.take([column for column, _ in rows]),
                "time": results.table.times.labels.take([b.time for _, b in rows]),
                "size": np.array([found.size for _, found in rows], float),
                "pvalue": np.array([self._pvalue(*row) for row in rows], float),
            }
        )

    def _check_noise_between_breaks(self) -> None:
        """A large break looks like a unit root; excuse the series where that is all."""
        results = self._results
        table, noise = results.table, results.nulls.noise
        if results.breaks and not noise.is_known:
            values = table.values.copy()
            for column, breaks in results.breaks.items():
                for found in breaks:
                    shape = break_shape(
                        table.n_times, found.time, results.contrast.order
                    )
                    values[:, column] -= found.size * shape
            between = LongRunVarianceAR(detrend=2)._estimate_columns(
                values, np.array(list(results.breaks))
            )
            excused = (between.order > 0) & (between.coef.sum(axis=0) < _PERSISTENT)
            coef = np.where(excused, 0, noise.model.coef)
            model = AutoregressiveNoise(noise.model.long_run_variance, coef)
            noise = replace(noise, model=model)
        check_noise(table, results.nulls.screening.columns, noise)

    def _check_abruptness(self) -> None:
        """Warn of reported breaks that may be smooth change."""
        results = self._results
        table, order = results.table, results.contrast.order
        doubtful = np.zeros(table.n_series, bool)
        for column, breaks in results.breaks.items():
            doubtful[column] = any(found.gradual for found in breaks)
        if doubtful.any():
            warn(
                f"{subject(table, doubtful)} a significant {_NOUNS[order]} at "
                f"{self._gradual_times(int(doubtful.argmax()))} that smooth change "
                f"may account for. The test cannot tell {_LOOKALIKES[order]} from a "
                f"{_NOUNS[order]}, so its p-value may be far too small. Use a shorter "
                "block_length, or MultiscaleTrendTest for gradual change.",
                CalibrationWarning,
            )

    def _gradual_times(self, column: int) -> str:
        results = self._results
        labels = results.table.times.labels
        times = [when(labels[b.time]) for b in results.breaks[column] if b.gradual]
        return enumeration(times) if times else ""

    @summary_method
    def summary(self) -> str:
        """Put the result in a few sentences.

        Returns
        -------
        str
            The method, the verdict and the breaks.
        """
        check_is_fitted(self)
        results = self._results
        contrast = results.contrast
        heading = (
            f"Test for {_NOUNS[contrast.order]}s on {sample(results.table)} "
            f"({'overlapping ' if contrast.overlapping else ''}blocks of "
            f"{contrast.length:,}, {results.nulls.method()})."
        )
        reject = results.verdict.pvalue <= results.alpha
        return series_summary(
            heading, results.table, results.nulls.screening, self._describe, reject
        )

    def _describe(self, column: int) -> str:
        results = self._results
        order, labels = results.contrast.order, results.table.times.labels
        opening = verdict(
            f"hypothesis of a trend without {_NOUNS[order]}s",
            results.verdict.pvalue[column],
            results.nulls.alpha,
        )
        if column not in results.breaks:
            return opening
        changes = [
            f"{found.size:+.4g}{' per step' if order else ''} at "
            f"{when(labels[found.time])} ({p_equals(self._pvalue(column, found))})"
            for found in results.breaks[column]
        ]
        text = (
            f"{opening} The {('level', 'slope')[order]} changes by "
            f"about {enumeration(changes)}."
        )
        if times := self._gradual_times(column):
            text += f" At {times} the cause may be {_LOOKALIKES[order]} instead."
        return (
            f"{text} The test assumes that the {('level', 'slope')[order]} otherwise "
            f"changes little over {results.contrast.length:,} steps."
        )

    def plot(self, series: Any = None, *, ax: Any = None) -> JumpDisplay:
        """Draw a series with its breaks, and its block differences below.

        Parameters
        ----------
        series : name or int, default=None
            Which series, if there are several.
        ax : Axes or sequence of two Axes, default=None
            Where to draw; one Axes is split in two. None makes a new figure.

        Returns
        -------
        JumpDisplay
            What was drawn, with ``ax_`` and ``figure_``.
        """
        return JumpDisplay.from_estimator(self, series=series, ax=ax)

    def _display(self, series: Any = None) -> JumpDisplay:
        check_is_fitted(self)
        results = self._results
        column = results.nulls.screening.usable_position(series)
        contrast = results.contrast
        scores = _scores(results.table, contrast, results.nulls, column)
        breaks = results.breaks.get(column, [])
        centers = np.arange(len(scores)) * contrast.stride + (contrast.span - 1) / 2
        return JumpDisplay(
            results.table.times.parsed,
            results.table.values[:, column],
            pd.DataFrame({"center": centers, "statistic": scores}),
            float(results.verdict.critical_value[column]),
            pd.DataFrame(
                {
                    "position": [b.time - (contrast.order + 1) / 2 for b in breaks],
                    "size": [b.size for b in breaks],
                }
            ),
            results.table.label(column),
            f"{'' if breaks else 'no '}{_NOUNS[contrast.order]}s significant at the "
            f"{percent(results.nulls.alpha)} level".capitalize(),
        )


def _scores(
    table: SeriesTable, contrast: BlockContrast, nulls: SeriesNulls, column: int
) -> Array:
    """The block differences of a series over its long-run standard deviation."""
    differences = contrast.apply(table.values[:, [column]])[:, 0]
    return differences / np.sqrt(nulls.noise.model.long_run_variance[column])
