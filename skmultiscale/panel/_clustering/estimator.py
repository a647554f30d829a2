"""Group the series of a panel by their trends."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ... import _constants as constants
from ..._base import (
    Estimator,
    IntervalTablesMixin,
    fit_method,
    output_container,
    summary_method,
)
from ..._input.parameters import BASELINE, is_default
from ..._input.screening import Screening
from ..._input.table import SeriesTable, listing, read_panel
from ..._noise.base import Noise
from ..._report.diagnostics import check_data
from ..._report.wording import MOST, percent
from ..._utils.rules import NONE, integer, one_of
from ..._utils.typing import Array
from ...grids import Grid
from ...kernels import Kernel
from ...plotting._base import Display
from ...plotting._clusters import ClusterTrendsDisplay, DendrogramDisplay
from ...plotting._multiscale import MultiscaleDisplay
from ...plotting._pairs import PairwiseDisplay
from ...variance._checks import check_noise
from ...variance._methods import method_of, resolve_noise
from .._comparison.analysis import ComparisonResults, compare_trends
from .._comparison.differences import TrendPairs, screen_baseline
from .._pairs.mixin import PanelMixin
from .._pairs.scan import resolve_pairs
from .._pairs.summary import episode_sentences, skipped_sentences, verdict_sentence
from .pairwise import ClusterResults, member_trends

#: A summary names this many members of a cluster.
_MOST_MEMBERS = 40
_LINKAGES: dict[str, Any] = {
    "complete": np.ma.max,
    "average": np.ma.mean,
    "single": np.ma.min,
}


class MultiscaleTrendClustering(
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
    ClusterMixin,
    PanelMixin,
    IntervalTablesMixin,
    Estimator,
):
    """Group series by their trends, and find the number of groups.

    The hierarchical clustering of [1]_, section 5.4, on the pairwise statistics of
    :class:`MultiscaleTrendComparison`. Merging stops before any cluster would hold two
    series that differ significantly. If the true groups are far enough apart, they and
    their number are found with probability ``1 - alpha``. Levels play no part.

    Parameters
    ----------
    n_clusters : int, default=None
        The number of clusters. None finds it from the test.
    linkage : {"complete", "average", "single"}, default="complete"
        The distance between clusters: the largest, mean or smallest pairwise statistic.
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
        unless the row index holds dates or periods.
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
    linkage_matrix_ : ndarray of shape (n_analysed - 1, 4)
        The tree over the series with a label, in SciPy's format. A pair that cannot be
        compared counts as just not significant.
    linkage_offset_ : float
        What was added to the statistics to make the tree's heights non-negative.
    cluster_trends_ : ndarray of shape (n_clusters, n_times)
        Each cluster's average series, centred and smoothed over a fifth of the sample.
    rejected_intervals_ : DataFrame
        The windows in which some series of ``cluster_a`` differs from some series of
        ``cluster_b``, with the direction (a - b), statistic, p-value, estimate and
        bounds of the strongest pair.
    minimal_intervals_ : DataFrame
        Those that contain no other of their two clusters and direction.
    episodes_ : DataFrame
        The minimal intervals of one direction that overlap or touch, merged, as in
        :class:`MultiscaleTrendTest`.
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
    >>> from skmultiscale import MultiscaleTrendClustering
    >>> from skmultiscale.datasets import make_panel
    >>> X, groups = make_panel(group_sizes=(3, 2), slopes=(0, 2), random_state=0)
    >>> MultiscaleTrendClustering().fit_predict(X)
    array([0, 0, 0, 1, 1])
    """

    _rules = {
        "n_clusters": NONE | integer(1),
        "linkage": one_of(*_LINKAGES),
        "baseline": BASELINE,
    }
    _displays = PanelMixin._displays | {
        DendrogramDisplay: "_dendrogram_display",
        ClusterTrendsDisplay: "_trends_display",
    }
    _results: ClusterResults

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        linkage: str = "complete",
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
        table = read_panel(self, X, uneven=method.irregular)
        if (self.n_clusters or 0) > table.n_series:
            raise ValueError(
                f"n_clusters={self.n_clusters} exceeds the {table.n_series} series. "
                "Lower it, or check time_axis."
            )
        comparison = compare_trends(self, method, table, resolve_pairs(None, table))
        self._store(ClusterResults.find(comparison, self.linkage, self.n_clusters))
        return self

    @property
    def _panel(self) -> ComparisonResults:
        return self._results.comparison

    @property
    def _n_features_out(self) -> int:
        return self._results.n_clusters

    def _set_attributes(self) -> None:
        results = self._results
        self._set_panel_attributes()
        self.long_run_variance_ = results.comparison.scan.noise.long_run_variance
        self.variance_estimator_ = results.comparison.noise.estimator
        self.seasons_ = (
            regression.seasons if (regression := self._panel.scan.regression) else []
        )
        self.variance_ = results.comparison.variance
        self.pairwise_variances_ = results.comparison.variance_matrix()
        self.labels_ = results.labels
        self.n_clusters_ = results.n_clusters
        self.cluster_trends_ = results.trends
        self.linkage_matrix_, self.linkage_offset_ = results.tree, results.offset

    def transform(self, X: Any) -> Any:
        """Give the distance from each series to each cluster.

        Parameters
        ----------
        X : array-like of shape (n_new, n_times) or (n_times, n_new)
            Series at the fitted times, laid out as in ``fit``.

        Returns
        -------
        ndarray of shape (n_new, n_clusters)
            The linkage of the pairwise statistics with each cluster's members, on the
            scale of ``critical_value_``; NaN for a series that cannot be analysed. A
            DataFrame with times in rows gives a DataFrame indexed by its series.
        """
        check_is_fitted(self)
        new = read_panel(self, X, self._panel.scan.table)
        distances = self._distances(new)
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
            The label; -1 if the distance to every cluster exceeds ``critical_value_``,
            or if the series cannot be analysed.
        """
        check_is_fitted(self)
        distances = self._distances(read_panel(self, X, self._panel.scan.table))
        near = np.where(distances <= self._panel.critical_value, distances, np.inf)
        return np.column_stack([np.full(len(near), np.inf), near]).argmin(axis=1) - 1

    def _distances(self, new: SeriesTable) -> Array:
        results = self._results
        old, members = self._panel.scan, np.flatnonzero(results.labels >= 0)
        out = np.full((new.n_series, results.n_clusters), np.nan)
        if not len(members):
            return out
        source = self._panel.noise.refit.estimator
        screening = old.method.screen(new, known=source is None)
        screen_baseline(screening, old.baseline)
        raw, new = new, old.adjusted(new, screening)
        noise = self._noise_of(new, screening)
        screening.report()
        check_data(new, screening.columns, raw=raw)
        values = np.hstack([old.table.values[:, members], new.values])
        both = replace(
            new,
            values=values,
            names=old.table.names[members].append(new.names),
            adjustment=None,
        )
        own, theirs = np.meshgrid(
            screening.columns + len(members), np.arange(len(members))
        )
        scan = TrendPairs(
            both,
            old.method.screen(both, known=True),
            own.ravel(),
            theirs.ravel(),
            old.windows,
            old.kernel,
            type(noise).join([old.noise.take(members), noise]),
            old.exact,
            regression=old.regression,
            baseline=old.baseline,
        )
        if old.pair_estimator is not None:
            scan, differences = scan.with_pair_noise(old.pair_estimator)
            scan.check_differences(differences)
        statistics = np.ma.masked_invalid(scan.statistics().reshape(own.shape))
        for label in range(results.n_clusters if own.size else 0):
            linked = _LINKAGES[results.linkage](
                statistics[results.labels[members] == label], axis=0
            )
            out[screening.columns, label] = np.ma.filled(linked, np.nan)
        return out

    def _noise_of(self, new: SeriesTable, screening: Screening) -> Noise:
        """The noise of new series, found as that of the fitted ones was."""
        old, first = self._panel.scan, np.argmax(self._results.labels >= 0)
        if self._panel.variance == "pooled":
            shared: Any = old.noise.take(np.full(new.n_series, first)).stationary()
            return (
                replace(shared, adjustment=new.adjustment) if new.adjustment else shared
            )
        source = self._panel.noise.refit.estimator
        if source is None:
            known = old.noise.long_run_variance
            source = known[first]
            names = old.table.names
            if not is_default(new.names) and new.names.isin(names).all():
                source = pd.Series(np.nan_to_num(known, nan=source), names)
            elif np.array_equal(new.values, old.table.values, equal_nan=True):
                source = np.nan_to_num(known, nan=source)
            elif np.nanmax(known) > np.nanmin(known):
                raise ValueError(
                    "The fit had a known long-run variance for each of its series, "
                    "which says nothing of new ones. Fit with one value, or with an "
                    "estimator."
                )
        method = method_of(old.noise, source, old.exact)
        noise = method.fit(new, screening, penalty=constants.PANEL_PENALTY)
        if old.pair_noise is None:
            check_noise(new, screening.columns, noise)
        return noise.model

    @summary_method
    def summary(self) -> str:
        """Put the result in a few sentences.

        Returns
        -------
        str
            The method, the verdict, the clusters and where they differ.
        """
        check_is_fitted(self)
        results = self._results
        lines = [
            self._panel.heading("clustering"),
            verdict_sentence(self._panel, "trends"),
        ]
        count = f"{results.n_clusters} cluster{'s' * (results.n_clusters != 1)}"
        if results.fixed_number:
            lines.append(
                f"The tree was cut into {count}, without a test of that number."
            )
        elif results.n_clusters:
            level = percent(results.alpha)
            lines.append(
                f"The series form {count}, within which no pair was found to differ "
                f"at the {level} level."
            )
        names = self._panel.scan.table.names
        lines += [
            f"Cluster {label}: {listing(names[results.labels == label], _MOST_MEMBERS)}."
            for label in range(min(results.n_clusters, MOST))
        ]
        owners = [f"cluster {a}" for a in range(results.n_clusters)]
        found = results.rejections(results.alpha, minimal=False)
        lines += episode_sentences(
            self._panel.scan,
            found,
            lambda owner: tuple(owners[k] for k in divmod(owner, results.n_clusters)),
            " between the two series that differ most",
        )
        return "\n".join(lines + skipped_sentences(self._panel))

    def plot(  # type: ignore[override]
        self, kind: str = "dendrogram", *, pair: Any = None, ax: Any = None
    ) -> Display:
        """Draw the tree, the clusters' trends, a heat map of the pairs, or one pair.

        Parameters
        ----------
        kind : {"dendrogram", "trends", "pairs"}, default="dendrogram"
            What to draw.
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
        return np.flatnonzero(results.labels >= 0)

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
        table = self._panel.scan.table
        series = [
            member_trends(
                table.values[:, results.labels == label], table.times.positions
            )
            for label in range(results.n_clusters)
        ]
        return ClusterTrendsDisplay(table.times.parsed, results.trends, series)
