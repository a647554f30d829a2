"""What the multiscale test and SiZer keep of a fit."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..._input.table import SeriesTable
from ..._nulls.verdicts import Verdict
from ..._utils.codec import stored
from .calibration import Calibration
from .scan import Scan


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
        return self.scan.intervals(alpha, minimal)


@stored("multiscale_results")
@dataclass(frozen=True)
class MultiscaleResults(WindowResults):
    """With what ``predict`` needs to treat new data alike."""

    calibration: Calibration
    grid: Any

    @property
    def n_draws(self) -> int:
        return self.calibration.monte_carlo.n_simulations

    @property
    def is_simultaneous(self) -> bool:
        return self.calibration.aggregation != "rowwise"
