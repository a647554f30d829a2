"""The block test of Wu and Zhao (2007), section 3, on a whole table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._filters.blocks import BlockContrast
from ..._input.table import SeriesTable
from ..._noise.autoregression import AutoregressiveNoise
from ..._nulls.simulation import MonteCarlo
from ..._nulls.verdicts import Verdict
from ..._report.checks import check_data
from ..._report.wording import enumeration, subject
from ..._utils.codec import stored
from ..._utils.columns import chunks
from ..._utils.typing import Array
from ..._utils.warn import warn
from ...exceptions import CalibrationWarning
from ...preprocessing._preparation import Prepared
from ...variance._ar import LongRunVarianceAR
from ...variance._checks import check_noise
from ...variance._methods import NoiseMethod
from .._series_nulls import SeriesNulls
from .breaks import Break, break_shape, find_breaks
from .results import NOUNS, SUBJECTS, Jumps

#: By order: what the test can mistake for a break.
_LOOKALIKES = ("a steep slope", "a sharp bend")
#: A random walk stays more persistent than this with its largest moves taken out.
_PERSISTENT = 0.7
_DEFAULT = "method='adaptive' with none of the paper's settings"


@stored("jump_results")
@dataclass(frozen=True)
class PublishedJumps(Jumps):
    """With the simulated nulls."""

    table: SeriesTable
    nulls: SeriesNulls
    contrast: BlockContrast
    max_difference: Array
    verdict: Verdict
    breaks: dict[int, list[Break]]
    rate_unit: str = "auto"

    def __post_init__(self) -> None:
        vars(self).update(screening=self.nulls.screening, alpha=self.nulls.alpha)

    @classmethod
    def run(
        cls,
        prepared: Prepared,
        contrast: BlockContrast,
        alpha: float,
        method: NoiseMethod,
        monte_carlo: MonteCarlo,
    ) -> "PublishedJumps":
        """Test each series, and locate the breaks of those that have any."""
        table, screening = prepared.table, prepared.screening
        noise = method.fit(table, screening, monte_carlo.n_jobs)
        nulls = SeriesNulls(screening, noise, monte_carlo, alpha)
        nulls.simulate(contrast, np.ones(table.n_times, bool), screening.columns)

        largest = np.full(table.n_series, np.nan)
        for chunk in chunks(screening.columns, table.n_times):
            largest[chunk] = contrast.peaks(table.values.take(chunk, axis=1))
        sd, critical = np.sqrt(nulls.variance), nulls.critical_values()
        verdict = Verdict(largest / sd, critical, nulls.pvalues(largest / sd))
        self = cls(table, nulls, contrast, largest, verdict, {})
        for c in np.flatnonzero(verdict.statistic > critical).tolist():
            self.breaks[c] = find_breaks(
                table.values[:, c], sd[c], self._scores(c), contrast, critical[c], alpha
            )
        return self

    def describe_noise(self, n_jobs: int | None) -> tuple[Array, Any]:
        """The noise that the test used."""
        noise, usable = self.nulls.noise, self.screening.usable
        return np.where(usable, noise.model.long_run_variance, np.nan), noise.estimator

    def _scores(self, column: int) -> Array:
        """The block differences of a series over its long-run standard deviation."""
        differences = self.contrast.apply(self.table.values[:, [column]])[:, 0]
        return differences / np.sqrt(self.nulls.noise.model.long_run_variance[column])

    def _pvalue(self, column: int, found: Break) -> float:
        return self.nulls.pvalue(column, found.statistic)

    def check(self) -> None:
        """Give every warning that applies."""
        check_data(self.table, self.nulls.screening.columns)
        self._check_noise_between_breaks()
        self.nulls.check_white(self.table)
        self._check_abruptness()

    def _check_noise_between_breaks(self) -> None:
        """A large break looks like a unit root; excuse the series where that is all."""
        table, noise = self.table, self.nulls.noise
        if self.breaks and not noise.is_known:
            values = table.values.copy()
            for column, breaks in self.breaks.items():
                for found in breaks:
                    shape = break_shape(table.n_times, found.time, self.contrast.order)
                    values[:, column] -= found.size * shape
            between = LongRunVarianceAR(detrend=2)._estimate_columns(
                values, np.array(list(self.breaks))
            )
            excused = (between.order > 0) & (between.coef.sum(axis=0) < _PERSISTENT)
            coef = np.where(excused, 0, noise.model.coef)
            model = AutoregressiveNoise(noise.model.long_run_variance, coef)
            noise = replace(noise, model=model)
        check_noise(table, self.nulls.screening.columns, noise)

    def _check_abruptness(self) -> None:
        """Warn of reported breaks that may be smooth change."""
        table, order = self.table, self.contrast.order
        doubtful = np.zeros(table.n_series, bool)
        for column, breaks in self.breaks.items():
            doubtful[column] = any(found.gradual for found in breaks)
        if doubtful.any():
            warn(
                f"{subject(table, doubtful)} a significant {NOUNS[order]} at "
                f"{self._gradual_times(int(doubtful.argmax()))} that smooth change "
                f"may account for. The test cannot tell {_LOOKALIKES[order]} from a "
                f"{NOUNS[order]}, so its p-value may be far too small. Use "
                f"{_DEFAULT}, which allows for a smooth trend.",
                CalibrationWarning,
            )

    def _gradual_times(self, column: int) -> str:
        times = [
            self.table.times.text(b.time) for b in self.breaks[column] if b.gradual
        ]
        return enumeration(times) if times else ""

    def _method(self) -> str:
        kind = "a known" if self.nulls.noise.is_known else "an estimated"
        return (
            f"by {'overlapping ' * self.contrast.overlapping}blocks of "
            f"{self.contrast.length:,}, with {kind} long-run variance"
        )

    def _caveat(self, column: int) -> str:
        order, text = self.contrast.order, ""
        if times := self._gradual_times(column):
            text = f"At {times} the cause may be {_LOOKALIKES[order]} instead. "
        return (
            f"{text}The test assumes that the {SUBJECTS[order]} otherwise changes "
            f"little over {self.contrast.length:,} steps."
        )

    def _curves(self, column: int) -> tuple[pd.DataFrame, None]:
        scores, contrast = self._scores(column), self.contrast
        centers = np.arange(len(scores)) * contrast.stride + (contrast.span - 1) / 2
        return pd.DataFrame({"center": centers, "statistic": scores}), None
