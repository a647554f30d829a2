"""The paper's clustering: a tree of the pairwise statistics (Khismatullina and Vogt 2018)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from ..._input.table import SeriesTable
from ..._nulls.intervals import Rejections
from ..._utils.codec import stored
from ..._utils.typing import Array
from ...variance._methods import NoiseMethod, method_of
from .._comparison.analysis import ComparisonResults
from .linked import linked_statistics
from .results import Clusters, Panel


def _pair_statistics(comparison: ComparisonResults, members: Array) -> Array:
    """As a matrix. A pair that cannot be compared counts as just not significant."""
    statistics = comparison.statistic_matrix().to_numpy()[np.ix_(members, members)]
    return np.nan_to_num(statistics, nan=np.nan_to_num(comparison.critical_value))


def build_tree(distances: Array, method: str) -> tuple[Array, float]:
    """SciPy's linkage matrix, and the offset that keeps its heights non-negative."""
    if not len(distances):
        return np.empty((0, 4)), 0.0
    condensed = squareform(distances, checks=False)
    offset = max(-float(condensed.min()), 0.0)
    return linkage(condensed + offset, method), offset


def nested_tree(comparison: ComparisonResults, labels: Array) -> tuple[Array, float]:
    """As :func:`build_tree` by average linkage, but with each given cluster as a branch."""
    members = np.flatnonzero(labels >= 0)
    distances = _pair_statistics(comparison, members)
    apart = np.ptp(distances) + 1 if len(members) else 0
    between = labels[members, None] != labels[members]
    tree, offset = build_tree(distances + apart * between, "average")
    # Merging clusters never lies below a merge within one.
    for row in range(len(members) - labels.max() - 1, len(tree)):
        floor = tree[row - 1, 2] * (1 + 1e-9) + 1e-9 if row else 0
        tree[row, 2] = max(tree[row, 2] - apart, floor)
    return tree, offset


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


@stored("cluster_results")
@dataclass(frozen=True)
class PairwiseClusters(Clusters):
    """The clusters, and the comparison that they were built from."""

    comparison: ComparisonResults
    labels: Array
    trends: Array
    tree: Array
    offset: float
    linkage: str
    fixed_number: bool

    @classmethod
    def find(
        cls, comparison: ComparisonResults, method: str, n_clusters: int | None
    ) -> "PairwiseClusters":
        """Cluster the series that were compared with any other."""
        scan, compared = comparison.scan, ~np.isnan(comparison.statistics)
        members = np.union1d(scan.first[compared], scan.second[compared])
        distances = _pair_statistics(comparison, members)
        tree, offset = build_tree(distances, method)
        groups = cut_tree(tree, distances, comparison.critical_value, n_clusters)
        labels, trends, _ = _panel_of(comparison).numbered([members[g] for g in groups])
        return cls(
            comparison, labels, trends, tree, offset, method, n_clusters is not None
        )

    @property
    def panel(self) -> Panel:
        return _panel_of(self.comparison)

    @property
    def method(self) -> NoiseMethod:
        scan, source = self.comparison.scan, self.comparison.noise.refit.estimator
        return method_of(scan.noise, source, scan.calibration)

    @property
    def alpha(self) -> float:
        return self.comparison.alpha

    @property
    def n_draws(self) -> int:
        return self.comparison.n_draws

    @property
    def compared(self) -> ComparisonResults:
        return self.comparison

    def predict(self, new: SeriesTable) -> Array:
        distances = linked_statistics(self, new)
        near = np.where(distances <= self.comparison.critical_value, distances, np.inf)
        return np.column_stack([np.full(len(near), np.inf), near]).argmin(axis=1) - 1

    def rejections(self, alpha: float, minimal: bool) -> Rejections:
        comparison, scan = self.comparison, self.comparison.scan
        a, b = self.labels[scan.first], self.labels[scan.second]
        owner = np.minimum(a, b) * self.n_clusters + np.maximum(a, b)
        parts: list[Rejections] = []
        wanted = comparison.significant(alpha) & (a != b)
        for group, numbers, differences, errors in scan.compared(wanted):
            sizes = np.abs(errors.standardise(differences))
            strongest = np.zeros(sizes.shape, bool)
            for pair in np.unique(owner[numbers]):
                among = np.flatnonzero(owner[numbers] == pair)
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


def _panel_of(comparison: ComparisonResults) -> Panel:
    scan = comparison.scan
    baseline = (
        np.ones(scan.table.n_times, bool) if scan.baseline is None else scan.baseline
    )
    return Panel(scan.table, scan.screening, scan.regression, baseline)


def _strongest(found: Rejections) -> Rejections:
    """Of the entries with one owner and window, the one with the largest statistic."""
    order = np.lexsort((-found.statistic, found.window, found.owner))
    is_first = (np.diff(found.owner[order], prepend=-1) != 0) | (
        np.diff(found.window[order], prepend=-1) != 0
    )
    return found.take(np.sort(order[is_first]))
