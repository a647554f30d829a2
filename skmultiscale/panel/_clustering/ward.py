"""The results of clustering with pooled evidence, and what is built from them on use."""

from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from ..._family import Assumption
from ..._input.lookup import read_baseline
from ..._input.parameters import resolve_kernel, resolve_monte_carlo, resolve_windows
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._nulls.intervals import Rejections
from ..._nulls.simulation import MonteCarlo
from ..._utils.codec import stored
from ..._utils.typing import Array
from ..._utils.warn import deferred, muted, warn
from ...exceptions import MultiscaleWarning, UnitRootWarning
from ...preprocessing._regressors import Regression
from ...variance._methods import NoiseMethod, resolve_noise
from .._comparison.analysis import ComparisonResults, compare_trends, prepare_panel
from .._pairs.scan import resolve_pairs
from . import pooled
from .contrasts import allowing_for_choice
from .homogeneity import HomogeneityTest
from .means import connected
from .model import ClusterModel
from .pairwise import nested_tree
from .partition import Distances, Partitions
from .pooled import PreparedPanel, fewest_clusters
from .results import DISJOINT, Clusters, Panel


@stored("pooled_clusters")
@dataclass(frozen=True)
class PooledClusters(Clusters):
    """The fields of a :class:`Panel`, the clusters, and the parameters of the fit."""

    table: SeriesTable
    screening: Screening
    regression: Regression | None
    baseline: Array
    labels: Array
    trends: Array
    #: As in :class:`ClusterModel`.
    centres: Array
    weights: Array
    #: With a seed for ``random_state``.
    parameters: dict[str, Any]
    #: Whether the clusters passed the test, or their number was given.
    passed: bool

    linkage = "average"

    @classmethod
    def find(
        cls, settings: Any, method: NoiseMethod, raw: SeriesTable
    ) -> "PooledClusters":
        """Cluster a panel, and warn of what is amiss. ``settings`` holds the parameters."""
        monte_carlo = resolve_monte_carlo(settings)
        # The windows are used later, but a wrong grid must be refused now.
        support = resolve_kernel(settings.kernel).support
        resolve_windows(settings.grid, raw.n_times, support, raw.times.positions)
        method.source._check_parameters()
        assumption = method.source._assumption(raw.times)

        panel = _screened(settings, method, raw)
        found = _partition(panel, settings, assumption, monte_carlo)
        labels, trends, order = panel.numbered(found.groups)

        panel.check(settings.n_jobs)
        if not found.passed and len(trends) == pooled.MAX_FOUND:
            warn(
                f"Even in {len(trends)} clusters, the trends of the members differ, so the "
                "search stopped there. Real series are never exactly alike: set tolerance "
                "to a distance between trends that does not matter, or set n_clusters.",
                MultiscaleWarning,
            )
        elif found.may_be_walks:
            warn(
                "The noise may be a random walk (a unit root), which alone could have made "
                "these clusters. If the series are running totals or prices, cluster their "
                "differences. To group the series as they are, set tolerance or n_clusters.",
                UnitRootWarning,
            )
        parameters = vars(settings) | {"random_state": monte_carlo.seed}
        series = panel.table, panel.screening, panel.regression, panel.baseline
        clusters = labels, trends, found.centres[order], found.weights
        return cls(*series, *clusters, parameters, found.passed)

    @property
    def settings(self) -> Any:
        return SimpleNamespace(**self.parameters)

    @property
    def panel(self) -> Panel:
        return Panel(self.table, self.screening, self.regression, self.baseline)

    @property
    def method(self) -> NoiseMethod:
        return resolve_noise(self.settings.long_run_variance)

    @property
    def alpha(self) -> float:
        return self.settings.alpha

    @property
    def n_draws(self) -> int:
        return self.settings.n_simulations

    @property
    def fixed_number(self) -> bool:
        return self.settings.n_clusters is not None

    @cached_property
    def model(self) -> ClusterModel:
        return replace(
            self._model_of_labels(), centres=self.centres, weights=self.weights
        )

    def predict(self, new: SeriesTable) -> Array:
        labels, (columns, values) = np.full(new.n_series, -1), self.new_series(new)
        if len(columns):
            labels[columns] = self.model.predict(
                values, self.alpha, self.settings.tolerance or 0
            )
        return labels

    @cached_property
    def comparison(self) -> ComparisonResults:
        raw = self.regression.raw if self.regression else self.table
        with deferred() as heard:
            found = compare_trends(
                self.settings, self.method, raw, resolve_pairs(None, raw)
            )
        with deferred() as known:
            self.panel.check()
        for warning in heard:
            if warning not in known:  # The fit has given those.
                warn(*warning)
        return found

    @cached_property
    def _tree(self) -> tuple[Array, float]:
        return nested_tree(self.comparison, self.labels)

    @property
    def tree(self) -> Array:
        return self._tree[0]

    @property
    def offset(self) -> float:
        return self._tree[1]

    @cached_property
    def compared(self) -> ComparisonResults:
        settings, n_clusters = self.settings, self.n_clusters
        settings.variance, settings.seasons = "correlated", None
        names = pd.RangeIndex(n_clusters)
        means = replace(
            self.table,
            values=self.means.T,
            names=names,
            layout=None,
            adjustment=None,
            tied=None,
        )
        # The series have had their warnings, and a mean is checked no further.
        with muted(MultiscaleWarning):
            found = compare_trends(
                settings, self.method, means, resolve_pairs(None, means)
            )
        return allowing_for_choice(found, self.model) if n_clusters > 1 else found

    def rejections(self, alpha: float, minimal: bool) -> Rejections:
        scan, found = self.compared.scan, self.compared.rejections(alpha, minimal)
        owners = scan.first * self.n_clusters + scan.second
        return replace(found, owner=owners[found.owner])


