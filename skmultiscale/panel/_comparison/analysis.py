"""The comparison of trends that the test and the clustering both start from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ... import _constants as constants
from ..._input.lookup import read_baseline
from ..._input.parameters import resolve_kernel, resolve_monte_carlo, resolve_windows
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._noise.base import Noise
from ..._report.checks import check_data
from ..._report.summary import Phrases
from ..._utils.codec import stored
from ..._utils.typing import Array
from ...preprocessing._preparation import Prepared, prepare
from ...preprocessing._regressors import read_regressors
from ...variance._adaptive_checks import TRANSFORM, Claims, check_skew, check_unit_root
from ...variance._checks import check_independence, check_pooling, shared_noise
from ...variance._methods import NoiseMethod, PublishedMethod, method_of
from ...variance._plugin import FittedNoise, is_known
from ...variance._reference import references_by_name
from .._pairs.results import PanelResults
from .._pairs.scan import usable_pairs
from .._pairs.summary import pairs_summary
from .differences import TrendPairs, panel_penalty, screen_baseline
from .null import simulate_null

#: Of the pairs that may be random walks, the least significant so many are checked.
_MAX_SUSPECTS = 200


@stored("comparison_results")
@dataclass(frozen=True)
class ComparisonResults(PanelResults):
    """With the noise that the trends were compared under."""

    scan: TrendPairs
    noise: FittedNoise
    #: "separate", "pooled" or "correlated".
    variance: str

    def variance_matrix(self) -> pd.DataFrame:
        """The long-run variance used for each difference."""
        return self.matrix(self.scan.pair_variances(), 0.0)

    def method_sentence(self, what: str) -> str:
        """The last line of a summary."""
        scan, say = self.scan, Phrases(self.scan.table)
        noise = method_of(scan.noise, self.noise.estimator, scan.calibration).describe(
            scan.table.times, scan.pair_noise or scan.noise
        )
        text = (
            f"Multiscale {what} of {say.sample}, with {self.variance} variances and "
            f"{noise}. Each series is {scan.centring}, so levels play no part."
        )
        return " ".join(
            [text, *(scan.regression.describe(say) if scan.regression else [])]
        )

    def summary(self) -> str:
        return pairs_summary(self, self.method_sentence("comparison"), "trends")


def prepare_panel(
    settings: Any, method: NoiseMethod, table: SeriesTable, baseline: Array | None
) -> Prepared:
    """Screen the series, with their baseline, and fit the same seasons to all."""

    def screen(table: SeriesTable) -> Screening:
        screening = method.screen(table)
        screen_baseline(screening, baseline)
        return screening

    regressors = read_regressors(settings, table, published=not method.irregular)
    return prepare(table, regressors, screen, same_terms=True)


def compare_trends(
    settings: Any, method: NoiseMethod, table: SeriesTable, pairs: Array
) -> ComparisonResults:
    """Fit the noise, compare the pairs, simulate the null, and warn of what is amiss.

    ``settings`` is an estimator with the parameters of the comparison.
    """
    known = is_known(settings.long_run_variance)
    if known and settings.variance == "correlated":
        raise ValueError(
            "variance='correlated' needs the long-run variance of each "
            "difference, which known values for the series do not give. Pass a "
            "variance estimator that is not frozen, or None."
        )
    baseline = read_baseline(settings.baseline, table)
    if baseline is not None and isinstance(method, PublishedMethod):
        raise ValueError(
            "The papers' methods centre each series on the whole record, and cannot take "
            "a baseline. Leave calibration and long_run_variance at their defaults, or "
            "leave out the baseline."
        )
    monte_carlo, kernel = resolve_monte_carlo(settings), resolve_kernel(settings.kernel)
    resampled = settings.calibration == "bootstrap"
    windows = resolve_windows(
        settings.grid, table.n_times, kernel.support, table.times.positions
    )
    prepared = prepare_panel(settings, method, table, baseline)
    table = prepared.table
    screening = prepared.screening
    regression = prepared.regression
    penalty = panel_penalty(screening)
    noise = method.fit(table, screening, settings.n_jobs, penalty)
    model, adaptive = noise.model, noise.model.gives_normal_scores
    if adaptive and baseline is None:
        baseline = np.ones(table.n_times, bool)
    variance = settings.variance
    if variance == "auto":
        possible = (
            method.reference is None
            or references_by_name(method.reference, table.names) is not None
        )
        shared = (
            adaptive
            and possible
            and shared_noise(table, screening.columns, noise.model)
        )
        variance = "correlated" if shared else "separate"
    is_pooled = variance == "pooled"
    if is_pooled:
        model = method.pooled(table, screening, model, penalty)
    first, second = usable_pairs(pairs, screening)
    scan = TrendPairs(
        table,
        screening,
        first,
        second,
        windows,
        kernel,
        model.in_panel(),
        resampled,
        regression=regression,
        baseline=baseline,
    )
    differences = None
    if variance == "correlated":
        scan, differences = scan.with_pair_noise(noise.refit.estimator, settings.n_jobs)
    statistics = scan.statistics()
    null = simulate_null(scan, statistics, noise.refit, is_pooled, monte_carlo)

    scan.report(statistics)
    columns, raw = np.union1d(first, second), prepared.raw
    if differences is None:
        method.check(table, columns, noise, n_jobs=settings.n_jobs, raw=raw)
        check_independence(table, columns, noise.model)
    else:  # What the series share cancels, so only their differences matter.
        check_data(table, columns, settings.n_jobs, raw)
        scan.check_differences(differences)
    if adaptive:
        _check_pairs(
            scan, noise.model, statistics, float(null.thresholds(settings.alpha))
        )
    if is_pooled:
        check_pooling(table, screening.columns, noise.model.long_run_variance)
    return ComparisonResults(scan, statistics, null, settings.alpha, noise, variance)


def _check_pairs(
    scan: TrendPairs, noise: Any, statistics: Array, critical: float
) -> None:
    """Warn of skew, and of differences that a random walk could have made."""
    table, ends = scan.table, np.array([scan.first, scan.second])
    excess = statistics - critical
    marginal = np.zeros(table.n_series, bool)
    marginal[ends[:, excess < constants.SKEWNESS_MARGIN]] = True
    check_skew(table, noise.skewness, marginal, TRANSFORM)
    fitted: Any = scan.pair_noise
    odds = (
        fitted.unit_root_log_odds
        if fitted
        else noise.unit_root_log_odds[ends].max(axis=0)
    )
    odds = odds * (not noise.assumed.has_random_trend)
    # Some of many pairs look like a random walk by chance, but not this clearly.
    suspects = np.flatnonzero((excess > 0) & (odds > 1))
    suspects = suspects[np.argsort(excess[suspects], kind="stable")[:_MAX_SUSPECTS]]
    if not len(suspects):
        return
    suspected = replace(
        scan, first=ends[0, suspects], second=ends[1, suspects], pair_noise=None
    )
    values = table.values[:, suspected.first] - table.values[:, suspected.second]
    pairs = replace(
        table, values=values, names=suspected.pair_names(), layout=None, adjustment=None
    )

    def found(columns: Array, other: Noise | None) -> Array:
        again = (
            replace(suspected, pair_noise=other).statistics()
            if other
            else statistics[suspects]
        )
        return again[columns] > critical

    check_unit_root(pairs, np.ones(len(suspects)), Claims(marginal, found))
