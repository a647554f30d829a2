"""Group the series of a panel by their trends."""

from collections.abc import Callable
from functools import cached_property
from inspect import signature
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list
from sklearn.base import (
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
    clone,
)
from sklearn.utils.validation import check_is_fitted

from ..._base import (
    Estimator,
    IntervalTablesMixin,
    SummaryMixin,
    fit_method,
    output_container,
)
from ..._input.parameters import BASELINE
from ..._input.table import SeriesTable, read_panel
from ..._utils.rules import NONE, integer, number, one_of
from ..._utils.typing import Array
from ...grids import Grid
from ...kernels import Kernel
from ...plotting._base import Display
from ...plotting._clusters import ClusterTrendsDisplay, DendrogramDisplay
from ...plotting._multiscale import MultiscaleDisplay
from ...plotting._pairs import PairwiseDisplay
from ...variance._base import VarianceEstimator
from ...variance._foreign import fits_as
from ...variance._methods import AdaptiveMethod, NoiseMethod, resolve_noise
from .._comparison.analysis import ComparisonResults, compare_trends
from .._pairs.mixin import PanelMixin, panel_attributes
from .._pairs.scan import resolve_pairs
from .linked import LINKAGES, linked_statistics
from .means import centred_rows
from .pairwise import PairwiseClusters
from .results import Clusters
from .summary import clustering_summary
from .ward import PooledClusters


def _on_first_use(get: Callable[[Clusters], Any]) -> Any:
    """A fitted attribute that ``fit`` does not pay for."""

    def attribute(self: "MultiscaleTrendClustering") -> Any:
        check_is_fitted(self)
        value = get(self._results)
        return value.copy() if isinstance(value, np.ndarray) else value

    return cached_property(attribute)


def _pairwise(name: str) -> Any:
    return _on_first_use(lambda results: panel_attributes(results.comparison)[name]())


