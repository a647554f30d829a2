"""A long-run variance that changes with time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._base import Estimator, SummaryMixin, fit_method
from .._input.parameters import DURATION
from .._input.screening import MIN_POINTS, Screening
from .._input.table import SeriesTable, read_series
from .._report.checks import check_data
from .._report.summary import Phrases, series_summary
from .._utils.codec import stored
from .._utils.columns import GapGroup, chunks, gap_groups
from .._utils.rules import integer, number, one_of
from .._utils.typing import Array
from ..plotting._local_variance import LocalVarianceDisplay
from . import _local_blocks as blocks
from ._gaps import extent, gap_in_words

#: The fewest steps that the kernel must reach to each side.
_MIN_REACH = 4
#: Estimates below this share of a series' largest are lost in rounding error.
_RESOLUTION = 1e-11

NO_LOCAL_VARIANCE = (
    "its local noise variance vanishes somewhere, because values repeat exactly or a "
    "huge outlier or jump dwarfs the rest; cut that stretch out, or use a constant "
    "variance such as LongRunVarianceAR"
)


@stored("local_estimates")
@dataclass(frozen=True)
class LocalEstimates:
    """Results with series on the last axis; NaN or -1 for those excluded."""

    long_run_variance: Array
    block_length: Array
    bandwidth: Array

    def covariances(self, values: Array, column: int) -> Array:
        """The long-run covariance of one series with each, as (times, series).

        The correlations come from one block length and bandwidth, the largest in use,
        which makes each time's matrix positive semi-definite.
        """
        m, bandwidth = int(self.block_length.max()), float(self.bandwidth.max())
        steps = blocks.block_differences(values, m)
        scale = np.sqrt(
            self.long_run_variance / blocks.local_average(steps**2, m, bandwidth)
        )
        cross = blocks.local_average(steps * steps[:, [column]], m, bandwidth)
        return np.nan_to_num(cross * scale * scale[:, [column]])


@stored("local_variance_results")
@dataclass(frozen=True)
class LocalVarianceResults:
    """The estimates, and the data that they came from."""

    table: SeriesTable
    screening: Screening
    estimates: LocalEstimates


class LocalLongRunVariance(SummaryMixin, Estimator):
    """Long-run variance of noise whose size and autocorrelation change with time.

    The estimator (4.7) of [1]_: a kernel average of the squared differences between
    the means of adjacent blocks. The trend need not be fitted. Blocks shorter than
    the noise's memory bias it, downward under positive autocorrelation; a steep trend
    or a jump biases it upward. Gaps are treated as in ``LongRunVarianceBlock``, and
    the sample runs from a series' first value to its last.

    Parameters
    ----------
    block_length : int or {"auto", "volatility"}, default="auto"
        The length m of a block, from 2 to a quarter of the series. "auto" is the whole
        part of T^(2/7). "volatility" picks, for each series, the value around which
        the estimate changes least, with a penalty on large ones (section 5).
    bandwidth : float, duration or {"auto", "volatility"}, default="auto"
        The share tau of the sample that the Epanechnikov kernel reaches to each side,
        at most 1. "auto" is T^(-1/7); "volatility" is as above.

    Attributes
    ----------
    long_run_variance_ : array-like of shape (n_times,) or (n_times, n_series)
        One value for each time, with the labels of a pandas input. NaN before the
        first value, after the last, and for a series that cannot be analysed.
    block_length_ : int or ndarray of shape (n_series,)
        The block length used; -1 for a series that cannot be analysed.
    bandwidth_ : float or ndarray of shape (n_series,)
        The bandwidth used.
    n_features_in_ : int
        The number of series.

    References
    ----------
    .. [1] Dette, H. and Wu, W. (2019). Detecting relevant changes in the mean of
       nonstationary processes - a mass excess approach. Ann. Statist. 47, 3578-3608.

    Examples
    --------
    >>> import numpy as np
    >>> from skmultiscale import LocalLongRunVariance
    >>> noise = np.random.default_rng(0).standard_normal(100_000)
    >>> noise[50_000:] *= 2
    >>> variance = LocalLongRunVariance().fit(noise)
    >>> variance.long_run_variance_[[25_000, 75_000]].round()
    array([1., 4.])
    """

    _rules = {
        "block_length": one_of("auto", "volatility") | integer(2),
        "bandwidth": one_of("auto", "volatility")
        | number(0, 1, closed=True)
        | DURATION,
    }
    _displays = {LocalVarianceDisplay: "_display"}
    _results: LocalVarianceResults

    def __init__(
        self, block_length: int | str = "auto", *, bandwidth: float | str = "auto"
    ) -> None:
        self.block_length = block_length
        self.bandwidth = bandwidth

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "LocalLongRunVariance":
        """Estimate the long-run variance of each series at each time.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            Trend plus noise. Rows are equally spaced times.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        table = read_series(self, X)
        screening = Screening(table)
        self._fit_table(table, screening)
        screening.report()
        check_data(table, screening.columns)
        return self

    def _fit_table(self, table: SeriesTable, screening: Screening) -> LocalEstimates:
        """Fit the usable series, and exclude those that get no variance."""
        screening.require(MIN_POINTS)
        variance = np.full(table.values.shape, np.nan)
        lengths, widths = np.full(table.n_series, -1), np.full(table.n_series, np.nan)
        for group in gap_groups(table.values, screening.columns):
            rows = extent(group.observed)
            bandwidth = table.times.bandwidth(self.bandwidth, rows.stop - rows.start)
            if not self._is_long_enough(
                rows.stop - rows.start, bandwidth, group, screening
            ):
                continue
            for chunk in chunks(group.columns, max(table.n_times, 1024)):
                lengths[chunk], widths[chunk] = self._tune(
                    table.values[rows, chunk], bandwidth
                )
                for m, width in set(zip(lengths[chunk], widths[chunk], strict=True)):
                    members = chunk[(lengths[chunk] == m) & (widths[chunk] == width)]
                    values = table.values[rows, members]
                    variance[rows, members] = blocks.local_variance(values, m, width)
            broken = group.columns[np.isnan(variance[rows, group.columns]).any(axis=0)]
            if len(broken) and not group.observed[rows].all():
                screening.exclude(
                    broken,
                    f"its gap {gap_in_words(table.times, group.observed)} leaves too few "
                    "values within the variance's bandwidth; analyse the stretch before "
                    "or after it",
                )
                lengths[broken] = -1
        # Block differences of a few units in the last place are rounding, not noise.
        rounding = table.epsilon * np.fmax.reduce(np.abs(table.values)).clip(max=1e100)
        floor = np.maximum(_RESOLUTION * np.fmax.reduce(variance), rounding**2 / 16)
        failed = ~(np.fmin.reduce(variance) > floor) | (lengths < 0)
        screening.exclude(failed & (lengths > 0), NO_LOCAL_VARIANCE)
        variance[:, failed], lengths[failed], widths[failed] = np.nan, -1, np.nan

        estimates = LocalEstimates(variance, lengths, widths)
        self._store(LocalVarianceResults(table, screening, estimates))
        return estimates

    def _set_attributes(self) -> None:
        table, estimates = self._results.table, self._results.estimates
        self.n_features_in_ = table.n_series
        self.long_run_variance_ = table.like_input(estimates.long_run_variance)
        self.block_length_ = table.per_series(estimates.block_length)
        self.bandwidth_ = table.per_series(estimates.bandwidth)

    def _is_long_enough(
        self, n_times: int, width: Any, group: GapGroup, screening: Screening
    ) -> bool:
        """Exclude the series if their ``n_times`` are too few for the parameters."""
        m = self.block_length
        if not isinstance(m, str) and m > n_times // 4:
            screening.exclude(
                group.columns,
                f"it is too short for block_length={m}; use at most {n_times // 4}",
            )
        if not isinstance(width, str) and width * n_times < _MIN_REACH:
            screening.exclude(
                group.columns,
                f"it is too short for a variance bandwidth of {width}; use at least "
                f"{_MIN_REACH}/{n_times}",
            )
        return bool(screening.usable[group.columns].all())

    def _tune(self, values: Array, bandwidth: Any) -> tuple[Array, Array]:
        """The block length and the bandwidth: one of each, or one for each column."""
        n_times = len(values)
        lengths = {
            "auto": [blocks.auto_block_length(n_times)],
            "volatility": blocks.block_length_grid(n_times),
        }.get(str(self.block_length), [self.block_length])
        widths = {
            "auto": [blocks.auto_bandwidth(n_times)],
            "volatility": blocks.bandwidth_grid(n_times),
        }.get(str(bandwidth), [bandwidth])
        grids = np.array(lengths, np.intp), np.array(widths, float)
        if grids[0].size == grids[1].size == 1:
            return grids
        return blocks.least_volatile(values, *grids)

    def _summary(self) -> str:
        table, estimates = self._results.table, self._results.estimates

        def answer(column: int) -> list[str]:
            variance = estimates.long_run_variance[:, column]
            say = Phrases(table, column)
            low, high = (
                f"{variance[row]:.4g}{say.squared_unit} at {table.times.text(int(row))}"
                for row in (np.nanargmin(variance), np.nanargmax(variance))
            )
            return [f"The long-run variance of {say.name} ranges from {low} to {high}."]

        method = f"LocalLongRunVariance on {Phrases(table).sample}."
        return series_summary(table, self._results.screening, answer, method)

    def plot(self, series: Any = None, *, ax: Any = None) -> LocalVarianceDisplay:
        """Draw the long-run variance of a series over time.

        Parameters
        ----------
        series : name or int, default=None
            Which series, if there are several.
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        LocalVarianceDisplay
            What was drawn, with ``ax_`` and ``figure_``.
        """
        return LocalVarianceDisplay.from_estimator(self, series=series, ax=ax)

    def _display(self, series: Any = None) -> LocalVarianceDisplay:
        check_is_fitted(self)
        column = self._results.screening.usable_position(series)
        fit = self._results.estimates
        name = self._results.table.label(column)
        return LocalVarianceDisplay(
            self._results.table.times.parsed,
            fit.long_run_variance[:, column],
            f"{name + ': b' if name else 'B'}locks of {fit.block_length[column]}, "
            f"bandwidth {fit.bandwidth[column]:.2g}",
        )
