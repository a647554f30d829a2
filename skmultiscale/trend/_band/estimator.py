"""The simultaneous confidence band for a smooth trend."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._base import Estimator, SeriesTransformerMixin, fit_method, summary_method
from ..._input.lookup import as_labels, positions, read_curve
from ..._input.parameters import resolve_kernel, resolve_monte_carlo
from ..._input.screening import Screening
from ..._input.table import SeriesTable, read_series
from ..._nulls.verdicts import pvalue
from ..._report.diagnostics import check_data
from ..._report.wording import enumeration, p_equals, percent, sample, series_summary
from ..._utils.codec import stored
from ..._utils.columns import GapGroup, chunks, gap_groups
from ..._utils.rules import number, one_of
from ..._utils.typing import Array
from ...kernels import Kernel
from ...plotting._band import BandDisplay
from ...variance._checks import check_noise
from ...variance._plugin import default_estimator, fit_noise, is_known
from .._series_nulls import SeriesNulls
from .bandwidth import band_bandwidth
from .filter import BandFilter
from .nearest import increasing_distance, polynomial_distance

_DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}
_SIGNS = {"increasing": 1, "decreasing": -1}
_SHAPES = (*_DEGREES, *_SIGNS)

NO_TREND = (
    "too few of its values lie within one bandwidth of each other; give a larger "
    "bandwidth, or resample to a coarser step"
)


@stored("band_results")
@dataclass(frozen=True)
class BandResults:
    """Curves as (times, series), and the nulls that set the width of their bands."""

    table: SeriesTable
    nulls: SeriesNulls
    kernel: Kernel
    bandwidths: Array
    critical_values: Array
    trend: Array
    #: The half-width of the band for a critical value of one.
    scale: Array

    @property
    def names(self) -> pd.Index:
        return self.table.names


class TrendBand(SeriesTransformerMixin, Estimator):
    """Estimate a smooth trend, with a band that holds all of it at once.

    The band of [1]_, section 4, around a local linear fit whose leading bias is
    removed by the jackknife (24). The noise is stationary and may be autocorrelated.
    Gaps are allowed and nothing is imputed: the band widens where values are missing.
    It does not allow for the bias that is left, so it misses jumps and other features
    much narrower than the bandwidth.

    Parameters
    ----------
    bandwidth : float or "auto", default="auto"
        The bandwidth b as a share of the sample, at most 1; for the Gaussian kernel
        its standard deviation. "auto" is the plug-in choice of [2]_, corrected for
        dependence as in section 4.1 (b) of [1]_, but widened by a factor of sqrt(2)
        rather than 2, which leaves too much bias in short series.
    kernel : str or Kernel, default="gaussian"
        The shape of the weights; see :mod:`skmultiscale.kernels`.
    alpha : float, default=0.05
        The chance that the trend of a series leaves its band anywhere.
    long_run_variance : estimator, float or array-like, default=None
        A variance estimator, or the known value (one for each series if an array).
        None means ``LongRunVarianceAR(detrend=2)``. An estimator is applied again to
        every draw from an autoregression fitted to the series, so the band allows for
        its error. A known value, without gaps, gives the paper's white-noise null.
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
        The estimate, in the shape of the input and with its labels. NaN before the
        first value, after the last, deep inside long gaps, and for a series that
        cannot be analysed.
    lower_ : ndarray, Series or DataFrame
        The lower edge of the band, likewise.
    upper_ : ndarray, Series or DataFrame
        The upper edge of the band, likewise.
    bandwidth_ : float or ndarray of shape (n_series,)
        The bandwidth used.
    critical_value_ : float or ndarray of shape (n_series,)
        The half-width over the long-run standard deviation, away from gaps.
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
    """

    _rules = {"bandwidth": one_of("auto") | number(0, 1, closed=True)}
    _displays = {BandDisplay: "_display"}
    _results: BandResults

    def __init__(
        self,
        bandwidth: float | str = "auto",
        *,
        kernel: str | Kernel = "gaussian",
        alpha: float = 0.05,
        long_run_variance: Any = None,
        n_simulations: int = 5000,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool | str = "auto",
        memory: Any = None,
    ) -> None:
        self.bandwidth = bandwidth
        self.kernel = kernel
        self.alpha = alpha
        self.long_run_variance = long_run_variance
        self.n_simulations = n_simulations
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.memory = memory

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "TrendBand":
        """Estimate the trend and the band of each series.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            Rows are equally spaced times. A pandas index supplies their labels.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted band.
        """
        monte_carlo, kernel = resolve_monte_carlo(self), resolve_kernel(self.kernel)
        table = read_series(self, X)
        estimated = not is_known(self.long_run_variance)
        screening = Screening(table, needs_noise=estimated or self.bandwidth == "auto")
        noise = fit_noise(
            self.long_run_variance,
            default_estimator(resampled=True),
            table,
            screening,
            estimated,
            self.n_jobs,
        )
        bandwidths = self._bandwidths(
            table, screening, kernel, noise.model.long_run_variance
        )

        nulls = SeriesNulls(screening, noise, monte_carlo, self.alpha)
        trend, widening = np.full((2, *table.values.shape), np.nan)
        for group, band in _filters(table, screening, kernel, bandwidths):
            nulls.simulate(band, group.observed, group.columns, band.null_dtype)
            for chunk in chunks(group.columns, table.n_times):
                trend[:, chunk] = band.trend(table.values.take(chunk, axis=1))
            widening[:, group.columns] = band.widening[:, None]
        trend[:, ~screening.usable] = bandwidths[~screening.usable] = np.nan
        critical, scale = nulls.critical_values(), widening * np.sqrt(nulls.variance)
        self._store(
            BandResults(table, nulls, kernel, bandwidths, critical, trend, scale)
        )

        screening.report()
        check_data(table, screening.columns)
        check_noise(table, screening.columns, noise)
        nulls.check_white(table)
        return self

    def _set_attributes(self) -> None:
        results, table = self._results, self._results.table
        reach = results.critical_values * results.scale
        self.trend_ = table.like_input(results.trend)
        self.lower_ = table.like_input(results.trend - reach)
        self.upper_ = table.like_input(results.trend + reach)
        self.bandwidth_ = table.per_series(results.bandwidths)
        self.critical_value_ = table.per_series(results.critical_values)
        self.long_run_variance_ = table.per_series(results.nulls.variance)
        self.variance_estimator_ = results.nulls.noise.estimator

    def _bandwidths(
        self, table: SeriesTable, screening: Screening, kernel: Kernel, variance: Array
    ) -> Array:
        if not isinstance(self.bandwidth, str):
            return np.full(table.n_series, float(self.bandwidth))
        out = np.full(table.n_series, np.nan)
        for column in screening.columns:
            out[column] = band_bandwidth(
                table.values[:, column], variance[column], kernel
            )
        screening.exclude(screening.usable & np.isnan(out), NO_TREND)
        return out

    def transform(self, X: Any) -> Any:
        """Give the trend, smoothing over as many time steps as in ``fit``.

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
        results, table = self._results, read_series(self, X, reset=False)
        if np.array_equal(table.values, results.table.values, equal_nan=True):
            return self._output(X, table, table.per_time(results.trend.copy()))
        screening = Screening(table, min_points=2, needs_noise=False)
        screening.exclude(
            ~results.nulls.screening.usable, "it got no bandwidth in fit; fit again"
        )
        stretch = results.table.n_times / table.n_times
        bandwidths = results.bandwidths * stretch
        trend = np.full(table.values.shape, np.nan)
        for group, band in _filters(table, screening, results.kernel, bandwidths):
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
            which includes the constants. Or one curve, chosen without looking at the
            data: a level, a function of rescaled time u = 1/T, 2/T, ..., 1 (not of the
            time labels), or a value for each row of the input.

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
            one_of(*_SHAPES).check("shape, unless it is a curve,", shape)
            for column in results.nulls.screening.columns:
                distances[column] = self._distance(shape, column)
        else:
            errors = np.abs(results.trend - read_curve(results.table, shape))
            distances = np.fmax.reduce(errors / results.scale)
        return results.table.per_series(results.nulls.pvalues(distances))

    def _distance(self, shape: str, column: int) -> float:
        """The least critical value whose band holds a curve of the shape."""
        results = self._results
        times = np.flatnonzero(~np.isnan(results.trend[:, column]))
        trend, scale = results.trend[times, column], results.scale[times, column]
        if shape in _SIGNS:
            return increasing_distance(_SIGNS[shape] * trend, scale)
        return polynomial_distance(times, trend, scale, _DEGREES[shape])

    @summary_method
    def summary(self) -> str:
        """Put the result in a few sentences.

        Returns
        -------
        str
            The method, the width of the band and the shapes that it rules out.
        """
        check_is_fitted(self)
        results = self._results
        heading = (
            f"{self._title()}, on {sample(results.table)} ({results.nulls.method()})."
        )
        return series_summary(
            heading, results.table, results.nulls.screening, self._describe
        )

    def _title(self) -> str:
        return (
            f"Trend with a {percent(1 - self._results.nulls.alpha)} simultaneous band"
        )

    def _reach(self, column: int) -> Array:
        """The half-width of a series' band at each time."""
        results = self._results
        return results.critical_values[column] * results.scale[:, column]

    def _describe(self, column: int) -> str:
        results = self._results
        bandwidth, reach = results.bandwidths[column], self._reach(column)
        least, most = f"{np.nanmin(reach):.3g}", f"{np.nanmax(reach):.3g}"
        sentences = [
            f"At a bandwidth of {bandwidth:.3g} ({bandwidth * len(reach):,.1f} steps) "
            f"the band reaches {least if least == most else f'{least} to {most}'} to "
            "each side of the trend."
        ]
        if missing := np.isnan(reach).sum():
            sentences.append(f"It is undefined at {missing:,} of the times.")
        rejected: list[str] = []
        held: list[str] = []
        for shape in _SHAPES:
            p = float(
                pvalue(results.nulls.draws[column], self._distance(shape, column))
            )
            (held if p > results.nulls.alpha else rejected).append(
                f"{shape} ({p_equals(p)})"
            )
        if rejected:
            sentences.append(f"It rules out these shapes: {enumeration(rejected)}.")
        if held:
            sentences.append(f"It does not rule out these: {enumeration(held)}.")
        return " ".join(sentences)

    def plot(self, series: Any = None, *, ax: Any = None) -> BandDisplay:
        """Draw a series with its trend and band.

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

    def _display(self, series: Any = None) -> BandDisplay:
        check_is_fitted(self)
        results = self._results
        column = results.nulls.screening.usable_position(series)
        trend, reach = results.trend[:, column], self._reach(column)
        return BandDisplay(
            results.table.times.parsed,
            results.table.values[:, column],
            trend,
            trend - reach,
            trend + reach,
            results.table.label(column),
            self._title(),
        )


def _filters(
    table: SeriesTable, screening: Screening, kernel: Kernel, bandwidths: Array
) -> Iterator[tuple[GapGroup, BandFilter]]:
    """The usable columns by their gaps and bandwidth, each set with its filter."""
    for group in gap_groups(table.values, screening.columns):
        for bandwidth in np.unique(bandwidths[group.columns]):
            columns = group.columns[bandwidths[group.columns] == bandwidth]
            # Below one step no window holds a second value.
            if bandwidth * table.n_times * kernel.support >= 1:
                band = BandFilter.build(kernel, bandwidth, group.observed)
                if band.defined.any():
                    yield GapGroup(group.observed, columns), band
                    continue
            screening.exclude(columns, NO_TREND)
