"""The windows of every series of a table, judged against their nulls."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..._filters.bank import FilterBank, filter_bank
from ..._filters.windows import Windows
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._noise.base import Noise
from ..._noise.errors import WindowErrors, window_estimates, window_values
from ..._nulls.intervals import Rejections, rejected
from ..._nulls.verdicts import Null, Verdict, window_scores
from ..._report.tables import interval_table
from ..._utils.codec import stored
from ..._utils.columns import gap_groups, packed
from ..._utils.tasks import run_tasks
from ..._utils.typing import Array
from ...kernels import Kernel

NO_WINDOWS = (
    "no window of the grid holds enough of its values, as it is too short or too gappy "
    "for this grid; use grid='auto', or wider windows"
)


@stored("scorer")
@dataclass(frozen=True)
class Scorer:
    """Turns series into window statistics."""

    bank: FilterBank
    #: Whether to scale by exact window variances; with gaps that is always done.
    exact: bool
    #: Whether lambda(h) is subtracted.
    corrected: bool
    #: Windows to leave untested, beyond those that the bank does.
    omitted: Array | None = None
    #: Whether it stands for series with known errors, or many patterns of gaps. Their banks
    #: are then made when needed, as keeping one for each would take too much memory.
    any_gaps: bool = False

    def parts(self, values: Array, noise: Noise) -> Iterator[tuple["Scorer", Array]]:
        """Sets of columns, each with the scorer for its own gaps and weights."""
        if not self.any_gaps:
            yield self, np.arange(values.shape[1])
            return
        for bank, columns in noise.banks(self.bank, values, together=True):
            yield replace(self, bank=bank, any_gaps=False), columns

    def local(self, values: Array, noise: Noise) -> Array:
        """Signed, standardised statistics as (windows, series); NaN where not tested."""
        sums, errors = self._windows(values, noise)
        return errors.standardise(sums)

    def _windows(self, values: Array, noise: Noise) -> tuple[Array, WindowErrors]:
        """The values of the windows, NaN where not tested, and their errors."""
        if self.any_gaps:
            sums, errors = noise.windows_with_gaps(self.bank, values)
        else:
            sums = window_values(self.bank, values)
            errors = noise.window_errors(self.bank, self.exact)
        if self.omitted is not None:
            sums[self.omitted] = np.nan
        return sums, errors

    def scores(self, local: Array) -> Array:
        """What a null judges."""
        return window_scores(local, self.bank.windows.penalty() * self.corrected)

    def rejections(
        self,
        values: Array,
        noise: Noise,
        null: Null,
        alpha: float,
        owners: Array,
        minimal: bool,
    ) -> Rejections:
        """The rejected windows of each column, or the minimal ones, with their sizes."""
        bank, (sums, errors) = self.bank, self._windows(values, noise)
        penalty = bank.windows.penalty() * self.corrected

        def sizes(critical: Array, windows: Array, columns: Array) -> Array:
            scores = critical + penalty[windows]
            return window_estimates(bank, sums, errors, scores, windows, columns)

        local = errors.standardise(sums)
        return rejected(
            local, self.scores(local), null, alpha, owners, bank.design, sizes, minimal
        )

    def judge(self, values: Array, noise: Noise, null: Null, alpha: float) -> Verdict:
        """The overall test of each column; NaN if none of its windows is tested."""
        windows, (sums, errors) = self.bank.windows, self._windows(values, noise)
        penalty = windows.penalty()[windows.scale_starts] * self.corrected
        scores = window_scores(errors.peaks(sums, windows), penalty)
        found, untested = null.verdict(scores, alpha), np.isneginf(scores).all(axis=0)
        return Verdict(
            *(np.where(untested, np.nan, part) for part in vars(found).values())
        )


@stored("scan_group")
@dataclass(frozen=True)
class Group:
    """Series that share a null."""

    columns: Array
    scorer: Scorer
    null: Null


@stored("scan")
@dataclass
class Scan:
    """Holds the data rather than its windows, which are filtered again when needed."""

    table: SeriesTable
    screening: Screening
    noise: Noise
    windows: Windows
    kernel: Kernel
    derivative: int
    alpha: float
    groups: list[Group] = field(default_factory=list)
    rate_unit: str = "auto"

    @property
    def step(self) -> tuple[float, str]:
        """The length of a step in the unit of time of the rates, and that unit."""
        return self.table.times.step_length(self.rate_unit)

    def banks(self) -> Iterator[tuple[Array, FilterBank]]:
        """The usable columns by their gaps, each set with its bank."""
        for group in gap_groups(self.table.values, self.screening.columns):
            bank = filter_bank(
                self.windows, self.kernel, self.derivative, group.observed
            )
            if len(self.windows) and bank.design.tested.any():
                yield group.columns, bank
            else:
                self.screening.exclude(group.columns, NO_WINDOWS)

    def _chunks(self, only: int | Array | None = None) -> Iterator[tuple[Group, Array]]:
        # Several chunks' worth of windows keeps each call long without much memory.
        size = max(self.table.n_times, len(self.windows) // 2)
        for group in self.groups:
            columns = (
                group.columns if only is None else np.intersect1d(group.columns, only)
            )
            scorer, alike = group.scorer, [columns]
            if scorer.any_gaps and not self.noise.batches_gaps(scorer.bank):
                alike = [
                    alike_group.columns
                    for alike_group in gap_groups(self.table.values, columns)
                ]
            for task in packed(alike, size):
                yield group, task

    def _parts(
        self, only: int | Array | None
    ) -> Iterator[tuple[Scorer, Null, Array, Array]]:
        """Scorers with their null, and the values and positions of their columns."""
        for group, chunk in self._chunks(only):
            values = self.table.values.take(chunk, axis=1)
            for scorer, members in group.scorer.parts(values, self.noise.take(chunk)):
                yield scorer, group.null, values[:, members], chunk[members]

    def verdict(self, n_jobs: int | None = None) -> Verdict:
        """The overall test of every series; NaN for those not analysed."""
        jobs = list(self._chunks())
        arguments = (
            (
                group.scorer,
                self.table.values.take(chunk, axis=1),
                self.noise.take(chunk),
                group.null,
                self.alpha,
            )
            for group, chunk in jobs
        )
        in_python = any(group.scorer.any_gaps for group in self.groups)
        parts = run_tasks(
            Scorer.judge, arguments, len(jobs), n_jobs, "Testing", in_python
        )
        out = np.full((3, self.table.n_series), np.nan)
        for (_, chunk), part in zip(jobs, parts, strict=True):
            out[:, chunk] = part.statistic, part.critical_value, part.pvalue
        return Verdict(*out)

    def screened_verdict(self, n_jobs: int | None = None) -> Verdict:
        """:meth:`verdict`, excluding the series that turn out to have no window."""
        verdict = self.verdict(n_jobs)
        self.screening.exclude(
            self.screening.usable & np.isnan(verdict.statistic), NO_WINDOWS
        )
        return verdict

    def under(self, noise: Noise, columns: Array) -> "Scan":
        """The scan of some series under another model of the table's noise."""
        groups = [
            replace(g, columns=np.intersect1d(g.columns, columns)) for g in self.groups
        ]
        return replace(self, noise=noise, groups=[g for g in groups if len(g.columns)])

    def rejections(
        self, alpha: float, minimal: bool = False, only: int | Array | None = None
    ) -> Rejections:
        """The rejected windows, or the minimal ones, of all series or of some."""
        parts = (
            scorer.rejections(
                values, self.noise.take(chunk), null, alpha, chunk, minimal
            )
            for scorer, null, values, chunk in self._parts(only)
        )
        return Rejections.join(parts)

    def intervals(self, alpha: float, minimal: bool, only: Array) -> pd.DataFrame:
        """:meth:`rejections` as a table."""
        found = self.rejections(alpha, minimal, only)
        owners = {"series": self.table.names}
        return interval_table(
            found, owners, self.table.times, self.windows, self.derivative, self.step[0]
        )

    def local_statistics(self, only: int | None = None) -> Array:
        """The statistics of all series, or of one, as (windows, series)."""
        out = np.full(
            (len(self.windows), self.table.n_series if only is None else 1), np.nan
        )
        for scorer, _, values, chunk in self._parts(only):
            local = scorer.local(values, self.noise.take(chunk))
            out[:, chunk if only is None else [0]] = local
        return out
