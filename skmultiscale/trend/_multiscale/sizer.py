"""SiZer for dependent data."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base import Estimator, SummaryMixin, fit_method
from ..._input.parameters import resolve_kernel, resolve_windows
from ..._input.screening import Screening
from ..._input.table import read_series
from ..._noise.autoregression import AutoregressiveNoise, is_causal
from ..._noise.covariance import MAX_LAGS
from ..._utils.rules import NONE, Rule
from ...grids import Grid
from ...kernels import Kernel
from ...plotting._multiscale import MultiscaleDisplay
from ...variance._ar import LongRunVarianceAR
from ...variance._methods import resolve_noise
from ...variance._plugin import is_known
from .._base import DisplayMixin
from .results import WindowResults
from .scan import Group, Scan, Scorer
from .sizer_null import effective_sample_sizes, sizer_null
from .window_test import WindowTestMixin

_MIN_EFFECTIVE_SIZE = 5
_TOO_PERSISTENT = (
    "no window has an effective sample size of 5, as it is too short for noise this "
    "persistent; use a longer record, or MultiscaleTrendTest"
)


def _is_stationary(coef: Any) -> bool:
    values = np.array(coef, ndmin=1)
    return (
        values.ndim == 1
        and values.dtype.kind in "iuf"
        and bool(is_causal(values[:, None])[0])
    )


class SiZer(WindowTestMixin, DisplayMixin, SummaryMixin, Estimator):
    """Explore where a trend rises or falls, one bandwidth at a time.

    Dependent SiZer [1]_ divides each local slope by its exact standard deviation and
    tests every bandwidth on its own, with an extreme-value approximation in place of a
    simulation. Its map is a sensitive first look. The chance that it shows something
    false is several times ``alpha``; for findings use :class:`MultiscaleTrendTest`.
    Windows with an effective sample size below 5 are not tested. Gaps are allowed.

    Parameters
    ----------
    alpha : float, default=0.05
        The level of the test at each bandwidth.
    kernel : str or Kernel, default="epanechnikov"
        The shape of the windows; see :mod:`skmultiscale.kernels`.
    grid : "auto" or Grid, default="auto"
        The windows; see :mod:`skmultiscale.grids`.
    long_run_variance : estimator, float or array-like, default=None
        A variance estimator, or the known value (one for each series if an array).
        None means ``LongRunVarianceAR()``. If this gives no autocorrelation, that
        comes from ``LongRunVarianceAR(detrend=2)``.
    ar_coef : float or array-like, default=None
        Known autoregressive coefficients of the noise. With a known
        ``long_run_variance``, the whole autocovariance is then known.

    Attributes
    ----------
    statistic_ : float or ndarray of shape (n_series,)
        The largest absolute statistic of the most significant bandwidth.
    critical_value_ : float or ndarray of shape (n_series,)
        The critical value of that bandwidth.
    pvalue_ : float or ndarray of shape (n_series,)
        Its p-value, which is not adjusted across bandwidths.
    reject_ : bool or ndarray of shape (n_series,)
        Whether ``pvalue_ <= alpha``.
    rejected_intervals_ : DataFrame
        Every rejected window, laid out as in :class:`MultiscaleTrendTest`.
    minimal_intervals_ : DataFrame
        The rejected windows that contain no other of their direction.
    episodes_ : DataFrame
        The minimal intervals of one direction that overlap or touch, merged, as in
        :class:`MultiscaleTrendTest`.
    windows_ : DataFrame
        ``start``, ``end``, ``location`` and ``bandwidth`` of every window.
    local_statistics_ : ndarray of shape (n_windows,) or (n_series, n_windows)
        Each window's signed, standardised slope; NaN where it is not tested.
    long_run_variance_ : float or ndarray of shape (n_series,)
        The long-run variance used.
    variance_estimator_ : estimator or None
        The fitted variance estimator; None for a known value.
    n_features_in_ : int
        The number of series.

    References
    ----------
    .. [1] Park, C., Hannig, J. and Kang, K.-H. (2009). Improved SiZer for time series.
       Statistica Sinica 19, 1511-1530.

    Examples
    --------
    >>> from skmultiscale import SiZer
    >>> from skmultiscale.datasets import load_nile
    >>> SiZer().fit(load_nile()).minimal_intervals_.loc[0, "direction"]
    'decrease'
    """

    _rules = {
        "ar_coef": NONE
        | Rule(_is_stationary, "the coefficients of a stationary autoregression")
    }

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        kernel: str | Kernel = "epanechnikov",
        grid: str | Grid = "auto",
        long_run_variance: Any = None,
        ar_coef: ArrayLike | None = None,
    ) -> None:
        self.alpha = alpha
        self.kernel = kernel
        self.grid = grid
        self.long_run_variance = long_run_variance
        self.ar_coef = ar_coef

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "SiZer":
        """Test each series at each bandwidth.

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
        kernel = resolve_kernel(self.kernel)
        table = read_series(self, X)
        windows = resolve_windows(self.grid, table.n_times, kernel.support)
        screening = Screening(table, needs_noise=not is_known(self.long_run_variance))
        default, needs_shape = LongRunVarianceAR(), self.ar_coef is None
        method = resolve_noise(self.long_run_variance, None, default, needs_shape)
        noise = method.fit(table, screening)
        if self.ar_coef is not None:
            coef = np.tile(
                np.array(self.ar_coef, float, ndmin=1)[:, None], table.n_series
            )
            noise = replace(
                noise, model=AutoregressiveNoise(noise.model.long_run_variance, coef)
            )

        scan = Scan(table, screening, noise.model, windows, kernel, 1, self.alpha)
        for columns, bank in scan.banks():
            for members in [columns] if self.ar_coef is not None else columns[:, None]:
                gamma = noise.model.take(members[:1]).autocovariance(MAX_LAGS)[:, 0]
                tested = bank.design.tested & (
                    effective_sample_sizes(bank, gamma) >= _MIN_EFFECTIVE_SIZE
                )
                if tested.any():
                    scorer = Scorer(bank, exact=True, corrected=False, omitted=~tested)
                    scan.groups.append(
                        Group(members, scorer, sizer_null(windows, tested, gamma))
                    )
                else:
                    screening.exclude(members, _TOO_PERSISTENT)
        self._store(WindowResults(scan, scan.verdict(), noise.estimator))

        screening.report()
        method.check(table, screening.columns, noise)
        return self

    def _set_attributes(self) -> None:
        self._set_scan_attributes()

    def plot(self, series: Any = None, *, ax: Any = None) -> MultiscaleDisplay:
        """Draw a series with its findings shaded, their intervals, and the map of all windows.

        Parameters
        ----------
        series : name or int, default=None
            Which series, if there are several.
        ax : Axes or sequence of three Axes, default=None
            Where to draw; one Axes is split in three. None makes a new figure.

        Returns
        -------
        MultiscaleDisplay
            What was drawn, with ``ax_`` and ``figure_``.
        """
        return MultiscaleDisplay.from_estimator(self, series=series, ax=ax)
