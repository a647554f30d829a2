"""What the multiscale test and SiZer keep of a fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._family import LONG_MEMORY, SHORT_MEMORY, Assumption
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._nulls.intervals import Rejections
from ..._nulls.verdicts import Verdict
from ..._report.tables import SIZES, episode_table, interval_table
from ..._utils.codec import stored
from ..._utils.typing import Array
from ...preprocessing._regressors import Regression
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

    def sharpest(self, only: int | None = None) -> Rejections:
        """The sharpest claims on all series, or on one."""
        columns = self._rejected(self.alpha) if only is None else only
        return self.scan.rejections(self.alpha, True, columns).sharpest(
            self.scan.windows.times
        )

    def episodes(self) -> pd.DataFrame:
        scan, owners = self.scan, {"series": self.names}
        minimal = scan.rejections(self.alpha, True, self._rejected(self.alpha))
        return episode_table(minimal, owners, self.table.times, scan.derivative)

    @property
    def data(self) -> SeriesTable:
        """The input less its seasons and covariates, in its own unit."""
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
    regression: Regression | None = None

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

    @cached_property
    def _others(self) -> dict[tuple[Assumption, bytes], WindowResults]:
        return {}

    def under(self, assumption: Assumption, columns: Array) -> WindowResults:
        """The test of some series under another assumption, computed on first use."""
        scan, calibration = self.scan, self.calibration
        columns = columns[scan.screening.usable[columns]]
        if (key := (assumption, columns.tobytes())) not in self._others:
            n_jobs = calibration.monte_carlo.n_jobs
            usual: Any = scan.noise if self.method.is_default else None
            noise = fit_table(scan.table, columns, assumption, n_jobs, usual=usual)
            other = scan.under(noise, columns)
            if calibration.step_down:  # Its nulls depend on the statistics.
                left_out = ~np.isin(np.arange(self.table.n_series), columns)
                screening = Screening.restore(
                    self.table, 1, {"not asked for": left_out}
                )
                other = calibration.attach(
                    replace(other, screening=screening, groups=[])
                )
            self._others[key] = WindowResults(other, other.verdict(n_jobs), None)
        return self._others[key]

    def by_assumption(self, columns: Array) -> dict[str, WindowResults]:
        """Results that hold some series: for the default all three, the boldest first."""
        own: dict[str, WindowResults] = {self.method.assumption: self}
        if not self.method.is_default:
            return own
        short, long = (
            {a.name: self.under(a, columns)} for a in (SHORT_MEMORY, LONG_MEMORY)
        )
        return short | own | long

    def findings(self) -> pd.DataFrame:
        """The sharpest claims under each assumption, by series."""
        scan, parts = self.scan, self.by_assumption(np.arange(self.table.n_series))
        tables, owners = [], []
        for name, results in parts.items():
            found = results.sharpest()
            owners.append(found.owner)
            table = interval_table(
                found,
                {"series": self.names},
                self.table.times,
                scan.windows,
                scan.derivative,
                scan.step[0],
            )
            tables.append(table.assign(noise=pd.Index([name]).repeat(len(table))))
        table = pd.concat(tables).iloc[
            np.argsort(np.concatenate(owners), kind="stable")
        ]
        table = table[
            ["series", "start", "end", "direction", "noise", *SIZES, "pvalue"]
        ].reset_index(drop=True)
        return table if self.has_sizes else table.assign(**dict.fromkeys(SIZES, np.nan))
