"""The simulated nulls that the band and the jump test judge their series against."""

from dataclasses import dataclass, field

import numpy as np

from .._input.screening import Screening
from .._input.table import SeriesTable
from .._noise.autoregression import unit_autocovariance
from .._nulls import verdicts
from .._nulls.simulation import MonteCarlo
from .._nulls.studentised import Peaks, StudentisedPlan, model_groups
from .._report.diagnostics import subject
from .._utils.codec import stored
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import CalibrationWarning
from ..variance._base import NO_VARIANCE
from ..variance._plugin import FittedNoise

#: The normal scores at which a series' ``stretch`` is kept.
SCORES = np.linspace(0, 8, 65)


@stored("series_nulls")
@dataclass
class SeriesNulls:
    """For each series, draws of a statistic over its long-run standard deviation."""

    screening: Screening
    noise: FittedNoise
    monte_carlo: MonteCarlo
    alpha: float
    draws: dict[int, Array] = field(default_factory=dict)
    #: Under the adaptive model the draws are normal scores, which series share. This
    #: is each series' own statistic at each of ``SCORES``.
    stretch: dict[int, Array] = field(default_factory=dict)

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
            draws = self.monte_carlo.sample(
                StudentisedPlan(
                    statistic, self.noise.refit, observed, group.coef, dtype
                )
            )
            if np.isfinite(verdicts.critical_value(draws, self.alpha)):
                self.draws.update(dict.fromkeys(group.columns.tolist(), draws))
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
        for column, draws in self.draws.items():
            out[column] = verdicts.critical_value(draws, self.alpha)
            if column in self.stretch:
                out[column] = np.interp(out[column], SCORES, self.stretch[column])
        return out

    def pvalue(self, column: int, statistic: float) -> float:
        """The p-value of a statistic of one series."""
        if column in self.stretch:
            statistic = np.interp(statistic, self.stretch[column], SCORES)
        return float(verdicts.pvalue(self.draws[column], statistic))

    def pvalues(self, statistic: Array) -> Array:
        """The p-value of each series' statistic; NaN for those without a null."""
        out = np.full(len(statistic), np.nan)
        for column in self.draws:
            out[column] = self.pvalue(column, statistic[column])
        return out

    def method(self) -> str:
        """How the null was drawn, for a summary."""
        kind = "known" if self.noise.is_known else "estimated"
        name = "adaptive noise model" if self.stretch else f"{kind} long-run variance"
        return f"{name}, {self.monte_carlo.n_simulations:,} draws"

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
                "known long-run variance implies and the true level may be above "
                "alpha. Use long_run_variance=None, which allows for that.",
                CalibrationWarning,
            )