class MultiscaleTrendClustering(
    SummaryMixin,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
    ClusterMixin,
    PanelMixin,
    IntervalTablesMixin,
    Estimator,
):
    """Group series by their trends, and find the number of groups.

    By default the series pool their evidence. Ward's method and k-means group their
    trends, and a test that allows for autocorrelated and shared noise finds the fewest
    clusters within which no trends differ. Levels play no part, nor does anything that
    all series share. The other linkages give the hierarchical clustering of [1]_,
    section 5.4, on the pairwise statistics of :class:`MultiscaleTrendComparison`.

    Parameters
    ----------
    n_clusters : int, default=None
        The number of clusters. None finds it from the test.
    linkage : {"auto", "ward", "complete", "average", "single"}, default="auto"
        "ward" pools the evidence, and needs the adaptive noise model. The last three
        merge clusters by the largest, mean or smallest pairwise statistic, and stop
        before any cluster would hold two series that differ significantly. "auto" is
        "complete" under a paper's calibration or variance, or with a reference, and
        else "ward".
    tolerance : float, default=None
        In the unit of the data. Use the fewest clusters in which no member's trend is
        found to lie further than this from its cluster's, in root mean square. Real series
        are never exactly alike, so this is how to ask for "alike enough". For "ward" only.
    alpha : float, default=0.05
        The chance of splitting one true group, and that of reporting any false difference.
    variance : {"auto", "separate", "pooled", "correlated"}, default="auto"
        The noise of the pairwise statistics; the clusters of "ward" do not depend on it.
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
    labels_ : ndarray of shape (n_series,)
        Each series' cluster, numbered by decreasing size and then by increasing slope;
        -1 for a series that cannot be analysed.
    n_clusters_ : int
        The number of clusters.
    clusters_ : DataFrame
        A row for each cluster: ``cluster``, ``size``, ``slope`` and ``spread``. The slope
        is that of a line through the members' mean curve, for each year if the times are
        dates or years, and else for each unit of the index. The spread is the root mean
        square of the members' distances.
    members_ : DataFrame
        A row for each series: ``series``, ``cluster``, ``distance``, ``probability`` and
        ``runner_up``. The distance from the cluster's mean curve is a root mean square in
        the unit of the data, after a filter that damps the noise. The probability is that
        of this cluster, given that the series has the trend of one of them. The
        runner-up is the nearest other cluster, or -1 if there is none.
    linkage_matrix_ : ndarray of shape (n_analysed - 1, 4)
        The tree of the pairwise statistics over the series with a label, in SciPy's
        format. A pair that cannot be compared counts as just not significant. Under
        "ward" it has average linkage, with each cluster as one branch.
    linkage_offset_ : float
        What was added to the statistics to make the tree's heights non-negative.
    cluster_trends_ : ndarray of shape (n_clusters, n_times)
        Each cluster's average series, centred and smoothed over a fifth of the sample.
    rejected_intervals_ : DataFrame
        The windows in which the mean trends of ``cluster_a`` and ``cluster_b`` differ, with
        the direction (a - b), statistic, p-value, estimate and bounds. These allow for the
        clusters having been chosen from the data. Under the other linkages than "ward"
        they are those of the pair of members that differs most.
    minimal_intervals_ : DataFrame
        Those that contain no other of their two clusters and direction.
    episodes_ : DataFrame
        The minimal intervals of one direction that overlap or touch, merged, as in
        :class:`MultiscaleTrendTest`.
    seasons_ : list
        The periods that were fitted to any series.
    statistic_ : float
        The largest statistic over all pairs of series and all windows. The attributes from
        here to ``variance_estimator_`` come from :class:`MultiscaleTrendComparison`. Under
        "ward", that is fitted when one of them, the tree or ``transform`` is first used.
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
    long_run_variance_ : ndarray of shape (n_series,)
        The long-run variance of each series; all equal if pooled.
    pairwise_variances_ : DataFrame of shape (n_series, n_series)
        The long-run variance used for each difference.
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
    >>> from skmultiscale import MultiscaleTrendClustering
    >>> from skmultiscale.datasets import make_panel
    >>> X, groups = make_panel(group_sizes=(3, 2), slopes=(0, 2), random_state=0)
    >>> MultiscaleTrendClustering().fit_predict(X)
    array([0, 0, 0, 1, 1])
    """

    _rules = {
        "n_clusters": NONE | integer(1),
        "linkage": one_of("auto", "ward", *LINKAGES),
        "tolerance": NONE | number(),
        "baseline": BASELINE,
    }
    _displays = PanelMixin._displays | {
        DendrogramDisplay: "_dendrogram_display",
        ClusterTrendsDisplay: "_trends_display",
    }
    _results: Clusters

    clusters_ = _on_first_use(Clusters.cluster_table)
    members_ = _on_first_use(Clusters.member_table)
    linkage_matrix_ = _on_first_use(lambda results: results.tree)
    linkage_offset_ = _on_first_use(lambda results: results.offset)
    statistic_ = _pairwise("statistic_")
    critical_value_ = _pairwise("critical_value_")
    pvalue_ = _pairwise("pvalue_")
    reject_ = _pairwise("reject_")
    null_distribution_ = _pairwise("null_distribution_")
    pairwise_statistics_ = _pairwise("pairwise_statistics_")
    pairwise_pvalues_ = _pairwise("pairwise_pvalues_")
    rejected_pairs_ = _pairwise("rejected_pairs_")
    pairwise_variances_ = _on_first_use(lambda r: r.comparison.variance_matrix())
    long_run_variance_ = _on_first_use(
        lambda r: r.comparison.scan.noise.long_run_variance
    )
    variance_ = _on_first_use(lambda r: r.comparison.variance)
    variance_estimator_ = _on_first_use(lambda r: r.comparison.noise.estimator)

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        linkage: str = "auto",
        tolerance: float | None = None,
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
        self.n_clusters = n_clusters
        self.linkage = linkage
        self.tolerance = tolerance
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
    def fit(self, X: Any, y: Any = None) -> "MultiscaleTrendClustering":
        """Cluster the series.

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
        linkage = self._resolve_linkage(method)
        table = read_panel(self, X, uneven=method.irregular)
        if (self.n_clusters or 0) > table.n_series:
            raise ValueError(
                f"n_clusters={self.n_clusters} exceeds the {table.n_series} series. "
                "Lower it, or check time_axis."
            )
        if linkage == "ward":
            # They are kept for what is built on first use, whatever is set meanwhile.
            names = signature(MultiscaleTrendClustering).parameters
            copies = {name: clone(getattr(self, name), safe=False) for name in names}
            settings = SimpleNamespace(**copies | {"random_state": self.random_state})
            self._store(PooledClusters.find(settings, method, table))
        else:
            comparison = compare_trends(self, method, table, resolve_pairs(None, table))
            self._store(PairwiseClusters.find(comparison, linkage, self.n_clusters))
        return self

    def _resolve_linkage(self, method: NoiseMethod) -> str:
        can_pool = (
            isinstance(method, AdaptiveMethod)
            and method.reference is None
            and fits_as(method.source, VarianceEstimator)
        )
        linkage = self.linkage
        if linkage == "auto":
            linkage = "ward" if can_pool else "complete"
        if linkage == "ward" and not can_pool:
            raise ValueError(
                "linkage='ward' learns the adaptive noise model from the panel. Leave "
                "calibration and long_run_variance at their defaults, or use "
                "linkage='complete'."
            )
        if self.tolerance is not None and linkage != "ward":
            raise ValueError(
                "tolerance needs linkage='ward'. Leave linkage, calibration and "
                "long_run_variance at their defaults, or leave out the tolerance."
            )
        if self.tolerance is not None and self.n_clusters is not None:
            raise ValueError(
                "tolerance and n_clusters both set the number of clusters. Leave one out."
            )
        return linkage

    @property
    def _panel(self) -> ComparisonResults:
        return self._results.comparison

    @property
    def _n_features_out(self) -> int:
        return self._results.n_clusters

    def _set_attributes(self) -> None:
        results = self._results
        regression = results.panel.regression
        self.seasons_ = regression.seasons if regression else []
        self.labels_ = results.labels
        self.n_clusters_ = results.n_clusters
        self.cluster_trends_ = results.trends

    def _read_new(self, X: Any) -> SeriesTable:
        check_is_fitted(self)
        return read_panel(self, X, self._results.panel.table)

    def transform(self, X: Any) -> Any:
        """Give the distance from each series to each cluster.

        Parameters
        ----------
        X : array-like of shape (n_new, n_times) or (n_times, n_new)
            Series at the fitted times, laid out as in ``fit``.

        Returns
        -------
        ndarray of shape (n_new, n_clusters)
            The linkage (the mean under "ward") of the pairwise statistics with each
            cluster's members, on the scale of ``critical_value_``; NaN for a series that
            cannot be analysed. A DataFrame with times in rows gives a DataFrame indexed
            by its series.
        """
        new = self._read_new(X)
        distances = linked_statistics(self._results, new)
        container = output_container(self)
        if container == "pandas" or (
            container == "default" and new.labelled and not new.transposed
        ):
            return pd.DataFrame(distances, new.names, self.get_feature_names_out())
        return distances

    def predict(self, X: Any) -> Array:
        """Give each series the nearest cluster.

        Parameters
        ----------
        X : array-like of shape (n_new, n_times) or (n_times, n_new)
            Series at the fitted times, laid out as in ``fit``.

        Returns
        -------
        ndarray of shape (n_new,)
            The label; -1 if the series cannot be analysed, or fits no cluster. Under "ward"
            a series fits a cluster unless its trend is found to lie further off than both
            ``tolerance`` and the farthest member, and the fitted series get ``labels_``.
            Otherwise it fits if its ``transform`` is at most ``critical_value_``.
        """
        new = self._read_new(X)
        return self._results.predict(new)

    def score(self, X: Any, y: Any = None) -> float:
        """Measure how near some series lie to the clusters' trends.

        Parameters
        ----------
        X : array-like of shape (n_new, n_times) or (n_times, n_new)
            Series at the fitted times, laid out as in ``fit``. Cross-validation splits
            the rows, so those must then be the series.
        y : None
            Ignored.

        Returns
        -------
        float
            Minus the mean squared distance, as in ``members_``, from each series to its
            nearest cluster. Series that cannot be analysed do not count.
        """
        new = self._read_new(X)
        _, values = self._results.new_series(new)
        if not len(values):
            return np.nan
        return -float(self._results.model.squared_distances(values).min(axis=1).mean())

    def _summary(self) -> str:
        return clustering_summary(self._results)

    def plot(  # type: ignore[override]
        self, kind: str = "dendrogram", *, pair: Any = None, ax: Any = None
    ) -> Display:
        """Draw the tree, the clusters' trends, a heat map of the pairs, or one pair.

        Parameters
        ----------
        kind : {"dendrogram", "trends", "pairs"}, default="dendrogram"
            What to draw. "trends" gives each cluster its own Axes, on one scale.
        pair : tuple of two names or positions, default=None
            Draw instead this pair of series, with the intervals where it differs.
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        display
            What was drawn, with ``ax_`` and ``figure_``.
        """
        displays: dict[str, type[Display]] = {
            "dendrogram": DendrogramDisplay,
            "trends": ClusterTrendsDisplay,
            "pairs": PairwiseDisplay,
        }
        one_of(*displays).check("kind", kind)
        if pair is None:
            return displays[kind].from_estimator(self, ax=ax)
        return MultiscaleDisplay.from_estimator(self, pair=pair, ax=ax)

    def _clustered(self) -> Array:
        check_is_fitted(self)
        results = self._results
        if not results.n_clusters:
            raise ValueError(
                "No series could be analysed, so there is nothing to draw; see "
                "summary()."
            )
        return results.members

    def _display_order(self) -> Array:
        return self._clustered()[leaves_list(self._results.tree)]

    def _dendrogram_display(self) -> DendrogramDisplay:
        results = self._results
        members = self._clustered()
        labels = pd.Series(
            results.labels[members], self._panel.scan.table.names[members]
        )
        return DendrogramDisplay(
            results.tree, labels, self._panel.critical_value, results.offset
        )

    def _trends_display(self) -> ClusterTrendsDisplay:
        results = self._results
        self._clustered()
        panel, series, names = results.panel, [], []
        for label, mean in enumerate(results.means):
            members = results.typical_first(label)
            # On the level of their mean curve, wherever their gaps are.
            levelled = centred_rows(panel.rows(members) - mean, panel.baseline) + mean
            series.append(panel.smoothed(levelled.T))
            names.append(panel.table.names[members])
        return ClusterTrendsDisplay(
            panel.table.times.parsed, results.trends, series, names
        )
