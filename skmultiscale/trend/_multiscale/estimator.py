"""The multiscale test for local rises and falls of a trend."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._base import SeriesTransformerMixin
from ..._family import LONG_MEMORY
from ..._filters.bank import filter_bank
from ..._filters.windows import Windows
from ..._input.lookup import period_rows, read_curve
from ..._input.parameters import resolve_kernel, resolve_monte_carlo, resolve_windows
from ..._input.screening import Screening
from ..._input.table import SeriesTable, read_series
from ..._report.tables import SIZES
from ..._report.wording import subject
from ..._utils.columns import chunks
from ..._utils.limits import MAX_SIMULATIONS
from ..._utils.rules import BOOLEAN, integer, number, one_of
from ..._utils.typing import Array
from ..._utils.warn import warn
from ...exceptions import RepeatedValuesWarning
from ...grids import Grid
from ...kernels import Kernel
from ...plotting._multiscale import MultiscaleDisplay
from ...preprocessing._preparation import Prepared, prepare
from ...preprocessing._regressors import (
    Regressors,
    is_fitted_input,
)
from ...variance._methods import NoiseMethod, resolve_noise
from ...variance._plugin import is_known
from .._base import SeriesEstimator
from .calibration import Calibration
from .power import PowerStudy
from .results import MultiscaleResults
from .scan import Scan
from .slope import Slopes
from .window_test import WindowTestMixin

#: ``transform`` looks at windows that reach these shares of the sample to each side.
_TRANSFORM_SCALES = (0.05, 0.1, 0.25)


class MultiscaleTrendTest(WindowTestMixin, SeriesTransformerMixin, SeriesEstimator):
    """Find when a trend rose or fell, with simultaneous confidence.

    The series is a trend plus autocorrelated noise. The test of [1]_ looks at the local
    slope in windows of many places and widths at once. With probability ``1 - alpha``
    every interval that it reports is right: the trend rises (or falls) somewhere
    inside it. Gaps and uneven times are allowed, and nothing is imputed.

    Parameters
    ----------
    derivative : {0, 1, 2}, default=1
        What is tested against zero: the level, the slope or the curvature.
    alpha : float, default=0.05
        The chance of reporting any false interval for a series.
    aggregation : {"multiscale", "uncorrected", "rowwise"}, default="multiscale"
        "multiscale" puts all widths on an equal footing by subtracting lambda(h),
        equation (3.2); "uncorrected" does not (3.3). "rowwise" tests each bandwidth
        on its own, so it explores rather than proves: its p-values are not adjusted
        across bandwidths, and its chance of a false interval is far above ``alpha``.
    calibration : {"auto", "gaussian", "bootstrap"}, default="auto"
        "auto" uses :class:`LongRunVarianceAdaptive` and allows for its uncertainty;
        with any other ``long_run_variance`` it means "gaussian". "gaussian" is the
        published critical value. "bootstrap" simulates from a fitted autoregression
        and estimates it again on each draw. These two need equally spaced times, noise
        of constant variance, and a trend that is not much stronger than the noise.
    ranks : bool, default=False
        Whether to analyse the normal scores of the values' ranks, for data that are
        skewed, heavy-tailed, tied, or below a detection limit. For the slope only.
    step_down : bool, default=False
        Whether to test the remaining windows again once some are rejected, by Romano
        and Wolf's step-down. It finds more intervals at the same family-wise level.
        Not for "rowwise".
    kernel : str or Kernel, default="epanechnikov"
        The shape of the windows; see :mod:`skmultiscale.kernels`.
    grid : "auto" or Grid, default="auto"
        The windows; see :mod:`skmultiscale.grids`. "auto" has the paper's spacing for
        200 to 2000 times, finer below and geometric above, and adds the wider windows
        that fit inside the sample. Under the adaptive model the widest slope window is
        nearly a least-squares line, and in a short record it gets most of ``alpha``.
    long_run_variance : str, estimator, float or array-like, default=None
        The assumption about the noise: "short-memory" or "long-memory" (see
        :class:`LongRunVarianceAdaptive`), a variance estimator, or the known value (one
        for each series if an array). None means ``LongRunVarianceAdaptive()``; under
        "gaussian" it means ``LongRunVarianceAR()``, with ``detrend=2`` under "bootstrap".
    seasons : "auto", None, period or list of periods, default="auto"
        The cycles that are fitted beside the trend. "auto" takes those of the year, the
        week, the day and the hour that a dated series shows, and none under a paper's method.
        A period is a number of steps, or a length of time such as "1 year" or "12h".
    rate_unit : str, default="auto"
        The unit of time that slopes and curvatures are given in: "century", "decade",
        "year", "month", "week", "day", "hour", "minute", "second" or "step". "auto" is a
        year for dates, the index's own unit for numbers, and a step otherwise.
    n_simulations : int, default=5000
        Draws under the null. Under the adaptive model a fitted tail gives the p-values
        beyond them; otherwise none is below ``1 / (n_simulations + 1)``.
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
    statistic_ : float or ndarray of shape (n_series,)
        The largest corrected window statistic. For "rowwise", that of the most
        significant bandwidth, whose critical value and p-value go with it.
    critical_value_ : float or ndarray of shape (n_series,)
        What ``statistic_`` must exceed.
    pvalue_ : float or ndarray of shape (n_series,)
        NaN for a series that cannot be analysed.
    reject_ : bool or ndarray of shape (n_series,)
        Whether ``pvalue_ <= alpha``.
    slow_noise_pvalue_ : float or ndarray of shape (n_series,)
        The p-value under ``long_run_variance="long-memory"``. It is computed on first
        use, and NaN under a paper's calibration.
    findings_ : DataFrame
        The sharpest claims: rejected windows, taken shortest first, that overlap no
        earlier one of their direction. The columns are ``series``, ``start``, ``end``,
        ``direction``, ``noise``, ``estimate``, ``lower``, ``upper`` and ``pvalue``. With
        the default there is one such set for each ``noise`` of "short-memory", "adaptive"
        and "long-memory", and each set holds with confidence ``1 - alpha`` if its
        assumption does. Any other model gives its own set alone. Built on first use.
    rejected_intervals_ : DataFrame
        Every rejected window: ``series``, ``start``, ``end`` (both inclusive),
        ``direction``, ``location``, ``bandwidth``, ``statistic`` (on the scale of
        ``critical_value_``), ``pvalue`` (adjusted for the whole grid), and the window's
        slope, level or curvature as ``estimate``, ``lower`` and ``upper``. The bounds
        of all rows hold at once. Under ``ranks`` these three are NaN.
    minimal_intervals_ : DataFrame
        The rejected windows that contain no other of their direction.
    episodes_ : DataFrame
        The minimal intervals of one direction that overlap or touch, merged: ``series``,
        ``start``, ``end``, ``direction``, ``n_separate`` (the most of them that do not
        overlap) and their least ``pvalue``.
    slope_ : float or ndarray of shape (n_series,)
        The estimate of :meth:`slope` over the whole record.
    seasons_ : list
        The periods that were fitted to any series.
    covariate_effects_ : DataFrame
        ``series``, ``covariate``, and the effect of one unit of it as ``estimate``,
        ``lower`` and ``upper``, with confidence ``1 - alpha``.
    rate_unit_ : str
        The unit of time used; "unit" is that of a numeric index.
    windows_ : DataFrame
        ``start``, ``end``, ``location`` and ``bandwidth`` of every window.
    local_statistics_ : ndarray of shape (n_windows,) or (n_series, n_windows)
        Each window's signed, standardised statistic; NaN where it is not tested.
    null_distribution_ : ndarray of shape (n_simulations,) or (n_series, n_simulations)
        The simulated statistics. "rowwise" adds a last axis for the bandwidths.
    long_run_variance_ : float or ndarray of shape (n_series,)
        The long-run variance used.
    variance_estimator_ : estimator or None
        The fitted variance estimator; None for a known value.
    n_features_in_ : int
        The number of series.

    References
    ----------
    .. [1] Khismatullina, M. and Vogt, M. (2020). Multiscale inference and long-run
       variance estimation in non-parametric regression with time series errors.
       J. R. Stat. Soc. B 82, 5-37.

    Examples
    --------
    >>> from skmultiscale import MultiscaleTrendTest
    >>> from skmultiscale.datasets import load_global_temperature
    >>> test = MultiscaleTrendTest().fit(load_global_temperature())
    >>> test.reject_
    True
    >>> test.minimal_intervals_.loc[0, "direction"]
    'increase'
    """

    _rules = {
        "derivative": integer(0, 2),
        "aggregation": one_of("multiscale", "uncorrected", "rowwise"),
        "ranks": BOOLEAN,
        "step_down": BOOLEAN,
    }
    _results: MultiscaleResults

    def __init__(
        self,
        derivative: int = 1,
        *,
        alpha: float = 0.05,
        aggregation: str = "multiscale",
        calibration: str = "auto",
        ranks: bool = False,
        step_down: bool = False,
        kernel: str | Kernel = "epanechnikov",
        grid: str | Grid = "auto",
        long_run_variance: Any = None,
        seasons: Any = "auto",
        rate_unit: str = "auto",
        n_simulations: int = 5000,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool | str = "auto",
        memory: Any = None,
    ) -> None:
        self.derivative = derivative
        self.alpha = alpha
        self.aggregation = aggregation
        self.calibration = calibration
        self.ranks = ranks
        self.step_down = step_down
        self.kernel = kernel
        self.grid = grid
        self.long_run_variance = long_run_variance
        self.seasons = seasons
        self.rate_unit = rate_unit
        self.n_simulations = n_simulations
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.memory = memory

    def _noise_method(self) -> NoiseMethod:
        method = resolve_noise(self.long_run_variance, self.calibration)
        if self.step_down and self.aggregation == "rowwise":
            raise ValueError(
                "step_down=True controls errors across all bandwidths, which "
                "aggregation='rowwise' does not. Use aggregation='multiscale'."
            )
        if self.ranks and self.derivative != 1:
            raise ValueError(
                "ranks=True keeps the order of the values, but not their level or "
                "curvature. Use derivative=1, or ranks=False."
            )
        if self.ranks and (is_known(method.source) or method.reference is not None):
            raise ValueError(
                "A known long_run_variance, or a reference, describes the values and not "
                "their ranks. Use long_run_variance=None, or ranks=False."
            )
        return method

    def _prepare(
        self, table: SeriesTable, regressors: Regressors, method: NoiseMethod
    ) -> Prepared:
        # A grid that is too large is refused before any work is done.
        _windows(self.grid, table, resolve_kernel(self.kernel), self.derivative, method)
        return prepare(table, regressors, method.screen, ranks=self.ranks)

    def _analyse(
        self, prepared: Prepared, method: NoiseMethod
    ) -> tuple[MultiscaleResults, Callable[[], None]]:
        table, screening, grid = prepared.table, prepared.screening, deepcopy(self.grid)
        monte_carlo, kernel = resolve_monte_carlo(self), resolve_kernel(self.kernel)
        # Lay out the windows, and fit the noise that gives them their standard errors.
        windows = _windows(grid, table, kernel, self.derivative, method)
        noise = method.fit(table, screening, self.n_jobs)
        scan = Scan(
            table,
            screening,
            noise.model,
            windows,
            kernel,
            self.derivative,
            self.alpha,
            rate_unit=self.rate_unit,
        )
        # Simulate the null, and judge each series' largest window against it.
        refit = noise.refit if self.calibration == "bootstrap" else None
        calibration = Calibration(self.aggregation, self.step_down, refit, monte_carlo)
        verdict = calibration.attach(scan).screened_verdict(self.n_jobs)
        results = MultiscaleResults(
            scan,
            verdict,
            noise.estimator,
            calibration,
            grid,
            prepared.unranked,
            prepared.regression,
        )
        return results, partial(results.check, noise, method)

    def _set_attributes(self) -> None:
        super()._set_attributes()
        self._set_scan_attributes()

    def slope(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """Give the trend's slope over one period, with a confidence interval.

        It is the least-squares slope, or Theil and Sen's under ``ranks``. With values
        below detection limits it is the Akritas-Theil-Sen slope. The interval and the
        p-value allow for the fitted noise. They hold for a period that was chosen
        before looking at the data; for any other, read the interval tables.

        Parameters
        ----------
        start : label, default=None
            The first time, like those of the input. None means the start of the record.
        end : label, default=None
            The last time. On dates, "2010" or "2010-06" stands for all of that time.

        Returns
        -------
        DataFrame
            A row for each series: ``series``, ``start`` and ``end`` of the values used,
            ``estimate`` for each ``rate_unit_``, ``lower`` and ``upper`` with confidence
            ``1 - alpha``, and the ``pvalue`` of a zero slope. NaN for a series of 2-D
            input that has too few values there.
        """
        table = self._fitted_scan.table
        period = period_rows(table.times, start, end)
        found = self._results.slopes(period, np.arange(table.n_series))
        if table.one_d and np.isnan(found.pvalue[0]):
            raise ValueError(
                f"Too few values lie from start={start} to end={end} for a slope. Choose "
                "a longer period."
            )
        _check_ties(table, found)
        labels = table.times.labels
        return pd.DataFrame(
            {
                "series": table.names,
                "start": labels.take(found.first),
                "end": labels.take(found.last),
            }
            | dict(zip(SIZES, found.sizes, strict=True))
            | {"pvalue": found.pvalue}
        )

    @cached_property
    def slope_(self) -> Any:
        """The slope over the whole record."""
        table = self._fitted_scan.table
        found = self._results.slopes((0, table.n_times - 1), np.arange(table.n_series))
        _check_ties(table, found)
        return table.per_series(found.sizes[0])

    @cached_property
    def slow_noise_pvalue_(self) -> Any:
        """The p-value if the noise may have long memory."""
        scan = self._fitted_scan
        columns = np.arange(scan.table.n_series)
        if not scan.noise.gives_normal_scores:
            return scan.table.per_series(np.full(len(columns), np.nan))
        pvalues = self._results.under(LONG_MEMORY, columns).verdict.pvalue
        return scan.table.per_series(pvalues.copy())

    @cached_property
    def findings_(self) -> pd.DataFrame:
        """The sharpest claims, and the assumption about the noise that each needs."""
        check_is_fitted(self)
        return self._results.findings()

    def power(self, trend: Any = 0.0, n_runs: int = 500) -> pd.DataFrame:
        """Give the chance that this test finds a given trend in noise like the record's.

        The trend is added to noise that is simulated from the fit, at the record's own
        times, and the whole test is run on each copy, noise fit included. With no trend
        this checks the level, as far as the fitted noise is like the true one.

        Parameters
        ----------
        trend : float or array-like, default=0.0
            A slope for each ``rate_unit_``, or one value for each row of the input.
        n_runs : int, default=500
            The number of simulated copies of each series.

        Returns
        -------
        DataFrame
            A row for each series: ``series``, ``power`` and its Monte Carlo
            ``standard_error``; NaN for a series that was not analysed.

        Examples
        --------
        >>> from skmultiscale import MultiscaleTrendTest
        >>> from skmultiscale.datasets import load_nile
        >>> test = MultiscaleTrendTest().fit(load_nile().loc[1899:])
        >>> test.reject_, bool(test.power(trend=5.0, n_runs=100).loc[0, "power"] > 0.9)
        (False, True)
        """
        scan = self._fitted_scan
        integer(2, MAX_SIMULATIONS).check("n_runs", n_runs)
        if np.ndim(trend) == 0 and not callable(trend):
            number(-np.inf).check("trend, unless it has a value for each time,", trend)
            trend = (trend * scan.step[0] * scan.windows.times)[:, None]
        else:
            trend = read_curve(scan.table, trend)
        curves = np.broadcast_to(trend, scan.table.values.shape)
        power = np.full(scan.table.n_series, np.nan)
        for column in scan.screening.columns:
            power[column] = PowerStudy(self._results, column, n_runs).power(
                curves[:, column]
            )
        error = np.sqrt(power * (1 - power) / n_runs)
        return pd.DataFrame(
            {"series": scan.table.names, "power": power, "standard_error": error}
        )

    def detectable_slope(self, power: float = 0.8) -> Any:
        """Give the smallest slope that this record would show with a given chance.

        A record without a finding may still hold a slope smaller than this. It comes from
        :meth:`power` with 500 runs, and has a Monte Carlo error of a few percent.

        Parameters
        ----------
        power : float, default=0.8
            The chance, above ``alpha`` and below 1.

        Returns
        -------
        float or ndarray of shape (n_series,)
            The slope for each ``rate_unit_``. It is infinite if no slope is found that
            often, and NaN for a series that was not analysed.
        """
        scan = self._fitted_scan
        number(scan.alpha, 1).check("power", power)
        if scan.derivative == 2:
            raise ValueError(
                "A test of curvature cannot see a slope. Use derivative=1, or "
                "power(trend) with a curve."
            )
        slopes = np.full(scan.table.n_series, np.nan)
        for column in scan.screening.columns:
            slopes[column] = PowerStudy(self._results, column, 500).least_slope(power)
        return scan.table.per_series(slopes / scan.step[0])

    @cached_property
    def null_distribution_(self) -> Array:
        """The simulated statistics."""
        scan = self._fitted_scan
        nulls: list[Any] = [group.null for group in scan.groups]
        shape = nulls[0].draws.shape if nulls else (self._results.n_draws,)
        if len(nulls) == 1:
            draws = np.broadcast_to(
                nulls[0].draws[..., None].copy(), (*shape, scan.table.n_series)
            )
        else:
            draws = np.full((*shape, scan.table.n_series), np.nan)
            for group, null in zip(scan.groups, nulls, strict=True):
                draws[..., group.columns] = null.draws[..., None]
        return scan.table.per_series(draws)

    def predict(self, X: Any) -> Array:
        """Give each time the sign of the shortest signed minimal interval covering it.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            The fitted series, or other stretches of them, which are tested with the
            fitted noise model. Ranks and uneven times get a noise model of their own.

        Returns
        -------
        ndarray of the same shape
            +1, -1, or 0 where no signed interval covers the time. An interval claims
            a rise somewhere inside it, not at each of its times.
        """
        table, scan = self._scan_of(X)
        if scan is not self._results.scan:
            method, grid = self._results.method, self._results.grid
            scan.windows = _windows(grid, table, scan.kernel, scan.derivative, method)
            self._results.calibration.attach(scan).screened_verdict()
            scan.screening.report()
        found = scan.rejections(scan.alpha, minimal=True)
        return table.per_time(found.signs_over_time(table.n_times, table.n_series))

    def transform(self, X: Any) -> Any:
        """Give the standardised statistic around each time, at three scales.

        The windows reach 5%, 10% and 25% of the sample to each side, and at least
        three steps. They look ahead, so these are no features for a forecast. Beyond
        5000 times they are interpolated between windows that overlap by 99%.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            The fitted series, or other stretches of them.

        Returns
        -------
        ndarray of shape (n_times, 3 * n_series)
            Three columns for each series; NaN where too few values are observed.
        """
        table, scan = self._scan_of(X)
        reach = np.maximum(np.array(_TRANSFORM_SCALES) * table.n_times, 3)
        windows = Windows.along(
            table.n_times, reach / scan.kernel.support, table.times.positions
        )
        exact = self._results.calibration.refit is not None
        out = np.full((len(reach), table.n_times, table.n_series), np.nan)
        values = scan.table.values
        bank = filter_bank(windows, scan.kernel, scan.derivative)
        usable = np.flatnonzero(
            self._results.scan.screening.usable & ~np.isnan(values).all(axis=0)
        )
        for gappy, columns in scan.noise.take(usable).banks(bank, values[:, usable]):
            for chunk in chunks(usable[columns], table.n_times):
                local = scan.noise.take(chunk).standardise(
                    gappy, values[:, chunk], exact
                )
                out[..., chunk] = windows.to_times(local)
        rows = table.by_row(out.transpose(1, 2, 0).reshape(table.n_times, -1))
        return self._output(X, table, rows)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the columns that ``transform`` returns, such as ``x0_slope_0.05``.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Names of the input series. None means those seen in ``fit``.

        Returns
        -------
        ndarray of str
            One name for each series and scale.
        """
        names = super().get_feature_names_out(input_features)
        kind = ("level", "slope", "curvature")[self._results.scan.derivative]
        return np.array(
            [f"{name}_{kind}_{h}" for name in names for h in _TRANSFORM_SCALES], object
        )

    def plot(
        self, series: Any = None, *, ax: Any = None, slope: bool | str = "auto"
    ) -> MultiscaleDisplay:
        """Draw what the summary says: the series, its findings, and the map of all windows.

        Parameters
        ----------
        series : name or int, default=None
            Which series, if there are several.
        ax : Axes or sequence of three Axes, default=None
            Where to draw; one Axes is split in three. None makes a new figure.
        slope : bool or "auto", default="auto"
            Whether to draw the line of :meth:`slope`, and those of its two bounds. "auto"
            does so unless the findings go both ways, or against that slope.

        Returns
        -------
        MultiscaleDisplay
            What was drawn, with ``ax_`` and ``figure_``.
        """
        (one_of("auto") | BOOLEAN).check("slope", slope)
        return MultiscaleDisplay.from_estimator(self, series=series, ax=ax, slope=slope)

    def _scan_of(self, X: Any) -> tuple[SeriesTable, Scan]:
        """New input, and its scan: the fitted one, or one that still lacks windows and nulls."""
        scan, results = self._fitted_scan, self._results
        method = results.method
        regression = results.regression
        ranks = results.unranked is not None
        data = read_series(
            self, X, reset=False, uneven=method.irregular, censored=ranks
        )
        if is_fitted_input(data, results.data, regression):
            return data, scan

        def screen(table: SeriesTable) -> Screening:
            screening = method.screen(table, known=True)
            screening.exclude(
                ~scan.screening.usable, "it got no noise model in fit; fit again"
            )
            return screening

        new, regressors = (
            regression.carried_to(data, results.data) if regression else (data, None)
        )
        prepared = prepare(new, regressors, screen, ranks=ranks)
        table, screening = prepared.table, prepared.screening
        even = table.times.is_regular and results.table.times.is_regular
        # The fitted noise carries over, unless its unit, its step or its terms differ.
        if scan.noise.gives_normal_scores and (ranks or table.adjustment or not even):
            noise = method.fit(table, screening).model
        else:
            noise = scan.noise.stationary()
        return data, replace(
            scan, table=table, screening=screening, noise=noise, groups=[]
        )


def _check_ties(table: SeriesTable, slopes: Slopes) -> None:
    if (found := (slopes.sizes[0] == 0) & (slopes.sizes[1:] == 0).all(axis=0)).any():
        warn(
            f"{subject(table, found)} so many tied values, such as zeros, that the median slope "
            "and its bounds are 0. Its p-value holds. For the size of the trend, use ranks=False, "
            "or PiecewiseTrend(scale='log') for counts.",
            RepeatedValuesWarning,
        )


def _windows(
    grid: str | Grid,
    table: SeriesTable,
    kernel: Kernel,
    derivative: int,
    method: NoiseMethod,
) -> Windows:
    straight = method.least_squares_window and derivative == 1
    return resolve_windows(
        grid, table.n_times, kernel.support, table.times.positions, straight
    )
