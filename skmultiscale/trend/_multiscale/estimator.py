"""The multiscale test for local rises and falls of a trend."""

from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np

from ..._base import SeriesTransformerMixin, fit_method
from ..._filters.bank import filter_bank
from ..._filters.windows import Windows
from ..._input.parameters import resolve_kernel, resolve_monte_carlo, resolve_windows
from ..._input.screening import Screening
from ..._input.table import SeriesTable, read_series
from ..._noise.covariance import standardised
from ..._report.diagnostics import check_data
from ..._report.wording import sample
from ..._utils.columns import chunks, gap_groups
from ..._utils.rules import BOOLEAN, integer, one_of
from ..._utils.typing import Array
from ...grids import Grid
from ...kernels import Kernel
from ...variance._checks import check_calibration, check_noise
from ...variance._plugin import default_estimator, fit_noise, is_known
from .calibration import Calibration
from .results import MultiscaleResults
from .scan import Scan
from .window_test import WindowTest

#: ``transform`` looks at windows that reach these shares of the sample to each side.
_TRANSFORM_SCALES = (0.05, 0.1, 0.25)


class MultiscaleTrendTest(SeriesTransformerMixin, WindowTest):
    """Find when a trend rose or fell, with simultaneous confidence.

    The series is a smooth trend plus stationary, autocorrelated noise. The test of
    [1]_ looks at the local slope in windows of many places and widths at once. With
    probability ``1 - alpha`` every interval that it reports is right: the trend
    rises (or falls) somewhere inside it. Gaps are allowed and nothing is imputed.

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
    calibration : {"gaussian", "bootstrap"}, default="gaussian"
        "gaussian" is the published critical value. "bootstrap" simulates from the
        fitted noise model and estimates it again on each draw. It keeps its level in
        short or persistent series and its power under a strong trend, and costs one
        simulation for each series.
    step_down : bool, default=False
        Whether to test the remaining windows again once some are rejected, by Romano
        and Wolf's step-down. It finds more intervals at the same family-wise level.
        Not for "rowwise".
    kernel : str or Kernel, default="epanechnikov"
        The shape of the windows; see :mod:`skmultiscale.kernels`.
    grid : "auto" or Grid, default="auto"
        The windows; see :mod:`skmultiscale.grids`. "auto" has the paper's spacing for
        200 to 2000 times, finer below and geometric above, and adds the wider windows
        that fit inside the sample.
    long_run_variance : estimator, float or array-like, default=None
        A variance estimator, or the known value (one for each series if an array).
        None means ``LongRunVarianceAR()``, with ``detrend=2`` under the bootstrap.
    n_simulations : int, default=5000
        Draws under the null. No p-value is below ``1 / (n_simulations + 1)``.
    random_state : int, Generator, RandomState or None, default=0
        Seed of the draws. One seed gives one result for every ``n_jobs`` and backend.
        None takes a seed from NumPy's global state.
    n_jobs : int, default=None
        Workers for joblib; threads unless a backend is configured.
    verbose : bool, default=False
        Whether to show a progress bar while simulating.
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
    rejected_intervals_ : DataFrame
        Every rejected window: ``series``, ``start``, ``end`` (both inclusive),
        ``direction``, ``location``, ``bandwidth``, ``statistic`` (on the scale of
        ``critical_value_``) and ``pvalue`` (adjusted for the whole grid).
    minimal_intervals_ : DataFrame
        The rejected windows that contain no other of their direction.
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
    >>> test = MultiscaleTrendTest(calibration="bootstrap")
    >>> test.fit(load_global_temperature()).reject_
    True
    >>> test.minimal_intervals_.loc[0, "direction"]
    'increase'
    """

    _rules = {
        "derivative": integer(0, 2),
        "aggregation": one_of("multiscale", "uncorrected", "rowwise"),
        "step_down": BOOLEAN,
    }
    _results: MultiscaleResults

    def __init__(
        self,
        derivative: int = 1,
        *,
        alpha: float = 0.05,
        aggregation: str = "multiscale",
        calibration: str = "gaussian",
        step_down: bool = False,
        kernel: str | Kernel = "epanechnikov",
        grid: str | Grid = "auto",
        long_run_variance: Any = None,
        n_simulations: int = 5000,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
        memory: Any = None,
    ) -> None:
        self.derivative = derivative
        self.alpha = alpha
        self.aggregation = aggregation
        self.calibration = calibration
        self.step_down = step_down
        self.kernel = kernel
        self.grid = grid
        self.long_run_variance = long_run_variance
        self.n_simulations = n_simulations
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.memory = memory

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "MultiscaleTrendTest":
        """Test each series.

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
        if self.step_down and self.aggregation == "rowwise":
            raise ValueError(
                "step_down=True controls errors across all bandwidths, which "
                "aggregation='rowwise' does not. Use aggregation='multiscale'."
            )
        monte_carlo, kernel = resolve_monte_carlo(self), resolve_kernel(self.kernel)
        resampled = self.calibration == "bootstrap"
        table = read_series(self, X)
        windows = resolve_windows(self.grid, table.n_times, kernel.support)
        screening = Screening(table, needs_noise=not is_known(self.long_run_variance))

        noise = fit_noise(
            self.long_run_variance,
            default_estimator(resampled),
            table,
            screening,
            resampled,
            self.n_jobs,
        )
        scan = Scan(
            table, screening, noise.model, windows, kernel, self.derivative, self.alpha
        )
        calibration = Calibration(
            self.aggregation,
            self.step_down,
            noise.refit if resampled else None,
            monte_carlo,
        )
        verdict = calibration.attach(scan).verdict(self.n_jobs)
        grid = deepcopy(self.grid)
        self._store(
            MultiscaleResults(scan, verdict, noise.estimator, calibration, grid)
        )

        screening.report()
        check_data(table, screening.columns)
        check_noise(table, screening.columns, noise)
        if not resampled:
            check_calibration(table, screening.columns, noise)
        return self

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
            fitted noise model.

        Returns
        -------
        ndarray of the same shape
            +1, -1, or 0 where no signed interval covers the time. An interval claims
            a rise somewhere inside it, not at each of its times.
        """
        scan = self._fitted_scan
        table = read_series(self, X, reset=False)
        if not np.array_equal(table.values, scan.table.values, equal_nan=True):
            windows = resolve_windows(
                self._results.grid, table.n_times, scan.kernel.support
            )
            screening = self._screen_new(table)
            scan = Scan(
                table,
                screening,
                scan.noise,
                windows,
                scan.kernel,
                scan.derivative,
                scan.alpha,
            )
            self._results.calibration.attach(scan)
            screening.report()
        found = scan.rejections(scan.alpha, minimal=True)
        return table.per_time(found.signs_over_time(table.n_times, table.n_series))

    def transform(self, X: Any) -> Any:
        """Give the standardised statistic around each time, at three scales.

        The windows reach 5%, 10% and 25% of the sample to each side, and at least
        three steps. They look ahead, so these are no features for a forecast.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            The fitted series, or other stretches of them.

        Returns
        -------
        ndarray of shape (n_times, 3 * n_series)
            Three columns for each series; NaN where too few values are observed.
        """
        scan = self._fitted_scan
        table = read_series(self, X, reset=False)
        reach = np.maximum(np.array(_TRANSFORM_SCALES) * table.n_times, 3)
        windows = Windows.at_every_time(table.n_times, reach / scan.kernel.support)
        out = np.full((len(reach), table.n_times, table.n_series), np.nan)
        usable = scan.screening.usable & ~np.isnan(table.values).all(axis=0)
        for group in gap_groups(table.values, np.flatnonzero(usable)):
            bank = filter_bank(windows, scan.kernel, scan.derivative, group.observed)
            for chunk in chunks(group.columns, table.n_times):
                local = standardised(
                    bank,
                    table.values[:, chunk],
                    scan.noise.take(chunk),
                    self._results.calibration.refit is not None,
                )
                out[..., chunk] = local.reshape(len(reach), table.n_times, -1)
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

    def summary(self) -> str:
        """Put the result in a few sentences.

        Returns
        -------
        str
            The method, the verdict and the minimal intervals.
        """
        scan = self._fitted_scan
        calibration = (
            "Gaussian" if self._results.calibration.refit is None else "bootstrap"
        )
        heading = (
            f"Multiscale trend test on {sample(scan.table)} ({len(scan.windows):,} "
            f"windows, {calibration} calibration, {self._results.n_draws:,} draws)."
        )
        return self._summary(heading)

    def _screen_new(self, table: SeriesTable) -> Screening:
        screening = Screening(table, needs_noise=False)
        screening.exclude(
            ~self._results.scan.screening.usable,
            "it got no noise model in fit; fit again",
        )
        return screening
