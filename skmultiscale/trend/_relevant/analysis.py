"""The relevant-change analysis of a whole table, in groups that share a bandwidth."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._utils.columns import chunks
from ..._utils.typing import Array
from ...variance._local import LocalFit, LocalLongRunVariance
from ...variance._plugin import FittedNoise, fit_noise
from .deviation import Deviation
from .excess import Evidence, Hypothesis, joint_evidence, separate_evidence
from .sojourn import sojourn_times

#: A baseline to divide by must be this many standard errors from zero.
_MIN_BASELINE_SCORE = 3

ZERO_BASELINE = (
    "its baseline cannot be told from zero, so a relative change has no meaning; use "
    "relative=False"
)


@dataclass(frozen=True)
class Noise:
    """The long-run variance as (times, series), and the fit that it came from."""

    variance: Array
    estimator: Any
    local: LocalFit | None = None
    stationary: FittedNoise | None = None


def is_local(long_run_variance: Any) -> bool:
    """Whether the parameter asks for a variance that changes with time."""
    return long_run_variance is None or isinstance(
        long_run_variance, LocalLongRunVariance
    )


def fit_any_noise(source: Any, table: SeriesTable, screening: Screening) -> Noise:
    """Resolve ``long_run_variance``, and exclude the series that get none."""
    if is_local(source):
        estimator = LocalLongRunVariance() if source is None else clone(source)
        estimator._check_parameters()
        local = estimator._fit_table(table, screening)
        return Noise(local.long_run_variance, estimator, local=local)
    fitted = fit_noise(source, None, table, screening)
    variance = np.broadcast_to(fitted.fit.long_run_variance, table.values.shape)
    return Noise(variance, fitted.estimator, stationary=fitted)


class Analysis:
    """Trends for each series and evidence for each test; NaN for those excluded."""

    def __init__(
        self,
        table: SeriesTable,
        screening: Screening,
        noise: Noise,
        bandwidths: Array,
        hypothesis: Hypothesis,
        start: int,
        relative: bool,
        joint: bool,
    ) -> None:
        self.table, self.screening, self.noise = table, screening, noise
        self.hypothesis, self.start = hypothesis, start
        self.relative, self.joint = relative, joint
        n_tests = 1 if joint else table.n_series
        self.trend, self.change = np.full((2, *table.values.shape), np.nan)
        self.baseline = np.full(table.n_series, np.nan)
        self.evidence = Evidence.blank(n_tests)
        self.expected_sojourn, self.sojourn_probability = np.full((2, n_tests), np.nan)
        for bandwidth in np.unique(bandwidths[screening.usable]):
            group = np.flatnonzero(screening.usable & (bandwidths == bandwidth))
            for columns in [group] if joint else chunks(group, table.n_times):
                self._analyse(columns, bandwidth)
        self.bandwidths = np.where(screening.usable, bandwidths, np.nan)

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