def _screened(settings: Any, method: NoiseMethod, raw: SeriesTable) -> Panel:
    """The panel less its seasons, with the series excluded that cannot be clustered."""
    baseline = read_baseline(settings.baseline, raw)
    prepared = prepare_panel(settings, method, raw, baseline)
    table = prepared.table
    screening = prepared.screening
    regression = prepared.regression
    columns = screening.columns
    linked = connected(~np.isnan(table.values).T[columns], method.min_points)
    screening.exclude(columns[~linked] if linked.sum() > 1 else columns, DISJOINT)
    baseline = np.ones(raw.n_times, bool) if baseline is None else baseline
    return Panel(table, screening, regression, baseline)


@dataclass(frozen=True)
class _Found:
    #: The columns of each cluster.
    groups: list[Array]
    centres: Array
    weights: Array
    passed: bool = True
    #: Whether a test split series whose noise is nearly a random walk.
    may_be_walks: bool = False


def _partition(
    panel: Panel, settings: Any, assumption: Assumption, monte_carlo: MonteCarlo
) -> _Found:
    columns, n_times = panel.screening.columns, panel.table.n_times
    if not len(columns):
        return _Found([], np.empty((0, n_times)), np.ones(n_times))
    prepared = PreparedPanel.of(
        panel.rows(columns), panel.table.times.positions, assumption
    )
    values, noise, weights = prepared.values, prepared.noise, prepared.weights
    partitions = Partitions(
        Distances(values, weights, panel.baseline), monte_carlo.seed
    )
    if settings.n_clusters is None:
        test = HomogeneityTest(
            values, noise, settings.alpha, settings.tolerance, monte_carlo
        )
        centres, passed = fewest_clusters(partitions, test)
    else:
        centres, passed = partitions.best(settings.n_clusters), True
    nearest, columns = partitions.labels(centres), columns[prepared.order]
    groups = [np.sort(columns[nearest == k]) for k in range(len(centres))]
    split = (
        len(groups) > 1 and settings.n_clusters is None and settings.tolerance is None
    )
    return _Found(
        groups, centres + prepared.shared, weights, passed, split and noise.is_walk
    )
