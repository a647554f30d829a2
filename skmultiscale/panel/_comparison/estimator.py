"""Which series of a panel have different trends, and when."""

from typing import Any

from ..._base import Estimator, IntervalTablesMixin, SummaryMixin, fit_method
from ..._input.parameters import BASELINE
from ..._input.table import read_panel
from ...grids import Grid
from ...kernels import Kernel
from ...variance._methods import resolve_noise
from .._pairs.mixin import PanelMixin
from .._pairs.scan import resolve_pairs
from .analysis import ComparisonResults, compare_trends


class MultiscaleTrendComparison(
    PanelMixin, SummaryMixin, IntervalTablesMixin, Estimator
):
    """Find which series have different trends, and when, with simultaneous confidence.

    The test of [1]_, section 5. Each series is centred first, so trends that differ
    only by a constant count as equal. A pair is compared at the times where both of
    its series are observed.

    Parameters
    ----------
    pairs : list of pairs, default=None
        The pairs to compare, by name or, if no name is an integer, by position. The
        critical value is for just these. None means all.
    alpha : float, default=0.05
        The chance of reporting any false difference, over all pairs and windows.
    variance : {"auto", "separate", "pooled", "correlated"}, default="auto"
        "separate": the series are independent, each with its own long-run variance.
        "pooled": they are independent and share one. "correlated": they share noise,
        as real panels mostly do, so each pair is scaled by the long-run variance of
        its difference; the cost grows with the number of pairs. "auto" is "correlated"
        if the noise is clearly shared and the adaptive model is in use, else "separate".
    calibration : {"auto", "gaussian", "bootstrap"}, default="auto"
        As in :class:`MultiscaleTrendTest`. The bootstrap costs one single-series
        bootstrap for each series, or for each pair if they are correlated.
    time_axis : {"auto", 0, 1}, default="auto"
        The axis of the input along which time runs. Under "auto" rows are series,
        unless the row index holds dates or periods, or is named like ``year``.
    kernel : str or Kernel, default="epanechnikov"
        The shape of the windows; see :mod:`skmultiscale.kernels`.
    grid : "auto" or Grid, default="auto"
        The windows; see :mod:`skmultiscale.grids`.
    long_run_variance : str, estimator, float or array-like, default=None
        "short-memory" and "long-memory" stand for those of :class:`LongRunVarianceAdaptive`.
        A variance estimator, or the known value (one for each series if an array).
        None means ``LongRunVarianceAdaptive()``; under "gaussian" it means
        ``LongRunVarianceAR()``, with ``detrend=2`` under "bootstrap".
    seasons : "auto", None, period or list of periods, default="auto"
        The cycles that are fitted beside the trend. "auto" takes those of the year, the
        week, the day and the hour that a dated series shows, and none under a paper's method.
        A period is a number of steps, or a length of time such as "1 year" or "12h".
    baseline : tuple of (start, end), default=None
        The period on which each series is centred, in the input's time labels and with
        both ends included. A series that leaves the others after it then differs only
        from when it left. A series without values in it is left out. None means the
        whole record. The papers' methods take no other.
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
    statistic_ : float
        The largest statistic over all pairs and windows.
    critical_value_ : float
        What a statistic must exceed.
    pvalue_ : float
        For the hypothesis that no pair differs.
    reject_ : bool
        Whether ``pvalue_ <= alpha``.
    pairwise_statistics_ : DataFrame of shape (n_series, n_series)
        Each pair's largest statistic, which may be negative; NaN if not compared.
    pairwise_pvalues_ : DataFrame of shape (n_series, n_series)
        Each pair's p-value, adjusted for all pairs and windows.
    rejected_pairs_ : DataFrame
        ``series_a``, ``series_b``, ``statistic`` and ``pvalue`` of the pairs that differ.
    null_distribution_ : ndarray of shape (n_simulations,)
        The simulated statistics.
    rejected_intervals_ : DataFrame
        Every rejected window: ``series_a``, ``series_b``, ``start``, ``end``,
        ``direction`` (the sign of a - b), ``location``, ``bandwidth``, ``statistic``,
        ``pvalue``, and the centred difference a - b as ``estimate``, ``lower`` and
        ``upper``. The bounds of all rows hold at once.
    minimal_intervals_ : DataFrame
        The rejected windows that contain no other of their pair and direction.
    episodes_ : DataFrame
        The minimal intervals of one direction that overlap or touch, merged, as in
        :class:`MultiscaleTrendTest`.
    long_run_variance_ : ndarray of shape (n_series,)
        The long-run variance of each series; all equal if pooled.
    pairwise_variances_ : DataFrame of shape (n_series, n_series)
        The long-run variance used for each difference.
    seasons_ : list
        The periods that were fitted to any series.
    variance_ : str
        The ``variance`` used: "separate", "pooled" or "correlated".
    variance_estimator_ : estimator or None
        The variance estimator fitted to the series; None for known values.
    n_features_in_ : int
        The number of columns of the input.

    References
    ----------
    .. [1] Khismatullina, M. and Vogt, M. (2018). Multiscale inference for
       nonparametric time trends. Working paper, University of Bonn.

    Examples
    --------
    >>> from skmultiscale import MultiscaleTrendComparison
    >>> from skmultiscale.datasets import make_panel
    >>> X, groups = make_panel(group_sizes=(2, 1), slopes=(0, 2), random_state=0)
    >>> MultiscaleTrendComparison().fit(X).rejected_pairs_[["series_a", "series_b"]]
       series_a  series_b
    0         0         2
    1         1         2
    """

    _rules = {"baseline": BASELINE}
    _results: ComparisonResults

    def __init__(
        self,
        pairs: Any = None,
        *,
        alpha: float = 0.05,
        variance: str = "auto",
        calibration: str = "auto",
        time_axis: int | str = "auto",
        kernel: str | Kernel = "epanechnikov",
        grid: str | Grid = "auto",
        long_run_variance: Any = None,
        seasons: Any = "auto",
        baseline: Any = None,
        n_simulations: int = 5000,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool | str = "auto",
        memory: Any = None,
    ) -> None:
        self.pairs = pairs
        self.alpha = alpha
        self.variance = variance
        self.calibration = calibration
        self.time_axis = time_axis
        self.kernel = kernel
        self.grid = grid
        self.long_run_variance = long_run_variance
        self.seasons = seasons
        self.baseline = baseline
        self.n_simulations = n_simulations
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.memory = memory

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "MultiscaleTrendComparison":
        """Compare the pairs of series.

        Parameters
        ----------
        X : array-like of shape (n_series, n_times) or (n_times, n_series)
            The panel, laid out as ``time_axis`` says.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        method = resolve_noise(self.long_run_variance, self.calibration)
        table = read_panel(self, X, uneven=method.irregular)
        self._store(
            compare_trends(self, method, table, resolve_pairs(self.pairs, table))
        )
        return self

    def _set_attributes(self) -> None:
        self._set_panel_attributes()
        self.long_run_variance_ = self._results.scan.noise.long_run_variance
        self.variance_estimator_ = self._results.noise.estimator
        self.seasons_ = (
            regression.seasons if (regression := self._results.scan.regression) else []
        )
        self.variance_ = self._results.variance
        self.pairwise_variances_ = self._results.variance_matrix()
