"""The comparison of trends that the test and the clustering both start from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._input.parameters import resolve_kernel, resolve_monte_carlo, resolve_windows
from .._input.screening import Screening
from .._input.table import SeriesTable
from .._noise.adaptive import AdaptiveNoise
from .._noise.errors import NoiseModel
from .._nulls.verdicts import MaximumNull
from .._report.diagnostics import check_data
from .._report.wording import calibration_name, sample
from .._utils.codec import stored
from .._utils.typing import Array
from ..variance._adaptive import fit_table, noise_sentence
from ..variance._adaptive_checks import (
    OVERWHELMING,
    TRANSFORM,
    check_skew,
    check_wandering,
)
from ..variance._checks import (
    Detrended,
    check_independence,
    check_papers_noise,
    check_pooling,
    shared_noise,
)
from ..variance._plugin import (
    FittedNoise,
    fit_calibrated_noise,
    is_adaptive,
    is_known,
    screen,
)
from ._null import simulate_null
from ._pairs import usable_pairs
from ._results import PanelResults
from ._trend_pairs import CAUTION, TrendPairs, pooled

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

    def heading(self, what: str) -> str:
        """The first line of a summary."""
        scan = self.scan
        noise = scan.noise if scan.pair_noise is None else scan.pair_noise
        heading = (
            f"Multiscale {what} of {scan.table.n_series:,} series on "
            f"{sample(scan.table)} ({self.variance} variances, "
            f"{calibration_name(scan.noise, scan.exact)}, "
            f"{self.n_draws:,} draws). Each series is centred, so levels play no part."
        )
        if isinstance(noise, AdaptiveNoise):
            return f"{heading} {noise_sentence(scan.table.times, noise)}".rstrip()
        return heading


def compare_trends(
    settings: Any, table: SeriesTable, pairs: Array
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
    monte_carlo, kernel = resolve_monte_carlo(settings), resolve_kernel(settings.kernel)
    resampled = settings.calibration == "bootstrap"
    adaptive = is_adaptive(settings.long_run_variance, settings.calibration)
    windows = resolve_windows(
        settings.grid, table.n_times, kernel.support, table.times.positions
    )
    screening = screen(table, settings.long_run_variance, adaptive)
    noise = fit_calibrated_noise(settings, table, screening, CAUTION)
    variance = settings.variance
    if variance == "auto":
        shared = adaptive and shared_noise(table, screening.columns, noise.model)
        variance = "correlated" if shared else "separate"
    is_pooled = variance == "pooled"
    model = _pooled(table, screening, noise) if is_pooled else noise.model
    first, second = usable_pairs(pairs, screening)
    scan = TrendPairs(
        table, screening, first, second, windows, kernel, model, resampled
    )
    differences = None
    if variance == "correlated":
        scan, differences = scan.with_pair_noise(noise.refit.estimator, settings.n_jobs)
    statistics = scan.statistics()
    null = MaximumNull(
        simulate_null(scan, statistics, noise.refit, is_pooled, monte_carlo)
    )

    scan.report(statistics)
    _diagnose(
        scan, noise, differences, statistics, float(null.thresholds(settings.alpha))
    )
    if is_pooled:
        check_pooling(table, screening.columns, noise.model.long_run_variance)
    return ComparisonResults(scan, statistics, null, settings.alpha, noise, variance)


def _pooled(table: SeriesTable, screening: Screening, noise: FittedNoise) -> NoiseModel:
    """One model for all series."""
    if not isinstance(noise.model, AdaptiveNoise):
        return pooled(noise.model, screening.usable)
    limit = noise.refit.estimator._limit(table.times)
    return fit_table(table, screening.columns, limit, pooled=True, caution=CAUTION)


def _diagnose(
    scan: TrendPairs,
    noise: FittedNoise,
    differences: Detrended | None,
    statistics: Array,
    critical: float,
) -> None:
    table, columns = scan.table, np.union1d(scan.first, scan.second)
    check_data(table, columns)
    if differences is None:
        check_independence(table, columns, noise.model)
    else:  # What the series share cancels, so only their differences matter.
        scan.check_differences(differences)
    if isinstance(noise.model, AdaptiveNoise):
        _check_adaptive(scan, noise.model, statistics, critical)
    elif differences is None:
        check_papers_noise(table, columns, noise, scan.exact)


def _check_adaptive(
    scan: TrendPairs, noise: AdaptiveNoise, statistics: Array, critical: float
) -> None:
    """Warn of skew, and of differences that a random walk could have made."""
    table, ends = scan.table, np.array([scan.first, scan.second])
    excess = statistics - critical
    doubtful = np.zeros(table.n_series, bool)
    doubtful[ends[:, excess < OVERWHELMING]] = True
    check_skew(table, noise, doubtful, TRANSFORM)
    if isinstance(scan.pair_noise, AdaptiveNoise):
        wander = scan.pair_noise.wander
    else:
        wander = noise.wander[ends].max(axis=0)
    # Some of many pairs look like a random walk by chance, but not this clearly.
    suspects = np.flatnonzero((excess > 0) & (wander > 1))
    suspects = suspects[np.argsort(excess[suspects], kind="stable")[:_MAX_SUSPECTS]]
    if not len(suspects):
        return
    own = replace(
        scan, first=ends[0, suspects], second=ends[1, suspects], pair_noise=None
    )
    values = table.values[:, own.first] - table.values[:, own.second]
    pairs = replace(table, values=values, names=own.pair_names(), layout=None)

    def survives(walk: AdaptiveNoise, columns: Array) -> Array:
        return (replace(own, pair_noise=walk).statistics() > critical)[columns]

    check_wandering(pairs, np.ones(len(suspects), bool), survives)
