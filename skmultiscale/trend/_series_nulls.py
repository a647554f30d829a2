"""The simulated nulls that the band and the jump test judge their series against."""

from dataclasses import dataclass, field

import numpy as np

from .._input.screening import Screening
from .._input.table import SeriesTable
from .._noise.autoregression import unit_autocovariance
from .._nulls.simulation import MonteCarlo
from .._nulls.studentised import Peaks, StudentisedPlan, model_groups
from .._nulls.verdicts import MaximumNull
from .._report.wording import subject
from .._utils.codec import stored
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import CalibrationWarning
from ..variance._base import NO_VARIANCE
from ..variance._plugin import FittedNoise


@stored("series_nulls")
@dataclass
class SeriesNulls:
    """For each series, the null of a statistic over its long-run standard deviation."""

    screening: Screening
    noise: FittedNoise
    monte_carlo: MonteCarlo
    alpha: float
    by_series: dict[int, MaximumNull] = field(default_factory=dict)

    def simulate(
        self, statistic: Peaks, observed: Array, columns: Array, dtype: str = "float32"
    ) -> None:
        """Give a null to series that share a statistic and a pattern of gaps.

        A known variance without gaps gets white noise, as published. An estimate's
        bias and the effect of gaps depend on the autocorrelation, so then it is kept.
        """
        coef = self.noise.model.coef
        if self.noise.is_known and observed.all():
            coef = coef[:0]
        for group in model_groups(coef, columns, int(observed.sum())):
            null = self.monte_carlo.null(
                StudentisedPlan(
                    statistic, self.noise.refit, observed, group.coef, dtype
                )
            )
            if np.isfinite(null.critical_value(self.alpha)):
                self.by_series.update(dict.fromkeys(group.columns.tolist(), null))
            else:
                self.screening.exclude(group.columns, NO_VARIANCE)

    @property
    def variance(self) -> Array:
        """The long-run variances; NaN for the series that were excluded."""
        return np.where(
            self.screening.usable, self.noise.model.long_run_variance, np.nan
        )

    def critical_values(self) -> Array:
        """One for each series; NaN for those without a null."""
        out = np.full(len(self.screening.usable), np.nan)
        for column, null in self.by_series.items():
            out[column] = null.critical_value(self.alpha)
        return out

    def pvalue(self, column: int, statistic: float) -> float:
        """The p-value of a statistic of one series."""
        return float(self.by_series[column].pvalue(np.asarray(statistic)))

    def pvalues(self, statistic: Array) -> Array:
        """The p-value of each series' statistic; NaN for those without a null."""
        out = np.full(len(statistic), np.nan)
        for column in self.by_series:
            out[column] = self.pvalue(column, statistic[column])
        return out

    def check_white(self, table: SeriesTable) -> None:
        """Warn where a null of white noise is smoother than the data's noise."""
        if not self.noise.is_known or not len(self.noise.model.coef):
            return
        correlation = unit_autocovariance(self.noise.model.coef, 1)
        correlation = correlation[1] / correlation[0]
        limit = -max(0.3, 4 / np.sqrt(table.n_times))
        complete = self.screening.n_observed == table.n_times
        if (found := self.screening.usable & complete & (correlation < limit)).any():
            warn(
                f"{subject(table, found)} a lag-one autocorrelation of "
                f"{correlation[found][0]:.2f}, so its local means vary more than the "
                "known long-run variance implies and the false-positive rate may "
                "be above alpha. Use long_run_variance=None, which allows for that.",
                CalibrationWarning,
            )
