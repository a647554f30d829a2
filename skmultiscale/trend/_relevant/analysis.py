"""The relevant-change analysis of a whole table, in groups that share a bandwidth."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._utils.codec import stored
from ..._utils.columns import chunks
from ..._utils.typing import Array
from .deviation import Deviation
from .excess import Evidence, Hypothesis, joint_evidence, separate_evidence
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
    start: int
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
        start: int,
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
        for bandwidth in np.unique(bandwidths[screening.usable]):
            group = np.flatnonzero(screening.usable & (bandwidths == bandwidth))
            for columns in [group] if joint else chunks(group, table.n_times):
                self._analyse(columns, bandwidth)
        return replace(self, bandwidths=np.where(screening.usable, bandwidths, np.nan))

    def _analyse(self, columns: Array, bandwidth: float) -> None:
        values, noise = self.table.values[:, columns], self.noise.variance[:, columns]
        deviation = Deviation(values, bandwidth, self.start, self.relative)
        if self.relative:
            error = np.sqrt(deviation.baseline_weights**2 @ noise)
            small = deviation.unit < _MIN_BASELINE_SCORE * error
            if small.any():
                self.screening.exclude(columns[small], ZERO_BASELINE)
                if not (self.joint or small.all()):
                    self._analyse(columns[~small], bandwidth)
                return

        tests = np.zeros(1, np.intp) if self.joint else columns
        if self.joint and self.noise.local is not None:
            covariances = partial(self.noise.local.covariances, values)
            evidence = joint_evidence(deviation, covariances, self.hypothesis)
        else:
            evidence = separate_evidence(deviation, noise, self.hypothesis)
        self.evidence.put(tests, evidence)
        sojourns = sojourn_times(deviation, self.hypothesis, self.joint)
        self.expected_sojourn[tests] = sojourns.mean(axis=0)
        self.sojourn_probability[tests] = np.mean(
            sojourns > self.hypothesis.duration, axis=0
        )
        self.trend[:, columns] = deviation.trend[1:]
        self.change[:, columns] = deviation.change[1:]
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
        for sign in self.hypothesis.signs:
            beyond = sign * curves.T > self.hypothesis.threshold
            beyond[:, : self.start] = False
            test, edge = np.nonzero(np.diff(beyond, prepend=False, append=False))
            signs = np.full(len(test) // 2, sign)
            found.append(np.column_stack([test[::2], edge[::2], edge[1::2] - 1, signs]))
        rows = np.concatenate(found)
        return rows[np.lexsort((rows[:, 1], rows[:, 0]))]
