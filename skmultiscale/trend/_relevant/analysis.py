"""The relevant-change analysis of a whole table, in groups that share a bandwidth."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._utils.codec import stored
from ..._utils.columns import chunks, gap_groups
from ..._utils.typing import Array
from ...variance._gaps import extent
from .deviation import Deviation
from .excess import Evidence, Hypothesis, joint_evidence, separate_evidence
from .gaps import thinning
from .noise import VarianceOverTime
from .sojourn import sojourn_times

#: A baseline to divide by must be this many standard errors from zero.
_MIN_BASELINE_SCORE = 3

ZERO_BASELINE = (
    "its baseline cannot be told from zero, so a relative change has no meaning; use "
    "relative=False"
)


@stored("excess_analysis")
@dataclass(frozen=True)
class Analysis:
    """Trends for each series and evidence for each test; NaN for those excluded."""

    table: SeriesTable
    screening: Screening
    noise: VarianceOverTime
    bandwidths: Array
    hypothesis: Hypothesis
    #: The number of times in the baseline: of each series, or in an old pickle of all.
    start: Array | int
    relative: bool
    joint: bool
    trend: Array
    change: Array
    baseline: Array
    evidence: Evidence
    expected_sojourn: Array
    sojourn_probability: Array

    @classmethod
    def run(
        cls,
        table: SeriesTable,
        screening: Screening,
        noise: VarianceOverTime,
        bandwidths: Array,
        hypothesis: Hypothesis,
        start: Array,
        relative: bool,
        joint: bool,
    ) -> "Analysis":
        """Analyse the usable series, and exclude those whose baseline will not do."""
        n_tests = 1 if joint else table.n_series
        self = cls(
            table,
            screening,
            noise,
            bandwidths,
            hypothesis,
            start,
            relative,
            joint,
            trend=np.full(table.values.shape, np.nan),
            change=np.full(table.values.shape, np.nan),
            baseline=np.full(table.n_series, np.nan),
            evidence=Evidence.blank(n_tests),
            expected_sojourn=np.full(n_tests, np.nan),
            sojourn_probability=np.full(n_tests, np.nan),
        )
        for group in gap_groups(table.values, screening.columns):
            rows = extent(group.observed)
            for bandwidth in np.unique(bandwidths[group.columns]):
                members = group.columns[bandwidths[group.columns] == bandwidth]
                for columns in [members] if joint else chunks(members, table.n_times):
                    self._analyse(rows, columns, bandwidth)
        return replace(self, bandwidths=np.where(screening.usable, bandwidths, np.nan))

    @property
    def starts(self) -> Array:
        """The number of times in each series' baseline."""
        return np.broadcast_to(self.start, self.table.n_series)

    @property
    def firsts(self) -> Array:
        """The row of each series' first value."""
        return np.isnan(self.table.values).argmin(axis=0)

    def _analyse(self, rows: slice, columns: Array, bandwidth: float) -> None:
        values, start = self.table.values[rows, columns], int(self.starts[columns[0]])
        thinned = thinning(self.noise, values, columns)
        noise = np.nan_to_num(self.noise.variance[rows, columns]) * thinned
        deviation = Deviation(values, bandwidth, start, self.relative)
        if self.relative:
            error = np.sqrt(deviation.baseline_weights**2 @ noise)
            small = deviation.unit < _MIN_BASELINE_SCORE * error
            if small.any():
                self.screening.exclude(columns[small], ZERO_BASELINE)
                if not (self.joint or small.all()):
                    self._analyse(rows, columns[~small], bandwidth)
                return

        tests = np.zeros(1, np.intp) if self.joint else columns
        if self.joint and self.noise.local is not None:
            local = replace(self.noise.local, long_run_variance=noise)
            covariances = partial(local.covariances, values)
            evidence = joint_evidence(deviation, covariances, self.hypothesis)
        else:
            evidence = separate_evidence(deviation, noise, self.hypothesis)
        self.evidence.put(tests, evidence)
        sojourns = sojourn_times(deviation, self.hypothesis, self.joint)
        self.expected_sojourn[tests] = sojourns.mean(axis=0)
        self.sojourn_probability[tests] = np.mean(
            sojourns > self.hypothesis.duration, axis=0
        )
        self.trend[rows, columns] = deviation.trend[1:]
        self.change[rows, columns] = deviation.change[1:]
        self.baseline[columns] = deviation.baseline

    @property
    def curves(self) -> Array:
        """What each test compares with the threshold, as (times, tests)."""
        if self.joint:
            return np.linalg.norm(self.change, axis=1, keepdims=True)
        return self.change

    def periods(self) -> Array:
        """Rows of test, first and last 0-based time, and sign, in that order."""
        curves, found = self.curves, []
        after = self.firsts + self.starts
        for sign in self.hypothesis.signs:
            beyond = sign * curves.T > self.hypothesis.threshold
            beyond &= np.arange(len(curves)) >= after[: len(beyond), None]
            test, edge = np.nonzero(np.diff(beyond, prepend=False, append=False))
            signs = np.full(len(test) // 2, sign)
            found.append(np.column_stack([test[::2], edge[::2], edge[1::2] - 1, signs]))
        rows = np.concatenate(found)
        return rows[np.lexsort((rows[:, 1], rows[:, 0]))]
