"""What a comparison of the series of a panel finds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._nulls.intervals import Rejections
from ..._nulls.verdicts import MaximumNull, pvalue
from ..._report.tables import episode_table, interval_table
from ..._utils.codec import stored
from ..._utils.typing import Array
from .scan import PairScan


@stored("panel_results")
@dataclass(frozen=True)
class PanelResults:
    """Pairs with their statistics and null."""

    scan: PairScan
    statistics: Array
    null: MaximumNull
    alpha: float

    @property
    def n_draws(self) -> int:
        return len(self.null.draws)

    @property
    def statistic(self) -> float:
        """The largest over all pairs; NaN if none was compared."""
        return float(np.fmax.reduce(self.statistics, initial=np.nan))

    @property
    def critical_value(self) -> float:
        return float(self.null.thresholds(self.alpha))

    @property
    def pvalue(self) -> float:
        return float(pvalue(self.null.draws, self.statistic))

    def significant(self, alpha: float) -> Array:
        """Which pairs differ at this level."""
        return self.statistics > self.null.thresholds(alpha)

    def owners(self) -> dict[str, pd.Index]:
        """The leading columns of a table, by pair."""
        names = self.scan.table.names
        return {
            "series_a": names.take(self.scan.first),
            "series_b": names.take(self.scan.second),
        }

    def rejections(
        self, alpha: float, minimal: bool, among: Array | bool = True
    ) -> Rejections:
        """The rejected windows, or the minimal ones, of the pairs in a mask."""
        wanted = among & self.significant(alpha)
        return self.scan.rejections(self.null, alpha, wanted, minimal)

    def intervals(self, alpha: float, minimal: bool) -> pd.DataFrame:
        return self.tabulate(self.rejections(alpha, minimal), self.owners())

    def episodes(self) -> pd.DataFrame:
        minimal = self.rejections(self.alpha, minimal=True)
        return episode_table(minimal, self.owners(), self.scan.table.times, 0)

    def tabulate(self, found: Rejections, owners: dict[str, pd.Index]) -> pd.DataFrame:
        """Rejections as a table."""
        return interval_table(
            found, owners, self.scan.table.times, self.scan.windows, 0
        )

    def matrix(self, values: Array, diagonal: float) -> pd.DataFrame:
        """Values of the pairs as a symmetric table; NaN for pairs not compared."""
        scan, names = self.scan, self.scan.table.names
        out = np.full((len(names), len(names)), np.nan)
        out[scan.first, scan.second] = out[scan.second, scan.first] = values
        np.fill_diagonal(out, np.where(scan.screening.usable, diagonal, np.nan))
        return pd.DataFrame(out, names, names)

    def statistic_matrix(self) -> pd.DataFrame:
        """:meth:`matrix` of the statistics."""
        # A series compared with itself has a statistic of zero in every window.
        scores = self.scan.scores(np.zeros((len(self.scan.windows), 1)))
        return self.matrix(self.statistics, scores.max(initial=-np.inf))
