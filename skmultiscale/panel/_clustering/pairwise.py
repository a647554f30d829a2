"""From pairwise statistics to clusters, their trends, and where they differ."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from ..._filters.overview import overview
from ..._nulls.intervals import Rejections
from ..._report.tables import episode_table
from ..._utils.codec import stored
from ..._utils.typing import Array
from .._comparison.analysis import ComparisonResults

#: Trends are smoothed over twice this share of the sample.
_BANDWIDTH = 0.1


def build_tree(distances: Array, method: str) -> tuple[Array, float]:
    """SciPy's linkage matrix, and the offset that keeps its heights non-negative."""
    if not len(distances):
        return np.empty((0, 4)), 0.0
    condensed = squareform(distances, checks=False)
    offset = max(-float(condensed.min()), 0.0)
    return linkage(condensed + offset, method), offset


def cut_tree(
    tree: Array, distances: Array, critical: float, n_clusters: int | None
) -> list[list[int]]:
    """Merge down to ``n_clusters``, or until a cluster would hold a pair that differs."""
    groups = {i: [i] for i in range(len(distances))}
    for node, (a, b) in enumerate(tree[:, :2].astype(int), start=len(distances)):
        if n_clusters is None:
            if distances[np.ix_(groups[a], groups[b])].max() > critical:
                break
        elif len(groups) <= n_clusters:
            break
        groups[node] = groups.pop(a) + groups.pop(b)
    return list(groups.values())


def levelled(values: Array) -> Array:
    """The columns shifted to one level, with an overall mean of zero.

    Under a trend, series with different gaps have different means, so each level is
    fitted together with the common curve by least squares.
    """
    values = values - np.nanmean(values, axis=0)
    known = ~np.isnan(values)
    share = known / np.maximum(known.sum(axis=1, keepdims=True), 1)
    normal = np.diag(known.sum(axis=0)) - known.T @ share
    filled = np.nan_to_num(values)
    levels = np.linalg.lstsq(
        normal, filled.sum(axis=0) - share.T @ filled.sum(axis=1), rcond=1e-10
    )[0]
    return values - levels - np.nanmean(values - levels)


def cluster_trend(values: Array, positions: Array | None = None) -> Array:
    """The local linear trend of the columns' average; NaN across long gaps."""
    count = (~np.isnan(values)).sum(axis=1)
    mean = np.nansum(levelled(values), axis=1) / np.where(count, count, np.nan)
    return overview(mean, _BANDWIDTH, positions)


def member_trends(values: Array, positions: Array | None) -> Array:
    """The same for each column, on the common level."""
    return np.column_stack(
        [overview(v, _BANDWIDTH, positions) for v in levelled(values).T]
    )


@stored("cluster_results")
@dataclass(frozen=True)
class ClusterResults:
    """The clusters, and the comparison that they were built from."""

    comparison: ComparisonResults
    labels: Array
    #: As (clusters, times).
    trends: Array
    #: SciPy's linkage matrix, and what its heights exceed the statistics by.
    tree: Array
    offset: float
    linkage: str
    #: Whether the number of clusters was given rather than tested.
    fixed_number: bool

    @classmethod
    def find(
        cls, comparison: ComparisonResults, method: str, n_clusters: int | None
    ) -> "ClusterResults":
        """Cluster the series that were compared with any other."""
        scan, critical = comparison.scan, comparison.critical_value
        table, compared = scan.table, ~np.isnan(comparison.statistics)
        members = np.union1d(scan.first[compared], scan.second[compared])
        distances = comparison.statistic_matrix().to_numpy()[np.ix_(members, members)]
        distances = np.where(np.isnan(distances), critical, distances)
        tree, offset = build_tree(distances, method)
        groups = [members[g] for g in cut_tree(tree, distances, critical, n_clusters)]

        trends = np.reshape(
            [
                cluster_trend(table.values[:, group], table.times.positions)
                for group in groups
            ],
            (len(groups), table.n_times),
        )
        slopes = np.nansum(trends * np.linspace(-1, 1, table.n_times), axis=1)
        order = np.lexsort((slopes, [-len(group) for group in groups]))
        labels = np.full(table.n_series, -1)
        for label, number in enumerate(order):
            labels[groups[number]] = label
        fixed_number = n_clusters is not None
        return cls(
            comparison, labels, trends[order], tree, offset, method, fixed_number
        )

    @property
    def alpha(self) -> float:
        return self.comparison.alpha

    @property
    def n_draws(self) -> int:
        return self.comparison.n_draws

    @property
    def n_clusters(self) -> int:
        return len(self.trends)

    def _owners(self) -> dict[str, pd.Index]:
        a, b = np.divmod(np.arange(self.n_clusters**2), max(self.n_clusters, 1))
        return {"cluster_a": pd.Index(a), "cluster_b": pd.Index(b)}

    def intervals(self, alpha: float, minimal: bool) -> pd.DataFrame:
        return self.comparison.tabulate(self.rejections(alpha, minimal), self._owners())

    def episodes(self) -> pd.DataFrame:
        minimal, times = (
            self.rejections(self.alpha, True),
            self.comparison.scan.table.times,
        )
        return episode_table(minimal, self._owners(), times, 0)

    def rejections(self, alpha: float, minimal: bool) -> Rejections:
        """The windows in which two clusters differ, or the minimal ones."""
        comparison, scan = self.comparison, self.comparison.scan
        a, b = self.labels[scan.first], self.labels[scan.second]
        owner = np.minimum(a, b) * self.n_clusters + np.maximum(a, b)
        parts: list[Rejections] = []
        wanted = comparison.significant(alpha) & (a != b)
        for group, numbers, differences, errors in scan.compared(wanted):
            sizes = np.abs(errors.standardise(differences))
            strongest = np.zeros(sizes.shape, bool)
            for own in np.unique(owner[numbers]):
                among = np.flatnonzero(owner[numbers] == own)
                best = among[sizes[:, among].argmax(axis=1)]
                strongest[np.arange(len(sizes)), best] = True
            found = scan.rejected(
                group, numbers, differences, errors, comparison.null, alpha, strongest
            )
            found = found.reversed((a > b)[found.owner])
            parts.append(replace(found, owner=owner[found.owner]))
            if len(parts) > 256:
                parts = [_strongest(Rejections.join(parts))]
        found = _strongest(Rejections.join(parts))
        return found.minimal() if minimal else found


def _strongest(found: Rejections) -> Rejections:
    """Of the entries with one owner and window, the one with the largest statistic."""
    order = np.lexsort((-found.statistic, found.window, found.owner))
    is_first = (np.diff(found.owner[order], prepend=-1) != 0) | (
        np.diff(found.window[order], prepend=-1) != 0
    )
    return found.take(np.sort(order[is_first]))
