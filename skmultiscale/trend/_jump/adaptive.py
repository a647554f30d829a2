"""The adaptive jump test of a whole table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ... import _constants as constants
from ..._filters.blocks import BlockContrast
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._noise.adaptive import AdaptiveNoise
from ..._nulls.verdicts import Verdict
from ..._report.diagnostics import check_data
from ..._utils.codec import stored
from ..._utils.columns import chunks, gap_groups
from ..._utils.tasks import run_tasks
from ..._utils.typing import Array
from ...variance._adaptive_checks import TRANSFORM, check_skew
from ...variance._methods import resolve_noise
from ...variance._plugin import FittedNoise
from .breaks import Break
from .finding import Finding, find
from .models import Models
from .results import NOUNS, Jumps
from .search import MAX_BREAKS


@stored("adaptive_jump_results")
@dataclass(frozen=True)
class AdaptiveJumps(Jumps):
    """With curves as (times, series). The blocks only describe the series."""

    table: SeriesTable
    screening: Screening
    noise: FittedNoise
    level: float
    contrast: BlockContrast
    max_difference: Array
    verdict: Verdict
    breaks: dict[int, list[Break]]
    fitted: Array
    scores: Array

    @classmethod
    def run(
        cls,
        table: SeriesTable,
        contrast: BlockContrast,
        alpha: float,
        variance: Any,
        n_jobs: int | None,
    ) -> "AdaptiveJumps":
        """Search each series, then describe the noise that is left beside its breaks."""
        screening, positions = Screening(table), table.times.positions
        jobs = [
            (chunk, np.flatnonzero(group.observed))
            for group in gap_groups(table.values, screening.columns)
            for chunk in chunks(group.columns, 4 * table.n_times)
        ]
        tasks = (
            (table.values[np.ix_(rows, chunk)], rows, positions, contrast.order, alpha)
            for chunk, rows in jobs
        )
        found = run_tasks(_search_columns, tasks, len(jobs), n_jobs, "Searching", True)
        numbers = np.full((4, table.n_series), np.nan)
        fitted, scores = np.full((2, *table.values.shape), np.nan)
        unbroken, breaks = table.values.copy(), {}
        for (chunk, rows), findings in zip(jobs, found, strict=True):
            blocks = replace(contrast, length=min(contrast.length, len(rows) // 3))
            numbers[3, chunk] = blocks.peaks(table.values[np.ix_(rows, chunk)])
            for column, own in zip(chunk.tolist(), findings, strict=True):
                numbers[:3, column] = own.statistic, own.critical_value, own.pvalue
                fitted[rows, column], scores[rows, column] = own.fitted, own.scores
                unbroken[rows, column] -= own.broken
                if own.breaks:
                    breaks[column] = [_among_all(each, rows) for each in own.breaks]
        noise = resolve_noise(variance).fit(
            replace(table, values=unbroken), screening, n_jobs
        )
        numbers[:, ~screening.usable] = np.nan
        breaks = {c: breaks[c] for c in sorted(breaks) if screening.usable[c]}
        verdict = Verdict(*numbers[:3])
        return cls(
            table,
            screening,
            noise,
            alpha,
            contrast,
            numbers[3],
            verdict,
            breaks,
            fitted,
            scores,
        )

    @property
    def alpha(self) -> float:
        return self.level

    @property
    def fitted_noise(self) -> tuple[Screening, FittedNoise]:
        return self.screening, self.noise

    def check(self) -> None:
        """Give every warning that applies."""
        check_data(self.table, self.screening.columns)
        excess = self.verdict.statistic - self.verdict.critical_value
        assert isinstance(self.noise.model, AdaptiveNoise)
        doubtful = (excess > 0) & (excess < constants.SKEWNESS_MARGIN)
        check_skew(self.table, self.noise.model.skewness, doubtful, TRANSFORM)

    def _method(self) -> str:
        return "on top of a smooth trend, in autocorrelated noise"

    def _caveat(self, column: int) -> str:
        noun = NOUNS[self.contrast.order]
        text = f"A change that is smooth but very quick also counts as a {noun}."
        if len(self.breaks[column]) >= MAX_BREAKS:
            text += f" The search stops at {MAX_BREAKS}, so there may be more."
        return text

    def _curves(self, column: int) -> tuple[pd.DataFrame, Array]:
        rows = np.flatnonzero(~np.isnan(self.scores[:, column]))
        centers = rows - (self.contrast.order + 1) / 2
        statistics = {"center": centers, "statistic": self.scores[rows, column]}
        return pd.DataFrame(statistics), self.fitted[:, column]


def _search_columns(
    values: Array, rows: Array, positions: Array | None, order: int, alpha: float
) -> list[Finding]:
    models = Models.at(rows, positions, order)
    return [find(models, own, alpha) for own in values.T]


def _among_all(found: Break, rows: Array) -> Break:
    """A break with its times counted among all rows. It may lie anywhere in a gap."""
    first, last = found.interval
    return replace(
        found,
        time=int(rows[found.time]),
        earliest=int(rows[first - 1]) + 1,
        latest=int(rows[last]),
    )
