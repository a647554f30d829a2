"""The comparison of trends that the test and the clustering both start from."""

from typing import Any

import numpy as np

from .._input.parameters import resolve_kernel, resolve_monte_carlo, resolve_windows
from .._input.screening import Screening
from .._input.table import SeriesTable
from .._nulls.verdicts import MaximumNull
from .._report.diagnostics import check_data
from .._report.wording import sample
from .._utils.typing import Array
from ..variance._checks import (
    check_calibration,
    check_independence,
    check_noise,
    check_pooling,
)
from ..variance._plugin import FittedNoise, default_estimator, fit_noise, is_known
from ._base import PanelResult, PanelTest
from ._null import simulate_null
from ._trend_pairs import TrendPairs, pooled


class TrendPanelTest(PanelTest):
    """A panel estimator with the parameters of :class:`MultiscaleTrendComparison`."""

    alpha: float
    variance: str
    calibration: str
    kernel: Any
    grid: Any
    long_run_variance: Any
    n_jobs: int | None

    def _compare(self, table: SeriesTable, pairs: Array) -> PanelResult:
        """Fit the noise, compare the pairs and simulate the null."""
        known = is_known(self.long_run_variance)
        if known and self.variance == "correlated":
            raise ValueError(
                "variance='correlated' needs the long-run variance of each "
                "difference, which known values for the series do not give. Pass a "
                "variance estimator or None."
            )
        monte_carlo, kernel = resolve_monte_carlo(self), resolve_kernel(self.kernel)
        resampled = self.calibration == "bootstrap"
        windows = resolve_windows(self.grid, table.n_times, kernel.support)
        screening = Screening(table, needs_noise=not known)

        noise = fit_noise(
            self.long_run_variance,
            default_estimator(resampled),
            table,
            screening,
            resampled,
            self.n_jobs,
        )
        is_pooled = self.variance == "pooled"
        fit = pooled(noise.fit, screening.usable) if is_pooled else noise.fit
        pair_estimator = (
            noise.refit.estimator if self.variance == "correlated" else None
        )
        scan = TrendPairs(
            table, screening, pairs, windows, kernel, fit, resampled, pair_estimator
        )
        statistics = scan.statistics()
        draws = simulate_null(scan, statistics, noise.refit, is_pooled, monte_carlo)
        result = PanelResult(scan, statistics, MaximumNull(draws), self.alpha)

        self._scan, self._noise, self._variance = scan, noise, self.variance
        self.long_run_variance_ = fit.long_run_variance
        self.variance_estimator_ = noise.estimator
        self.pairwise_variances_ = result.matrix(scan.pair_variances(), 0.0)
        scan.report(statistics)
        _diagnose(scan, noise)
        if is_pooled:
            check_pooling(table, screening.columns, noise.fit.long_run_variance)
        return result

    def _heading(self, what: str) -> str:
        scan = self._scan
        return (
            f"Multiscale {what} of {scan.table.n_series:,} series on "
            f"{sample(scan.table)} ({self._variance} variances, "
            f"{'bootstrap' if scan.exact else 'Gaussian'} calibration, "
            f"{self._n_draws:,} draws). Each series is centred, so levels play no "
            "part."
        )


def _diagnose(scan: TrendPairs, noise: FittedNoise) -> None:
    table, columns = scan.table, np.union1d(scan.first, scan.second)
    check_data(table, columns)
    if scan.pair_noise is None:
        check_independence(table, columns, noise.fit)
        check_noise(table, columns, noise)
        if not scan.exact:
            check_calibration(table, columns, noise)
    else:  # What the series share cancels, so only their differences matter.
        scan.check_differences()
