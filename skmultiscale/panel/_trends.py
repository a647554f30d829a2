"""The comparison of trends that the test and the clustering both start from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.parameters import resolve_kernel, resolve_monte_carlo, resolve_windows
from .._input.screening import Screening
from .._input.table import SeriesTable
from .._nulls.verdicts import MaximumNull
from .._report.diagnostics import check_data
from .._report.wording import sample
from .._utils.codec import stored
from .._utils.typing import Array
from ..variance._checks import (
    Detrended,
    check_calibration,
    check_independence,
    check_noise,
    check_pooling,
)
from ..variance._plugin import FittedNoise, default_estimator, fit_noise, is_known
from ._null import simulate_null
from ._pairs import usable_pairs
from ._results import PanelResults
from ._trend_pairs import TrendPairs, pooled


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
        return (
            f"Multiscale {what} of {scan.table.n_series:,} series on "
            f"{sample(scan.table)} ({self.variance} variances, "
            f"{'bootstrap' if scan.exact else 'Gaussian'} calibration, "
            f"{self.n_draws:,} draws). Each series is centred, so levels play no part."
        )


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
    windows = resolve_windows(settings.grid, table.n_times, kernel.support)
    screening = Screening(table, needs_noise=not known)

    noise = fit_noise(
        settings.long_run_variance,
        default_estimator(resampled),
        table,
        screening,
        resampled,
        settings.n_jobs,
    )
    is_pooled = settings.variance == "pooled"
    model = pooled(noise.model, screening.usable) if is_pooled else noise.model
    first, second = usable_pairs(pairs, screening)
    scan = TrendPairs(
        table, screening, first, second, windows, kernel, model, resampled
    )
    differences = None
    if settings.variance == "correlated":
        scan, differences = scan.with_pair_noise(noise.refit.estimator)
    statistics = scan.statistics()
    null = MaximumNull(
        simulate_null(scan, statistics, noise.refit, is_pooled, monte_carlo)
    )

    scan.report(statistics)
    _diagnose(scan, noise, differences)
    if is_pooled:
        check_pooling(table, screening.columns, noise.model.long_run_variance)
    return ComparisonResults(
        scan, statistics, null, settings.alpha, noise, settings.variance
    )


def _diagnose(
    scan: TrendPairs, noise: FittedNoise, differences: Detrended | None
) -> None:
    table, columns = scan.table, np.union1d(scan.first, scan.second)
    check_data(table, columns)
    if differences is None:
        check_independence(table, columns, noise.model)
        check_noise(table, columns, noise)
        if not scan.exact:
            check_calibration(table, columns, noise)
    else:  # What the series share cancels, so only their differences matter.
        scan.check_differences(differences)
