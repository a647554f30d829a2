"""What the multiscale test and SiZer keep of a fit."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ... import _constants as constants
from ..._input.table import SeriesTable
from ..._nulls.verdicts import Verdict
from ..._report.tables import SIZES, episode_table
from ..._utils.codec import stored
from ..._utils.typing import Array
from ...variance._adaptive import fit_table
from ...variance._methods import NoiseMethod, method_of
from .calibration import Calibration
from .scan import Scan
from .slope import Slopes, find_slopes


@stored("window_results")
@dataclass(frozen=True)
class WindowResults:
    """The scan of every series, and its verdict."""

    scan: Scan
    verdict: Verdict
    variance_estimator: Any

    @property
    def table(self) -> SeriesTable:
        return self.scan.table

    @property
    def names(self) -> pd.Index:
        return self.scan.table.names

    @property
    def alpha(self) -> float:
        return self.scan.alpha

    @property
    def n_draws(self) -> int | None:
        """None if nothing was simulated."""
        return None

    @property
    def is_simultaneous(self) -> bool:
        """Whether the level holds across bandwidths."""
        return False

    def intervals(self, alpha: float, minimal: bool) -> pd.DataFrame:
        return self.scan.intervals(alpha, minimal, self._rejected(alpha))

    def _rejected(self, alpha: float) -> Array:
        """The only series that can have a rejected window."""
        return np.flatnonzero(self.verdict.pvalue <= alpha)

    def episodes(self) -> pd.DataFrame:
        scan, owners = self.scan, {"series": self.names}
        minimal = scan.rejections(self.alpha, True, self._rejected(self.alpha))
        return episode_table(minimal, owners, self.table.times, scan.derivative)

    @property
    def data(self) -> SeriesTable:
        """The input, in its own unit."""
        return self.table

    @property
    def has_sizes(self) -> bool:
        """Whether the windows' estimates are in that unit."""
        return self.data is self.table


@stored("multiscale_results")
@dataclass(frozen=True)
class MultiscaleResults(WindowResults):
    """With what ``predict`` needs to treat new data alike."""

    calibration: Calibration
    grid: Any
    #: The data, if the scan holds the normal scores of their ranks.
    unranked: SeriesTable | None = None

    @property
    def method(self) -> NoiseMethod:
        """How the noise was modelled."""
        resampled = self.calibration.refit is not None
        return method_of(self.scan.noise, self.variance_estimator, resampled)

    @property
    def n_draws(self) -> int:
        return self.calibration.monte_carlo.n_simulations

    @property
    def is_simultaneous(self) -> bool:
        return self.calibration.aggregation != "rowwise"

    @property
    def data(self) -> SeriesTable:
        return self.table if self.unranked is None else self.unranked

    def intervals(self, alpha: float, minimal: bool) -> pd.DataFrame:
        table = super().intervals(alpha, minimal)
        return table if self.has_sizes else table.assign(**dict.fromkeys(SIZES, np.nan))

    def slopes(self, period: tuple[int, int], columns: Array) -> Slopes:
        """The slopes of some series between two rows, in the unit of the rates."""
        scan = self.scan
        found = find_slopes(
            scan.table.values,
            columns[scan.screening.usable[columns]],
            scan.noise,
            scan.table.times.positions,
            period,
            scan.alpha,
            None if self.unranked is None else self.unranked.values,
        )
        return replace(found, sizes=found.sizes / scan.step[0])

    def slow_noise_pvalues(self, columns: Array) -> Array:
        """The p-values of some series if their noise may be much slower."""
        scan, out = self.scan, np.full(self.table.n_series, np.nan)
        columns = columns[scan.screening.usable[columns]]
        if scan.noise.gives_normal_scores and len(columns):
            given = self.variance_estimator._limit(scan.table.times)
            n_jobs = self.calibration.monte_carlo.n_jobs
            slow = fit_table(scan.table, columns, partial(_slow_limit, given), n_jobs)
            # Allowing for more kinds of noise must not make a finding look surer.
            usual = self.verdict.pvalue[columns]
            out[columns] = np.maximum(scan.pvalues_under(slow, columns), usual)
        return out


def _slow_limit(given: float | None, span: float) -> float:
    return max(constants.SLOW_SHARE * span, given or 0)
