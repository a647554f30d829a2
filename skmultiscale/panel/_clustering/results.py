"""What either method of clustering finds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._family import ADAPTIVE
from ..._filters.overview import overview
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._nulls.intervals import Rejections
from ..._report.checks import check_data
from ..._report.tables import episode_table
from ..._utils.columns import gap_groups
from ..._utils.typing import Array
from ...preprocessing._regressors import Regression
from .._comparison.analysis import ComparisonResults
from .._comparison.differences import screen_baseline
from .means import centres_of, mean_curve
from .model import ClusterModel
from .pooled import PreparedPanel

#: Trends are smoothed over twice this share of the sample.
_BANDWIDTH = 0.1
DISJOINT = (
    "it has too few times in common with the other series; cluster the series of each "
    "period on their own"
)


@dataclass(frozen=True)
class Panel:
    """The series as they were clustered, less their seasons."""

    table: SeriesTable
    screening: Screening
    regression: Regression | None
    #: The times on which the series are centred.
    baseline: Array

    def check(self, n_jobs: int | None = None) -> None:
        """Warn of the series that were left out, and of faults in the others."""
        self.screening.report()
        raw = self.regression.raw if self.regression else None
        check_data(self.table, self.screening.columns, n_jobs, raw)

    def rows(self, columns: Array) -> Array:
        """Some series, as (series, times)."""
        return np.ascontiguousarray(self.table.values.T[columns])

    def mean(self, columns: Array) -> Array:
        """The mean curve of some series, centred so that their values are."""
        values = self.rows(columns)
        curve = mean_curve(values)
        counts = (~np.isnan(values)).sum(axis=0) * self.baseline
        return curve - np.nansum(curve * counts) / counts.sum()

    def smoothed(self, values: Array) -> Array:
        """The local linear trend of each column; NaN across long gaps."""
        out, positions = np.empty(values.shape), self.table.times.positions
        for group in gap_groups(values):
            out[:, group.columns] = overview(
                values[:, group.columns], _BANDWIDTH, positions
            )
        return out

    def numbered(self, groups: list[Array]) -> tuple[Array, Array, Array]:
        """Labels by decreasing size and then by increasing slope; trends; and that order."""
        n_times = self.table.n_times
        means = np.reshape([self.mean(group) for group in groups], (-1, n_times))
        trends = self.smoothed(means.T).T
        slopes = np.nansum(trends * np.linspace(-1, 1, n_times), axis=1)
        order = np.lexsort((slopes, [-len(group) for group in groups]))
        labels = np.full(self.table.n_series, -1)
        for label, number in enumerate(order):
            labels[groups[number]] = label
        return labels, trends[order], order


class Clusters(ABC):
    """The tables and predictions that follow from any partition.

    A subclass has ``labels``; ``trends``, as (clusters, times); the ``panel``; the noise's
    ``method``; ``alpha`` and ``n_draws``; and ``fixed_number``, whether the number of clusters
    was given. It also has the ``comparison`` of all pairs of series, the ``tree`` of their
    statistics under a ``linkage``, and the ``offset`` by which its heights exceed them.
    """

    if TYPE_CHECKING:  # Each may be a field or a property.

        def __getattr__(self, name: str) -> Any: ...

    @property
    @abstractmethod
    def compared(self) -> ComparisonResults:
        """The comparison that tells where the clusters differ."""

    @abstractmethod
    def rejections(self, alpha: float, minimal: bool) -> Rejections:
        """The windows in which clusters a < b differ, owned by a * n_clusters + b."""

    @abstractmethod
    def predict(self, new: SeriesTable) -> Array:
        """The label of each series; -1 if it fits no cluster."""

    @property
    def n_clusters(self) -> int:
        return len(self.trends)

    @property
    def members(self) -> Array:
        """The series that have a cluster."""
        return np.flatnonzero(self.labels >= 0)

    @cached_property
    def means(self) -> Array:
        """The trends before they were smoothed."""
        means = [self.panel.mean(self.labels == k) for k in range(self.n_clusters)]
        return np.reshape(means, self.trends.shape)

    @cached_property
    def model(self) -> ClusterModel:
        return self._model_of_labels()

    def _model_of_labels(self) -> ClusterModel:
        panel, labels = self.panel, self.labels[self.members]
        values = panel.rows(self.members)
        times, source = panel.table.times, self.method.source
        assumption = source._assumption(times) if self.method.irregular else ADAPTIVE
        prepared = PreparedPanel.of(values, times.positions, assumption)
        centres = centres_of(prepared.values, labels[prepared.order]) + prepared.shared
        return ClusterModel(
            values, labels, centres, prepared.weights, panel.baseline, prepared.noise
        )

    def typical_first(self, label: int) -> Array:
        """The members of a cluster, from the nearest to its trend to the farthest."""
        members = self.members[np.argsort(self.model.distances, kind="stable")]
        return members[self.labels[members] == label]

    def slopes(self) -> Array:
        """The least-squares slope of each cluster's mean curve, for each step."""
        table = self.panel.table
        times = table.times.positions
        times = np.arange(table.n_times) if times is None else times
        known = ~np.isnan(self.means)
        fits = zip(self.means, known, strict=True)
        return np.array(
            [np.polyfit(times[trend], mean[trend], 1)[0] for mean, trend in fits]
        )

    def cluster_table(self) -> pd.DataFrame:
        labels = self.labels[self.members]
        sizes = np.bincount(labels)
        squares = self.model.distances**2 if self.n_clusters else None
        return pd.DataFrame(
            {
                "cluster": np.arange(self.n_clusters),
                "size": sizes,
                "slope": self.slopes() / self.panel.table.times.step_length()[0],
                "spread": np.sqrt(np.bincount(labels, squares) / sizes),
            }
        )

    def member_table(self) -> pd.DataFrame:
        distances, probabilities = np.full((2, len(self.labels)), np.nan)
        members, runners_up = self.members, np.full(len(self.labels), -1)
        if self.n_clusters:
            distances[members] = self.model.distances
            probabilities[members] = self.model.probabilities()
        if self.n_clusters > 1:
            membership = self.labels[members, None] == np.arange(self.n_clusters)
            runners_up[members] = np.where(
                membership, np.inf, self.model.fitted_squares
            ).argmin(1)
        return pd.DataFrame(
            {
                "series": self.panel.table.names,
                "cluster": self.labels.copy(),
                "distance": distances,
                "probability": probabilities,
                "runner_up": runners_up,
            }
        )

    def new_series(self, table: SeriesTable) -> tuple[Array, Array]:
        """The positions of those that can be placed, and their rows without seasons."""
        panel, screening = self.panel, self.method.screen(table)
        screen_baseline(screening, panel.baseline)
        if (regression := panel.regression) is not None:
            table = regression.regressors.remove(table, screening, regression.most)[0]
        covered = ~np.isnan(self.means).all(axis=0)
        common = (~np.isnan(table.values[covered])).sum(axis=0)
        screening.exclude(screening.usable & (common < screening.min_points), DISJOINT)
        screening.report()
        return screening.columns, table.values.T[screening.columns]

    def _owners(self) -> dict[str, Any]:
        a, b = np.divmod(np.arange(self.n_clusters**2), max(self.n_clusters, 1))
        return {"cluster_a": pd.Index(a), "cluster_b": pd.Index(b)}

    def intervals(self, alpha: float, minimal: bool) -> pd.DataFrame:
        return self.compared.tabulate(self.rejections(alpha, minimal), self._owners())

    def episodes(self) -> pd.DataFrame:
        minimal = self.rejections(self.alpha, True)
        return episode_table(minimal, self._owners(), self.panel.table.times, 0)
